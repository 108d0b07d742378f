"""Passkeys: a user who has several, changes that overtake a sign-in, and the limits of size."""

import json

import pytest
from msgspec.structs import replace

from grantline.protocol.encoding import b64encode
from grantline.sign_in.passkeys.party import party_of
from tests.support import authenticator
from tests.support.authenticator import Authenticator
from tests.support.browser import Browser, Page
from tests.support.people import MAIL, Person, is_account
from tests.support.provider import FakeProvider


@pytest.fixture
def browser(server):
    """Alice is signed in here."""
    browser = Browser(server.http())
    browser.account()
    return browser


@pytest.fixture
def device(browser):
    return added(browser)


@pytest.fixture
def assert_rejected(log):
    def assert_rejected(page, reason):
        assert (page.status_code, log()[-1].get("passkey")) == (200, f"The answer {reason}.")
        assert "That passkey did not work" in page.text or "could not be saved" in page.text

    return assert_rejected


def added(browser):
    device = Authenticator()
    assert "has been added" in device.add(browser, browser.open("/account")).text
    return device


def sign_in(server, device):
    browser = Browser(server.http())
    return device.sign_in(browser, browser.open("/account"))


def act(browser, action, **fields):
    return browser.submit(browser.open("/account"), action=action, **fields)


def passkeys(server):
    return server.users.find_by_name("alice").passkeys


def test_a_sign_in_moves_the_counter_of_that_passkey_only(server, browser, device):
    second = added(browser)
    second.counter = 6
    assert is_account(sign_in(server, second))
    assert [(p.id, p.counter) for p in passkeys(server)] == [(device.id, 0), (second.id, 7)]


def test_only_the_chosen_passkey_is_renamed(server, browser, device):
    act(browser, "rename_passkey", passkey_id=added(browser).id, name="x" * 60)
    assert [passkey.name for passkey in passkeys(server)] == ["", "x" * 60]


def test_one_of_two_is_removed_and_the_other_stays(server, browser, device, assert_rejected):
    second = added(browser)
    assert "You have no password" in act(browser, "remove_password").text
    assert "has been removed" in act(browser, "remove_passkey", passkey_id=second.id).text
    assert_rejected(sign_in(server, second), "is from a passkey that the user does not have")
    assert is_account(sign_in(server, device))


def test_under_require_totp_the_last_can_go_if_there_is_an_app(server, browser, device):
    browser.enrol(act(browser, "add_factor"), server.now())
    server.settings(require_totp=True)
    assert "has been removed" in act(browser, "remove_passkey", passkey_id=device.id).text


def test_the_last_can_go_if_a_provider_lets_the_user_in(server, site):
    FakeProvider(server, site)
    server.change("users", "alice", identities=[{"provider": "corp", "subject": "7"}])
    browser = Browser(server.http())
    browser.account()
    device = added(browser)
    assert "You have no password" in act(browser, "remove_password").text
    act(browser, "remove_passkey", passkey_id=device.id)
    assert passkeys(server) == ()


@pytest.mark.parametrize("command", ["sign-out", "disable", "delete"])
def test_an_operator_who_overtakes_a_sign_in_wins(server, device, assert_rejected, command):
    server.wire.overtake("PutItem", "user#", lambda: server.command("user", command, "alice"))
    assert_rejected(sign_in(server, device), "came as the account was being changed")


def test_a_second_step_may_omit_the_handle_but_not_give_anothers(server, device, assert_rejected):
    server.settings(require_totp=True)
    browser = Browser(server.http())
    page = browser.account()
    device.handle = b64encode(server.users.find_by_name("bob").subject.encode())
    assert_rejected(device.sign_in(browser, page), "names no user who may sign in here")
    device.handle = None
    assert is_account(device.sign_in(browser, page))


def test_with_passkeys_off_none_is_offered_or_added(server, browser, assert_rejected):
    page = browser.open("/account")
    server.settings(passkeys=False)
    assert "Passkeys" not in Page(browser.open("/account")).text
    assert_rejected(Authenticator().add(browser, page), "came while passkeys are off")


def test_with_passkeys_off_require_totp_has_their_owner_set_an_app_up(server, device):
    server.settings(passkeys=False, require_totp=True)
    browser = Browser(server.http())
    assert is_account(browser.enrol(browser.account(), server.now())[2])


