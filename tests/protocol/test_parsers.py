"""Properties of what reads a stranger's bytes: a value or a refusal, and never anything else."""

import json
from contextlib import suppress
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from hypothesis import assume, given
from hypothesis import strategies as st

from grantline.protocol.encoding import b64decode, b64encode, certificate_der, digest
from grantline.protocol.errors import InvalidRequest, OAuthError
from grantline.protocol.jose.jwk import Key
from grantline.protocol.jose.jws import Claims, Jwt, Kind
from grantline.protocol.jose.sealing import Sealer
from grantline.protocol.oauth import pkce, redirect_uris
from grantline.protocol.web import uris
from grantline.protocol.web.parameters import Parameters
from tests.support.keys import b64, key_pair
from tests.support.strategies import any_json, any_text

KIND = Kind("token", ("",), InvalidRequest)
uri_like = st.builds(
    str.__add__,
    st.sampled_from(["http://127.0.0.1", "http://[::1]", "https://a.example", "com.a:", "http:"]),
    st.text(":/?#@[]%\\.a80 \n", max_size=12),
)


@given(st.dictionaries(st.text(min_size=1), st.text(min_size=1), max_size=10))
def test_parameters_read_back_as_they_were_sent(sent):
    parameters = Parameters(urlencode(sent).encode())
    assert {name: parameters.get(name) for name in sent} == sent


@given(st.binary() | st.text("a=&%+;f0").map(str.encode))
def test_any_bytes_are_parameters_or_a_refusal(data):
    with suppress(InvalidRequest):
        assert all(Parameters(data).all("a"))


@given(st.text("AQgw-_=+/ \n", max_size=8))
def test_base64url_has_one_spelling_per_value(text):
    with suppress(ValueError):
        assert b64encode(b64decode(text)) == text


@given(st.text(), st.text(min_size=1), st.text())
def test_a_digest_keeps_its_parts_apart(left, middle, right):
    assert digest(left + middle, right) != digest(left, middle + right)


@given(any_text)
def test_a_description_holds_only_what_the_specification_allows(text):
    description = OAuthError(text).description
    assert description.isascii()
    assert description.isprintable()
    assert not {'"', "\\"} & set(description)


@given(
    st.dictionaries(st.sampled_from(["alg", "kid", "typ", "x"]), any_json, max_size=2),
    st.dictionaries(st.just("claim"), any_json),
    st.sampled_from(["text", "time", "object"]),
)
def test_any_claim_is_of_the_type_asked_for_or_a_refusal(header, claims, reader):
    text = ".".join(b64(json.dumps(part).encode()) for part in (header, claims)) + "."
    with suppress(InvalidRequest):
        value = getattr(Jwt.parse(text, KIND).unverified, reader)("claim")
        assert type(value) in {"text": [str], "time": [int, float], "object": [dict]}[reader]
        json.dumps(value, ensure_ascii=False, allow_nan=False).encode()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_time_is_no_larger_than_every_json_reader_holds_exactly(sign):
    assert Claims(KIND, {"exp": sign * 2**53}).time("exp") == sign * 2**53
    with pytest.raises(InvalidRequest, match="a number of seconds for exp"):
        Claims(KIND, {"exp": sign * (2**53 + 1)}).time("exp")


def test_a_certificate_that_is_cut_short_is_no_certificate():
    start = "-----BEGIN CERTIFICATE-----\nYWJj\n"
    assert certificate_der(start + "-----END CERTIFICATE-----") == b"abc"
    assert certificate_der(start) is None


@given(st.sampled_from(["ES256", "PS256", "EdDSA"]), st.data())
def test_changing_any_character_of_a_jwt_breaks_it(alg, data):
    pair = key_pair("parsers", alg)
    text, keys = pair.sign({}, {"sub": "a"}), [Key.from_jwk(pair.jwk)]
    assert Jwt.parse(text, KIND).verify(keys, [alg], "").text("sub") == "a"
    at, character = data.draw(st.integers(0, len(text) - 1)), data.draw(st.sampled_from("AB_.é"))
    assume(text[at] != character)
    with pytest.raises(InvalidRequest):
        Jwt.parse(text[:at] + character + text[at + 1 :], KIND).verify(keys, [alg], "")


@given(
    st.sampled_from(["ES256", "RS256", "EdDSA"]),
    st.sampled_from(["kty", "crv", "x", "y", "n", "e", "alg", "use", "kid"]),
    any_json | st.binary(max_size=66).map(b64) | st.sampled_from(["Ed448", "P-384", "RSA", "OKP"]),
)
def test_any_jwk_is_a_usable_key_or_a_value_error(alg, member, value):
    with suppress(ValueError):
        key = Key.from_jwk(key_pair("parsers", alg).jwk | {member: value})
        assert len(key.thumbprint()) == 43


def test_a_coordinate_that_starts_with_a_zero_byte_keeps_its_length():
    keys = (ec.derive_private_key(n, ec.SECP256R1()).public_key() for n in range(1, 5000))
    key = next(key for key in keys if key.public_numbers().x < 2**248)
    assert len(b64decode(Key.from_public_key(key).jwk()["x"])) == 32


def test_the_pkce_example_of_rfc_7636():
    challenge = pkce.challenge_for("dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk")
    assert challenge == "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"


@given(uri_like)
def test_a_loopback_match_differs_in_nothing_but_the_port(requested):
    if redirect_uris.matches("http://127.0.0.1/a", requested + "/a"):
        parts = urlsplit(requested + "/a")
        assert (parts.hostname, parts.username, parts.path) == ("127.0.0.1", None, "/a")


@given(uri_like, st.text(min_size=1))
def test_any_uri_that_may_be_registered_can_carry_any_state(uri, state):
    try:
        redirect_uris.check(uri)
    except ValueError:
        return
    location = redirect_uris.with_parameters(uri, {"state": state})
    assert location.startswith(uri)
    assert location.isprintable()
    assert parse_qsl(urlsplit(location).query)[-1] == ("state", state)


@given(uri_like)
def test_normalising_twice_is_normalising_once(uri):
    with suppress(ValueError):
        assert uris.normalise(uris.normalise(uri)) == uris.normalise(uri)


@given(st.text(), st.text(), any_text)
def test_a_sealed_value_opens_only_in_its_context_and_survives_rotation(value, context, other):
    old = Sealer({"a": b"a" * 32 + b"b" * 32}, "a")
    rotated = Sealer({**old.keys, "b": b"c" * 32 + b"d" * 32}, "b")
    sealed = old.seal(value, "purpose", context)
    assert rotated.open(sealed, str, "purpose", context) == value
    assert rotated.open(sealed, str, "purpose", context + "x") is None
    assert rotated.open("a." + other, str, "purpose", context) is None
