"""Who is given the next challenge or nonce. A client that gets a nonce sends it from then on."""

import pytest

from tests.support import aws
from tests.support.apps import assert_refused
from tests.support.keys import OMIT

CHALLENGE, NONCE = "OAuth-Client-Attestation-Challenge", "DPoP-Nonce"
FORM = {"grant_type": "client_credentials"}


def given(response):
    return [name for name in (CHALLENGE, NONCE) if name in response.headers]


@pytest.mark.parametrize(("scope", "status"), [("read", 200), ("photos", 400)])
@pytest.mark.parametrize("has_dpop", [False, True])
@pytest.mark.parametrize(("client", "headers"), [("backend", []), ("wallet", [CHALLENGE])])
def test_only_an_attested_client_gets_one_unasked(
    request, client, headers, has_dpop, scope, status
):
    app = request.getfixturevalue(client)
    response = app.client_credentials(app.dpop() if has_dpop else None, scope=scope)
    assert (response.status_code, given(response)) == (status, headers)


def test_in_combined_mode_it_comes_under_both_names(server, wallet):
    server.change("clients", "wallet", attestation_draft=12)
    proof = wallet.dpop(key=wallet.key, nonce=wallet.challenge())
    response = wallet.client_credentials({"OAuth-Client-Attestation-PoP": OMIT, **proof})
    assert (response.status_code, given(response)) == (200, [CHALLENGE, NONCE])


def test_a_client_that_is_held_to_nonces_gets_none_for_a_call_with_no_proof(server, backend):
    server.change("clients", "backend", require_dpop_nonce=True)
    response = backend.revoke("a")
    assert (response.status_code, given(response)) == (200, [])


def test_a_refusal_by_a_cold_function_brings_one(server, wallet):
    headers = wallet.headers(wallet.attestation(sub="nobody"))
    server.chill()
    response = server.http().post("/token", data=FORM, headers=headers)
    assert_refused(response, 401, "invalid_client_attestation", "not an attested client")
    assert given(response) == [CHALLENGE]


def test_a_cold_function_whose_keys_are_out_of_reach_gives_none(server, wallet):
    headers = wallet.headers()
    server.chill()
    server.wire.always("GetSecretValue", "", aws.throttle)
    response = server.http().post("/token", data=FORM, headers=headers)
    assert (response.status_code, given(response)) == (503, [])
