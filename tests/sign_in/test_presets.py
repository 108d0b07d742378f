from unittest import mock

import pytest
from werkzeug.wrappers import Response

from grantline.remote.providers.github import api_url
from grantline.store.shared_secrets import SharedSecrets
from tests.support.apps import App, granted
from tests.support.browser import Page, answer_of
from tests.support.keys import OMIT, key_pair
from tests.support.provider import assert_turned_away, identity_after, stored_user
from tests.support.stand_ins import Apple, Entra, GitHub, Google, pem


@pytest.mark.parametrize(
    ("kind", "prompt"),
    [(Google, "select_account"), (Entra, "login"), (Apple, None), (GitHub, "select_account")],
)
def test_each_signs_a_person_in_again_and_lets_them_set_totp_up(server, site, spa, kind, prompt):
    provider = kind(server, site)
    first = identity_after(server, provider.sign_in, login_hint="dana", prompt="select_account")
    server.wait(5)
    again = identity_after(server, provider.sign_in, prompt="login")
    assert (again["sub"], again["auth_time"]) == (first["sub"], server.now())
    assert provider.asked.get("prompt") == prompt

    account = provider.sign_in_from(spa, spa.browser.open("/account"))
    server.wait(11 * 60)
    account = provider.sign_in_from(spa, spa.browser.submit(account, action="add_factor"))
    assert provider.asked.get("prompt") == prompt
    spa.browser.enrol(spa.browser.submit(account, action="add_factor"), server.now())
    assert stored_user(server, provider.issuer, provider.subject).totp


def test_google_spells_its_issuer_in_two_ways_for_one_user(server, site, spa):
    google = Google(server, site)
    google.configure(required_claims={"hd": "example.com"})
    first = identity_after(server, google.sign_in)
    google.claims = {"iss": google.issuer.removeprefix("http://")}
    assert identity_after(server, google.sign_in)["sub"] == first["sub"]
    google.claims = {"iss": "accounts.other.example"}
    assert_turned_away(google.sign_in(spa), "from another issuer")
    google.claims = {"hd": OMIT}
    assert_turned_away(google.sign_in(spa), "not allowed")


def test_google_can_be_made_to_prove_a_recent_sign_in(server, site, spa):
    google = Google(server, site)
    google.configure(require_auth_time=True)
    assert_turned_away(google.sign_in(spa, max_age=60), "sent no auth_time")
    assert "auth_time" in google.asked["claims"]
    google.claims = {"auth_time": server.now() - 30}
    assert identity_after(server, google.sign_in, max_age=60)["auth_time"] == server.now() - 30


def test_an_entry_that_gains_a_preset_keeps_its_users_and_grants(server, site, spa):
    google = Google(server, site)
    google.configure(preset=OMIT)
    before = identity_after(server, google.sign_in)
    tokens = granted(spa.redeem(answer_of(spa.browser.approve(google.sign_in(spa)))["code"]))
    google.configure(preset="google")
    granted(spa.refresh(tokens))
    assert identity_after(server, google.sign_in)["sub"] == before["sub"]


@pytest.mark.parametrize(
    ("claims", "is_verified"),
    [
        ({}, False),
        ({"email_verified": True}, False),
        ({"xms_edov": False}, False),
        ({"xms_edov": True}, True),
        ({"xms_edov": "1"}, True),
        ({"xms_edov": True, "email": OMIT}, False),
    ],
)
def test_only_xms_edov_verifies_an_address_at_entra(server, site, spa, claims, is_verified):
    entra = Entra(server, site)
    entra.claims = claims
    assert identity_after(server, entra.sign_in)["email_verified"] is is_verified
    entra.configure(required_claims={"email": "*@example.com"})
    assert ("does not say that its address is verified" in entra.sign_in(spa).text) != is_verified


def test_entra_lists_200_groups_and_an_overage_meets_no_rule_on_them(server, site, spa):
    entra = Entra(server, site)
    entra.configure(required_claims={"groups": entra.groups[-1]})
    identity_after(server, entra.sign_in)
    user = stored_user(server, entra.issuer, entra.subject)
    assert (user.given_name, user.picture) == ("Dana", None)
    for overage in ({"_claim_names": {"groups": "src1"}}, {"hasgroups": True}):
        entra.claims = {"groups": OMIT, **overage}
        assert_turned_away(entra.sign_in(spa), "when there are too many")
    entra.configure(required_claims={"tid": "*"})
    assert Page(entra.sign_in(spa)).action == "/consent"


def test_apples_name_comes_once_and_is_kept(server, site):
    apple = Apple(server, site)
    for _ in range(2):
        claims = identity_after(server, apple.sign_in)
        assert (claims["name"], claims["email_verified"]) == ("Dana Roe", True)
        assert claims["email"] == "x7k@privaterelay.appleid.com"
    assert stored_user(server, apple.issuer, apple.subject).family_name == "Roe"
    assert "PRIVATE KEY" not in str(server.items("RegistryTable"))


