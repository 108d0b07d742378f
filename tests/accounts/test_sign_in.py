import unicodedata

import pytest

from grantline.accounts import throttle
from tests.support.apps import App, granted
from tests.support.browser import Browser, Page, answer_of, without_secrets
from tests.support.configuration import PASSWORD

WRONG = "The username or password is not right."


def guess(server, app, address, username="alice", password="wrong"):
    stranger = Browser(server.http(address))
    return stranger.sign_in(stranger.open("/authorize", params=app.query()), username, password)


def test_pages_cannot_be_framed_cached_scripted_or_read_by_other_origins(spa):
    sign_in = spa.authorize()
    for page in (sign_in, spa.browser.sign_in(sign_in), spa.authorize(client_id="nobody")):
        policy = page.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy
        assert page.headers["X-Frame-Options"] == "DENY"
        assert page.headers["Cache-Control"] == "no-store"
        assert "Access-Control-Allow-Origin" not in page.headers


def test_cookies_are_locked_to_the_host_and_hidden_from_scripts(spa):
    page = spa.authorize()
    form = Page(page).forms[0]["hidden"] | {"username": "alice", "password": PASSWORD}
    response = spa.browser.http.post("/sign-in", data=form)
    cookies = page.headers.get_list("Set-Cookie") + response.headers.get_list("Set-Cookie")
    assert response.status_code == 303
    assert len(cookies) == 4
    for cookie in cookies:
        assert cookie.startswith("__Host-")
        assert {"Secure", "HttpOnly", "SameSite=Lax", "Path=/"} <= set(cookie.split("; "))


def test_an_unknown_or_disabled_user_looks_like_a_wrong_password(server, spa):
    server.change("users", "bob", disabled=True)
    page, seen = spa.authorize(), []
    spa.browser.sign_in(page, "warm-up", "x")
    for username, password in [("alice", "wrong"), ("nobody", "wrong"), ("bob", PASSWORD)]:
        start = len(server.wire.calls)
        response = spa.browser.sign_in(page, username, password)
        calls = [call.operation for call in server.wire.calls[start:]]
        seen.append((response.status_code, without_secrets(response, username), calls))
    assert WRONG in seen[0][1]
    assert seen[0] == seen[1] == seen[2]


def test_keyboards_do_not_keep_a_user_out(server, spa):
    server.change("users", "zoë", password=unicodedata.normalize("NFC", "café au lait"))
    typed = [unicodedata.normalize("NFD", text) for text in ("ZoË ", "café au lait")]
    assert Page(spa.browser.sign_in(spa.authorize(), *typed)).action == "/consent"


def test_passwords_are_stored_as_argon2id(server):
    server.change("users", "carol", password=PASSWORD)
    hashes = {item["password_hash"]["S"] for item in server.items("RegistryTable", "user#")}
    assert len(hashes) == 3
    assert all(stored.startswith("$argon2id$v=19$m=19456,t=2,p=1$") for stored in hashes)


@pytest.mark.parametrize(
    ("username", "password", "reason"),
    [
        ("alice", "x" * 1024, WRONG),
        ("alice", "x" * 1025, "at most 1024 bytes"),
        ("x" * 256, "x", "at most 255 characters"),
        ("", "", WRONG),
        ("\x00 #pk = :pk", "x", WRONG),
    ],
)
def test_odd_input_gets_a_page_that_says_why(spa, username, password, reason):
    assert reason in Page(spa.browser.sign_in(spa.authorize(), username, password)).text


def test_a_typed_username_comes_back_as_text(spa):
    assert "marquee" not in Page(spa.browser.sign_in(spa.authorize(), '"><marquee>', "x")).tags


def test_a_session_serves_other_clients_until_it_ends(server, spa, native):
    native.browser = spa.browser
    spa.code()
    server.wait(12 * 3600 - 1)
    assert Page(native.authorize()).action == "/consent"
    server.wait(1)
    assert Page(native.authorize()).action == "/sign-in"


def test_shortening_sessions_applies_to_those_that_exist(server, spa):
    spa.code()
    server.settings(session_seconds=20)
    assert Page(spa.authorize()).action == "/sign-in"


