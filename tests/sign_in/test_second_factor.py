import base64
from types import SimpleNamespace

import pyotp
import pytest
from msgspec.structs import replace

from tests.support.apps import App, assert_refused, granted
from tests.support.browser import Page, answer_of
from tests.support.configuration import PASSWORD

WRONG = "That code is not right"


@pytest.fixture
def factor(server, spa):
    page = spa.browser.submit(spa.browser.account(), action="add_factor")
    generator, recovery, _ = spa.browser.enrol(page, server.now())
    return SimpleNamespace(generator=generator, recovery=recovery, page=page)


@pytest.fixture
def attempt(server):
    """Sign in in a new browser, and give a code."""

    def attempt(code):
        app = App(server, "native")
        return app.browser.submit(app.browser.sign_in(app.authorize()), code=code)

    return attempt


def test_once_it_is_set_up_a_password_is_not_enough(server, web, factor):
    server.wait(30)
    page = web.browser.sign_in(web.authorize(scope="openid"))
    skipping = web.browser.open("/consent", params=Page(page).forms[0]["hidden"])
    assert Page(skipping).action == Page(web.authorize()).action == "/sign-in"
    code = factor.generator.at(server.now())
    consent = web.browser.submit(page, code=f"{code[:3]} {code[3:]}")
    tokens = granted(web.redeem(answer_of(web.browser.approve(consent))["code"]))
    assert web.identity(tokens)["amr"] == ["pwd", "otp", "mfa"]


def test_neither_the_secret_nor_the_recovery_codes_can_be_read_at_rest(server, factor):
    secret, stored = factor.generator.secret, str(server.items("RegistryTable"))
    spellings = [secret, base64.b64encode(base64.b32decode(secret)).decode()[:20]]
    assert len(factor.recovery) == 10
    assert not any(text.replace("-", "") in stored for text in spellings + factor.recovery)


@pytest.mark.parametrize(
    ("offset", "accepted"), [(-60, False), (-30, True), (30, True), (60, False)]
)
def test_a_code_may_be_one_step_off(server, factor, attempt, offset, accepted):
    server.wait(300)
    assert (WRONG not in attempt(factor.generator.at(server.now() + offset)).text) == accepted


def test_no_code_is_accepted_twice(server, factor, attempt):
    assert WRONG in attempt(factor.generator.at(server.now())).text  # Setting up used this one.
    for code in (factor.generator.at(server.now() + 30), factor.recovery[0].lower()):
        assert [WRONG in attempt(code).text for _ in range(2)] == [False, True]


def test_of_two_who_race_for_a_recovery_code_one_wins(server, factor, attempt):
    rival = []
    server.wire.overtake("PutItem", "user#", lambda: rival.append(attempt(factor.recovery[0])))
    assert WRONG in attempt(factor.recovery[0]).text
    assert Page(rival[0]).action == "/consent"


def test_guesses_are_throttled_per_account_by_the_quarter_hour_and_by_the_day(server, web, factor):
    for _ in range(4):
        server.wait(900)
        page = web.browser.sign_in(web.authorize())
        statuses = [web.browser.submit(page, code="x").status_code for _ in range(7)]
        assert statuses == [200] * 6 + [429]
    server.wait(900)
    page = web.browser.sign_in(web.authorize())
    assert web.browser.submit(page, code=factor.recovery[0]).status_code == 429


class TestUsedUpGuesses:
    @pytest.fixture(autouse=True)
    def _used_up(self, factor, attempt):
        assert [attempt("x").status_code for _ in range(7)] == [200] * 6 + [429]

    def test_a_known_browser_has_its_own_even_after_signing_out_everywhere(
        self, spa, factor, attempt
    ):
        spa.browser.submit(spa.browser.account(), action="sign_out_everywhere")
        assert attempt(factor.recovery[0]).status_code == 429
        page = spa.browser.sign_in(spa.authorize())
        assert Page(spa.browser.submit(page, code=factor.recovery[0])).action == "/consent"

    def test_a_known_browser_can_use_its_own_up(self, spa):
        pages = [spa.browser.sign_in(spa.authorize(prompt="login")) for _ in range(7)]
        statuses = [spa.browser.submit(page, code="x").status_code for page in pages]
        assert statuses == [200] * 6 + [429]

    def test_a_new_password_has_its_own(self, server, web, factor):
        server.change("users", "alice", password="a new password")
        page = web.browser.sign_in(web.authorize(), password="a new password")
        assert Page(web.browser.submit(page, code=factor.recovery[0])).action == "/consent"


def test_the_form_completes_once_and_then_spends_no_code(server, web, factor, attempt):
    page, code = web.browser.sign_in(web.authorize()), factor.generator.at(server.now() + 30)
    assert Page(web.browser.submit(page, code=factor.recovery[0])).action == "/consent"
    for unspent in (code, factor.recovery[1]):
        assert "Please sign in again" in web.browser.submit(page, code=unspent).text
        assert Page(attempt(unspent)).action == "/consent"


