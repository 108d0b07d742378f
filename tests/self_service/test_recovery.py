"""/forgot-password."""

import pytest

from grantline.messages import shipped
from tests.support.authenticator import Authenticator
from tests.support.browser import Browser, Page, answer_of
from tests.support.configuration import PASSWORD
from tests.support.people import (
    DANA,
    NEW_PASSWORD,
    Person,
    code_in,
    is_account,
    subjects,
)


def enrol(server, dana):
    page = dana.browser.submit(dana.browser.open("/account"), action="add_factor")
    generator = dana.browser.enrol(page, server.now())[0]
    server.wait(30)
    return generator


def test_it_ends_all_else_and_the_authorization_goes_on(server, dana, web, spa):
    spa.browser = dana.browser
    tokens = spa.tokens()
    consent = Person(server, browser=web.browser).recover(web.authorize())
    assert "code" in answer_of(web.browser.approve(consent))
    assert spa.refresh(tokens).json()["error"] == "invalid_grant"
    assert not is_account(dana.browser.open("/account"))
    assert subjects(server.mail()) == [(DANA, "Your password")]
    assert [is_account(dana.sign_in(p)) for p in (PASSWORD, NEW_PASSWORD)] == [False, True]


def test_it_lifts_a_lockout_in_every_browser(server, dana):
    for number in range(24):
        guesser = Browser(server.http(f"203.0.113.{number // 8 + 1}"))
        guesser.sign_in(guesser.open("/account"), DANA, "wrong")
    assert dana.sign_in().status_code == 429
    Person(server).recover()
    assert is_account(dana.sign_in(NEW_PASSWORD))


def test_a_lost_passkey_is_replaced_by_a_new_one(server, stranger):
    page, new = stranger.prove("/sign-up"), Authenticator()
    stranger.browser.submit(page, passkey=Authenticator().create(page))
    dana = Person(server)
    page = dana.prove("/forgot-password")
    assert is_account(dana.browser.submit(page, passkey=new.create(page)))
    assert not is_account(stranger.browser.open("/account"))
    assert is_account(new.sign_in(stranger.browser, stranger.browser.open("/account")))


def test_choosing_a_passkey_ends_the_old_password(server, dana):
    page = dana.prove("/forgot-password")
    dana.browser.submit(page, passkey=Authenticator().create(page))
    assert not is_account(dana.sign_in())


@pytest.mark.parametrize("choice", ["password", "passkey"])
def test_the_mailbox_alone_changes_nothing_for_a_user_with_totp(server, dana, choice):
    generator, thief = enrol(server, dana), Person(server)
    before, page = server.users.find_by_name(DANA), thief.prove("/forgot-password")
    fields = (
        {"new_password": NEW_PASSWORD}
        if choice == "password"
        else {"passkey": Authenticator().create(page)}
    )
    page = thief.browser.submit(thief.browser.submit(page, **fields), code="000000")
    assert "That code is not right" in page.text
    assert server.users.find_by_name(DANA) == before
    assert not is_account(thief.browser.open("/account"))

    assert is_account(thief.browser.submit(page, code=generator.at(server.now())))
    assert not is_account(dana.browser.open("/account"))
    assert "is not right" in dana.sign_in().text


def test_whoever_has_the_password_cannot_use_up_recoverys_guesses(server, dana):
    generator, thief = enrol(server, dana), Browser(server.http())
    page = thief.sign_in(thief.open("/account"), DANA)
    assert [thief.submit(page, code="000000").status_code for _ in range(7)][-1] == 429
    owner = Person(server)
    assert is_account(owner.browser.submit(owner.recover(), code=generator.at(server.now())))


def test_with_require_totp_a_passkey_is_the_factor_that_cannot_be_got_round(server, dana):
    device = Authenticator()
    device.add(dana.browser, dana.browser.open("/account"))
    server.settings(require_totp=True)
    other = Person(server)
    page = other.recover()
    assert "Set up" not in Page(page).text
    assert "did not work" in other.browser.submit(page, code="123456").text
    assert is_account(device.sign_in(other.browser, page))


def test_a_recovery_that_waits_for_its_factor_ends_with_the_address(server, dana):
    generator, thief = enrol(server, dana), Person(server)
    page = thief.recover()
    dana.change_address("dana@example.net")
    assert "sign in again" in thief.browser.submit(page, code=generator.at(server.now())).text