def test_signing_in_again_ends_the_session_before(server, spa):
    consent = spa.browser.sign_in(spa.authorize())
    before = server.items("StateTable", "session#")
    switched = spa.browser.sign_in(spa.browser.open(Page(consent).links[0]), "bob")
    assert "Signed in as bob" in Page(switched).text
    (after,) = server.items("StateTable", "session#")
    assert after["pk"] != before[0]["pk"]


@pytest.mark.parametrize("change", [{"password": "a new password"}, {"disabled": True}])
def test_a_change_to_the_account_ends_its_sessions(server, spa, change):
    spa.code()
    server.change("users", "alice", **change)
    assert Page(spa.authorize()).action == "/sign-in"


def test_two_tabs_both_work_when_the_older_is_finished_first(spa):
    older, newer = spa.authorize(state="older"), spa.authorize(state="newer")
    for tab, state in [(older, "older"), (newer, "newer")]:
        answer = answer_of(spa.browser.approve(tab))
        assert answer["state"] == state
        granted(spa.redeem(answer["code"]))


def test_a_sign_in_may_take_half_an_hour(server, spa):
    page = spa.authorize()
    server.wait(30 * 60 - 1)
    assert Page(spa.browser.sign_in(page)).action == "/consent"
    server.wait(1)
    assert "has expired" in Page(spa.browser.sign_in(page)).text


class TestForgedForms:
    def test_a_form_from_another_browser_is_refused(self, spa, native):
        spa.authorize()
        response = spa.browser.sign_in(native.authorize())
        assert response.status_code == 403
        assert "not started in this browser" in Page(response).text

    def test_a_form_without_cookies_is_refused(self, spa, native):
        assert "needs cookies" in Page(native.browser.sign_in(spa.authorize())).text

    @pytest.mark.parametrize(
        "headers", [{"Origin": "https://other.example"}, {"Sec-Fetch-Site": "same-site"}]
    )
    def test_a_form_from_another_origin_is_refused(self, spa, headers):
        fields = {"username": "alice", "password": PASSWORD}
        response = spa.browser.submit(spa.authorize(), headers=headers, **fields)
        assert response.status_code == 403
        assert "sent from another site" in Page(response).text

    @pytest.mark.parametrize("origin", ["null", "https://auth.example.com"])
    def test_our_own_form_passes_with_either_origin(self, spa, origin):
        fields = {"username": "alice", "password": PASSWORD}
        response = spa.browser.submit(spa.authorize(), headers={"Origin": origin}, **fields)
        assert Page(response).action == "/consent"


