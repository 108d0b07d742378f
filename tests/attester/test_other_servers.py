"""What another server sees of the built-in attester: its keys, its chain and its status list."""

import base64
import json
import zlib

import jwt
import pytest

from grantline.store import status_slots
from tests.support.apps import assert_refused, granted
from tests.support.certificates import Certified
from tests.support.phones import PhoneApp, android, iphone, trust_phones

UNDATED = {"verify_exp": False, "verify_iat": False}


def verified(server, token):
    """By PyJWT, with the published keys."""
    keys = jwt.PyJWKSet.from_dict(granted(server.http().get("/attest/jwks.json")))
    return jwt.decode(token, keys[jwt.get_unverified_header(token)["kid"]], options=UNDATED)


def status_of(server, claims):
    reference = claims["status"]["status_list"]
    response = server.http().get(reference["uri"])
    assert response.headers["Content-Type"] == "application/statuslist+jwt"
    assert jwt.get_unverified_header(response.text)["typ"] == "statuslist+jwt"
    listed = verified(server, response.text)
    assert (listed["sub"], listed["status_list"]["bits"]) == (reference["uri"], 1)
    entries = zlib.decompress(base64.urlsafe_b64decode(listed["status_list"]["lst"] + "=="))
    return entries[reference["idx"] // 8] >> reference["idx"] % 8 & 1


def test_its_keys_are_published_and_are_not_those_of_tokens(server, app):
    assert app.renew() == verified(server, app.issued)
    kids = [
        {key["kid"] for key in server.http().get(path).json()["keys"]}
        for path in ("/jwks.json", "/attest/jwks.json")
    ]
    assert not kids[0] & kids[1]


def test_its_keys_rotate_with_the_others_and_can_be_withdrawn(new_server):
    server = new_server(EnableAttester="true")
    trust_phones(server, attestation_seconds=86400)
    old, new = (PhoneApp(server, android(server)) for _ in range(2))
    old.renew()
    server.command("key", "rotate")
    published = [key["kid"] for key in server.http().get("/attest/jwks.json").json()["keys"]]
    server.wait(3 * 3600)
    new.renew()
    kids = [jwt.get_unverified_header(app.issued)["kid"] for app in (old, new)]
    assert sorted(kids) == sorted(published)
    granted(old.present())
    server.command("key", "withdraw", kids[0])
    assert_refused(old.present(), 400, "use_fresh_attestation", "not in use")
    granted(new.present())


def test_a_block_reaches_the_list_and_so_does_lifting_it(server, app):
    blocked, other = app.renew(), PhoneApp(server, iphone(server)).renew()
    assert (status_of(server, blocked), status_of(server, other)) == (0, 0)
    server.change("attesters", "phones", blocked_instances=[app.key.thumbprint])
    assert (status_of(server, blocked), status_of(server, other)) == (1, 0)
    assert_refused(app.present(), 401, "invalid_client_attestation", "blocked")
    server.change("attesters", "phones", blocked_instances=None)
    assert status_of(server, blocked) == 0


def test_blocking_the_attester_revokes_every_entry(server, app):
    claims = app.renew()
    server.change("attesters", "phones", blocked=True)
    assert status_of(server, claims) == 1


def test_a_restored_block_reaches_the_list(server, app, tmp_path):
    server.change("attesters", "phones", blocked_instances=[app.key.thumbprint])
    server.command("backup", tmp_path / "saved")
    server.change("attesters", "phones", blocked_instances=None)
    claims = app.renew()
    server.command("restore", tmp_path / "saved", "--yes")
    assert status_of(server, claims) == 1


def test_keys_never_share_an_entry_and_a_full_list_is_an_outage(server, monkeypatch):
    trust_phones(server)
    monkeypatch.setattr(status_slots, "_candidates", lambda thumbprint: [5, 9])
    first, second, third = (PhoneApp(server, android(server)) for _ in range(3))

    def position(app):
        return app.renew()["status"]["status_list"]["idx"]

    assert [position(app) for app in (first, second, second, first)] == [5, 9, 9, 5]
    assert_refused(third.attest(), 503, "temporarily_unavailable", "no room")
    server.change("attesters", "phones", blocked_instances=[first.key.thumbprint])
    server.wait(3 * 86400)
    claims = third.renew()
    assert (claims["status"]["status_list"]["idx"], status_of(server, claims)) == (5, 0)


@pytest.mark.parametrize("name", ["provider", "nobody"])
def test_only_a_built_in_attester_has_a_list(server, name):
    assert server.http().get(f"/attest/status/{name}").status_code == 404


def test_a_browser_may_ask_for_the_list(server):
    response = server.http().options("/attest/status/phones")
    assert response.status_code == 204
    assert response.headers["Access-Control-Allow-Methods"] == "GET, HEAD"


class TestUnderACertificate:
    @pytest.fixture
    def root(self, server):
        return Certified("root.example.com", ca=True, now=server.now())

    @pytest.fixture
    def leaf(self, server, root):
        return self.certify(server, root)

    def certify(self, server, root):
        leaf = Certified("attester.example.com", root, now=server.now(), days=(-1, 400))
        trust_phones(server, certificates=leaf.pem, private_key=leaf.key_pem)
        return leaf

    def test_a_server_with_the_root_accepts_it(self, server, root, leaf):
        app = PhoneApp(server, iphone(server))
        claims = app.renew()
        listed = server.http().get(claims["status"]["status_list"]["uri"]).text
        for token in (app.issued, listed):
            assert jwt.get_unverified_header(token)["x5c"] == [leaf.x5c]
        granted(app.present())
        server.change("attesters", "elsewhere", issuer=claims["iss"], trust_anchors=root.pem)
        server.change("clients", "wallet", attesters=["elsewhere"])
        granted(app.present())

    def test_a_new_certificate_sends_apps_for_a_fresh_attestation(self, server, root, leaf):
        app = PhoneApp(server, android(server))
        app.renew()
        self.certify(server, root)
        assert_refused(app.present(), 400, "use_fresh_attestation", "not in use")
        app.renew()
        granted(app.present())

    def test_the_private_key_is_in_no_table_and_no_output(self, server, leaf, tmp_path):
        (tmp_path / "file.json").write_text(json.dumps(server.config))
        shown = server.command("check", tmp_path / "file.json", "--json")
        assert shown["attesters"][-1]["built_in"]["certificates"] == leaf.pem
        assert "PRIVATE KEY" not in json.dumps([shown, [*server.snapshot().values()]])

    def test_the_key_and_the_chain_must_fit(self, server, root):
        leaf = Certified("attester.example.com", root)
        for certificates, key, reason in [
            (leaf.pem, root.key_pem, "must start with the certificate of the private_key"),
            (leaf.pem + root.pem, leaf.key_pem, "must leave out the root"),
            (leaf.pem + leaf.pem, leaf.key_pem, "each followed by its issuer's"),
            (leaf.pem + leaf.key_pem, leaf.key_pem, "holds a private key"),
            (leaf.pem, None, "needs a private_key"),
            (None, leaf.key_pem, "private_key needs certificates"),
        ]:
            with pytest.raises(Exception, match=reason):
                trust_phones(server, certificates=certificates, private_key=key)


def test_an_issuer_of_the_operators_choice_is_in_the_attestation_and_the_list(server, android_app):
    server.change("attesters", "phones", issuer="https://phones.example.com")
    claims = android_app.renew()
    listed = verified(server, server.http().get(claims["status"]["status_list"]["uri"]).text)
    assert claims["iss"] == listed["iss"] == "https://phones.example.com"
    granted(android_app.client_credentials())
