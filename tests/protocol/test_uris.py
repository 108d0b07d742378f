"""Which URIs are taken, and which spellings name the same thing."""

import pytest

from grantline.protocol.errors import InvalidDpopProof
from grantline.protocol.jose import proofs
from grantline.protocol.oauth import dpop, redirect_uris
from grantline.protocol.web import uris
from tests.support.keys import key_pair


@pytest.mark.parametrize("check", [redirect_uris.check, uris.check_fetchable])
@pytest.mark.parametrize("user", ["app.example@", "dana:secret@", "@"])
def test_a_uri_cannot_hide_its_host_behind_a_user_name(check, user):
    check("https://other.example/@dana")
    with pytest.raises(ValueError, match="cannot have a user name or password"):
        check(f"https://{user}other.example/@dana")


@pytest.mark.parametrize(
    ("uri", "normalised"),
    [
        ("HTTPS://A.example:443", "https://a.example/"),
        ("http://a.example:443/Path", "http://a.example:443/Path"),
        ("https://A.example/api?Tenant=1", "https://a.example/api?Tenant=1"),
        ("urn:Example:API", "urn:Example:API"),
    ],
)
def test_normalising_changes_only_what_means_nothing(uri, normalised):
    assert uris.normalise(uri) == normalised


@pytest.mark.parametrize(
    ("uri", "host"),
    [
        ("https://App.example:8443/cb", "app.example"),
        ("https://localhost/cb", None),
        ("https://127.0.0.1/cb", None),
        ("https://[::1]/cb", None),
        ("com.example.app://app.example/cb", None),
    ],
)
def test_loopback_is_nobodys_site_even_over_https(uri, host):
    assert uris.site_host(uri) == host


@pytest.mark.parametrize(
    ("port", "matches"), [(1, True), (65535, True), (0, False), (65536, False)]
)
def test_a_loopback_redirect_may_name_any_port_that_exists(port, matches):
    assert redirect_uris.matches("http://127.0.0.1/cb", f"http://127.0.0.1:{port}/cb") is matches


@pytest.mark.parametrize(
    ("query", "extended"),
    [("", "?code=c"), ("?", "?code=c"), ("?a=1", "?a=1&code=c"), ("?a=1&", "?a=1&code=c")],
)
def test_an_answer_joins_the_query_with_one_separator(query, extended):
    uri = "https://app.example/cb"
    assert redirect_uris.with_parameters(uri + query, {"code": "c"}) == uri + extended


def test_a_dpop_proof_is_for_one_path_of_its_origin():
    def verify(htu, url):
        key = key_pair("dpop")
        claims = {"htm": "GET", "htu": htu, "iat": 0, "jti": "a"}
        headers = {"dpop": key.sign({"typ": "dpop+jwt", "jwk": key.jwk}, claims)}
        rules = proofs.Rules(
            now=0, skew=0, seconds=60, algorithms=("ES256",), challenge_issued_at=None
        )
        return dpop.verify(headers, "GET", url, rules, nonce_required=False)

    assert verify("https://a.example", "https://a.example/")
    with pytest.raises(InvalidDpopProof, match="must have the htu"):
        verify("https://a.example/notes", "https://a.example/photos")
