"""The log says who did what on the pages, which is all that an operator has after an incident."""

import pytest

from tests.support.browser import Page


@pytest.fixture
def last(server, log):
    """The last line that has this field, with alice's subject replaced by her name."""
    alice = server.users.find_by_username("alice").subject

    def last(field):
        line = [line for line in log() if field in line][-1]
        return line[field], "alice" if line.get("subject") == alice else None

    return last


def test_it_names_the_user_of_a_code_and_of_an_action(server, spa, last):
    spa.code()
    (grant,) = server.items("StateTable", "grant#")
    assert last("grant_id") == (grant["id"]["S"], "alice")
    spa.browser.submit(spa.browser.account(), action="sign_out")
    assert last("account") == ("sign_out", "alice")


@pytest.mark.parametrize(("decision", "logged"), [("allow", "allowed"), ("deny", "denied")])
def test_it_and_the_page_say_what_became_of_a_device(tv, last, decision, logged):
    page = tv.browser.sign_in(tv.browser.enter_code(tv.ask_as_device()["user_code"]))
    page = tv.browser.submit(page, decision=decision)
    assert ("was not connected" in Page(page).text) == (decision == "deny")
    assert last("device") == (logged, "alice")


def test_it_tells_wrong_codes_wrong_passwords_and_lockouts_apart(server, spa, native, last):
    spa.browser.enrol(spa.browser.submit(spa.browser.account(), action="add_factor"), server.now())
    page = native.authorize()
    native.browser.submit(native.browser.sign_in(page), code="x")
    assert last("sign_in") == ("wrong code", "alice")
    for _ in range(8):
        native.browser.sign_in(page, password="wrong")
        assert last("sign_in") == ("failed", None)
    native.browser.sign_in(page, password="wrong")
    assert last("sign_in") == ("throttled", None)


@pytest.mark.parametrize("send", ["authorize", "push"])
def test_it_notes_weak_pkce(old, last, send):
    getattr(old, send)(code_challenge_method="plain")
    assert last("legacy") == ("pkce", None)


@pytest.mark.parametrize(
    ("wishes", "grant_type"),
    [
        ({"response_type": "token"}, "implicit"),
        ({"response_type": "id_token"}, "id_token"),
        ({"response_mode": "jwt"}, None),
    ],
)
def test_it_says_who_was_given_what_through_the_browser(server, old, log, wishes, grant_type):
    keys = {"scope": "openid read", "authorization_signed_response_alg": "ES256"}
    server.change("clients", "old", response_types=["code", "token", "id_token"], **keys)
    old.browser.approve(old.authorize(scope="openid read", nonce="n", **wishes))
    line, (grant,) = log()[-1], server.items("StateTable", "grant#")
    assert (line["client_id"], line.get("grant_type")) == ("old", grant_type)
    assert line["grant_id"] == grant["id"]["S"]
    assert line["subject"] == server.users.find_by_username("alice").subject


def test_it_says_who_read_whose_userinfo(server, web, log):
    web.userinfo(web.tokens(scope="openid"))
    assert log()[-1]["client_id"] == "web"
    assert log()[-1]["subject"] == server.users.find_by_username("alice").subject
