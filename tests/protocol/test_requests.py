"""Reading a request for authorization: plain, signed, or by the backchannel."""

import json

import pytest
from msgspec.structs import replace

from grantline.protocol import limits
from grantline.protocol.errors import InvalidRequest, InvalidRequestObject, UnauthorizedClient
from grantline.protocol.jose.jwk import Key
from grantline.protocol.oauth import authorization, request_object
from grantline.protocol.openid import backchannel
from grantline.protocol.openid.openid_request import Hint
from grantline.protocol.records.catalog import Catalog, Resource, Settings
from grantline.protocol.records.client import Client
from grantline.protocol.web.parameters import Parameters
from tests.support.keys import key_pair

NOW, ISSUER, API = 1_800_000_000, "https://as.example", "https://api.example"
CATALOG = Catalog(settings=Settings(), resources=(Resource(resource=API, scopes={"read": ""}),))
CLIENT = Client(client_id="app", scope="openid read", redirect_uris=("https://app.example/cb",))


def read(client=CLIENT, **changes):
    valid = {"response_type": "code", "scope": "openid", "nonce": "n"}
    form = Parameters(b"").with_values(**valid | changes)
    callback = authorization.read_callback(form, client)
    return authorization.read_request(
        form, client, callback, CATALOG, lambda hint: Hint(hint, "app", 0), was_signed=False
    )


def wishing(**wishes):
    return {"claims": json.dumps({"id_token": wishes})}


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"scope": "read"}, "code_challenge parameter is missing"),
        ({"prompt": "none login"}, "none alone"),
        (wishing(acr={"values": "mfa"}), "values of acr must be a list"),
        (wishing(sub={"value": ""}), "no user could have"),
        (wishing(sub={"value": "x" * 256}), "no user could have"),
        (wishing(sub={"value": "dana"}) | {"id_token_hint": "erin"}, "name different users"),
        ({"response_mode": "web_message"}, "must be query or fragment or form_post"),
    ],
)
def test_a_request_that_is_malformed_or_contradicts_itself_is_refused(changes, reason):
    with pytest.raises(InvalidRequest, match=reason):
        read(**changes)


@pytest.mark.parametrize(
    ("changes", "name", "value"),
    [
        ({"prompt": "login consent"}, "prompt", ("login", "consent")),
        (wishing(sub={"value": "x" * 255}), "hinted_subject", "x" * 255),
        (wishing(sub={"value": "dana"}) | {"id_token_hint": "dana"}, "hinted_subject", "dana"),
        (wishing(sub={"value": "dana"}) | {"scope": "read"}, "hinted_subject", None),
        (wishing(acr={"value": "mfa"}), "least_acr", "mfa"),
        (wishing(acr={"value": "mfa"}), "essential_acr", ()),
        (wishing(acr={"value": "mfa", "essential": True}), "essential_acr", ("mfa",)),
        (wishing(acr={"essential": True}), "least_acr", None),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_openid_adds_is_read(changes, name, value):
    assert getattr(read(replace(CLIENT, pkce="optional"), **changes).openid, name) == value


def test_the_answer_goes_to_the_registered_uri_that_was_named():
    client = replace(CLIENT, redirect_uris=(*CLIENT.redirect_uris, "https://app.example/other"))
    for uri in client.redirect_uris:
        assert read(client, redirect_uri=uri).callback.uri == uri


def test_a_code_needs_the_code_grant_and_an_id_token_needs_none():
    client = replace(CLIENT, grant_types=(), response_types=("code", "id_token"))
    assert read(client, response_type="id_token").with_id_token
    with pytest.raises(UnauthorizedClient, match="authorization_code grant"):
        read(client)


@pytest.mark.parametrize("state", ["a\nb", "a\rb", "a\0b"])
def test_a_state_that_a_form_would_change_can_travel_only_in_a_url(state):
    assert read(state=state).callback.state == state
    with pytest.raises(InvalidRequest, match="which a form would change"):
        read(state=state, response_mode="form_post")


def test_an_issuer_state_shares_the_room_of_the_state():
    assert read(state="x" * limits.STATE_BYTES)
    room = limits.STATE_BYTES - len('["","offer",[]]')
    assert read(state="x" * room, issuer_state="offer").issuer_state == "offer"
    with pytest.raises(InvalidRequest, match="together take more than 4096 bytes"):
        read(state="x" * (room + 1), issuer_state="offer")


class TestRequestObjects:
    def verify(self, **changes):
        pair, client = (
            key_pair("app"),
            replace(CLIENT, profile="fapi2", jwks_uri="https://a.example"),
        )
        text = pair.sign({}, {"iss": "app", "aud": ISSUER, "nbf": NOW, "exp": NOW + 60} | changes)
        return request_object.verify(
            text, client, lambda jwt: [Key.from_jwk(pair.jwk)], issuer=ISSUER, now=NOW, skew=10
        )

    @pytest.mark.parametrize(("claim", "values"), [(API, (API,)), ([API, "b"], (API, "b"))])
    def test_a_resource_is_one_string_or_a_list(self, claim, values):
        assert self.verify(resource=claim).all("resource") == values

    def test_under_fapi2_one_may_be_an_hour_old_and_no_older(self):
        assert self.verify(nbf=NOW - 3600, exp=NOW).get("iss") == "app"
        with pytest.raises(InvalidRequestObject, match="nbf more than 3600 seconds ago"):
            self.verify(nbf=NOW - 3601, exp=NOW - 1)


class TestBackchannel:
    def read(self, **values):
        form = Parameters(b"").with_values(scope="openid", login_hint="dana", **values)
        return backchannel.read_request(form)

    @pytest.mark.parametrize("joiner", ["\N{ZERO WIDTH NON-JOINER}", "\N{ZERO WIDTH JOINER}"])
    def test_a_message_may_have_the_joiners_that_words_are_spelt_with(self, joiner):
        assert self.read(binding_message=f"a{joiner}b").binding_message == f"a{joiner}b"

    def test_the_acr_values_are_bounded(self):
        assert self.read(acr_values="x" * 1000).acr_values == ("x" * 1000,)
        with pytest.raises(InvalidRequest, match="longer than 1000 characters"):
            self.read(acr_values="x" * 1001)
