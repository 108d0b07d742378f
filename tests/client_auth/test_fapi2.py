import jwt
import pytest

from tests.support.apps import assert_refused, granted
from tests.support.browser import answer_of
from tests.support.certificates import Certified
from tests.support.keys import OMIT, key_pair


@pytest.fixture(autouse=True)
def _fapi2(server):
    server.change("clients", "signer", profile="fapi2")


def test_requests_are_pushed_with_a_redirect_uri_and_tokens_are_bound(signer):
    assert "must push" in answer_of(signer.authorize())["error_description"]
    assert_refused(signer.push(redirect_uri=OMIT), 400, "invalid_request", "redirect_uri")
    code = signer.pushed_code()
    assert_refused(signer.redeem(code), 400, "invalid_dpop_proof", "DPoP header is missing")
    tokens = granted(signer.redeem(code, signer.dpop()))
    assert jwt.get_unverified_header(tokens["access_token"])["alg"] == "ES256"


def test_a_refresh_token_does_not_rotate_and_use_keeps_it_alive(server, signer):
    server.settings(refresh_idle_seconds=100)
    code = signer.pushed_code()
    tokens = granted(signer.redeem(code, signer.dpop()))
    for _ in range(3):
        server.wait(99)
        again = granted(signer.refresh(tokens, signer.dpop()))
        assert again["refresh_token"] == tokens["refresh_token"]
    assert_refused(signer.redeem(code, signer.dpop()), 400, "invalid_grant", "already been used")
    assert_refused(signer.refresh(tokens, signer.dpop()), 400, "invalid_grant", "revoked")


@pytest.mark.parametrize("alg", ["RS256", "ES384"])
def test_other_algorithms_are_refused(server, signer, alg):
    key = key_pair("instance", alg)
    response = signer.client_credentials(signer.dpop(key=key))
    assert_refused(response, 400, "invalid_dpop_proof", f"has the alg '{alg}'")
    server.change("clients", "signer", jwks={"keys": [key.jwk]})
    assert_refused(signer.present(signer=key), 401, "invalid_client", f"has the alg '{alg}'")


def test_an_assertions_audience_is_a_string(server, signer):
    assert_refused(signer.present(aud=[server.issuer]), 401, "invalid_client", "not a list")


@pytest.mark.parametrize(("configured", "applied"), [(0, 10), (300, 60)])
def test_skew_stays_between_10_and_60_seconds_even_with_a_nonce(
    server, signer, configured, applied
):
    server.settings(clock_skew_seconds=configured)
    for nonce in (OMIT, signer.http.post("/challenge").headers["DPoP-Nonce"]):
        granted(signer.client_credentials(signer.dpop(iat=server.now() + applied, nonce=nonce)))
        late = signer.dpop(iat=server.now() + applied + 1, nonce=nonce)
        assert_refused(signer.client_credentials(late), 400, "invalid_dpop_proof", "in the future")


def test_a_high_assurance_wallet_uses_x5c_par_dpop_and_es256(server, wallet):
    root = Certified("root.example", ca=True, now=server.now())
    leaf = Certified("leaf.example", root, now=server.now())
    server.change("attesters", "provider", jwks=OMIT, trust_anchors=[root.pem])
    server.change("clients", "wallet", profile="fapi2")

    def headers(path):
        return wallet.headers(wallet.attestation({"x5c": [leaf.x5c]}, leaf.key)) | wallet.dpop(path)

    tokens = granted(wallet.redeem(wallet.pushed_code(headers("/par")), headers("/token")))
    assert granted(wallet.refresh(tokens, headers("/token")))["token_type"] == "DPoP"


def test_a_refresh_token_that_rotated_before_the_profile_gets_no_retry(server, signer):
    server.change("clients", "signer", profile=OMIT, refresh_retry_seconds=60)
    spent = signer.tokens()
    granted(signer.refresh(spent))
    server.change("clients", "signer", profile="fapi2")
    assert_refused(signer.refresh(spent, signer.dpop()), 400, "invalid_grant", "already been used")


def test_no_stored_setting_makes_an_endpoint_an_assertions_audience(server, signer):
    (item,) = server.items("RegistryTable", "client#signer")
    server.put_item("RegistryTable", item | {"accept_token_endpoint_audience": {"BOOL": True}})
    response = signer.present(aud=server.issuer + "/token")
    assert_refused(response, 401, "invalid_client", "must have the issuer")


def test_only_under_this_profile_is_a_refresh_with_no_proof_an_invalid_request(server, signer, web):
    server.change("clients", "web", dpop_bound_access_tokens=True)
    for app, error in [(signer, "invalid_request"), (web, "invalid_dpop_proof")]:
        assert_refused(app.refresh({"refresh_token": "a"}), 400, error, "DPoP header is missing")
