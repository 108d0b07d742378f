"""What is kept of a client's own metadata, and what is served of its stored item."""

import pytest

from grantline.protocol.oauth import registration
from grantline.protocol.records.catalog import Catalog, Settings
from grantline.protocol.records.client import TOKEN_EXCHANGE, Client
from tests.support.keys import key_pair

JWK, JWKS_URI = key_pair("tool").jwk, "https://tool.example/jwks"


def catalog(**settings):
    return Catalog(settings=Settings(**settings), resources=())


def read(**claimed):
    document = {"redirect_uris": ["https://tool.example/cb"], **claimed}
    return registration.read_metadata(document, "tool", catalog(), registration.INTERACTIVE_GRANTS)


@pytest.mark.parametrize("nothing", [None, ""])
@pytest.mark.parametrize("name", ["client_name", "grant_types", "token_endpoint_auth_method"])
def test_an_empty_member_is_an_absent_one(name, nothing):
    assert read(**{name: nothing}) == read()


@pytest.mark.parametrize(
    ("keys", "are_kept"),
    [
        ({"jwks_uri": JWKS_URI}, True),
        ({"jwks": {"keys": [JWK]}}, True),
        ({}, False),
        ({"jwks": {"keys": []}}, False),
        ({"jwks_uri": "http://localhost/jwks"}, False),
        ({"jwks_uri": f"{JWKS_URI}#keys"}, False),
        ({"jwks_uri": JWKS_URI, "jwks": {"keys": [JWK]}}, False),
    ],
)
def test_keys_for_request_objects_are_left_out_with_their_algorithm_if_unusable(keys, are_kept):
    client = read(request_object_signing_alg="ES256", **keys)
    assert client.has_keys is are_kept
    assert client.request_object_signing_alg == ("ES256" if are_kept else None)


def test_a_key_keeps_its_kid_and_no_other_extra_member():
    keys = [JWK | {"kid": "one", "x5u": JWKS_URI}, JWK]
    assert read(jwks={"keys": keys}).jwks.keys == (JWK | {"kid": "one"}, JWK)


@pytest.mark.parametrize(("method", "alg"), [("client_secret_post", "ES256"), ("none", None)])
def test_only_a_client_that_authenticates_keeps_an_algorithm_for_introspection(method, alg):
    client = read(token_endpoint_auth_method=method, introspection_signed_response_alg="ES256")
    assert client.introspection_signed_response_alg == alg


@pytest.mark.parametrize(
    "method", ["tls_client_auth", "attest_jwt_client_auth", "attest_jwt_client_auth_dpop"]
)
def test_an_item_with_a_method_that_cannot_be_registered_is_no_client(method):
    stored = Client(client_id="tool", token_endpoint_auth_method=method)
    assert registration.as_served("tool", stored, catalog()) is None


@pytest.mark.parametrize(
    ("mode", "never_had_machines", "machine_grants"),
    [
        ("open", True, ()),
        ("token", True, ("client_credentials",)),
        ("closed", False, ("client_credentials",)),
    ],
)
def test_an_item_has_only_the_grants_that_a_registration_could_have_been_given(
    mode, never_had_machines, machine_grants
):
    claimed = ("authorization_code", "password", TOKEN_EXCHANGE, "client_credentials")
    today = catalog(registration=mode, never_registered_machines=never_had_machines)
    served = registration.as_served("tool", Client(client_id="tool", grant_types=claimed), today)
    assert served.grant_types == ("authorization_code", *machine_grants)
