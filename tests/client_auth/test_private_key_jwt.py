import pytest

from tests.support.apps import Wallet, assert_refused, granted
from tests.support.keys import OMIT, KeyPair, key_pair


@pytest.mark.parametrize("typ", [OMIT, "JWT", "client-authentication+jwt"])
def test_an_assertion_authenticates(signer, typ):
    assert signer.claims(granted(signer.present({"typ": typ})))["sub"] == "signer"


def test_keys_may_come_from_a_url(server, signer, site):
    site.content = {"keys": [signer.key.jwk]}
    server.change("clients", "signer", jwks=OMIT, jwks_uri=site.url)
    granted(signer.present())


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        *[
            ({claim: OMIT}, f"has no {claim} claim")
            for claim in ("iss", "sub", "aud", "exp", "jti")
        ],
        ({"iss": "web"}, "the client's id as its iss"),
        ({"sub": "web", "iss": "web"}, "is no private_key_jwt client"),
        ({"sub": "nobody", "iss": "nobody"}, "is no private_key_jwt client"),
        ({"aud": "https://b.example"}, "must have the issuer"),
        ({"aud": "https://auth.example.com/token"}, "must have the issuer"),
        ({"aud": ["https://auth.example.com", "https://b.example"]}, "one string for aud"),
        ({"aud": 1}, "one string for aud"),
        ({"exp": 1}, "has expired"),
        ({"exp": 2**40}, "more than 3600 seconds from now"),
        ({"nbf": 2**40}, "nbf in the future"),
        ({"iat": 2**40}, "iat in the future"),
        ({"header": {"alg": "none"}}, "has the alg 'none'"),
        ({"header": {"typ": "dpop+jwt"}}, "must have the typ header"),
        ({"signer": key_pair("stranger")}, "does not verify with the client's keys"),
    ],
)
def test_a_wrong_assertion_is_refused(signer, changes, reason):
    assert_refused(signer.present(**changes), 401, "invalid_client", reason)


@pytest.mark.parametrize(
    ("form", "reason"),
    [({"client_id": "web"}, "differs"), ({"client_assertion_type": "saml"}, "type must be")],
)
def test_the_parameters_around_it_are_checked(signer, form, reason):
    assert_refused(signer.client_credentials(**form), 401, "invalid_client", reason)


def test_a_time_may_have_a_fraction(server, signer):
    granted(signer.present(exp=server.now() + 0.5))


def test_the_audience_may_be_a_list_of_one(server, signer):
    granted(signer.present(aud=[server.issuer]))


def test_an_assertion_may_last_an_hour_and_the_clock_skew(server, signer):
    granted(signer.present(exp=server.now() + 3660))
    assert_refused(signer.present(exp=server.now() + 3661), 401, "invalid_client", "3600 seconds")


@pytest.mark.parametrize("half", ["client_assertion", "client_assertion_type"])
def test_half_of_this_method_is_not_ignored(backend, half):
    response = backend.client_credentials(**{half: "x"})
    assert_refused(response, 400, "invalid_request", "one way to authenticate")


def test_a_jti_is_used_once_for_as_long_as_the_assertion_lives(server, signer):
    assert_refused(signer.present(signer=KeyPair(), jti="1"), 401, "invalid_client", "not verify")
    granted(signer.present(jti="1", exp=server.now() + 3600))
    assert_refused(signer.present(jti="1"), 401, "invalid_client", "is a replay")
    (entry,) = server.items("StateTable", "replay#")
    assert int(entry["expires_at"]["N"]) > server.now() + 3660


def test_changing_to_attestation_does_not_hand_old_grants_to_any_instance(server, signer):
    tokens = signer.tokens()
    attested = {"token_endpoint_auth_method": "attest_jwt_client_auth", "attesters": ["provider"]}
    server.change("clients", "signer", jwks=OMIT, **attested)
    assert_refused(Wallet(server, "signer").refresh(tokens), 400, "invalid_grant", "revoked")


def test_a_wrong_algorithm_is_refused_before_any_key_is_fetched(server, signer, site):
    server.change("clients", "signer", jwks=OMIT, jwks_uri=site.url)
    assert_refused(signer.present({"alg": "HS256"}), 401, "invalid_client", "has the alg 'HS256'")
    assert site.requests == []
