import jwt
import pytest

from tests.support.apps import SecretApp, assert_refused, bearer, granted
from tests.support.browser import Page, answer_of
from tests.support.configuration import NOTES, PASSWORD
from tests.support.keys import KeyPair

ALL = "openid profile email"
ALICE = {
    "name": "Alice Example",
    "preferred_username": "alice",
    "email": "alice@example.com",
    "email_verified": False,
}


def test_an_id_token_says_who_signed_in_when_and_how(server, web):
    tokens = web.tokens(scope=f"{ALL} read offline_access", nonce="n é")
    claims, now = web.identity(tokens), server.now()
    assert claims == ALICE | {
        "iss": server.issuer,
        "sub": web.claims(tokens)["sub"],
        "aud": "web",
        "sid": claims["sid"],
        "nonce": "n é",
        "iat": now,
        "exp": now + 600,
        "auth_time": now,
        "amr": ["pwd"],
        "acr": "pwd",
    }
    server.wait(50)
    later = web.identity(granted(web.refresh(tokens)))
    assert (later["sub"], later["auth_time"], later.get("nonce")) == (claims["sub"], now, None)


def test_only_a_request_for_openid_gets_one(web):
    assert "id_token" not in web.tokens(scope="")
    assert (
        "needs a user, and openid" in answer_of(web.authorize(scope="email"))["error_description"]
    )


def test_a_client_has_no_identity_to_ask_for(server, backend):
    server.change("clients", "backend", scope="openid read")
    assert granted(backend.client_credentials())["scope"] == "read"
    assert_refused(backend.client_credentials(scope="openid"), 400, "invalid_scope", "needs a user")


def test_a_client_chooses_the_algorithm(server, web):
    server.change("clients", "web", id_token_signed_response_alg="ES256")
    assert jwt.get_unverified_header(web.tokens(scope="openid")["id_token"])["alg"] == "ES256"


def test_a_subject_survives_changes_and_is_not_given_to_a_namesake(server, web):
    def subject():
        return web.identity(web.tokens(scope="openid"))["sub"]

    first = subject()
    server.change("users", "alice", name="Alice Other", email="other@example.com")
    assert subject() == first
    server.users.delete(server.users.find(first))
    server.apply()
    assert subject() != first


class TestUserinfo:
    def test_it_reveals_what_the_scopes_allow_by_get_and_post(self, server, web):
        tokens = web.tokens(scope=ALL)
        expected = ALICE | {"sub": web.claims(tokens, server.issuer + "/userinfo")["sub"]}
        assert granted(web.userinfo(tokens)) == expected
        assert web.http.post("/userinfo", headers=bearer(tokens["access_token"])).json() == expected
        assert web.http.post("/userinfo", data=tokens).json() == expected
        assert granted(web.userinfo(web.tokens(scope="openid read"))).keys() == {"sub"}

    def test_its_refusals_are_a_resources(self, web):
        tokens = web.tokens(scope="openid")
        granted(web.revoke(tokens["refresh_token"]))
        for response, status, error in [
            (web.userinfo(web.tokens(scope="read")), 403, "insufficient_scope"),
            (web.userinfo({"access_token": tokens["id_token"]}), 401, "invalid_token"),
            (web.userinfo(tokens), 401, "invalid_token"),
            (web.http.post("/userinfo", data=tokens, headers=bearer("a")), 400, "invalid_request"),
        ]:
            assert response.status_code == status
            assert f'error="{error}"' in response.headers["WWW-Authenticate"]
        assert "error=" not in web.http.get("/userinfo").headers["WWW-Authenticate"]

    def test_a_bound_token_needs_its_proof(self, server, web):
        tokens = granted(web.redeem(web.code(scope="openid"), web.dpop()))

        def proof(**changes):
            return web.with_proof(
                tokens["access_token"], url=server.issuer + "/userinfo", **changes
            )

        assert_refused(web.userinfo(tokens), 401, "invalid_token", "as a bearer token")
        asked = web.http.get("/userinfo", headers=proof(nonce="old"))
        assert_refused(asked, 401, "use_dpop_nonce", "nonce")
        headers = proof(nonce=asked.headers["DPoP-Nonce"])
        assert [web.http.get("/userinfo", headers=headers).status_code for _ in "12"] == [200, 401]


class TestPrompts:
    def test_none_shows_no_page(self, web):
        assert answer_of(web.authorize(prompt="none"))["error"] == "login_required"
        web.browser.account()
        assert answer_of(web.authorize(prompt="none"))["error"] == "consent_required"
        web.code()
        assert "code" in answer_of(web.authorize(prompt="none"))

    @pytest.mark.parametrize("wish", [{"prompt": "login"}, {"max_age": 0}, {"max_age": 99}])
    def test_a_new_sign_in_can_be_demanded_and_cannot_be_skipped(self, server, web, wish):
        web.code(scope="openid")
        server.wait(100)
        page = web.authorize(scope="openid", **wish)
        skipping = web.browser.open("/consent", params=Page(page).forms[0]["hidden"])
        assert Page(skipping).action == "/sign-in"
        tokens = granted(web.redeem(answer_of(web.browser.sign_in(page))["code"]))
        assert web.identity(tokens)["auth_time"] == server.now()

    def test_a_sign_in_that_is_young_enough_will_do(self, server, web):
        web.code()
        server.wait(100)
        assert "code" in answer_of(web.authorize(max_age=100))
        assert answer_of(web.authorize(max_age=99, prompt="none"))["error"] == "login_required"

    def test_consent_can_be_demanded_also_through_a_push(self, server, web):
        server.change("clients", "web", skip_consent=True)
        web.code()
        assert Page(web.open_pushed(web.push(prompt="consent"))).action == "/consent"

    @pytest.mark.parametrize(
        "wish", [{"prompt": "none login"}, {"prompt": "x"}, {"max_age": "-1"}, {"nonce": "x" * 513}]
    )
    def test_a_malformed_wish_is_refused(self, web, wish):
        assert answer_of(web.authorize(**wish))["error"] == "invalid_request"


