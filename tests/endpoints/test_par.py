import pytest

from tests.support import aws
from tests.support.apps import Wallet, assert_refused, granted
from tests.support.browser import Page, answer_of
from tests.support.keys import OMIT


def assert_unusable(response, reason="unknown, has expired or has been used"):
    assert response.status_code == 400
    assert reason in Page(response).text


@pytest.mark.parametrize("app", ["spa", "web", "signer", "wallet"])
def test_any_kind_of_client_can_push(request, app):
    app = request.getfixturevalue(app)
    pushed = app.push()
    assert (pushed.status_code, pushed.json()["expires_in"]) == (201, 90)
    assert pushed.headers["Cache-Control"] == "no-store"
    answer = answer_of(app.browser.approve(app.open_pushed(pushed)))
    assert answer["state"] == "xyz"
    granted(app.redeem(answer["code"]))


def test_only_what_was_pushed_counts(web):
    page = web.open_pushed(web.push(), scope="read write", state="other", redirect_uri="https://b")
    answer = answer_of(web.browser.approve(page))
    assert (answer["state"], granted(web.redeem(answer["code"]))["scope"]) == ("xyz", "read")


@pytest.mark.parametrize(
    ("changes", "status", "error", "reason"),
    [
        ({"client_secret": ""}, 401, "invalid_client", "must authenticate"),
        ({"request_uri": "urn:a"}, 400, "invalid_request", "cannot have a request_uri"),
        ({"request": "a.b.c"}, 400, "invalid_request_object", "has no jwks"),
        ({"redirect_uri": "https://b.example"}, 400, "invalid_request", "not one that the client"),
        ({"code_challenge": OMIT}, 400, "invalid_request", "code_challenge parameter is missing"),
        ({"state": ["a", "b"]}, 400, "invalid_request", "state parameter is repeated"),
        ({"scope": "admin"}, 400, "invalid_scope", "unknown"),
    ],
)
def test_a_push_is_checked_like_any_request(server, web, changes, status, error, reason):
    assert_refused(web.push(**changes), status, error, reason)
    assert server.items("StateTable") == []


def test_a_client_can_be_made_to_push(server, web):
    server.change("clients", "web", require_pushed_authorization_requests=True)
    assert "must push its request" in answer_of(web.authorize())["error_description"]
    granted(web.redeem(web.pushed_code()))


def test_a_request_uri_is_its_clients_alone(web, spa):
    assert_unusable(spa.open_pushed(web.push()), "issued to another client")
    assert_unusable(web.authorize(request_uri="urn:ietf:params:oauth:request_uri:made-up"))


def test_it_must_be_opened_in_time(server, web):
    first, second = web.push(), web.push()
    server.wait(89)
    assert web.open_pushed(first).status_code == 200
    server.wait(1)
    assert_unusable(web.open_pushed(second))


def test_the_browser_that_opened_it_may_reload_for_longer(server, web, spa, native):
    pushed = web.push()
    web.open_pushed(pushed)
    assert native.open_pushed(pushed, client_id="web").status_code == 200  # A link's preview.
    server.wait(300)
    assert_unusable(spa.open_pushed(pushed, client_id="web"))
    granted(web.redeem(answer_of(web.browser.approve(web.open_pushed(pushed)))["code"]))
    assert_unusable(web.open_pushed(pushed))


@pytest.mark.parametrize("first", ["allow", "deny"])
def test_it_gets_one_answer_however_many_tabs_show_it(web, first):
    pushed = web.push()
    tabs = [web.browser.sign_in(web.open_pushed(pushed)), web.open_pushed(pushed)]
    assert ("code" in answer_of(web.browser.submit(tabs[0], decision=first))) == (first == "allow")
    second = answer_of(web.browser.submit(tabs[1], decision="allow"))
    assert (second["error"], second.get("code")) == ("invalid_request_uri", None)


def test_a_lost_reply_does_not_use_it_up(server, web):
    consent = web.browser.sign_in(web.open_pushed(web.push()))
    server.wire.once("UpdateItem", "pushed#", aws.lose_reply)
    granted(web.redeem(answer_of(web.browser.submit(consent, decision="allow"))["code"]))


class TestAttested:
    def test_the_code_is_bound_to_the_instance_through_sign_in_and_consent(self, server, wallet):
        code = wallet.pushed_code()
        response = Wallet(server).redeem(code)
        assert_refused(response, 400, "invalid_grant", "bound to another instance key")
        tokens = granted(wallet.redeem(code))
        assert_refused(Wallet(server).redeem(code), 400, "invalid_grant", "another instance key")
        granted(wallet.refresh(tokens))

    def test_a_challenge_is_asked_for_and_given(self, wallet):
        response = wallet.push(wallet.headers(pop=wallet.pop(challenge=OMIT)))
        assert_refused(response, 400, "use_attestation_challenge", "no challenge")
        challenge = response.headers["OAuth-Client-Attestation-Challenge"]
        assert wallet.push(wallet.headers(pop=wallet.pop(challenge=challenge))).status_code == 201

    def test_the_client_id_must_be_the_attestations_subject(self, wallet):
        assert_refused(wallet.push(client_id="spa"), 401, "invalid_client_attestation", "differs")

    def test_a_proof_is_not_good_again_at_another_endpoint(self, wallet):
        headers = wallet.headers()
        assert wallet.push(headers).status_code == 201
        response = wallet.client_credentials(headers)
        assert_refused(response, 401, "invalid_client_attestation", "replay")


def test_a_previews_reloads_do_not_take_the_place_of_the_users_browser(server, web, native):
    pushed = web.push()
    for _ in range(8):
        native.open_pushed(pushed, client_id="web")
    web.open_pushed(pushed)
    server.wait(300)
    assert Page(web.open_pushed(pushed)).action == "/sign-in"
