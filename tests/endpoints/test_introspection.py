import pytest

from tests.support.apps import Wallet, assert_refused, granted
from tests.support.configuration import ATTESTER, NOTES, PHOTOS, TOKEN_EXCHANGE
from tests.support.keys import OMIT, KeyPair

INACTIVE = {"active": False}


def test_a_resources_client_and_the_tokens_own_see_its_claims(web, backend, signer):
    tokens = granted(web.redeem(web.code(), web.dpop()))
    expected = web.claims(tokens) | {"active": True, "token_type": "DPoP"}
    assert backend.introspect(tokens["access_token"]) == expected
    assert web.introspect(tokens["access_token"]) == expected
    assert signer.introspect(tokens["access_token"]) == INACTIVE


def test_a_refresh_token_is_shown_to_its_holder_alone_while_it_is_current(server, wallet, backend):
    spent = wallet.tokens()
    current = granted(wallet.refresh(spent))
    assert wallet.introspect(current["refresh_token"])["sub"] == wallet.claims(current)["sub"]
    for caller, tokens in [(backend, current), (Wallet(server), current), (wallet, spent)]:
        assert caller.introspect(tokens["refresh_token"]) == INACTIVE
    assert wallet.introspect(current["refresh_token"])["active"]
    server.wait(30 * 86400)
    assert wallet.introspect(current["refresh_token"]) == INACTIVE


def test_the_caller_must_authenticate_and_name_a_token(spa, backend):
    assert_refused(spa.post("/introspect", {"token": "a"}), 401, "invalid_client", "authenticates")
    assert_refused(backend.revoke("a", client_secret="x"), 401, "invalid_client", "secret is wrong")
    assert_refused(backend.revoke(OMIT), 400, "invalid_request", "token parameter is missing")


def test_a_forged_expired_or_meaningless_token_is_inactive(server, backend):
    tokens = granted(backend.client_credentials())
    forged = KeyPair().sign({"typ": "at+jwt"}, backend.claims(tokens))
    for token in (forged, "é", "a.b.c", "x" * 9000):
        assert backend.introspect(token) == INACTIVE
        granted(backend.revoke(token))
    server.wait(599)
    assert backend.introspect(tokens["access_token"])["active"]
    server.wait(1)
    assert backend.introspect(tokens["access_token"]) == INACTIVE


@pytest.mark.parametrize(
    "end",
    [
        lambda server, app, old, new: granted(app.revoke(new["refresh_token"])),
        lambda server, app, old, new: granted(
            app.revoke(old["refresh_token"], token_type_hint="x")
        ),
        lambda server, app, old, new: app.refresh(old),
        lambda server, app, old, new: server.change("users", "alice", disabled=True),
        lambda server, app, old, new: server.change("clients", "wallet", disabled=True),
        lambda server, app, old, new: server.change("attesters", "provider", blocked=True),
    ],
    ids=["revoked", "revoked by an old token", "reuse", "user", "client", "attester"],
)
def test_the_end_of_a_grant_makes_all_its_tokens_inactive(server, wallet, backend, end):
    old = wallet.tokens()
    new = granted(wallet.refresh(old))
    assert backend.introspect(old["access_token"])["active"]
    end(server, wallet, old, new)
    assert [backend.introspect(tokens["access_token"]) for tokens in (old, new)] == [INACTIVE] * 2
    assert wallet.refresh(new).status_code in (400, 401)


def test_an_access_token_is_revoked_alone(spa, backend):
    tokens, own = spa.tokens(), granted(backend.client_credentials())
    for app, issued in [(spa, tokens), (backend, own), (backend, own)]:
        granted(app.revoke(issued["access_token"]))
        assert backend.introspect(issued["access_token"]) == INACTIVE
    assert backend.introspect(granted(spa.refresh(tokens))["access_token"])["active"]


def test_only_its_holder_may_revoke_a_token(server, wallet, spa):
    tokens = wallet.tokens()
    for kind in ("access_token", "refresh_token"):
        assert_refused(spa.revoke(tokens[kind]), 400, "invalid_grant", "another client")
    response = Wallet(server).revoke(tokens["refresh_token"])
    assert_refused(response, 400, "invalid_grant", "another instance key")
    assert wallet.introspect(tokens["access_token"])["active"]


def test_a_clients_own_tokens_stay_dead_after_it_is_enabled_again(server, signer, backend):
    token = granted(signer.client_credentials(resource=NOTES))["access_token"]
    for disabled in (True, False):
        server.change("clients", "signer", disabled=disabled)
        assert backend.introspect(token) == INACTIVE


def test_a_token_whose_grant_or_attester_is_gone_is_inactive(server, wallet, spa, backend):
    before = server.snapshot()
    token = spa.tokens()["access_token"]
    server.rewind(before)
    assert backend.introspect(token) == INACTIVE

    token = wallet.tokens()["access_token"]
    server.change("attesters", "b", issuer=ATTESTER, jwks={"keys": [KeyPair().jwk]})
    server.change("clients", "wallet", attesters=["b"])
    assert backend.introspect(token) == INACTIVE


def test_exchanging_a_pairwise_token_does_not_show_a_client_the_public_sub(server, web, backend):
    server.change("resources", PHOTOS, scopes={"read": "See your photos"})
    server.change("clients", "web", subject_type="pairwise")
    policy = {"exchange_from": [NOTES], "exchange_to": [PHOTOS]}
    server.change("clients", "backend", grant_types=[TOKEN_EXCHANGE], **policy)
    form = {
        "grant_type": TOKEN_EXCHANGE,
        "subject_token": web.tokens(resource=NOTES)["access_token"],
        "subject_token_type": "urn:ietf:params:oauth:token-type:access_token",
    }
    facts = backend.introspect(granted(backend.post("/token", form))["access_token"])
    assert (facts["active"], "public_sub" in facts) == (True, False)
