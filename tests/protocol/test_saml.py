"""The exact bounds on a SAML assertion's size and times."""

import re
from types import SimpleNamespace

import pytest

from grantline.protocol import limits
from grantline.protocol.errors import InvalidGrant
from grantline.protocol.saml import bearer
from grantline.protocol.saml.document import Document
from tests.support.keys import b64
from tests.support.saml import Portal, certified, sign

NOW, ISSUER = 1_800_000_000, "https://as.example"


class Writer(Portal):
    """Writes assertions, and has no server to send them to."""

    def __init__(self):
        self.server = SimpleNamespace(now=lambda: NOW, issuer=ISSUER)


def parse(xml):
    return Document.parse(b64(xml.encode()))


def test_namespace_declarations_are_bounded():
    def declaring(count):
        return parse(Writer().unsigned(more='<a xmlns="urn:a"/>' * (count - 1)))

    assert declaring(limits.XML_NAMESPACES).issuer
    with pytest.raises(InvalidGrant, match="more than 500 namespace declarations"):
        declaring(limits.XML_NAMESPACES + 1)


@pytest.mark.parametrize(
    ("elements", "reason"), [(32, "does not verify"), (33, "SignedInfo of over 32 elements")]
)
def test_the_signed_info_is_bounded_before_its_signature_is_checked(elements, reason):
    xml = sign(Writer().unsigned()).replace(
        "</ds:Transforms>",
        '<ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>' * (elements - 9)
        + "</ds:Transforms>",
    )
    with pytest.raises(InvalidGrant, match=reason):
        parse(xml).verify([certified().certificate], ["RS256"])


def test_an_assertion_with_an_empty_id_is_refused():
    xml = re.sub(' ID="[^"]*"', ' ID=""', Writer().unsigned())
    with pytest.raises(InvalidGrant, match="must have the attribute ID in its Assertion"):
        parse(sign(xml)).verify([certified().certificate], ["RS256"])


def test_a_confirmation_may_start_as_far_ahead_as_clocks_may_differ():
    def starting_in(seconds):
        writer = Writer()
        confirmation = writer.confirmation(more=f'NotBefore="{writer.at(seconds)}"')
        assertion = parse(writer.unsigned(confirmations=confirmation)).unverified
        return bearer.claims_of(assertion, [f"{ISSUER}/token"], NOW, skew=60)

    assert starting_in(60).text("sub") == "dana@example.com"
    with pytest.raises(InvalidGrant, match="NotBefore is in the future"):
        starting_in(61)
