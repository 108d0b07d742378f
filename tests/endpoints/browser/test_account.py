import pytest

from tests.support import aws
from tests.support.apps import App, assert_refused, granted
from tests.support.browser import Page, answer_of
from tests.support.configuration import PASSWORD

NEW = "a brand new password"


@pytest.fixture
def change_password(native):
    page = native.browser.account()

    def change(password=PASSWORD, new_password=NEW):
        fields = {"password": password, "new_password": new_password}
        return native.browser.submit(page, action="change_password", **fields)

    return change


def test_a_new_password_ends_everything_but_this_browsers_session(
    server, spa, old, change_password
):
    tokens, code = spa.tokens(), spa.code()
    assert "Your password has been changed" in change_password().text
    for response in (spa.refresh(tokens), spa.redeem(code), old.password()):
        assert response.json()["error"] == "invalid_grant"
    assert Page(spa.authorize()).action == "/sign-in"
    server.change("users", "alice", name="Alice Other")  # The file still has the old password.
    granted(old.password("alice", NEW))


@pytest.mark.parametrize(
    ("fields", "problem"),
    [
        ({"password": "wrong"}, "Your current password is not right"),
        ({"new_password": "too short"}, "at least 10 characters"),
        ({"new_password": "x" * 1025}, "at most 1024 bytes"),
    ],
)
def test_a_refused_change_changes_nothing(old, change_password, fields, problem):
    assert problem in change_password(**fields).text
    granted(old.password())


@pytest.mark.parametrize("end", ["password", "disable", "delete"])
@pytest.mark.parametrize("what", ["session", "code", "family"])
def test_what_is_being_created_at_that_moment_ends_too(
    server, spa, old, change_password, end, what
):
    ends = {
        "password": change_password,
        "disable": lambda: [server.change("users", "alice", disabled=d) for d in (True, False)],
        "delete": lambda: server.users.delete(server.users.find_by_username("alice")),
    }
    server.wire.overtake("PutItem", "session#" if what == "session" else "grant#", ends[end])
    if what == "session":
        assert Page(spa.browser.sign_in(spa.authorize())).action == "/sign-in"
    else:
        response = (
            spa.redeem(spa.code()) if what == "code" else old.refresh(granted(old.password()))
        )
        assert response.json()["error"] == "invalid_grant"


def test_connected_apps_are_listed_however_they_got_in(server, spa, native, old, tv):
    server.change("clients", "spa", client_name="<i>Spa</i>")
    spa.code(scope="read"), spa.code(scope="write"), native.code(), old.password()
    tv.browser.approve(tv.browser.enter_code(tv.ask_as_device()["user_code"]))
    page = Page(spa.browser.account())
    for words in (
        "<i>Spa</i> Read your notes · Edit your notes",
        "Example native",
        "Example old",
        "tv",
    ):
        assert words in page.text
    assert "i" not in page.tags
    assert "No app has access" in App(server, "spa").browser.account("bob").text


def test_revoking_an_app_ends_its_grants_and_consent_and_no_others(spa, web, backend):
    tokens, code, others = spa.tokens(), spa.code(), web.tokens()
    page = spa.browser.submit(spa.browser.account(), action="revoke", client_id="spa")
    assert "Example spa" not in page.text
    for response in (spa.refresh(tokens), spa.redeem(code)):
        assert_refused(response, 400, "invalid_grant", "has been revoked")
    assert not backend.introspect(tokens["access_token"])["active"]
    assert Page(spa.authorize()).action == "/consent"
    granted(web.refresh(others))
    granted(spa.refresh(spa.tokens()))


def test_an_app_that_is_let_in_again_while_it_is_revoked_stays_listed(server, spa):
    spa.code()
    server.wire.overtake("DeleteItem", "connection#", spa.code)
    page = spa.browser.submit(spa.browser.account(), action="revoke", client_id="spa")
    assert "Example spa" in page.text


@pytest.mark.parametrize("everywhere", [False, True])
def test_signing_out_here_or_everywhere(spa, web, everywhere):
    tokens, action = web.tokens(), "sign_out_everywhere" if everywhere else "sign_out"
    assert "You are signed out" in spa.browser.submit(spa.browser.account(), action=action).text
    assert Page(spa.authorize()).action == "/sign-in"
    assert web.refresh(tokens).status_code == (400 if everywhere else 200)
    assert web.authorize().status_code == (200 if everywhere else 303)


