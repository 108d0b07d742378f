"""Which scopes, details and resources a request gets, at first and out of an earlier grant."""

import json

import pytest
from msgspec.structs import replace

from grantline.protocol.errors import InvalidAuthorizationDetails, InvalidTarget
from grantline.protocol.oauth import details
from grantline.protocol.oauth.scopes import narrowed_access, requested_access, required_acr
from grantline.protocol.records.catalog import Catalog, Resource, Settings
from grantline.protocol.records.client import Client
from grantline.protocol.records.grant import Access
from grantline.protocol.web.parameters import Parameters

A, B, C = "https://a.example", "https://b.example", "https://c.example"
OPENID = "openid profile email phone address"
PAY, FOLDER = {"type": "pay"}, {"type": "folder"}
CREDENTIAL = {"type": "openid_credential", "credential_configuration_id": "a"}
CLIENT = Client(client_id="app", scope=f"a a2 b shared {OPENID}")


def resource(uri, scopes, *types, **more):
    scopes = dict.fromkeys(scopes.split(), "")
    return Resource(resource=uri, scopes=scopes, authorization_details_types=types, **more)


CATALOG = Catalog(
    settings=Settings(),
    resources=(
        resource(A, "a a2", "pay", "folder", "openid_credential", required_acr={"folder": "phr"}),
        resource(B, "b shared", "folder", "openid_credential", required_acr={"shared": "mfa"}),
        resource(C, "shared"),
    ),
)


def form(details=None, **values):
    return Parameters(b"").with_values(
        authorization_details=details and json.dumps(details), **values
    )


def ask(**values):
    return requested_access(form(**values), CLIENT, CATALOG)


def narrow(granted, **values):
    return narrowed_access(form(**values), granted, CLIENT, CATALOG)


def summary(access):
    return " ".join(access.scopes), access.resources, [d.members for d in access.details]


def nested(depth):
    return {"a": nested(depth - 1)} if depth else 1


class TestNewGrants:
    @pytest.mark.parametrize(
        ("asked", "given"),
        [
            ({"resource": (B, f"{B}/")}, ("b shared", (B,), [])),
            ({"scope": "shared b"}, ("shared b", (B,), [])),
            ({"scope": "a", "details": [PAY]}, ("a", (A,), [PAY])),
            ({"scope": "a b", "details": [PAY]}, ("a b", (A, B), [PAY])),
        ],
    )
    def test_each_resource_is_found_and_named_once(self, asked, given):
        assert summary(ask(**asked)) == given

    def test_details_alone_name_the_only_resource_once(self):
        only = replace(CATALOG, resources=CATALOG.resources[:1])
        assert requested_access(form([PAY]), CLIENT, only).resources == (A,)

    @pytest.mark.parametrize(
        ("asked", "reason"),
        [
            ({"scope": "shared"}, "do not identify one resource"),
            ({"scope": "shared", "details": [PAY]}, "do not identify one resource"),
            ({"scope": "a", "resource": (A, B)}, f"None of the scopes belongs to '{B}'"),
        ],
    )
    def test_a_resource_is_never_guessed_or_given_for_nothing(self, asked, reason):
        with pytest.raises(InvalidTarget, match=reason):
            ask(**asked)

    def test_only_the_contact_scopes_that_were_asked_for_are_recorded(self):
        assert ask(scope="openid phone").contact_scopes == ("phone",)

    @pytest.mark.parametrize(
        ("asked", "level"),
        [
            ({"scope": "shared", "resource": B}, "mfa"),
            ({"scope": "shared", "resource": C}, None),
            ({"scope": "a", "details": [FOLDER | {"locations": [A]}]}, "phr"),
            ({"scope": "a", "details": [FOLDER | {"locations": [B]}]}, None),
        ],
    )
    def test_a_resource_demands_a_level_only_for_what_is_asked_of_it(self, asked, level):
        assert required_acr(CLIENT, ask(**asked), CATALOG) == level


