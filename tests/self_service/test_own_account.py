"""Changing the address, deleting the account, and the notices."""

import re

import pytest

from tests.support import aws
from tests.support.authenticator import Authenticator
from tests.support.browser import Browser, Page, without_secrets
from tests.support.configuration import PASSWORD
from tests.support.people import (
    DANA,
    NEW_PASSWORD,
    Person,
    code_in,
    is_account,
    link_in,
    subjects,
)
from tests.support.provider import FakeProvider

OTHER = "dana@example.net"


def test_the_address_changes_once_its_code_is_entered(server, dana):
    subject = server.users.find_by_name(DANA).subject
    page = dana.browser.submit(dana.browser.open("/account"), action="change_email", email=OTHER)
    (message,) = server.mail()
    assert (message["to"], server.users.find_by_name(OTHER)) == (OTHER, None)
    page = dana.browser.submit(page, code="1")
    assert "has been changed" in dana.browser.submit(page, code=code_in(message)).text
    assert subjects(server.mail()) == [(DANA, "Your address")]
    assert server.users.find_by_name(OTHER).subject == subject
    assert not is_account(dana.sign_in())
    assert is_account(Person(server).sign_up())


def test_a_user_with_a_name_keeps_it_and_can_verify_the_address_that_they_have(server):
    server.command("user", "create", "erin", "--email", OTHER, "--password-stdin", stdin=PASSWORD)
    erin = Person(server, OTHER)
    assert "not verified" in erin.browser.account("erin").text
    erin.change_address(OTHER)
    assert server.users.find_by_name(OTHER).username == "erin"


def test_anothers_address_looks_the_same_and_gets_no_code(server, dana):
    Person(server, OTHER).sign_up()
    page = dana.browser.open("/account")
    taken, free = (
        without_secrets(dana.browser.submit(page, action="change_email", email=address), address)
        for address in (OTHER, "nana@example.net")
    )
    assert taken == free
    assert subjects(server.mail())[0] == (OTHER, "You already have an account")


@pytest.mark.parametrize("moment", ["before", "between the claim and the write"])
def test_an_address_that_is_taken_meanwhile_stays_its_owners(server, dana, moment):
    rival = Person(server, OTHER)
    choice = rival.prove("/sign-up")
    page = dana.browser.submit(dana.browser.open("/account"), action="change_email", email=OTHER)

    def finish():
        rival.browser.submit(choice, new_password=NEW_PASSWORD)

    finish() if moment == "before" else server.wire.overtake("PutItem", "user#", finish)
    assert "Another account" in dana.browser.submit(page, code=code_in(server.mail()[0])).text
    assert is_account(dana.sign_in())
    assert is_account(rival.sign_in(NEW_PASSWORD))
    assert server.mail() == []


def test_a_code_that_was_asked_for_before_signing_out_everywhere_is_over(server, dana):
    page = dana.browser.submit(dana.browser.open("/account"), action="change_email", email=OTHER)
    server.command("user", "sign-out", DANA)
    dana.browser.account(DANA)
    assert "has expired" in dana.browser.submit(page, code=code_in(server.mail()[0])).text


def test_sign_up_domains_bind_those_who_signed_up(server, dana):
    server.settings(sign_up_domains=["example.org"])
    page = dana.browser.submit(dana.browser.open("/account"), action="change_email", email=OTHER)
    assert "cannot be used here" in page.text


@pytest.mark.parametrize(
    "action",
    [
        *("change_email", "delete_account", "confirm_deletion", "add_password", "remove_password"),
        *("add_passkey", "rename_passkey", "remove_passkey"),
    ],
)
def test_these_take_a_recent_sign_in(server, dana, action):
    server.wait(601)
    page = dana.browser.submit(dana.browser.open("/account"), action=action, email=OTHER)
    assert (Page(page).action, "sign in again first" in page.text) == ("/sign-in", True)


def test_deleting_ends_everything_and_frees_the_address(server, dana, spa):
    spa.browser = dana.browser
    tokens = spa.tokens()
    page = dana.browser.submit(dana.browser.open("/account"), action="delete_account")
    subject = server.users.find_by_name(DANA).subject
    assert "is deleted" in dana.browser.submit(page).text
    assert subject not in str(server.items("RegistryTable"))
    assert spa.refresh(tokens).json()["error"] == "invalid_grant"
    assert subjects(server.mail()) == [(DANA, "Your account")]
    Person(server).sign_up()
    assert server.users.find_by_name(DANA).subject != subject


@pytest.mark.parametrize("action", ["change_email", "delete_account", "confirm_deletion"])
def test_the_file_decides_for_its_own_users(spa, action):
    page = spa.browser.account()
    assert action not in page.text
    assert spa.browser.submit(page, action=action, email=OTHER).status_code == 403


def test_each_change_of_a_password_or_a_factor_brings_one_notice(server, dana):
    browser, device, sent = dana.browser, Authenticator(), []

    def act(action, **fields):
        return browser.submit(browser.open("/account"), action=action, **fields)

    def note():
        sent.append([subject for _, subject in subjects(server.mail())])

    act("change_password", password=PASSWORD, new_password=NEW_PASSWORD), note()
    browser.enrol(act("add_factor"), server.now()), note()
    recovery = re.findall(r"<code>(.*?)</code>", act("new_recovery_codes").text)
    note()
    other = Browser(server.http())
    other.submit(other.sign_in(other.open("/account"), DANA, NEW_PASSWORD), code=recovery[0])
    act("revoke", client_id="spa"), note()
    act("remove_factor"), note()
    device.add(browser, browser.open("/account")), note()
    act("remove_passkey", passkey_id=device.id), note()
    totp = ["Your two-step verification"]
    assert sent == [
        ["Your password"],
        totp,
        totp,
        [],
        totp,
        ["A passkey was added"],
        ["A passkey was removed"],
    ]