def test_only_the_account_pages_own_form_acts_on_the_account(spa, native):
    tokens, consent = spa.tokens(), spa.authorize(prompt="consent")
    for page in (consent, native.browser.account()):
        form = Page(page).forms[0]["hidden"] | {"action": "sign_out_everywhere"}
        assert spa.browser.http.post("/account", data=form).status_code == 403
    granted(spa.refresh(tokens))


class TestPasswordLinks:
    def test_an_invited_user_sets_a_password_once(self, server, spa):
        server.change("users", "carol")
        assert "is not right" in spa.browser.sign_in(spa.authorize(), "carol", "").text
        earlier, link = server.password_link("carol"), server.password_link("carol")
        spa.browser.open(link)  # A mail scanner.
        page = spa.browser.open(link)
        assert "at least 10" in spa.browser.submit(page, new_password="short").text
        assert "Your password is set" in spa.browser.submit(page, new_password=NEW).text
        assert spa.browser.submit(page, new_password=NEW + "!").status_code == 403
        assert spa.browser.open(earlier).status_code == 403
        consent = spa.browser.sign_in(spa.authorize(), "carol", NEW)
        assert "code" in answer_of(spa.browser.approve(consent))

    def test_of_two_who_race_for_it_one_wins(self, server, spa, old):
        page = spa.browser.open(server.password_link("alice"))
        server.wire.overtake("PutItem", "user#", lambda: spa.browser.submit(page, new_password=NEW))
        assert spa.browser.submit(page, new_password="the loser's password").status_code == 403
        granted(old.password("alice", NEW))

    def test_it_expires(self, server, spa):
        link = server.password_link("alice", seconds=10)
        server.wait(10)
        assert "has expired or has been used" in spa.browser.open(link).text


def test_pages_carry_the_operators_brand(server, spa):
    logo = "https://cdn.example/logo.png"
    server.settings(branding={"name": "Acme <ID>", "logo": logo, "accent_color": "#ffd400"})
    for page in (spa.authorize(), spa.authorize(client_id="nobody")):
        assert "Acme <ID>" in Page(page).text
        assert f'src="{logo}"' in page.text
        assert "--accent: #ffd400; --on-accent: #000;" in page.text
        assert "img-src https:;" in page.headers["Content-Security-Policy"]


@pytest.mark.parametrize("command", ["user sign-out", "grant revoke --user", "user reset-totp"])
def test_signing_a_user_out_ends_their_password_link(server, spa, command):
    link = server.password_link("alice")
    server.command(*command.split(), "alice")
    assert spa.browser.open(link).status_code == 403


def test_a_link_without_reset_leaves_the_connected_apps_listed(server, web):
    web.tokens()
    server.password_link("alice")
    assert "Example web" in web.browser.account().text


def test_revoking_an_app_takes_no_recent_sign_in_and_does_not_renew_the_session(server, spa):
    spa.code()
    before = server.items("StateTable", "session#")
    server.wait(601)
    page = spa.browser.submit(spa.browser.account(), action="revoke", client_id="spa")
    assert "No app has access" in page.text
    assert server.items("StateTable", "session#") == before


def test_a_link_opens_with_no_complaint_and_leaves_a_verified_address_verified(server, spa):
    server.change("users", "alice", email_verified=True)
    page = spa.browser.open(server.password_link("alice"))
    assert "Choose a password of at least" not in page.text
    assert "Your password is set" in spa.browser.submit(page, new_password=NEW).text
    assert server.users.find_by_username("alice").email_verified


def test_an_outage_of_the_keys_does_not_spend_a_link(server, spa):
    page = spa.browser.open(server.password_link("alice"))
    server.chill()
    server.wire.always("GetSecretValue", "", aws.throttle)
    assert spa.browser.submit(page, new_password=NEW).status_code == 503
    server.wire.mend()
    assert "Your password is set" in spa.browser.submit(page, new_password=NEW).text
