"""The client that an assertion implies, and the grant that it begins."""

from tests.support.apps import assert_refused, granted
from tests.support.configuration import CI, JWT_BEARER
from tests.support.keys import OMIT, key_pair


def test_two_entries_for_one_issuer_imply_neither_of_their_clients(server, job):
    server.change("assertion_issuers", "b", issuer=CI, jwks={"keys": [key_pair("ci").jwk]})
    server.change("clients", "tv", grant_types=[JWT_BEARER], assertion_issuers=["b"])
    assert_refused(job.trade(client_id=OMIT), 401, "invalid_client", "nor a client_id")
    granted(job.trade())


def test_a_users_token_is_active_until_it_is_revoked(server, job, backend):
    server.change("assertion_issuers", "ci", subjects=["alice"], speaks_for_users=True)
    token = granted(job.trade(job.assertion(sub="alice")))["access_token"]
    assert backend.introspect(token)["active"]
    granted(job.revoke(token))
    assert backend.introspect(token) == {"active": False}


def test_a_subject_may_have_1000_characters(job):
    granted(job.trade(job.assertion(sub="repo:acme/".ljust(1000, "x"))))


def test_a_wrong_algorithm_is_refused_before_any_key_is_fetched(server, job, site):
    server.change("assertion_issuers", "ci", jwks=OMIT, jwks_uri=site.url + "/keys")
    response = job.trade(job.assertion({"alg": "HS256"}))
    assert_refused(response, 400, "invalid_grant", "has the alg 'HS256'")
    assert site.requests == []
