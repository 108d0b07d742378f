"""Limits and rare cases of passwords, cookies and throttling."""

import time
from types import SimpleNamespace
from unittest import mock

import pytest

from grantline.accounts import (
    cookies,
    imported_hashes,
    password_check,
    password_rules,
    passwords,
    throttle,
)
from grantline.protocol.records.user import User
from tests.support.apps import App
from tests.support.browser import Page, fragment_of
from tests.support.configuration import PASSWORD


@pytest.mark.parametrize(
    ("password", "key"),
    [
        ("k7#qz!v2m", "password.short"),
        ("k7#qz!v2m9", None),
        ("x" * 1023 + "y", None),
        ("x" * 1025, "password.long"),
        ("Alice.Example", "password.is_name"),
        ("ALICE@example.com", "password.is_name"),
        *[
            (common, "password.common")
            for common in (
                "1234567890",
                "Password123",
                "qwertyuiop",
                "dragondragon",
                "q7!q7!q7!q7!",
                "x" * 10,
                " " * 10,
                "\uff11" + "234567890",
            )
        ],
    ],
)
def test_which_passwords_may_be_chosen(password, key):
    user = User(subject="s", username="alice.example", origin="file", email="alice@example.com")
    assert getattr(password_rules.objection(password, user), "key", None) == key


@pytest.mark.parametrize(("length", "is_replaced"), [(71, True), (72, False)])
def test_a_bcrypt_hash_is_replaced_only_if_it_saw_where_the_password_ends(length, is_replaced):
    assert passwords.needs_rehash("x" * length, "$2b$04$" + "." * 53) == is_replaced


def test_an_unknown_user_costs_a_hash_too():
    with mock.patch.object(passwords, "Argon2id") as kdf:
        assert not passwords.verify_password(PASSWORD, None)
    kdf.return_value.derive_phc_encoded.assert_called_once()


def test_signing_in_does_not_rewrite_a_sound_hash(server, spa):
    before = server.items("RegistryTable", "user#")
    spa.code()
    assert server.items("RegistryTable", "user#") == before


def test_an_ipv4_address_is_one_network_however_it_is_written():
    assert throttle.network_of("::ffff:198.51.100.1") == "198.51.100.1"


def test_a_guess_that_one_budget_refuses_costs_the_others_nothing(server, spa, monkeypatch):
    monkeypatch.setattr(throttle, "PER_ACCOUNT_AND_ADDRESS", 1)
    monkeypatch.setattr(throttle, "PER_ACCOUNT", 1)
    other = App(server, "spa")
    other.browser.http = server.http("198.51.100.1")
    other.browser.sign_in(other.authorize(), password="wrong")
    assert spa.browser.sign_in(spa.authorize()).status_code == 429
    monkeypatch.setattr(throttle, "PER_ACCOUNT", 2)
    assert Page(spa.browser.sign_in(spa.authorize())).action == "/consent"


class TestKnownBrowsers:
    @pytest.fixture(autouse=True)
    def _known(self, spa, monkeypatch):
        spa.code()
        monkeypatch.setattr(throttle, "PER_ACCOUNT", 1)

    def gets_in(self, server, spa):
        stranger = App(server, "spa")
        stranger.browser.sign_in(stranger.authorize(), password="wrong")
        return spa.browser.sign_in(spa.authorize(prompt="login")).status_code != 429

    @pytest.mark.parametrize(
        ("seconds", "is_known"), [(180 * 86400 - 1, True), (180 * 86400, False)]
    )
    def test_one_is_forgotten_after_half_a_year(self, server, spa, seconds, is_known):
        server.wait(seconds)
        assert self.gets_in(server, spa) == is_known

    def test_another_users_sign_ins_do_not_push_an_account_out(self, server, spa):
        for _ in range(4):
            spa.browser.sign_in(spa.authorize(prompt="login"), "bob")
        assert self.gets_in(server, spa)


def test_only_a_browser_cookie_names_the_browser(spa):
    page, jar = spa.authorize(), spa.browser.http.cookies
    browser = jar["__Host-grantline-browser"]
    jar.clear()
    jar["planted-by-a-sibling-host"] = browser
    assert spa.browser.sign_in(page).status_code == 403


def test_a_relay_finds_the_tab_that_began_it(server, old):
    tabs = [App(server, "old"), App(server, "old")]  # Neither has seen the other's cookies yet.
    pages = [tab.authorize(response_type="token") for tab in tabs]
    for tab in tabs:
        old.browser.http.cookies.update(tab.browser.http.cookies)
    for page in pages:
        assert "access_token" in fragment_of(old.browser.approve(page))


def test_any_other_imported_hash_is_replaced_however_long_the_password():
    assert passwords.needs_rehash("x" * 72, f"$pbkdf2-sha256$i=1$c2FsdA${'A' * 43}")


@pytest.mark.parametrize(("lanes", "most"), [(1, 3200), (2, 761)])
def test_argon2s_passes_are_limited_even_with_little_memory_and_more_so_with_lanes(lanes, most):
    def parse(passes):
        cost = f"m=16,t={passes},p={lanes}"
        return imported_hashes.parse(f"argon2$argon2id$v=19${cost}$c2FsdHNhbHQ${'A' * 43}")

    assert parse(most).scheme == "argon2"
    with pytest.raises(ValueError, match="more than 4 seconds"):
        parse(most + 1)


def test_a_wrong_password_with_no_time_left_to_wait_is_refused_like_any(spa, monkeypatch):
    monkeypatch.setattr(password_check, "time", time)  # The real sleep takes no negative time.
    page = spa.browser.sign_in(spa.authorize(), password="wrong")
    assert (page.status_code, "password is not right" in page.text) == (200, True)


def test_over_plain_http_a_cookie_is_one_that_a_browser_will_keep():
    cookie = cookies.SESSION.set(SimpleNamespace(issuer="http://localhost:8080"), "a")
    assert cookie == "grantline-session=a; Path=/; HttpOnly; SameSite=Lax"