class TestThrottle:
    @pytest.mark.parametrize("username", ["alice", "nobody"])
    def test_one_address_gets_eight_guesses_at_a_name(self, server, spa, username):
        for _ in range(8):
            assert WRONG in guess(server, spa, "198.51.100.1", username).text
        response = guess(server, spa, "198.51.100.1", username.upper(), PASSWORD)
        assert (response.status_code, response.headers["Retry-After"]) == (429, "900")
        assert "Try again in 15 minutes" in Page(response).text

    def test_a_stranger_at_one_address_does_not_lock_the_owner_out(self, server, spa):
        for _ in range(throttle.PER_ACCOUNT + 1):
            guess(server, spa, "198.51.100.1")
        assert spa.code()

    def test_strangers_at_many_addresses_lock_out_only_new_browsers_and_not_for_good(
        self, server, spa
    ):
        spa.code()
        server.wait(86400)
        for number in range(throttle.PER_ACCOUNT):
            guess(server, spa, f"198.51.100.{number}")
        assert guess(server, spa, "192.0.2.1", password=PASSWORD).status_code == 429
        assert spa.code()
        server.wait(15 * 60)
        assert guess(server, spa, "192.0.2.1", password=PASSWORD).status_code == 303

    def test_a_known_browser_is_throttled_too(self, server, spa):
        spa.code()
        server.wait(86400)
        page = spa.authorize()
        statuses = [spa.browser.sign_in(page, password="wrong").status_code for _ in range(9)]
        assert statuses == [200] * 8 + [429]

    def test_a_browser_is_no_longer_known_after_a_change_of_password(self, server, spa):
        spa.code()
        server.change("users", "alice", password="a new password")
        for _ in range(8):
            guess(server, spa, "203.0.113.1")
        assert spa.browser.sign_in(spa.authorize(), password="a guess").status_code == 429

    def test_a_browser_stays_known_after_signing_out_everywhere(self, server, spa):
        spa.browser.submit(spa.browser.account(), action="sign_out_everywhere")
        for _ in range(8):
            guess(server, spa, "203.0.113.1")
        assert guess(server, spa, "203.0.113.1", password=PASSWORD).status_code == 429
        assert spa.code()

    @pytest.mark.parametrize(("site", "status"), [("same-origin", 200), ("cross-site", 429)])
    def test_a_link_lifts_a_lockout_for_the_browser_that_used_its_page(
        self, server, spa, site, status
    ):
        for _ in range(8):
            guess(server, spa, "203.0.113.1")
        page, new = spa.browser.open(server.password_link("alice")), "a brand new password"
        spa.browser.submit(page, headers={"Sec-Fetch-Site": site}, new_password=new)
        assert guess(server, spa, "203.0.113.1", password=new).status_code == 429
        assert spa.browser.sign_in(spa.authorize(), password=new).status_code == status

    def test_one_network_cannot_try_many_names(self, server, spa, monkeypatch):
        monkeypatch.setattr(throttle, "PER_ADDRESS", 3)
        statuses = [guess(server, spa, f"2001:db8::{n}", f"user{n}").status_code for n in range(4)]
        assert statuses == [200, 200, 200, 429]
        assert guess(server, spa, "2001:db8:0:1::1", "user9").status_code == 200

    def test_right_passwords_do_not_count(self, server, spa):
        for _ in range(9):
            assert guess(server, spa, "198.51.100.1", password=PASSWORD).status_code == 200
        assert WRONG in guess(server, spa, "198.51.100.1").text


def test_the_cookie_of_a_session_that_is_gone_signs_nobody_in(server, spa):
    before = server.snapshot()
    spa.code()
    server.rewind(before)
    assert Page(spa.authorize()).action == "/sign-in"


@pytest.mark.parametrize("pushed", [False, True])
def test_two_tabs_that_open_together_in_a_new_browser_can_both_finish(server, spa, pushed):
    tabs = [App(server, "spa"), App(server, "spa")]  # Neither has seen the other's cookies yet.
    pages = [tab.open_pushed(tab.push()) if pushed else tab.authorize() for tab in tabs]
    for tab in tabs:
        spa.browser.http.cookies.update(tab.browser.http.cookies)
    for page in pages:
        assert "code" in answer_of(spa.browser.approve(page))


def test_another_site_cannot_pile_cookies_up(spa):
    form = spa.query(padding="x" * 8000)  # Too long to be sent on as a GET.
    page = spa.http.post("/authorize", data=form, headers={"Sec-Fetch-Site": "cross-site"})
    assert list(page.cookies) == ["__Host-grantline-browser"]


def test_a_browser_that_has_an_id_is_given_no_other(spa):
    spa.authorize()
    assert "Set-Cookie" not in spa.authorize().headers


def test_each_cookie_lasts_as_long_as_it_is_needed(spa):
    def lifetimes(response):
        cookies = response.headers.get_list("Set-Cookie")
        return [cookie.partition("Max-Age=")[2] for cookie in cookies]

    page = spa.authorize()
    assert lifetimes(page) == ["", "1800"]  # The browser's id, and the tab's copy.
    form = Page(page).forms[0]["hidden"] | {"username": "alice", "password": PASSWORD}
    signed_in = spa.browser.http.post("/sign-in", data=form)
    assert lifetimes(signed_in) == ["", str(180 * 86400)]  # The session, and the known browser.
    assert lifetimes(spa.browser.submit(spa.browser.account(), action="sign_out")) == ["0"]


def test_the_name_need_not_be_typed_again_after_a_wrong_password(spa):
    page = spa.browser.sign_in(spa.authorize(login_hint="alice"), "bob", "wrong")
    assert 'value="bob"' in page.text


def test_an_administrator_needs_no_second_factor_outside_the_console(server, spa):
    server.settings(administrators=["alice"])
    assert Page(spa.browser.sign_in(spa.authorize())).action == "/consent"
