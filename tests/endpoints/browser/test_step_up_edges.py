"""Which factor a level asks for, when none can be set up, and what the ID token then says."""

import json

import pytest

from tests.support.apps import App, granted
from tests.support.authenticator import Authenticator
from tests.support.browser import Page, answer_of
from tests.support.configuration import PASSWORD
from tests.support.exports import keycloak_password, keycloak_user


@pytest.mark.parametrize("level", ["mfa", "phr"])
def test_a_long_max_age_does_not_make_an_old_session_recent(server, web, level):
    web.browser.account()
    server.wait(600)
    assert Page(web.authorize(acr_values=level)).action == "/second-factor"
    server.wait(1)
    page = Page(web.authorize(acr_values=level, max_age="86400"))
    assert (page.action, "sign in again first" in page.text) == ("/sign-in", True)


def test_nobody_signs_in_again_for_a_passkey_that_they_cannot_have(server, web):
    server.settings(passkeys=False)
    web.browser.account()
    server.wait(601)
    answer = answer_of(web.authorize(acr_values="phr"))
    assert answer["error"] == "unmet_authentication_requirements"
    assert "cannot have one here" in answer["error_description"]


def identity_after(app, page):
    return app.identity(granted(app.redeem(answer_of(app.browser.approve(page))["code"])))


@pytest.fixture
def factors(server):
    """Alice has a passkey and TOTP. By name, what answers a page with each."""
    browser, device = App(server, "spa").browser, Authenticator()
    device.add(browser, browser.account())
    totp, *_ = browser.enrol(browser.submit(browser.account(), action="add_factor"), server.now())
    server.wait(30)
    return {"code": lambda page: totp.at(server.now()), "passkey": device.get}


@pytest.mark.parametrize(("factor", "acr"), [("code", "mfa"), ("passkey", "phr")])
def test_either_factor_does_for_mfa_and_the_time_is_the_passwords(
    server, web, factors, factor, acr
):
    page, began = web.browser.sign_in(web.authorize(scope="openid", acr_values="mfa")), server.now()
    server.wait(100)
    claims = identity_after(web, web.browser.submit(page, **{factor: factors[factor](page)}))
    assert (claims["acr"], claims["auth_time"]) == (acr, began)


def test_of_the_essential_levels_the_id_token_names_the_highest_that_was_reached(web, factors):
    wish = {"id_token": {"acr": {"essential": True, "values": ["pwd", "mfa", "phr"]}}}
    page = web.browser.sign_in(web.authorize(scope="openid", claims=json.dumps(wish)))
    page = web.browser.submit(page, code=factors["code"](page))
    assert identity_after(web, page)["acr"] == "mfa"


def test_a_sign_out_that_overtakes_a_new_passkey_wins(server, web):
    page = web.browser.sign_in(web.authorize(acr_values="phr"))
    server.wire.overtake("PutItem", "user#", lambda: server.command("user", "sign-out", "alice"))
    page = web.browser.submit(page, passkey=Authenticator().create(page))
    assert (page.status_code, "Please sign in again" in page.text) == (200, True)
    assert server.users.find_by_username("alice").passkeys == ()


def test_the_app_is_told_if_the_users_id_is_too_long_for_a_passkey(server, web, tmp_path):
    user = keycloak_user("bo", keycloak_password("pbkdf2", PASSWORD), id="b" * 65)
    (tmp_path / "users.json").write_text(json.dumps({"users": [user]}))
    server.command("user", "import", tmp_path / "users.json", "--keep-ids")
    answer = answer_of(web.browser.sign_in(web.authorize(acr_values="phr"), "bo"))
    assert answer["error"] == "unmet_authentication_requirements"
    assert "cannot have one here" in answer["error_description"]