class TestReadingDetails:
    @pytest.mark.parametrize(
        ("asked", "reason"),
        [
            (1, "an array of one or more objects"),
            ([PAY] * 11, "more than 10"),
            ([PAY | nested(8)], "nested more than 8 deep"),
            ([PAY | {"actions": [""]}], "actions must be an array of one or more strings"),
            ([CREDENTIAL | {"credential_configuration_id": ["a"]}], "needs a credential_conf"),
            ([CREDENTIAL | {"claims": 1}], "each with a path"),
            ([CREDENTIAL | {"claims": [{"path": []}]}], "each with a path"),
            ([CREDENTIAL | {"credential_identifiers": "a"}], "identifiers must be an array"),
        ],
    )
    def test_a_malformed_one_is_refused(self, asked, reason):
        with pytest.raises(InvalidAuthorizationDetails, match=reason):
            ask(details=asked, resource=A)

    @pytest.mark.parametrize("members", [nested(7), {"credential_identifiers": 1}])
    def test_a_types_own_members_are_kept_as_they_are(self, members):
        assert summary(ask(details=[PAY | members])) == ("", (A,), [PAY | members])

    @pytest.mark.parametrize(
        ("asked", "reason"),
        [([{"n": n} for n in range(6)], "more than 10"), ([{"n": "x" * 1000}], "longer than 2048")],
    )
    def test_one_for_two_resources_counts_twice_toward_the_limits(self, asked, reason):
        assert ask(details=[FOLDER | members | {"locations": [A]} for members in asked])
        with pytest.raises(InvalidAuthorizationDetails, match=reason):
            ask(details=[FOLDER | members | {"locations": [A, B]} for members in asked])


class TestNarrowing:
    @pytest.mark.parametrize(
        ("asked", "given"),
        [
            ({"details": [PAY]}, ("a a2", (A,), [PAY])),
            ({"resource": A}, ("a a2", (A,), [PAY])),
            ({"scope": "a2"}, ("a2", (A,), [PAY])),
            ({"audience": B}, ("b", (B,), [])),
            ({"details": [PAY | {"locations": [A]}]}, ("a a2", (A,), [PAY | {"locations": [A]}])),
            ({"details": [PAY], "resource": (A, B)}, ("a a2 b", (A, B), [PAY])),
        ],
    )
    def test_a_token_gets_only_the_part_that_it_names(self, asked, given):
        assert summary(narrow(ask(scope="a a2 b", details=[PAY]), **asked)) == given

    @pytest.mark.parametrize(("asked", "resources"), [({}, (A, B)), ({"resource": B}, (B,))])
    def test_a_grant_of_openids_scopes_alone_keeps_its_resources(self, asked, resources):
        granted = ask(scope=OPENID, resource=(A, B))
        assert summary(narrow(granted, **asked)) == (OPENID, resources, [])

    def test_an_exact_match_brings_no_wider_detail_with_it(self):
        granted = ask(details=[PAY | {"to": "dana"}, PAY])
        assert summary(narrow(granted, details=[PAY]))[2] == [PAY]

    def test_a_later_part_does_not_replace_an_earlier_one(self):
        first, second = PAY | {"id": 1}, PAY | {"id": 2}
        granted = ask(details=[first | {"actions": ["x", "y"]}, second | {"actions": ["y"]}])
        token = narrow(granted, details=[PAY | {"actions": ["x"]}, PAY | {"actions": ["y"]}])
        assert summary(token)[2] == [first | {"actions": ["x"]}, second | {"actions": ["y"]}]

    def test_a_scope_stands_for_a_credential_only_at_its_own_resource(self):
        granted = ask(scope="a b", resource=(A, B))
        assert narrow(granted, details=[CREDENTIAL]).resources == (A,)
        with pytest.raises(InvalidAuthorizationDetails, match="not within"):
            narrow(granted, details=[CREDENTIAL], resource=B)

    def test_a_scope_adds_nothing_to_the_credentials_that_an_offer_named(self):
        issuer = CATALOG.resources[0]

        def naming(*identifiers):
            return [CREDENTIAL | {"credential_identifiers": [*identifiers]}]

        offered = details.offered(naming("one", "two"), issuer, CATALOG)
        granted = Access.at([issuer], ("a",), details=offered)
        assert summary(narrow(granted, details=[CREDENTIAL]))[2] == naming("one", "two")
        assert summary(narrow(granted, details=naming("two")))[2] == naming("two")
        with pytest.raises(InvalidAuthorizationDetails, match="not within"):
            narrow(granted, details=naming("a"))