def test_an_operators_change_brings_a_notice_too(server, dana):
    server.command("user", "set", DANA, "--email", OTHER, "--email-verified")
    server.command("user", "link", OTHER, "--reset")
    assert subjects(server.mail())[:2] == [(DANA, "Your address"), (OTHER, "Your password")]
    assert server.users.find_by_name(DANA) is None


def test_a_change_stands_if_its_notice_cannot_be_queued(server, dana, log):
    server.wire.always("SendMessage", "", aws.time_out)
    page = dana.browser.open("/account")
    page = dana.browser.submit(
        page, action="change_password", password=PASSWORD, new_password=NEW_PASSWORD
    )
    assert "has been changed" in page.text
    assert [line["notice"] for line in log() if "notice" in line] == ["lost"]
    assert "was sent no notice" in server.command("user", "delete", DANA).stderr


def test_an_invitation_is_mailed_and_proves_the_address(server, stranger):
    created = server.command("user", "create", "<b>dana", "--email", DANA, "--invite", "--json")
    (message,) = server.mail()
    assert ("link" in created, created["invited"], message["to"]) == (False, DANA, DANA)
    assert "within 3 days" in message["text"]
    assert "&lt;b&gt;dana" in message["html"]
    assert server.users.find_by_name(DANA) is None
    stranger.browser.submit(stranger.browser.open(link_in(message)), new_password=PASSWORD)
    assert is_account(stranger.sign_in())


def test_an_invitation_ends_when_the_address_is_corrected(server, stranger):
    server.command("user", "create", "--email", DANA, "--invite")
    server.command("user", "set", DANA, "--email", OTHER)
    server.command("user", "link", DANA, "--invite")
    wrong, right = server.mail()
    assert [stranger.browser.open(link_in(m)).status_code for m in (wrong, right)] == [403, 200]
    server.command("user", "set", DANA, "--email", DANA)
    assert stranger.browser.open(link_in(right)).status_code == 403


def test_an_invitation_takes_no_address_from_its_owner(server, dana):
    server.command("user", "create", "erin", "--email", DANA, "--invite")
    erin = Person(server)
    erin.browser.submit(erin.browser.open(link_in(server.mail()[0])), new_password=NEW_PASSWORD)
    assert is_account(erin.sign_in(NEW_PASSWORD, "erin"))
    assert server.users.find_by_name(DANA).origin == "sign_up"


def test_a_printed_link_proves_no_address(server, stranger):
    link = server.command("user", "create", "erin", "--email", DANA, "--json")["link"]
    stranger.browser.submit(stranger.browser.open(link), new_password=PASSWORD)
    assert not server.users.find_by_name("erin").email_verified


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["erin", "--invite"], "needs an e-mail address"),
        (["--invite"], "Give a username, or --email"),
        (["erin", "--email", DANA, "--invite", "--password-stdin"], "not both"),
    ],
)
def test_an_invitation_that_cannot_be_sent_makes_no_user(server, arguments, reason):
    before = server.snapshot()
    assert reason in server.run("user", "create", *arguments).stderr
    assert server.snapshot() == before


def sections(page):
    assert is_account(page)
    return [title for title in ("E-mail address", "Delete account") if f"<h2>{title}" in page.text]


def test_the_page_offers_both_only_while_there_is_mail(server, dana):
    assert sections(dana.browser.open("/account")) == ["E-mail address", "Delete account"]
    server.config["settings"] = {}
    server.apply()
    assert sections(dana.browser.open("/account")) == []


def test_a_user_of_the_file_only_sees_the_address_and_only_if_there_is_one(spa, native):
    page = spa.browser.account("alice")
    assert sections(page) == ["E-mail address"]
    assert "Only an administrator can change it" in page.text
    assert sections(native.browser.account("bob")) == []


def test_a_providers_user_is_not_shown_an_address_to_manage(server, site, spa):
    provider = FakeProvider(server, site)
    provider.claims = {"email": DANA, "email_verified": True}
    provider.sign_in(spa)
    assert "E-mail address" not in sections(spa.browser.open("/account"))


def test_a_user_that_a_command_made_can_add_an_address_at_any_domain(server, stranger):
    server.settings(sign_up_domains=["example.org"])
    server.command("user", "create", "erin", "--password-stdin", stdin=PASSWORD)
    assert "Add an address" in stranger.browser.account("erin").text
    assert "has been changed" in stranger.change_address(OTHER).text


def test_the_address_that_they_have_gets_no_code(server, dana):
    page = dana.browser.submit(dana.browser.open("/account"), action="change_email", email=DANA)
    assert ("That is your address already" in page.text, server.mail()) == (True, [])


def test_once_mail_is_off_an_invitation_sets_the_password_and_proves_no_address(server, stranger):
    server.command("user", "create", "erin", "--email", DANA, "--invite")
    link = link_in(server.mail()[0])
    server.config["settings"] = {}
    server.apply()
    page = stranger.browser.submit(stranger.browser.open(link), new_password=PASSWORD)
    assert "Your password is set" in page.text
    assert not server.users.find_by_name("erin").email_verified
