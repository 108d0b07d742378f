import pytest
from msgspec.structs import replace

from tests.support.apps import assert_refused, granted
from tests.support.configuration import NOTES, PHOTOS, TOKEN_EXCHANGE
from tests.support.keys import OMIT, KeyPair

ACCESS_TOKEN = "urn:ietf:params:oauth:token-type:access_token"


@pytest.fixture
def exchange(server, backend):
    server.change("resources", PHOTOS, scopes={"read": "See photos", "write": "Edit photos"})
    server.change(
        "clients",
        "backend",
        grant_types=["client_credentials", TOKEN_EXCHANGE],
        exchange_from=[NOTES],
        exchange_to=[PHOTOS],
    )

    def exchange(tokens, headers=None, app=backend, **changes):
        form = {"subject_token": tokens["access_token"], "subject_token_type": ACCESS_TOKEN}
        return app.post("/token", {"grant_type": TOKEN_EXCHANGE, **form, **changes}, headers)

    return exchange


@pytest.fixture
def users(spa):
    return spa.tokens(resource=NOTES)


def test_the_new_token_has_the_same_subject_an_actor_and_no_longer_a_life(
    server, exchange, users, spa
):
    server.wait(100)
    tokens = granted(exchange(users, audience=PHOTOS))
    old, new = spa.claims(users), spa.claims(tokens, PHOTOS)
    assert (new["sub"], new["exp"], new["scope"]) == (old["sub"], old["exp"], "read")
    assert (new["client_id"], new["act"]) == ("backend", {"sub": "backend"})
    assert tokens["issued_token_type"] == ACCESS_TOKEN
    assert (tokens["expires_in"], tokens.get("refresh_token")) == (old["exp"] - server.now(), None)


@pytest.mark.parametrize(
    ("changes", "error", "reason"),
    [
        ({"scope": "read write"}, "invalid_scope", "'write' was not granted"),
        ({"resource": NOTES}, "invalid_target", "not in exchange_to"),
        ({"audience": "photos"}, "invalid_target", "not in exchange_to"),
        ({"subject_token": "a.b.c"}, "invalid_request", "subject_token is refused"),
        ({"subject_token_type": OMIT}, "invalid_request", "is missing"),
        ({"subject_token_type": "saml"}, "invalid_request", "subject_token_type must be"),
        ({"requested_token_type": "refresh"}, "invalid_request", "requested_token_type must be"),
        ({"actor_token": "a.b.c"}, "invalid_request", "actor_token_type parameter is missing"),
        ({"actor_token_type": ACCESS_TOKEN}, "invalid_request", "actor_token parameter is missing"),
    ],
)
def test_a_request_outside_the_policy_is_refused(exchange, users, changes, error, reason):
    assert_refused(exchange(users, **changes), 400, error, reason)


def test_only_tokens_for_its_own_resources_and_only_by_registered_clients(
    exchange, spa, web, users
):
    assert_refused(exchange(spa.tokens(resource=PHOTOS)), 400, "invalid_request", "exchange_from")
    assert_refused(exchange(users, app=web), 400, "unauthorized_client", "token-exchange")


def test_the_end_of_the_users_grant_reaches_both_tokens(exchange, users, spa, backend):
    tokens = granted(exchange(users))
    assert backend.introspect(tokens["access_token"])["active"]
    granted(spa.revoke(users["refresh_token"]))
    assert not backend.introspect(tokens["access_token"])["active"]
    assert_refused(exchange(users), 400, "invalid_request", "not active")


def test_a_key_binding_is_never_dropped_or_changed(exchange, spa):
    bound = granted(spa.redeem(spa.code(resource=NOTES), spa.dpop()))
    for headers in (None, spa.dpop(key=KeyPair())):
        assert_refused(exchange(bound, headers), 400, "invalid_request", "bound to a DPoP key")
    tokens = granted(exchange(bound, spa.dpop()))
    assert spa.claims(tokens, PHOTOS)["cnf"] == spa.claims(bound)["cnf"]


def test_an_actor_token_must_be_the_clients_own(exchange, users, backend):
    def acting(tokens):
        return exchange(users, actor_token=tokens["access_token"], actor_token_type=ACCESS_TOKEN)

    granted(acting(granted(backend.client_credentials(resource=NOTES))))
    for borrowed in (users, granted(exchange(users))):
        assert_refused(acting(borrowed), 400, "invalid_request", "issued to this client")


def test_actors_nest_five_deep_at_most(server, exchange, users, spa):
    server.change("clients", "backend", exchange_from=[NOTES, PHOTOS])
    tokens = users
    for _ in range(5):
        tokens = granted(exchange(tokens))
    assert spa.claims(tokens, PHOTOS)["act"]["act"]["act"]["act"]["act"] == {"sub": "backend"}
    assert_refused(exchange(tokens), 400, "invalid_request", "at most 5")


def test_revoking_a_clients_own_token_reaches_what_it_was_exchanged_for(exchange, signer, backend):
    source = granted(signer.client_credentials(resource=NOTES))
    tokens = granted(exchange(source))
    granted(signer.revoke(source["access_token"]))
    assert not backend.introspect(tokens["access_token"])["active"]


def test_the_scopes_of_openid_connect_are_not_passed_on(server, exchange, web):
    server.change("clients", "backend", scope="openid email read")
    tokens = web.tokens(scope="openid email read", resource=NOTES)
    assert granted(exchange(tokens))["scope"] == "read"


def test_a_stored_policy_cannot_lead_to_the_admin_api(server, exchange, users):
    admin = server.issuer + "/admin"
    server.change("clients", "backend", scope="read admin:read")
    server.target.clients.change("backend", lambda client: replace(client, exchange_to=(admin,)))
    server.chill()
    assert_refused(exchange(users, resource=admin), 400, "invalid_target", "not in exchange_to")


def test_a_clients_own_token_needs_no_level_of_sign_in(server, exchange, backend):
    server.change("resources", PHOTOS, required_acr={"read": "mfa"})
    granted(exchange(granted(backend.client_credentials(resource=NOTES))))


def test_it_reaches_a_resource_that_is_newer_than_the_grant(server, exchange, spa, backend):
    source = granted(spa.redeem(spa.code(resource=[NOTES, PHOTOS]), resource=NOTES))
    (photos,) = (entry for entry in server.config["resources"] if entry["resource"] == PHOTOS)
    for uri in ("https://other.example.com", PHOTOS):
        photos["resource"] = uri
        server.change("clients", "backend", exchange_to=[uri])
    assert backend.introspect(granted(exchange(source))["access_token"])["active"]
