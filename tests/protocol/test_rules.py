"""Which clients and attesters are consistent. Each case changes one that is."""

import msgspec
import pytest
from msgspec.structs import replace

from grantline.protocol.records.assertion_issuer import AssertionIssuer
from grantline.protocol.records.attester import AttesterMetadata
from grantline.protocol.records.built_in import Android, Apple, BuiltIn
from grantline.protocol.records.catalog import Catalog, Resource, Settings
from grantline.protocol.records.client import (
    DEVICE_CODE,
    JWT_BEARER,
    SAML_BEARER,
    TOKEN_EXCHANGE,
    ClientMetadata,
)
from grantline.protocol.records.provider import Provider
from grantline.protocol.rules import attester_rules, client_rules, evidence_rules
from tests.support.keys import key_pair

API, ADMIN, KEYS = "https://api.example", "https://as.example/admin", "https://keys.example"
CATALOG = Catalog(
    settings=Settings(),
    resources=(
        Resource(resource=API, scopes={"read": ""}),
        Resource(resource=ADMIN, scopes={"admin:read": ""}, built_in=True),
    ),
    assertion_issuers=(
        AssertionIssuer(name="jwt", issuer="one", jwks_uri=KEYS),
        AssertionIssuer(name="saml", issuer="one", saml_certificates="PEM"),
        AssertionIssuer(name="both", issuer="two", jwks_uri=KEYS, saml_certificates="PEM"),
    ),
    providers=tuple(
        Provider(name=name, issuer="https://idp.example", client_id=name)
        for name in ("idp", "twin")
    ),
)
ATTESTERS = {
    "maker": AttesterMetadata(name="maker", issuer="maker", jwks_uri=KEYS),
    "phones": AttesterMetadata(name="phones", built_in=BuiltIn()),
}
WEB = {"client_id": "app", "redirect_uris": ["https://app.example/cb"], "scope": "openid read"}
SIGNER = {"token_endpoint_auth_method": "private_key_jwt", "jwks_uri": KEYS}
WALLET = {"token_endpoint_auth_method": "attest_jwt_client_auth", "attesters": ["maker"]}
LEGACY = {"profile": "oauth2.0", "grant_types": ["authorization_code", "implicit"]}
EXCHANGE = {"grant_types": [TOKEN_EXCHANGE], "exchange_from": [API], "exchange_to": [API]}
MACHINE = {"grant_types": ["client_credentials"]}
TWO_HOSTS = {"redirect_uris": ["https://a.example/cb", "https://b.example/cb"]}
BY_NAME = {"token_endpoint_auth_method": "tls_client_auth", "tls_client_auth_san_dns": "a.example"}
BOUND = {"tls_client_certificate_bound_access_tokens": True}


def in_words(problems):
    return [f"{'.'.join(map(str, path))} {message}" for path, message in problems]


def problems(changes, catalog=CATALOG, **how):
    client = msgspec.convert(WEB | changes, ClientMetadata)
    return in_words(client_rules.problems(client, catalog, ATTESTERS, **how))


def trading(grants, *issuers):
    return {"grant_types": grants, "assertion_issuers": issuers}


