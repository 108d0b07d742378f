import pytest

from tests.support.apps import assert_refused, granted
from tests.support.server import Server

METADATA = "/.well-known/oauth-authorization-server"
DISCOVERY = "/.well-known/openid-configuration"


@pytest.mark.parametrize("path", [METADATA, DISCOVERY, "/jwks.json"])
def test_public_documents_may_be_cached_and_read_from_any_origin(server, path):
    response = server.http().get(path)
    assert response.status_code == server.http().head(path).status_code == 200
    assert response.headers["Cache-Control"] == "public, max-age=300"
    assert response.headers["Access-Control-Allow-Origin"] == "*"


def test_the_key_set_holds_public_members_only(server):
    keys = granted(server.http().get("/jwks.json"))["keys"]
    assert sorted(key["alg"] for key in keys) == ["ES256", "PS256", "RS256"]
    assert {name for key in keys for name in key} == {
        *("kty", "kid", "alg", "use"),
        *("n", "e", "crv", "x", "y"),
    }


def test_the_metadata_and_the_template_name_the_same_endpoints(server):
    assert "registration_endpoint" not in granted(server.http().get(METADATA))
    server.settings(registration="open", mail={"from": "hello@example.com"})
    metadata = granted(server.http().get(METADATA))
    listed = {
        url.removeprefix(server.issuer)
        for name, url in metadata.items()
        if name.endswith(("_endpoint", "jwks_uri"))
    }
    routes = {path for function in server.template.functions() for _, path in function.routes}
    unlisted = {METADATA, DISCOVERY, "/sign-in", "/consent", "/device", "/implicit", "/id-token"}
    unlisted |= {"/second-factor", "/upstream/{name}", "/account", "/set-password"}
    unlisted |= {"/signed-response"}
    unlisted |= {"/sign-up", "/forgot-password", "/offers"}
    assert listed == {
        path
        for path in routes - unlisted
        if not path.startswith(("/draft03/", "/attest", "/admin", "/scim"))
    }


def test_each_listed_grant_type_is_served(server, spa):
    metadata = granted(spa.http.get(METADATA))
    assert metadata["scopes_supported"] == sorted(
        ["openid", "profile", "email", "phone", "address", "photos", "read", "write"]
    )
    assert metadata["code_challenge_methods_supported"] == ["S256"]
    assert metadata["authorization_response_iss_parameter_supported"] is True
    assert {"authorization_code", "refresh_token"} < set(metadata["grant_types_supported"])
    for grant_type in metadata["grant_types_supported"]:
        error = spa.post("/token", {"grant_type": grant_type}).json()["error"]
        assert error in ("invalid_request", "unauthorized_client")
    assert_refused(spa.post("/token", {"grant_type": "x"}), 400, "unsupported_grant_type", "'x'")


def test_no_header_changes_the_issuer(server):
    headers = {"Host": "other.example", "X-Forwarded-Host": "other.example"}
    assert server.http().get(METADATA, headers=headers).json()["issuer"] == server.issuer


@pytest.mark.parametrize(
    ("parameter", "issuer"),
    [
        ("https://a.example/", "https://a.example/"),
        ("", "https://local.execute-api.us-east-1.amazonaws.com"),
    ],
)
def test_the_issuer_is_the_parameter_byte_for_byte_or_else_the_apis_address(
    tmp_path, parameter, issuer
):
    metadata = granted(Server(tmp_path, {"Issuer": parameter}).http().get(METADATA))
    assert metadata["issuer"] == issuer
    assert metadata["token_endpoint"] == issuer.removesuffix("/") + "/token"


def test_what_attestation_needs_is_listed(server):
    metadata = granted(server.http().get(METADATA))
    assert metadata["challenge_endpoint"] == server.issuer + "/challenge"
    assert "attest_jwt_client_auth" in metadata["token_endpoint_auth_methods_supported"]
    proofs = ["ES256", "ES384", "PS256", "RS256", "Ed25519", "EdDSA"]
    assert metadata["client_attestation_pop_signing_alg_values_supported"] == proofs
    assert metadata["client_attestation_signing_alg_values_supported"] == [*proofs, "HS256"]


def test_what_depends_on_the_settings_is_listed_only_while_it_works(server):
    metadata = granted(server.http().get(METADATA))
    assert metadata["acr_values_supported"] == ["pwd", "mfa", "phr"]
    assert "client_id_metadata_document_supported" not in metadata
    assert "authorization_details_types_supported" not in metadata
    server.settings(passkeys=False, client_id_documents=True)
    metadata = granted(server.http().get(METADATA))
    assert metadata["acr_values_supported"] == ["pwd", "mfa"]
    assert metadata["client_id_metadata_document_supported"] is True


def test_introspection_is_listed_for_every_client_that_authenticates(server):
    metadata = granted(server.http().get(METADATA))
    methods = {*metadata["token_endpoint_auth_methods_supported"]}
    assert {*metadata["introspection_endpoint_auth_methods_supported"]} == methods - {"none"}