def test_two_tabs_cannot_both_add_the_tenth(server, browser, device):
    def fill(user):
        copies = (replace(user.passkeys[0], id=str(number)) for number in range(9))
        return replace(user, passkeys=tuple(copies))

    server.users.change(server.users.find_by_name("alice").subject, fill)
    server.wire.overtake("PutItem", "user#", lambda: added(browser))
    page = Authenticator().add(browser, browser.open("/account"))
    assert (len(passkeys(server)), Page(page).passkey_options) == (10, None)


def test_a_new_passkey_must_have_the_id_that_its_answer_names(browser, assert_rejected):
    page, other = browser.open("/account"), Authenticator().id
    answer = json.loads(Authenticator().create(page)) | {"id": other, "rawId": other}
    page = browser.submit(page, action="add_passkey", passkey=json.dumps(answer))
    assert_rejected(page, "names another credential than it holds")


def test_an_id_may_have_1023_bytes(server, browser):
    device = Authenticator()
    device.raw_id = bytes(1023)
    device.add(browser, browser.open("/account"))
    assert is_account(sign_in(server, device))


def test_a_key_that_would_swell_the_user_is_refused(browser, monkeypatch, assert_rejected):
    cbor = authenticator.cbor

    def padded(value):
        is_key = isinstance(value, dict) and -1 in value
        return cbor(value | {-4: bytes(2560)} if is_key else value)

    monkeypatch.setattr(authenticator, "cbor", padded)
    page = Authenticator().add(browser, browser.open("/account"))
    assert_rejected(page, "has too long an id or key")


def test_an_answer_may_have_16384_characters(server, device, assert_rejected):
    browser = Browser(server.http())
    page = browser.open("/account")
    answer = device.get(page)
    too_long = browser.submit(page, passkey=answer.ljust(16385))
    assert_rejected(too_long, "is longer than 16384 characters")
    assert is_account(browser.submit(page, passkey=answer.ljust(16384)))


def test_a_first_password_meets_the_same_rules_as_any_other(server, browser, device):
    act(browser, "remove_password")
    assert "at least" in act(browser, "add_password", new_password="short").text
    assert server.users.find_by_name("alice").password_hash is None


def test_with_passkeys_off_the_password_is_the_last_way_in(server, browser, device):
    server.settings(passkeys=False)
    assert "only way to sign in" in act(browser, "remove_password").text
    assert server.users.find_by_name("alice").password_hash


def test_with_passkeys_off_a_newcomer_is_offered_only_a_password(server):
    server.settings(**MAIL, passkeys=False)
    page = Person(server).prove("/sign-up")
    assert ("new_password" in page.text, "data-options" in page.text) == (True, False)


def test_a_passkey_that_goes_during_its_sign_in_is_refused_even_with_the_same_epoch(
    server, device, assert_rejected
):
    def remove():
        alice = server.users.find_by_name("alice")
        server.users.change(alice.subject, lambda user: replace(user, passkeys=()))

    server.wire.overtake("PutItem", "user#", remove)
    assert_rejected(sign_in(server, device), "came as the account was being changed")


def test_an_overlong_handle_is_not_looked_up(server, device, assert_rejected):
    device.handle = b64encode(b"x" * 3000)
    assert_rejected(sign_in(server, device), "names no user who may sign in here")
    assert not any("xxx" in call.pk for call in server.wire.calls)


def test_a_second_step_asks_for_the_users_own_passkeys(server, device):
    server.settings(require_totp=True)
    options = Page(Browser(server.http()).account()).passkey_options
    assert options["allowCredentials"] == [{"type": "public-key", "id": device.id}]


def test_the_device_is_told_whose_passkey_it_keeps_and_for_which_site(server):
    def names(username):
        options = Page(Browser(server.http()).account(username)).passkey_options
        return options["rp"]["name"], options["user"]["name"], options["user"]["displayName"]

    assert names("bob") == ("auth.example.com", "bob", "bob")
    server.config["settings"]["branding"] = {"name": "Example"}
    server.change("users", "alice", email_verified=True)
    assert names("alice") == ("Example", "alice@example.com", "Alice Example")


def test_a_host_header_cannot_move_a_deployed_stacks_passkeys_to_localhost():
    issuer = "https://auth.example.com:8443"
    assert party_of(issuer, "localhost:8443") == ("auth.example.com", issuer)
