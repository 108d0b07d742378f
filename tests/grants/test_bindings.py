"""Which keys a grant takes, and what is kept of it."""

import pytest

from tests.support.apps import assert_refused, granted
from tests.support.configuration import CI, JWT_BEARER
from tests.support.keys import OMIT, KeyPair, key_pair


def test_revoking_a_bound_refresh_token_takes_no_dpop_proof(spa):
    tokens = granted(spa.redeem(spa.code(), spa.dpop()))
    granted(spa.revoke(tokens["refresh_token"]))
    assert_refused(spa.refresh(tokens, spa.dpop()), 400, "invalid_grant", "revoked")


def test_a_client_that_authenticates_may_change_its_dpop_key(web):
    tokens = granted(web.redeem(web.code(), web.dpop()))
    granted(web.refresh(tokens, web.dpop(key=KeyPair())))


def test_a_grant_rests_on_the_attester_that_vouched_for_it_and_on_no_other(server, wallet):
    other = {"issuer": "https://other.example", "jwks": {"keys": [key_pair("other").jwk]}}
    server.change("attesters", "other", **other)
    server.change("clients", "wallet", attesters=["other", "provider"])
    tokens = wallet.tokens()
    server.change("attesters", "other", blocked=True)
    tokens = granted(wallet.refresh(tokens))
    for blocked in (True, False):
        server.change("attesters", "provider", blocked=blocked)
    assert_refused(wallet.refresh(tokens), 400, "invalid_grant", "was blocked")


def test_a_grant_that_cannot_be_refreshed_is_kept_only_for_its_access_token(server, web):
    server.change("clients", "web", grant_types=["authorization_code"])
    web.tokens()
    (grant,) = server.items("StateTable", "grant#")
    assert int(grant["expires_at"]["N"]) == server.now() + 600


def test_an_assertion_that_speaks_for_a_user_begins_a_grant(server, job, backend):
    server.change("assertion_issuers", "ci", speaks_for_users=True, subjects=["alice"])
    tokens = granted(job.trade(job.assertion(sub="alice")))
    assert backend.introspect(tokens["access_token"])["active"]


def test_an_assertion_implies_no_client_that_has_a_secret(server, job):
    server.change("clients", "job", disabled=True)
    server.change("clients", "backend", grant_types=[JWT_BEARER], assertion_issuers=["ci"])
    response = job.trade(job.assertion(iss=CI), client_id=OMIT)
    assert_refused(response, 401, "invalid_client", "neither client authentication nor")


@pytest.mark.parametrize(
    ("is_bound", "rotates"),
    [((True,), True), ((False, True), False), ((True, True), False)],
    ids=["the client rotates", "spent before the binding", "its successor is spent too"],
)
def test_the_bound_key_does_not_excuse_a_spent_refresh_token(server, spa, is_bound, rotates):
    first = latest = spa.tokens()
    for proves in is_bound:
        latest = granted(spa.refresh(latest, spa.dpop() if proves else None))
    server.change("clients", "spa", rotate_refresh_tokens=rotates, dpop_bound_access_tokens=True)
    assert_refused(spa.refresh(first, spa.dpop()), 400, "invalid_grant", "now revoked")
    assert_refused(spa.refresh(latest, spa.dpop()), 400, "invalid_grant", "has been revoked")
