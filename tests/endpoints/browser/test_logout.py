import pytest

from tests.support.apps import SecretApp
from tests.support.browser import Page
from tests.support.configuration import SIGNED_OUT
from tests.support.keys import OMIT, changed


@pytest.fixture
def leave(web):
    hint = web.tokens(scope="openid read")["id_token"]
    request = {"id_token_hint": hint, "post_logout_redirect_uri": SIGNED_OUT, "state": "a b"}
    return lambda app=web, **changes: app.browser.open("/logout", params=changed(request, changes))


def is_signed_in(app):
    return Page(app.authorize()).action != "/sign-in"


def test_with_the_users_own_id_token_it_needs_no_question(server, web, leave):
    server.wait(3600)
    for _ in range(2):
        assert leave().headers["Location"] == SIGNED_OUT + "?state=a%20b"
    assert server.items("StateTable", "session#") == []


def test_without_one_the_user_is_asked(web, leave):
    question = leave(id_token_hint=OMIT, client_id="web")
    assert is_signed_in(web)
    assert web.browser.submit(question, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert web.browser.submit(question).headers["Location"].startswith(SIGNED_OUT)
    assert not is_signed_in(web)


def test_another_users_id_token_signs_nobody_out(server, leave):
    bobs = SecretApp(server, "web")
    bobs.browser.account("bob")
    assert Page(leave(bobs)).action == "/logout"
    assert is_signed_in(bobs)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"post_logout_redirect_uri": SIGNED_OUT + "/"}, "not one that the client has registered"),
        ({"id_token_hint": OMIT}, "needs an id_token_hint or a client_id"),
        ({"id_token_hint": "a.b.c"}, "is not a JWT"),
        ({"client_id": "spa"}, "not that of the id_token_hint"),
    ],
)
def test_a_bad_request_gets_a_page_and_changes_nothing(web, leave, changes, reason):
    response = leave(**changes)
    assert response.status_code == 400
    assert reason in Page(response).text
    assert is_signed_in(web)


def test_an_id_token_from_an_earlier_sign_in_signs_nobody_out(server, web, leave):
    server.wait(1)
    web.browser.sign_in(web.authorize(prompt="login"))
    assert Page(leave()).action == "/logout"


def test_a_session_that_does_not_count_at_the_moment_is_ended_too(server, web, leave):
    server.settings(require_totp=True)
    leave()
    assert server.items("StateTable", "session#") == []


def test_an_id_token_from_before_there_was_a_sid_needs_no_question(server, web, leave):
    claims = changed(web.identity(web.tokens(scope="openid read")), {"sid": OMIT})
    assert leave(id_token_hint=server.sign({"typ": "JWT"}, claims)).status_code == 303
    assert not is_signed_in(web)


@pytest.mark.parametrize(("username", "shown"), [("alice", "Alice Example"), ("bob", "bob")])
def test_the_question_and_the_account_page_say_who_is_signed_in(web, username, shown):
    assert f"Signed in as {shown}" in Page(web.browser.account(username)).text
    assert f"You are signed in as {shown}." in Page(web.browser.open("/logout")).text


def test_an_unknown_client_does_not_keep_anybody_from_signing_out(web):
    web.browser.account()
    page = web.browser.submit(web.browser.open("/logout", params={"client_id": "nobody"}))
    assert (page.status_code, Page(page).links) == (200, ["/account"])
    assert not is_signed_in(web)


def test_the_question_can_be_answered_after_another_tab_has_signed_out(web):
    account = web.browser.account()
    question = web.browser.open("/logout")
    web.browser.submit(account, action="sign_out")
    assert "You are signed out" in web.browser.submit(question).text


def test_a_cookie_that_has_outlasted_its_session_is_cleared(server, web, leave):
    server.rewind({}, [key for key in server.snapshot() if key[1].startswith("session#")])
    assert leave().headers["Location"].startswith(SIGNED_OUT)
    assert "__Host-grantline-session" not in web.browser.http.cookies
