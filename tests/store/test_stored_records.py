"""The handlers fail closed on records that `grantline apply` would not have written.

A restore, a cut-off run, or caches that expire at different times can leave such a record.
"""

from msgspec.structs import replace

from grantline.protocol.records.user import User
from tests.support import aws
from tests.support.apps import assert_refused, granted
from tests.support.configuration import SECRET
from tests.support.keys import OMIT, KeyPair


def store(server, client_id, **fields):
    server.target.clients.change(client_id, lambda client: replace(client, **fields))
    server.chill()


def test_a_public_client_gets_no_token_of_its_own(server, spa):
    store(server, "spa", grant_types=("client_credentials",))
    assert_refused(spa.client_credentials(), 400, "unauthorized_client", "public client")


def test_a_legacy_grant_needs_its_profile(server, old):
    store(server, "old", profile="oauth2.1")
    assert_refused(old.password(), 400, "unauthorized_client", "password grant")


def test_an_attester_that_is_gone_vouches_for_nobody(server, wallet):
    store(server, "wallet", attesters=("gone", "provider"))
    granted(wallet.refresh(wallet.tokens()))
    store(server, "wallet", attesters=("gone",))
    assert_refused(wallet.present(), 401, "invalid_client_attestation", "not an attester")


def test_fapi2_takes_no_mac(server, wallet):
    server.change("attesters", "provider", jwks=OMIT, secret=SECRET)
    store(server, "wallet", profile="fapi2")
    wallet.attester = KeyPair("HS256", SECRET.encode())
    response = wallet.client_credentials(wallet.dpop())
    assert_refused(response, 401, "invalid_client_attestation", "the alg 'HS256'")


def test_a_disabled_user_is_out_even_with_the_same_epoch(server, spa):
    tokens = spa.tokens()
    page = spa.browser.open(server.password_link("alice"))
    server.users.change(spa.claims(tokens)["sub"], lambda user: replace(user, disabled=True))
    assert (page.status_code, spa.browser.open(page.url).status_code) == (200, 403)
    assert_refused(spa.refresh(tokens), 400, "invalid_grant", "has been ended")


def test_a_block_under_another_attester_holds_even_with_the_same_epoch(server, wallet, backend):
    attesters = server.target.attesters
    other = replace(
        attesters.read("provider"), name="b", blocked_instances=(wallet.key.thumbprint,)
    )
    attesters.save("b", other)
    token = wallet.tokens()["access_token"]
    store(server, "wallet", attesters=("provider", "b"))
    assert backend.introspect(token) == {"active": False}


def test_an_attester_whose_secret_has_yet_to_arrive_is_an_outage(server, wallet):
    attesters = server.target.attesters
    server.change("attesters", "other", secret=SECRET)
    attesters.save("b", replace(attesters.read("provider"), name="b", jwks=None, has_secret=True))
    store(server, "wallet", attesters=("b",))
    wallet.attester = KeyPair("HS256", SECRET.encode())
    assert_refused(wallet.present(), 503, "temporarily_unavailable", "on its way")


def test_a_user_whose_sub_could_be_a_clients_gets_no_token(server, old):
    hashed = server.users.find_by_username("alice").password_hash
    user = User(subject="backend", username="dana", origin="sign_up", password_hash=hashed)
    server.users.create(user)
    assert_refused(old.password("dana"), 400, "invalid_grant", "has been ended")


def test_a_key_ring_that_has_no_value_yet_is_an_outage(server, backend):
    server.chill()
    server.wire.always("GetSecretValue", "", lambda call, deliver: aws.reply({"Name": "empty"}))
    assert_refused(backend.client_credentials(), 503, "temporarily_unavailable", "not ready yet")
