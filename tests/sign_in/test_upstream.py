import pytest
from werkzeug.wrappers import Response

from tests.support.apps import assert_refused, granted
from tests.support.browser import Page, answer_of
from tests.support.configuration import SECRET
from tests.support.keys import OMIT, KeyPair
from tests.support.provider import (
    FakeProvider,
    assert_turned_away,
    identity_after,
    post,
    stored_user,
)

VERIFIED = {"email": "alice@example.com", "email_verified": True}


@pytest.fixture
def provider(server, site):
    return FakeProvider(server, site)


@pytest.fixture
def who(server, provider):
    return lambda: identity_after(server, provider.sign_in)


def test_a_person_keeps_their_subject_and_the_provider_keeps_their_profile(server, provider, who):
    provider.userinfo = {"sub": "7", "name": "Carol", "email": "c@example.com"}
    first = who()
    provider.userinfo["name"] = "Caroline"
    second = who()
    assert (second["sub"], second["name"], second["amr"]) == (first["sub"], "Caroline", ["fed"])
    provider.claims = {"sub": "8"}  # And userinfo is then about somebody else.
    assert who().get("name") is None
    assert len(server.items("RegistryTable", "identity#")) == 2
    assert SECRET not in str(server.items("RegistryTable"))


def test_an_email_address_links_nothing_and_the_operator_can(server, provider, who):
    alice, provider.claims = server.users.find_by_username("alice").subject, VERIFIED
    assert who()["sub"] != alice
    provider.claims = {"sub": "8"}
    server.change("users", "alice", identities=[{"provider": "corp", "subject": "8"}])
    assert who()["sub"] == alice
    server.change("users", "alice", identities=[])
    assert who()["sub"] != alice


def test_two_first_visits_at_once_make_one_user(server, who):
    rival = {}
    server.wire.overtake("PutItem", "identity#", lambda: rival.update(who()))
    assert who()["sub"] == rival["sub"]
    assert len(server.items("RegistryTable", "user#")) == 3


@pytest.mark.parametrize(
    ("claims", "reason"),
    [
        *[({claim: OMIT}, f"has no {claim} claim") for claim in ("sub", "nonce", "iat", "exp")],
        ({"iss": "https://b.example"}, "from another issuer"),
        ({"aud": "other"}, "for another audience"),
        ({"aud": ["grantline", "other"]}, "one string for aud"),
        ({"azp": "other"}, "another client"),
        ({"nonce": "other"}, "wrong nonce"),
        ({"exp": 1}, "has expired"),
        ({"iat": 2**40}, "in the future"),
    ],
)
def test_a_wrong_id_token_signs_nobody_in(provider, spa, claims, reason):
    provider.claims = claims
    assert_turned_away(provider.sign_in(spa), reason)


def test_it_must_be_signed_by_the_providers_key(provider, spa):
    for signer, reason in [(KeyPair(), "not verify"), (KeyPair("HS256", SECRET.encode()), "alg")]:
        provider.signer = signer
        assert_turned_away(provider.sign_in(spa), reason)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"iss": "https://b.example"}, "not from the provider that was asked"),
        ({"iss": OMIT}, "not from the provider that was asked"),
        ({"error": "access_denied"}, "It answered 'access_denied'"),
    ],
)
def test_a_bad_answer_leads_back_to_the_sign_in_page(provider, spa, changes, reason):
    provider.leave(spa)
    page = provider.come_back(spa, **changes)
    assert_turned_away(page, reason)
    assert Page(spa.browser.sign_in(page)).action == "/consent"


def test_an_answer_counts_once_in_its_own_browser_and_for_its_own_provider(
    server, provider, spa, web
):
    entry = {"issuer": provider.issuer, "client_id": "grantline", "client_secret": SECRET}
    server.change("identity_providers", "other", **entry)
    web.authorize()
    provider.leave(spa)
    assert provider.come_back(web).status_code == 403
    assert spa.browser.open("/upstream/other", params=provider.asked).status_code == 403
    assert [provider.come_back(spa).status_code for _ in range(2)] == [200, 403]


@pytest.mark.parametrize(
    ("claims", "userinfo", "admitted"),
    [
        (VERIFIED, {}, True),
        ({}, VERIFIED | {"email_verified": "true"}, True),
        (VERIFIED | {"email_verified": False}, {}, False),
        (VERIFIED | {"email": "alice@example.com.other.example"}, {}, False),
        ({"email": "alice@example.com"}, VERIFIED | {"email": "own@other.example"}, False),
    ],
)
def test_entry_can_be_limited_by_claim(server, provider, spa, claims, userinfo, admitted):
    server.change("identity_providers", "corp", required_claims={"email": "*@example.com"})
    provider.claims, provider.userinfo = claims, {"sub": "7", **userinfo}
    assert Page(provider.sign_in(spa)).action == ("/consent" if admitted else "/sign-in")
    assert len(server.items("RegistryTable", "identity#")) == admitted


