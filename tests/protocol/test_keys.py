"""Which of a stranger's keys, and which of an operator's trust anchors, are taken."""

from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from grantline.protocol.attestation.certificates import read_anchors
from grantline.protocol.errors import InvalidRequest
from grantline.protocol.jose.jwk import Key
from grantline.protocol.jose.jws import Jwt, Kind
from tests.evidence import making
from tests.support.certificates import Certified
from tests.support.keys import OMIT, KeyPair, b64, changed, key_pair

RSA = key_pair("keys", "RS256").jwk


@pytest.mark.parametrize(
    ("members", "reason"),
    [
        ({"kty": OMIT}, "must have the kty EC, OKP or RSA"),
        ({"kty": "oct"}, "must have the kty EC, OKP or RSA"),
        ({"use": "enc"}, "not marked for signatures"),
        ({"alg": "ES256"}, "must have the alg PS256 or RS256"),
        ({"e": b64((2**64 + 1).to_bytes(9))}, "more than 64 bits"),
    ],
)
def test_an_unsuitable_key_is_refused(members, reason):
    with pytest.raises(ValueError, match=reason):
        Key.from_jwk(changed(RSA, members))


def test_an_exponent_may_have_64_bits():
    assert Key.from_jwk(RSA | {"e": b64((2**63 + 1).to_bytes(8))}).algorithms == ("PS256", "RS256")


def test_a_key_that_names_an_algorithm_serves_no_other():
    assert Key.from_jwk(RSA | {"alg": "PS256"}).algorithms == ("PS256",)


@pytest.mark.parametrize("alg", ["Ed25519", "EdDSA"])
def test_an_edwards_key_serves_both_names_of_its_algorithm(alg):
    key = Key.from_jwk(key_pair("keys", "EdDSA").jwk | {"alg": alg})
    assert key.algorithms == ("Ed25519", "EdDSA")


@pytest.mark.parametrize(
    ("kid", "tried"), [(OMIT, ["a", "b", None]), ("b", ["b", None]), ("c", [None])]
)
def test_a_kid_rules_out_only_the_keys_that_have_another(kid, tried):
    pair = key_pair("keys")
    keys = [Key.from_jwk(changed(pair.jwk, {"kid": name})) for name in ("a", "b", OMIT)]
    jwt = Jwt.parse(pair.sign({"kid": kid}, {}), Kind("token", ("",), InvalidRequest))
    assert [key.kid for key in jwt.named_keys(keys)] == tried


def test_an_anchor_is_an_authoritys_certificate_and_nothing_secret():
    root = Certified("root.example", ca=True)
    private = root.key.private.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    unknown_key = making.sequence(making.sequence(making.oid("1.2.3.4")), b"\x03\x02\x00\x00")
    for pem, reason in [
        (root.pem + private.decode(), "holds a private key"),
        (root.pem + Certified("leaf.example", root).pem, "CA certificates"),
        (Certified("ed.example", root, ca=True, key=KeyPair("EdDSA")).pem, "RSA or ECDSA"),
        (replace(making.ROOT, public_key=unknown_key).pem, "RSA or ECDSA"),
    ]:
        with pytest.raises(ValueError, match=reason):
            read_anchors(pem)
