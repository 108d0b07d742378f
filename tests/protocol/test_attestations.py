"""Whose attestations are taken, and the certificates and lists that stand behind them."""

import base64
import zlib
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from grantline.protocol import limits
from grantline.protocol.attestation import status_list
from grantline.protocol.attestation.certificates import certified_key
from grantline.protocol.attestation.certified import CertifiedKey
from grantline.protocol.attestation.client_attestation import (
    ATTESTATION,
    Policy,
    verify_attestation,
)
from grantline.protocol.errors import InvalidClientAttestation
from grantline.protocol.jose import proofs
from grantline.protocol.jose.jwk import SIGNATURE_ALGORITHMS, Key
from grantline.protocol.jose.jws import Claims, Jwt
from grantline.protocol.records.attester import Attester
from tests.evidence import making
from tests.support.certificates import Certified
from tests.support.configuration import SECRET
from tests.support.keys import KeyPair, b64, key_pair

NOW = 1_800_000_000
INSTANCE, SHARED = key_pair("instance"), KeyPair("HS256", SECRET.encode())
RULES = proofs.Rules(
    now=NOW, skew=0, seconds=60, algorithms=SIGNATURE_ALGORITHMS, challenge_issued_at=None
)


def attestation(signer, **header):
    claims = {"sub": "wallet", "exp": NOW + 60, "cnf": {"jwk": INSTANCE.jwk}}
    return Jwt.parse(signer.sign({"typ": ATTESTATION.types[0], **header}, claims), ATTESTATION)


def policy(*attesters, keys_of=lambda *_: [Key.from_secret(SECRET)], allows_mac=True):
    return Policy(
        attesters=attesters,
        keys_of=keys_of,
        rules=RULES,
        audience="https://as.example",
        challenge_required=False,
        later_drafts=True,
        allows_mac=allows_mac,
    )


@pytest.mark.parametrize(("has_secret", "allows_mac"), [(False, True), (True, False)])
def test_a_mac_that_cannot_count_is_refused_before_any_key_is_fetched(has_secret, allows_mac):
    held_to = policy(
        Attester(name="maker", has_secret=has_secret),
        keys_of=lambda *_: pytest.fail("Keys were fetched."),
        allows_mac=allows_mac,
    )
    with pytest.raises(InvalidClientAttestation, match="has the alg 'HS256'"):
        verify_attestation(attestation(SHARED), held_to)


def test_an_instance_that_one_attester_blocks_is_not_let_in_by_another():
    maker = Attester(name="maker", has_secret=True)
    assert verify_attestation(attestation(SHARED), policy(maker)).thumbprint == INSTANCE.thumbprint
    other = Attester(name="other", blocked_instances=(INSTANCE.thumbprint,))
    with pytest.raises(InvalidClientAttestation, match="instance key that is blocked"):
        verify_attestation(attestation(SHARED), policy(maker, other))


def without_key_usage(certified, issuer):
    model = certified.certificate
    builder = x509.CertificateBuilder(
        model.issuer,
        model.subject,
        model.public_key(),
        model.serial_number,
        model.not_valid_before_utc,
        model.not_valid_after_utc,
        [e for e in model.extensions if not isinstance(e.value, x509.KeyUsage)],
    )
    bare = builder.sign(issuer.key.private, model.signature_hash_algorithm)
    return base64.b64encode(bare.public_bytes(Encoding.DER)).decode()


@pytest.mark.parametrize("position", [0, 1], ids=["signer", "authority"])
def test_a_certificate_need_not_state_its_key_usage(position):
    root = Certified("root.example", ca=True, now=NOW)
    middle = Certified("middle.example", root, ca=True, now=NOW)
    chain = [Certified("leaf.example", middle, now=NOW), middle, root]
    x5c = [link.x5c for link in chain[:2]]
    x5c[position] = without_key_usage(chain[position], chain[position + 1])
    key = certified_key(attestation(chain[0].key, x5c=x5c), (root.pem,), None, NOW)
    assert key.thumbprint() == chain[0].key.thumbprint


def test_an_operators_certificate_with_an_unknown_kind_of_key_is_explained():
    unknown = making.sequence(making.sequence(making.oid("1.2.3.4")), b"\x03\x02\x00\x00")
    pem = replace(making.ROOT, public_key=unknown, issuer=making.name("another")).pem
    with pytest.raises(ValueError, match="must be certificates in PEM"):
        CertifiedKey.read(pem, Certified("leaf.example").key_pem)


def test_an_operators_chain_may_fill_half_of_a_jwt():
    key = key_pair("operator", "EdDSA").private  # Its signatures are all of one length.
    key_pem = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()

    def padded(size):
        issuer, subject = map(x509.Name.from_rfc4514_string, ("CN=root", "CN=leaf"))
        moment = datetime.fromtimestamp(NOW, UTC)
        padding = x509.UnrecognizedExtension(x509.ObjectIdentifier("1.2.3.4"), bytes(size))
        builder = x509.CertificateBuilder(issuer, subject, key.public_key(), 1, moment, moment)
        return builder.add_extension(padding, critical=False).sign(key, None)

    room = 1000 + 3072 - len(padded(1000).public_bytes(Encoding.DER))
    fitting, larger = (padded(n).public_bytes(Encoding.PEM).decode() for n in (room, room + 1))
    assert len(CertifiedKey.read(fitting, key_pem).header["x5c"][0]) == limits.JWT_BYTES // 2
    with pytest.raises(ValueError, match="too long for a header"):
        CertifiedKey.read(larger, key_pem)


def test_a_status_list_may_inflate_to_its_limit_and_no_further():
    def read(size):
        content = {"bits": 1, "lst": b64(zlib.compress(bytes(size), 1))}
        claims = Claims(status_list.KIND, {"sub": "list", "iat": NOW, "status_list": content})
        return status_list.read(claims, "list", NOW, 0)

    assert len(read(limits.INFLATED_BYTES).entries) == limits.INFLATED_BYTES
    with pytest.raises(InvalidClientAttestation, match="inflates to more than"):
        read(limits.INFLATED_BYTES + 1)