@pytest.mark.parametrize(
    "command",
    [
        ("sign-out", DANA),
        ("disable", DANA),
        ("set", DANA, "--email", "new@example.org"),
        ("delete", DANA),
    ],
)
@pytest.mark.parametrize("step", ["code", "choice"])
def test_a_code_ends_with_a_change_to_the_account(server, dana, command, step):
    thief = Person(server)
    page = thief.ask("/forgot-password")
    fields = {"code": code_in(server.mail()[0])}
    if step == "choice":
        page, fields = thief.browser.submit(page, **fields), {"new_password": NEW_PASSWORD}
    server.command("user", *command)
    assert "has expired" in thief.browser.submit(page, **fields).text


def test_a_sign_up_code_recovers_nothing(server, stranger):
    page = stranger.prove("/sign-up")
    Person(server).sign_up()
    form = Page(page).forms[0]["hidden"] | {"new_password": NEW_PASSWORD}
    assert (
        "Enter an e-mail address" in stranger.browser.http.post("/forgot-password", data=form).text
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"email_verified": False},
        {"disabled": True},
        {"password": None, "identities": [{"provider": "google", "subject": "1"}]},
    ],
    ids=["unverified", "disabled", "signs in only at a provider"],
)
def test_who_gets_no_code(server, changes):
    server.config["identity_providers"] = [
        {"preset": "google", "client_id": "a", "client_secret": "b"}
    ]
    server.change("users", "alice", **{"email_verified": True} | changes)
    server.mail()
    assert "Check your mail" in Person(server, "alice@example.com").ask("/forgot-password").text
    assert server.mail() == []


def test_the_code_goes_to_the_stored_address_and_not_to_one_that_looks_like_it(server):
    server.change("users", "alice", email="kim@example.com", email_verified=True)
    Person(server, "\N{KELVIN SIGN}IM@\uff45xample.com").ask("/forgot-password")
    assert [message["to"] for message in server.mail()] == ["kim@example.com"]


def test_the_file_does_not_undo_it(server):
    server.change("users", "alice", email_verified=True)
    alice = Person(server, "alice@example.com")
    alice.recover()
    server.apply()
    assert is_account(alice.sign_in(NEW_PASSWORD, "alice"))


def test_after_a_reset_the_intruders_address_is_no_way_back_in(server, dana):
    dana.change_address("intruder@example.net")
    assert "not both" in server.run("user", "link", dana_sub(server), "--reset", "--invite").stderr
    server.command("user", "link", dana_sub(server), "--reset")
    server.mail()
    Person(server, "intruder@example.net").ask("/forgot-password")
    assert server.mail() == []


def dana_sub(server):
    return next(server.users.all(origin="sign_up")).subject


def test_an_invitation_that_has_expired_leaves_a_way_in(server, stranger):
    server.command("user", "create", "--email", DANA, "--invite")
    server.wait(3 * 86400)
    assert is_account(stranger.recover())
    assert server.users.find_by_name(DANA).email_verified


def test_a_name_that_only_looks_like_an_address_recovers_nothing(server, stranger):
    server.command("user", "create", DANA, "--email", DANA, "--password-stdin", stdin=PASSWORD)
    stranger.ask("/forgot-password")
    assert server.mail() == []


def test_a_domain_that_is_stored_encoded_is_found_by_either_spelling(server):
    server.change("users", "alice", email="kim@xn--mnchen-3ya.example", email_verified=True)
    kim = Person(server, "kim@münchen.example")
    kim.ask("/sign-up")
    assert "already have an account" in server.mail()[0]["subject"]
    assert is_account(kim.recover())


def test_a_domain_that_the_browser_sends_encoded_is_found(server):
    kim = Person(server, "kim@xn--mnchen-3ya.example")
    kim.sign_up()
    assert is_account(kim.recover())


def test_the_code_is_mailed_in_the_users_language(server):
    server.change("users", "alice", email_verified=True, locale="de")
    Person(server, "alice@example.com").ask("/forgot-password")
    subject = shipped("de")["mail.recovery.subject"].format(site="auth.example.com")
    assert server.mail()[-1]["subject"] == subject
