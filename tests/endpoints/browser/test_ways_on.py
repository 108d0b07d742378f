"""No page is a dead end."""

import pytest

from tests.support.apps import SecretApp
from tests.support.browser import Page, answer_of
from tests.support.configuration import PASSWORD, SIGNED_OUT
from tests.support.provider import FakeProvider

HOME = "https://web.example.com"


def test_every_page_of_every_flow_has_a_link_or_a_form(tour):
    bodies = [stop.result["body"] for stop in tour.stops if "<html" in stop.result["body"]]
    assert len(bodies) > 20
    assert [body for body in bodies if "<form" not in body and "<a " not in body] == []


def test_an_expired_sign_in_leads_back_to_the_app(server, web):
    page = web.authorize()
    server.wait(1800)
    assert Page(web.browser.sign_in(page)).links == [HOME, "/account"]


def test_a_wrong_redirect_uri_leads_to_the_app_and_never_to_that_uri(web):
    page = web.authorize(redirect_uri="https://elsewhere.example/cb")
    assert Page(page).links == [HOME, "/account"]


def test_an_error_that_names_no_app_leads_to_the_account(web):
    assert Page(web.authorize(client_id="nobody")).links == ["/account"]


def test_a_sign_out_leads_back_to_the_app_and_to_a_new_sign_in(web):
    web.browser.account()
    question = web.browser.open("/logout", params={"client_id": "web"})
    assert Page(question).links == [HOME]
    assert Page(web.browser.submit(question)).links == [HOME, "/account"]


def test_a_new_password_leads_to_a_sign_in(server, web):
    page = web.browser.submit(web.browser.open(server.password_link("bob")), new_password=PASSWORD)
    assert Page(web.browser.open(Page(page).links[0])).action == "/sign-in"


@pytest.mark.parametrize("request_uri", ["https://web.example.com/request.jwt", "urn:other"])
def test_a_request_uri_that_is_not_from_par_is_not_supported(web, request_uri):
    assert answer_of(web.authorize(request_uri=request_uri))["error"] == "request_uri_not_supported"
    page = web.browser.open("/authorize", params={"client_id": "web", "request_uri": request_uri})
    assert "request_uri_not_supported" in Page(page).text


def test_a_hint_whose_key_was_withdrawn_is_like_no_hint(new_server):
    server = new_server()
    web = SecretApp(server, "web")
    hint = {"id_token_hint": web.tokens(scope="openid")["id_token"]}
    keys = server.command("key", "list", "--json")
    server.command("key", "withdraw", next(key["kid"] for key in keys if key["alg"] == "RS256"))
    assert "code" in answer_of(web.authorize(scope="openid", prompt="none", **hint))
    question = web.browser.open("/logout", params=hint | {"post_logout_redirect_uri": SIGNED_OUT})
    assert Page(question).action == "/logout"
    assert web.browser.submit(question).headers["Location"] == SIGNED_OUT


def test_a_refusal_at_a_provider_leads_back_to_a_sign_in_page_that_is_no_error(server, site, web):
    provider = FakeProvider(server, site)
    provider.leave(web)
    page = provider.come_back(web, iss="https://elsewhere.example")
    assert (page.status_code, Page(page).action) == (200, "/sign-in")