def test_a_demand_for_a_new_sign_in_is_passed_on_and_checked(server, provider, spa):
    provider.claims = {"auth_time": server.now() - 86400}
    assert_turned_away(provider.sign_in(spa, prompt="login"), "did not have you sign in again")
    assert (provider.asked["prompt"], provider.asked["max_age"]) == ("login", "0")
    assert Page(provider.sign_in(spa)).action == "/consent"


def test_disabling_and_a_required_factor_hold_for_its_users_too(server, provider, spa):
    server.settings(require_totp=True)
    assert Page(provider.sign_in(spa)).action == "/second-factor"
    server.change("users", "bob", identities=[{"provider": "corp", "subject": "8"}], disabled=True)
    provider.claims = {"sub": "8"}
    assert_turned_away(provider.sign_in(spa), "not allowed to sign in here")


def test_local_passwords_can_be_turned_off(server, provider, spa, old):
    tokens, link = spa.tokens(), server.password_link("alice")
    server.settings(local_passwords=False)
    page = spa.authorize()
    assert ('name="password"' in page.text, "Continue with Corp" in page.text) == (False, True)
    assert spa.browser.sign_in(page).status_code == spa.browser.open(link).status_code == 403
    assert_refused(old.password(), 400, "invalid_grant", "turned off")
    assert_refused(spa.refresh(tokens), 400, "invalid_grant", "has been ended")
    assert Page(provider.sign_in(spa)).action == "/consent"


def test_a_provider_that_is_down_is_named(provider, site, spa):
    site.content = Response(status=502)
    response = spa.browser.submit(spa.authorize(), provider="corp")
    assert_turned_away(response, "Signing in with Corp did not work")


def test_a_provider_that_does_not_say_when_cannot_give_a_recent_sign_in(server, provider, spa):
    assert_turned_away(provider.sign_in(spa, max_age=60), "sent no auth_time")
    server.change("identity_providers", "corp", require_auth_time=False)
    assert Page(provider.sign_in(spa, max_age=60)).action == "/consent"


def test_removing_a_provider_ends_what_began_there(server, provider, spa):
    tokens = granted(spa.redeem(answer_of(spa.browser.approve(provider.sign_in(spa)))["code"]))
    server.remove("identity_providers", "corp")
    assert_refused(spa.refresh(tokens), 400, "invalid_grant", "has been ended")
    assert answer_of(spa.authorize(prompt="none"))["error"] == "login_required"


def test_an_id_token_may_be_large_but_has_a_limit(provider, spa):
    provider.claims = {"filler": "x" * 50_000}
    assert_turned_away(provider.sign_in(spa), "longer than 65536 bytes")
    provider.claims = {"filler": "x" * 40_000}
    assert Page(provider.sign_in(spa)).action == "/consent"


def test_the_standard_claims_are_kept_and_malformed_ones_left_out(server, provider, who):
    provider.claims = {"given_name": "Zoë", "picture": "javascript:1", "phone_number": "+1 555"}
    provider.userinfo = {"sub": "7", "locale": "de-CH", "address": {"country": "CH"}}
    provider.userinfo |= {"phone_number": "+1 777", "phone_number_verified": True}
    who()
    user = stored_user(server, provider.issuer, "7")
    assert (user.given_name, user.locale, user.address.country) == ("Zoë", "de-CH", "CH")
    assert (user.picture, user.phone_number, user.phone_number_verified) == (None, "+1 555", False)


def test_an_address_that_is_no_longer_sent_is_gone(server, provider, who):
    provider.userinfo = {"sub": "7", **VERIFIED}
    assert who()["email_verified"] is True
    provider.userinfo = {"sub": "7"}
    assert "email" not in who()
    user = stored_user(server, provider.issuer, "7")
    assert (user.email_verified, user.username) == (False, "7")


@pytest.mark.parametrize(
    ("claims", "email", "is_verified"),
    [
        ({}, "alice@example.com", True),
        ({"email": "alice@example.com"}, "alice@example.com", True),
        (VERIFIED | {"email_verified": "false"}, "alice@example.com", False),
        ({"email": "new@example.com"}, "new@example.com", False),
    ],
)
def test_a_userinfo_outage_erases_nothing_and_verifies_nothing(
    provider, who, claims, email, is_verified
):
    provider.userinfo = {"sub": "7", "name": "Carol", **VERIFIED}
    who()
    provider.claims, provider.userinfo = claims, Response(status=503)
    after = who()
    assert (after["name"], after["email"], after["email_verified"]) == ("Carol", email, is_verified)


def test_a_stored_profile_meets_no_rule_during_an_outage(server, provider, who, spa):
    server.change("identity_providers", "corp", required_claims={"email": "*@example.com"})
    provider.userinfo = {"sub": "7", **VERIFIED}
    who()
    provider.userinfo = Response(status=503)
    assert_turned_away(provider.sign_in(spa), "Try again shortly")