@pytest.mark.parametrize(
    ("valid", "change", "message"),
    [
        (LEGACY, {"response_types": ["token"]}, "response_types must have code"),
        (
            WALLET | {"profile": "oauth2.0", "pkce": "required"},
            {"pkce": "unless_nonce"},
            "pkce must be required",
        ),
        ({"pkce": "required"}, {"profile": "draft03"}, "pkce cannot be required under draft03"),
        (SIGNER | {"profile": "fapi2"}, {"rotate_refresh_tokens": True}, "cannot be true under"),
        (SIGNER | {"profile": "fapi2"}, {"grant_types": [DEVICE_CODE]}, "has the device grant"),
        (EXCHANGE, {"exchange_to": [ADMIN]}, f"exchange_to.0 names '{ADMIN}', which is not a"),
        (EXCHANGE, {"exchange_from": [ADMIN]}, f"exchange_from.0 names '{ADMIN}', which is not a"),
        (
            MACHINE | {"backchannel_logout_uri": "https://app.example/out"},
            {"redirect_uris": []},
            "backchannel_logout_uri needs redirect_uris",
        ),
        (TWO_HOSTS, {"subject_type": "pairwise"}, "sector_identifier_uri is required"),
        (BY_NAME, {"tls_client_auth_san_dns": None}, "needs exactly one of"),
        (BOUND, {"require_dpop_nonce": True}, "cannot be true for a client that uses DPoP"),
        (
            SIGNER | {"profile": "draft03", "request_object_signing_alg": "ES256"},
            {"require_signed_request_object": True},
            "cannot be true under draft03",
        ),
        ({}, {"jwks": {"keys": [key_pair("app").private_jwk]}}, "jwks.keys.0 must be a public key"),
        (trading([JWT_BEARER], "jwt"), MACHINE, "assertion_issuers needs the grant"),
        (trading([JWT_BEARER], "jwt"), {"grant_types": [SAML_BEARER]}, "has no saml_certificates"),
        (
            trading([SAML_BEARER], "saml"),
            {"grant_types": [JWT_BEARER]},
            f"which needs the grant {SAML_BEARER}",
        ),
        (
            {"grant_types": [JWT_BEARER], "id_jag_providers": ["idp"]},
            {"id_jag_providers": ["idp", "twin"]},
            "id_jag_providers has two entries with the same issuer",
        ),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_one_change_makes_a_client_inconsistent(valid, change, message):
    assert problems(valid) == []
    (problem,) = problems(valid | change)
    assert message in problem


@pytest.mark.parametrize(
    "changes",
    [
        trading([JWT_BEARER], "both"),
        trading([JWT_BEARER, SAML_BEARER], "jwt"),
        trading([JWT_BEARER, SAML_BEARER], "saml"),
        MACHINE | {"response_types": []},
        WALLET | {"profile": "fapi2"},
        WALLET | {"profile": "fapi2", "attesters": ["phones"]},
    ],
)
def test_an_unusual_client_can_be_consistent(changes):
    assert problems(changes) == []


def test_a_client_can_demand_a_passkey_only_while_passkeys_are_on():
    assert problems({"required_acr": "phr"}) == []
    (problem,) = problems(
        {"required_acr": "phr"}, replace(CATALOG, settings=Settings(passkeys=False))
    )
    assert "needs passkeys" in problem


def test_a_pairwise_client_that_registers_itself_needs_no_sector():
    assert problems(TWO_HOSTS | {"subject_type": "pairwise"}, registers_itself=True) == []


def test_an_attesters_keys_must_come_over_https():
    attester = replace(ATTESTERS["maker"], jwks_uri="http://keys.example")
    (problem,) = in_words(attester_rules.problems(attester, has_secret=False))
    assert problem.startswith("jwks_uri must use https")


@pytest.mark.parametrize(
    ("changes", "paths"),
    [
        ({"min_patch_level": 202601}, []),
        ({"min_patch_level": 202612}, []),
        ({"min_patch_level": 202613}, [("min_patch_level",)]),
        ({"packages": ()}, [("packages",)]),
        ({"roots": ("root.pem",)}, [("roots", 0)]),
    ],
)
def test_an_android_entry_needs_a_package_a_real_month_and_real_roots(changes, paths):
    android = replace(
        Android(packages=("com.example.app",), signing_digests=("ab" * 32,)), **changes
    )
    assert [problem.path for problem in evidence_rules.android_problems(android)] == paths


def test_an_apple_entrys_roots_must_be_certificates():
    apple = Apple(team_id="ABCDE12345", bundle_ids=("com.example.app",), roots=("root.pem",))
    assert [problem.path for problem in evidence_rules.apple_problems(apple)] == [("roots", 0)]