class TestHints:
    def test_a_login_hint_fills_the_form_in_as_text(self, web):
        assert 'value="bob&#34;&gt;"' in web.authorize(login_hint='bob">').text

    def test_an_old_id_token_admits_its_own_user_only(self, server, web):
        hint = {"id_token_hint": web.tokens(scope="openid read")["id_token"]}
        server.wait(3600)
        assert "code" in answer_of(web.authorize(prompt="none", **hint))
        web.browser.approve(web.authorize(prompt="login"), "bob")
        assert answer_of(web.authorize(prompt="none", **hint))["error"] == "login_required"
        page = web.authorize(**hint)
        assert answer_of(web.browser.sign_in(page, "bob", PASSWORD))["error"] == "login_required"
        assert "code" in answer_of(web.browser.sign_in(page))

    def test_a_forged_one_or_an_access_token_is_refused(self, web):
        tokens = web.tokens(scope="openid")
        for hint in (KeyPair().sign({"typ": "JWT"}, web.identity(tokens)), tokens["access_token"]):
            assert answer_of(web.authorize(id_token_hint=hint))["error"] == "invalid_request"


def test_attributes_reach_the_resources_that_map_them_and_no_protocol_claim(server, web):
    server.change("users", "alice", attributes={"groups": ["a", "b"], "org": "acme", "pay": "1"})
    server.change("resources", NOTES, claims={"roles": "groups", "tenant": "org", "x": "absent"})
    tokens = web.tokens(scope="openid read")
    claims = web.claims(tokens)
    assert (claims["roles"], claims["tenant"]) == (["a", "b"], "acme")
    assert not {"pay", "x"} & claims.keys()
    assert "tenant" not in web.identity(tokens)

    (item,) = (i for i in server.items("RegistryTable", "catalog") if NOTES in i["sk"]["S"])
    mapped = {"M": {name: {"S": "org"} for name in ("sub", "cnf", "nbf")}}
    server.put_item("RegistryTable", item | {"claims": mapped})  # Past the configuration's check.
    server.wait(30)
    assert "acme" not in web.claims(granted(web.refresh(tokens))).values()


def test_one_users_new_sign_in_does_not_renew_anothers(server, web):
    web.tokens()
    server.wait(7200)
    http, name = web.browser.http, "__Host-grantline-session"
    form = Page(web.authorize(prompt="login")).forms[0]["hidden"]
    alices = http.cookies[name]
    http.cookies.delete(name)
    onward = http.post("/sign-in", data=form | {"username": "bob", "password": PASSWORD})
    http.cookies.delete(name)
    http.cookies.set(name, alices)
    assert Page(web.browser.follow(onward)).action == "/sign-in"


def test_offline_access_is_an_ordinary_scope_where_a_resource_defines_it(server, web):
    server.change("resources", NOTES, scopes={"read": "R", "write": "W", "offline_access": "O"})
    server.change("clients", "web", scope="openid offline_access")
    assert web.tokens(scope="openid offline_access")["scope"] == "openid offline_access"


def test_prompts_combine_and_the_response_mode_may_be_named(web, log):
    assert "id_token" in web.tokens(scope="openid", prompt="login consent", response_mode="query")
    assert not any("legacy" in line for line in log())


@pytest.mark.parametrize(
    ("method", "media_type"), [("GET", "application/x-www-form-urlencoded"), ("POST", "text/plain")]
)
def test_userinfo_takes_a_token_from_no_body_but_a_posted_form(web, method, media_type):
    body = "access_token=" + web.tokens(scope="openid")["access_token"]
    response = web.http.request(
        method, "/userinfo", content=body, headers={"Content-Type": media_type}
    )
    assert (response.status_code, "no access token" in response.text) == (401, True)


def test_an_id_token_hint_in_a_browser_with_no_session_asks_for_a_sign_in(server, web):
    hint, elsewhere = web.tokens(scope="openid")["id_token"], SecretApp(server, "web")
    assert Page(elsewhere.authorize(id_token_hint=hint)).action == "/sign-in"
    answer = answer_of(elsewhere.authorize(id_token_hint=hint, prompt="none"))
    assert answer["error"] == "login_required"


@pytest.mark.parametrize("scheme", ["Bearer", "DPoP"])
def test_userinfo_refuses_in_the_scheme_that_was_used_and_offers_no_nonce_unasked(web, scheme):
    response = web.http.get("/userinfo", headers={"Authorization": f"{scheme} a.b.c"})
    assert_refused(response, 401, "invalid_token", "not a JWT")
    assert response.headers["WWW-Authenticate"].startswith(f"{scheme} ")
    assert "DPoP-Nonce" not in response.headers