@pytest.mark.parametrize("rule", [{"name": "Dana Roe"}, {"email": "dana@example.com"}])
def test_apples_unsigned_user_field_meets_no_rule(server, site, spa, rule):
    apple = Apple(server, site)
    apple.configure(required_claims=rule)
    assert_turned_away(apple.sign_in(spa), "not allowed")


def test_a_malformed_user_field_is_ignored(server, site):
    apple = Apple(server, site)
    for user in ("{", "[]", '{"name": "Dana"}', '{"name": {"firstName": 1}}'):
        apple.user = user
        assert "name" not in identity_after(server, apple.sign_in)


def test_a_wrong_credential_is_named(server, site, spa):
    apple = Apple(server, site)
    apple.configure(private_key=pem(key_pair("another")))
    assert_turned_away(apple.sign_in(spa), "answered 'invalid_client'")
    github = GitHub(server, site)
    github.configure(client_secret="wrong")
    assert_turned_away(github.sign_in(spa), "answered 'incorrect_client_credentials'")


def test_a_github_user_is_their_number_with_their_primary_verified_address(server, site):
    github = GitHub(server, site)
    first = identity_after(server, github.sign_in)
    assert (first["email"], first["email_verified"]) == ("dana@example.com", True)
    assert stored_user(server, github.issuer, "583231").picture == "https://avatars.example/1"
    emails, github.emails = github.emails, Response(status=502)
    assert identity_after(server, github.sign_in)["email"] == "dana@example.com"
    github.emails = [emails[0], emails[1] | {"verified": False}]
    github.user["login"] = "renamed"
    second = identity_after(server, github.sign_in)
    assert (second["sub"], "email" in second) == (first["sub"], False)
    assert stored_user(server, github.issuer, "583231").username == "renamed"


@pytest.mark.parametrize(
    ("claim", "met", "unmet"),
    [
        ("sub", "583231", "1"),
        ("login", "dana", "other"),
        ("email", "dana@example.com", "public@example.com"),
        ("organizations", "org-119", "org-120"),
    ],
)
def test_entry_from_github_can_be_limited(server, site, spa, claim, met, unmet):
    github = GitHub(server, site)
    github.configure(required_claims={claim: unmet})
    assert_turned_away(github.sign_in(spa), "not allowed")
    github.configure(required_claims={claim: met})
    assert Page(github.sign_in(spa)).action == "/consent"
    assert ("read:org" in github.asked["scope"]) == (claim == "organizations")


@pytest.mark.parametrize(
    ("part", "value", "reason"),
    [
        ("iss", "https://other.example", "not from the provider that was asked"),
        ("user", {"login": "dana"}, "no numeric id"),
        ("user", Response(status=500), "answered with status 500"),
        ("orgs", Response(status=403), "answered with status 403"),
        ("orgs", [{"login": 1}], "malformed list"),
    ],
)
def test_a_bad_answer_from_github_signs_nobody_in(server, site, spa, part, value, reason):
    github = GitHub(server, site)
    github.configure(required_claims={"organizations": "*"})
    setattr(github, part, value)
    assert_turned_away(github.sign_in(spa), reason)


@pytest.mark.parametrize(
    ("issuer", "api"),
    [
        ("https://github.com", "https://api.github.com"),
        ("https://acme.ghe.com/", "https://api.acme.ghe.com"),
        ("https://git.example.com/", "https://git.example.com/api/v3"),
    ],
)
def test_githubs_api_is_found_from_its_address(issuer, api):
    assert api_url(issuer) == api


def test_a_private_key_is_not_sent_while_an_entry_is_half_changed(server, site, spa):
    google = Google(server, site)
    with mock.patch.object(SharedSecrets, "of", return_value=pem(key_pair("p8"))):
        assert_turned_away(google.sign_in(spa), "change to the configuration is on its way")
    assert not [path for path in site.requests if path.endswith("token_endpoint")]


def test_only_a_provider_that_is_taken_on_trust_is_made_to_ask_again(server, site):
    entra = Entra(server, site)
    for is_checked, wishes, prompt in [
        (False, {}, None),
        (False, {"max_age": 60}, "login"),
        (True, {"max_age": 60}, None),
    ]:
        entra.configure(require_auth_time=is_checked)
        entra.sign_in(App(server, "spa"), **wishes)
        assert entra.asked.get("prompt") == prompt


def test_a_preset_that_refuses_to_choose_an_account_is_not_asked_for_a_login(server, site, spa):
    Google(server, site)
    asked = answer_of(spa.browser.submit(spa.authorize(prompt="select_account"), provider="google"))
    answer = {"state": asked["state"], "error": "invalid_request"}
    assert_turned_away(spa.browser.open(asked["redirect_uri"], params=answer), "'invalid_request'")