@pytest.mark.parametrize("enrolling", [False, True])
def test_of_two_who_race_through_one_form_one_wins(server, web, request, enrolling):
    if enrolling:
        server.settings(require_totp=True)
        page = web.browser.sign_in(web.authorize())
        generator = pyotp.parse_uri(Page(page).links[0])
    else:
        generator = request.getfixturevalue("factor").generator
        server.wait(300)
        page = web.browser.sign_in(web.authorize())
    sessions, rival = len(server.items("StateTable", "session#")), []

    def submit(offset):
        return web.browser.submit(page, code=generator.at(server.now() + offset))

    server.wire.overtake("PutItem", "replay#", lambda: rival.append(submit(30)))
    assert "Please sign in again" in submit(0).text
    assert "Please sign in again" not in rival[0].text
    assert len(server.items("StateTable", "session#")) == sessions + 1


@pytest.mark.parametrize("lapse", ["time", "password"])
def test_half_a_sign_in_lapses(server, web, factor, lapse):
    page = web.browser.sign_in(web.authorize())
    server.wait(600) if lapse == "time" else server.change("users", "alice", password="changed!!!")
    assert "Please sign in again" in web.browser.submit(page, code=factor.recovery[0]).text


def test_a_page_from_before_cannot_replace_the_factor(server, spa, factor):
    code = factor.generator.at(server.now() + 30)
    assert "Please sign in again" in spa.browser.submit(factor.page, code=code).text


def test_a_wrong_code_sets_nothing_up(server, spa):
    page = spa.browser.submit(spa.browser.account(), action="add_factor")
    assert WRONG in spa.browser.submit(page, code="12345").text
    assert server.users.find_by_username("alice").totp is None


def test_no_flow_gets_around_it(server, old, job, tv, request):
    earlier = tv.browser
    earlier.account()
    request.getfixturevalue("factor")
    server.change("assertion_issuers", "ci", subjects=["alice"], speaks_for_users=True)
    for response in (old.password(), job.trade(job.assertion(sub="alice"))):
        assert_refused(response, 400, "invalid_grant", "must give a second factor")
    page = earlier.enter_code(tv.ask_as_device()["user_code"])
    assert Page(earlier.sign_in(page)).action == "/second-factor"


def test_the_operator_can_require_it(server, old, web):
    before = web.tokens()
    server.settings(require_totp=True)
    assert_refused(web.refresh(before), 400, "invalid_grant", "has been ended")
    assert_refused(old.password(), 400, "invalid_grant", "must give a second factor")
    page = web.browser.sign_in(web.authorize())
    assert "Set up two-step verification" in page.text
    _, _, back = web.browser.enrol(page, server.now())
    granted(web.refresh(granted(web.redeem(answer_of(back)["code"]))))
    assert web.browser.submit(web.browser.account(), action="remove_factor").status_code == 403


def test_setting_it_up_ends_the_grants_from_a_password_alone(old, request):
    tokens = granted(old.password())
    request.getfixturevalue("factor")
    assert_refused(old.refresh(tokens), 400, "invalid_grant", "has been ended")


def test_the_old_factor_counts_until_it_is_replaced_and_then_its_sessions_end(
    server, spa, web, factor, attempt
):
    page = spa.browser.submit(spa.browser.account(), action="add_factor")
    web.browser.submit(web.browser.account(), code=factor.recovery[0])
    assert Page(web.authorize()).action == "/consent"
    server.wait(30)
    _, _, account = spa.browser.enrol(page, server.now())
    assert "10 recovery codes left" in account.text
    assert Page(web.authorize()).action == "/sign-in"
    assert WRONG in attempt(factor.generator.at(server.now() + 30)).text


def test_signing_out_ends_a_page_for_setting_it_up(server, spa):
    account = spa.browser.account()
    page = spa.browser.submit(account, action="add_factor")
    spa.browser.submit(account, action="sign_out")
    code = pyotp.parse_uri(Page(page).links[0]).at(server.now())
    assert "Please sign in again" in spa.browser.submit(page, code=code).text
    assert server.users.find_by_username("alice").totp is None


def test_changing_it_takes_a_recent_sign_in(server, spa, old, factor, attempt):
    server.wait(601)
    for action in ("remove_factor", "new_recovery_codes"):
        page = spa.browser.submit(spa.browser.account(), action=action)
        assert Page(page).action == "/sign-in"
    account = spa.browser.submit(spa.browser.sign_in(page), code=factor.recovery[0])
    assert "9 recovery codes left" in account.text
    assert "Save your recovery" in spa.browser.submit(account, action="new_recovery_codes").text
    assert WRONG in attempt(factor.recovery[1]).text
    assert "verification is off" in spa.browser.submit(account, action="remove_factor").text
    granted(old.password("alice", PASSWORD))


def test_a_recovery_code_is_wrong_if_its_factor_goes_as_it_is_spent(server, factor, attempt):
    def remove():
        alice = server.users.find_by_username("alice")
        server.users.change(alice.subject, lambda user: replace(user, totp=None))

    server.wire.overtake("PutItem", "user#", remove)
    assert WRONG in attempt(factor.recovery[0]).text
    assert server.users.find_by_username("alice").totp is None