def test_choosing_an_account_needs_no_auth_time(provider, spa):
    provider.sign_in(spa)
    assert Page(provider.sign_in(spa, prompt="select_account")).action == "/consent"
    assert (provider.asked["prompt"], "max_age" in provider.asked) == ("select_account", False)


def test_a_provider_with_no_account_chooser_is_asked_for_a_login_once(provider, spa):
    provider.leave(spa, prompt="select_account")
    provider.asked = answer_of(provider.come_back(spa, error="invalid_request"))
    assert provider.asked["prompt"] == "login"
    assert_turned_away(provider.come_back(spa, error="invalid_request"), "'invalid_request'")


def test_a_posted_answer_counts_once_and_only_in_the_browser_that_left(server, provider, spa, web):
    provider.metadata = {"response_modes_supported": ["form_post"]}
    web.authorize()
    provider.leave(spa)
    assert provider.asked["response_mode"] == "form_post"
    onward = post(server, provider.asked, {"state": provider.asked["state"], "code": "the-code"})
    assert "the-code" not in onward.headers["Location"]
    assert "Set-Cookie" not in onward.headers
    assert onward.status_code == 303
    assert spa.browser.open(onward.headers["Location"][:-2]).status_code == 403
    assert provider.post_back(web).status_code == 403
    assert [provider.post_back(spa).status_code for _ in range(2)] == [200, 403]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"state": OMIT}, "state parameter is missing"),
        ({"code": ["a", "b"]}, "code parameter is repeated"),
        ({"code": "x" * 6000}, "longer than 5000 bytes"),
    ],
)
def test_a_malformed_posted_answer_is_refused(provider, spa, changes, reason):
    provider.leave(spa)
    page = provider.post_back(spa, **changes)
    assert (page.status_code, reason in page.text) == (400, True)


def test_a_tab_whose_cookie_was_replaced_can_come_back(provider, spa, web):
    provider.leave(spa)
    web.authorize()
    spa.browser.http.cookies.update(web.browser.http.cookies)
    assert Page(provider.come_back(spa)).action == "/consent"


def test_pkce_can_be_left_out(server, provider, spa):
    server.change("identity_providers", "corp", use_pkce=False)
    assert Page(provider.sign_in(spa)).action == "/consent"
    assert "code_challenge" not in provider.asked


def test_an_answer_with_an_unknown_state_is_refused_and_spends_nothing(provider, spa):
    provider.leave(spa)
    assert provider.come_back(spa, state="unknown").status_code == 403
    assert Page(provider.come_back(spa)).action == "/consent"


def test_max_age_is_left_to_the_provider_and_holds_to_the_second(server, provider, spa):
    server.settings(clock_skew_seconds=10)
    provider.claims = {"auth_time": server.now() - 71}
    assert_turned_away(provider.sign_in(spa, max_age=60), "did not have you sign in again")
    assert (provider.asked["max_age"], provider.asked.get("prompt")) == ("60", None)
    provider.claims["auth_time"] += 1
    assert Page(provider.sign_in(spa, max_age=60)).action == "/consent"


def test_a_refusal_blames_only_what_stands_in_the_way(server, provider, spa):
    rules = {"team": "a", "groups": "a", "email": "*@example.com"}
    server.change("identity_providers", "corp", required_claims=rules)
    allowed = {"team": "a", "groups": ["a"], **VERIFIED}
    for changes in [
        {"groups": OMIT},
        {"groups": OMIT, "_claim_names": {"roles": "src1"}},
        {"groups": ["b"], "hasgroups": True},
        {"team": OMIT, "hasgroups": True},
        {"team": "b", "email_verified": False},
        {"email": "alice@other.example"},
        {"email": OMIT, "email_verified": OMIT},
    ]:
        provider.claims = allowed | changes
        page = provider.sign_in(spa)
        assert_turned_away(page, "not allowed to sign in here")
        assert "address is verified" not in page.text, changes


@pytest.mark.parametrize("name", ["", 7, ["carol"]])
def test_a_preferred_username_that_is_no_name_is_passed_over(server, provider, spa, name):
    provider.claims = {"sub": "8", "preferred_username": name}
    assert Page(provider.sign_in(spa)).action == "/consent"
    assert stored_user(server, provider.issuer, "8").username == "8"


def test_a_userinfo_outage_renames_nobody(server, provider, who):
    provider.userinfo = {"sub": "7", "preferred_username": "carol"}
    who()
    provider.userinfo = Response(status=503)
    who()
    assert stored_user(server, provider.issuer, "7").username == "carol"


def test_with_local_passwords_off_the_account_page_manages_none(server, provider, spa):
    server.config["settings"]["local_passwords"] = False
    server.change("users", "alice", identities=[{"provider": "corp", "subject": "7"}])
    provider.sign_in(spa)
    page = spa.browser.open("/account")
    assert ("Connected apps" in page.text, "new_password" in page.text) == (True, False)
    page = spa.browser.submit(page, action="add_password", new_password="a brand new password")
    assert (page.status_code, "turned off" in page.text) == (403, True)
