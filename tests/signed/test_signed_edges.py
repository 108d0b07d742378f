"""What changes while an answer waits to be signed, and the edges of a request object."""

import pytest

from tests.support import aws
from tests.support.apps import Tool, assert_refused
from tests.support.browser import Page, fragment_of
from tests.support.keys import OMIT, key_pair
from tests.support.signing import by_value, request_object, signed_answer, verified

JWKS = {"keys": [key_pair("signer").jwk]}


@pytest.fixture
def relay_url(signer):
    """Where the pages send the browser once the user has agreed."""
    form = Page(signer.browser.sign_in(signer.authorize(response_mode="jwt"))).forms[0]
    sent = signer.browser.http.post("/consent", data=form["hidden"] | {"decision": "allow"})
    return sent.headers["Location"]


def assert_forbidden(page):
    assert (page.status_code, "in this browser, or is over" in Page(page).text) == (403, True)


def assert_no_code(claims):
    assert (claims.get("error"), "code" in claims) == ("login_required", False)
    assert claims["error_description"] == "The sign-in is over."


def test_an_answer_stays_ended_when_its_client_is_enabled_again(server, signer, relay_url):
    server.command("client", "disable", "signer")
    server.command("client", "enable", "signer")
    assert_forbidden(signer.browser.open(relay_url))


def test_a_grant_that_is_gone_gives_a_signed_error(server, signer, relay_url, log):
    server.rewind({}, [key for key in server.snapshot() if key[1].startswith("grant#")])
    assert_no_code(signed_answer(signer, signer.browser.open(relay_url)))
    (line,) = (line for line in log() if "error" in line)
    assert line["error"] == "login_required"


def test_the_code_of_another_clients_grant_is_not_signed(server, signer, relay_url):
    (grant,) = server.items("StateTable", "grant#")
    server.put_item("StateTable", grant | {"client_id": {"S": "web"}})
    assert_no_code(signed_answer(signer, signer.browser.open(relay_url)))


def test_an_error_is_bound_to_a_browser_that_has_an_id(server, signer):
    signer.authorize()
    query = signer.query(response_mode="jwt", prompt="none")
    url = signer.browser.http.get("/authorize", params=query).headers["Location"]
    assert_forbidden(server.http().get(url))
    assert signed_answer(signer, signer.browser.open(url))["error"] == "login_required"


def test_a_self_registered_clients_error_does_not_replace_the_browsers_id(server):
    server.settings(registration="open", registration_scopes=["read"])
    tool = Tool(server, jwks=JWKS)
    tool.authorize()
    before = dict(tool.browser.http.cookies)
    page = Page(tool.authorize(response_mode="jwt", prompt="none"))
    assert any(link.startswith("/signed-response") for link in page.links)
    assert dict(tool.browser.http.cookies) == before


def test_a_request_object_cannot_be_issued_in_the_future(server, signer):
    response = signer.post("/par", {"request": request_object(signer, iat=server.now() + 3600)})
    assert_refused(response, 400, "invalid_request_object", "iat in the future")


def test_a_request_object_needs_no_exp_and_its_nulls_are_not_parameters(signer):
    request = request_object(signer, exp=OMIT, max_age=None)
    assert Page(by_value(signer, request)).action == "/sign-in"


def test_a_wrong_algorithm_is_refused_before_any_key_is_fetched(server, spa, site):
    site.content = JWKS
    server.change("clients", "spa", jwks_uri=site.url)
    response = spa.post("/par", {"request": request_object(spa, {"alg": "HS256"})})
    assert_refused(response, 400, "invalid_request_object", "has the alg 'HS256'")
    assert site.requests == []


def test_an_error_from_before_the_browser_had_an_id_still_arrives(signer):
    query = signer.query(response_mode="jwt", prompt="none")
    url = signer.browser.http.get("/authorize", params=query).headers["Location"]
    signer.authorize()  # Another tab.
    assert signed_answer(signer, signer.browser.open(url))["error"] == "login_required"


def test_no_token_is_signed_once_the_implicit_grant_is_withdrawn(server, old):
    server.change("clients", "old", authorization_signed_response_alg="ES256")
    page = old.browser.sign_in(old.authorize(response_type="token", response_mode="jwt"))
    form = Page(page).forms[0]["hidden"] | {"decision": "allow"}
    url = old.browser.http.post("/consent", data=form).headers["Location"]
    server.change("clients", "old", grant_types=["authorization_code"])
    claims = verified(old, fragment_of(old.browser.open(url))["response"])
    assert (claims.get("error"), "access_token" in claims) == ("unauthorized_client", False)
    assert "implicit" in claims["error_description"]


def test_an_outage_is_not_sent_to_be_signed(server, signer):
    page = signer.browser.sign_in(signer.authorize(response_mode="jwt"))
    server.wire.always("", "consent#", aws.throttle)
    assert signer.browser.submit(page, decision="allow").status_code == 503
    assert server.items("StateTable", "answer#") == []
