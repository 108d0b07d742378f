import pytest
from msgspec.structs import replace

from grantline.admin import lifecycle
from grantline.protocol.encoding import digest
from grantline.protocol.openid import user_claims
from grantline.protocol.records.attester import Attester
from grantline.protocol.records.authorization_request import AuthorizationRequest, Callback
from grantline.protocol.records.built_in import BuiltIn
from grantline.protocol.records.catalog import Catalog, Imports, Lifetimes, Pairwise, Settings
from grantline.protocol.records.client import Client, hash_secret
from grantline.protocol.records.device import DeviceRequest
from grantline.protocol.records.grant import Access, CodeTerms, Detail, DpopBinding, Grant
from grantline.protocol.records.provider import Provider
from grantline.protocol.records.user import Identity, Passkey, SignIn, Source, Totp, User
from grantline.protocol.rules import branding

CATALOG = Catalog(settings=Settings(), resources=(), pairwise=Pairwise(salt="s" * 43))
DANA = User(subject="usr_" + "0" * 32, username="dana", origin="file", email="dana@example.com")
PASSKEY = Passkey(id="a", credential=b"", counter=0, can_sync=False, added_at=0)
IDENTITY = Identity(issuer="https://idp.example", subject="1")
READ = Access(scopes=("read",), resources=("https://a.example",))
PAY = replace(READ, details=(Detail.of("https://a.example", {"type": "pay"}),))
SITE, LOOPBACK, APP = "https://app.example/cb", "http://127.0.0.1/cb", "com.example.app:/cb"
PUBLIC = {"token_endpoint_auth_method": "none"}


def test_a_name_chosen_at_a_provider_is_never_given_as_a_username():
    user = User(subject="a", username="alice", origin="provider")
    assert user_claims.about(user, {}, Catalog(settings=Settings(), resources=()), ["profile"]) == {
        "sub": "a"
    }


def test_revoking_more_apps_than_can_be_remembered_signs_the_user_out():
    user = User(subject="a", username="alice", origin="file")
    sign_in = user.signing_in(Settings(), 0)
    for number in range(200):
        user = lifecycle.user(user, user, end_app=str(number))
    assert user.stands_by(sign_in)
    assert not lifecycle.user(user, user, end_app="one more").stands_by(sign_in)
    assert lifecycle.user(user, user, end_app="one more").app_epochs == {}


def test_a_previous_secret_ends_on_the_second():
    client = Client(
        client_id="a", epoch="", previous_secret_hash=hash_secret("a", "s"), previous_secret_until=9
    )
    assert [client.has_secret("s", now) for now in (8, 9)] == [True, False]


@pytest.mark.parametrize(
    ("accent", "text"), [("#fc0", "#000"), ("#777777", "#000"), ("#747474", "#fff")]
)
def test_text_on_an_accent_is_whichever_of_black_and_white_has_more_contrast(accent, text):
    assert branding.text_color_on(accent) == text


class TestUsers:
    @pytest.mark.parametrize(
        ("changes", "may_recover"),
        [
            ({}, True),
            ({"awaited_address": None}, False),
            ({"passkeys": (PASSKEY,)}, False),
            ({"identities": (IDENTITY,)}, False),
            ({"passkeys": (PASSKEY,), "identities": (IDENTITY,), "email_verified": True}, True),
        ],
    )
    def test_an_unverified_address_recovers_no_account_that_has_a_passkey_or_an_identity(
        self, changes, may_recover
    ):
        invited = replace(DANA, awaited_address=DANA.email, password_hash="hash")
        assert replace(invited, **changes).recovery_address == (DANA.email if may_recover else None)

    def test_an_address_counts_as_theirs_only_once_it_is_verified(self):
        assert DANA.verified_address is None
        assert replace(DANA, email_verified=True).verified_address == DANA.email

    @pytest.mark.parametrize(("stored", "counted"), [(None, 7), (0, 0), (3, 3)])
    def test_credentials_follow_the_epoch_until_they_have_their_own(self, stored, counted):
        assert replace(DANA, epoch=7, credentials_epoch=stored).credentials == counted

    def test_a_password_that_an_import_left_behind_is_a_way_in_of_their_own(self):
        linked = replace(DANA, identities=(IDENTITY,))
        imported = replace(linked, source=Source(system="auth0", has_password=True))
        assert (linked.is_federated, imported.is_federated) == (True, False)
        assert imported.left_password
        assert not replace(imported, password_hash="hash").left_password

    @pytest.mark.parametrize(
        ("changes", "is_administrator"),
        [
            ({}, True),
            ({"username": "renamed", "listed_as": "dana"}, True),
            ({"listed_as": "erin"}, False),
            ({"origin": "sign_up"}, False),
        ],
    )
    def test_an_administrators_name_is_the_one_in_the_file(self, changes, is_administrator):
        settings = Settings(administrators=("Dana",))
        assert replace(DANA, **changes).is_administrator(settings) is is_administrator

    @pytest.mark.parametrize(
        ("changes", "settings", "is_needed"),
        [
            ({}, {}, True),
            ({"passkeys": ()}, {}, False),
            ({}, {"passkeys": False}, False),
            ({}, {"administrators": ()}, False),
            ({"totp": Totp(sealed_secret="", recovery_hashes=())}, {"administrators": ()}, True),
        ],
    )
    def test_an_administrators_passkey_is_a_second_step_while_it_can_be_used(
        self, changes, settings, is_needed
    ):
        user = replace(DANA, **{"passkeys": (PASSKEY,), **changes})
        settings = Settings(**{"administrators": ("dana",), **settings})
        assert user.needs_second_factor(settings) is is_needed

    @pytest.mark.parametrize(
        ("methods", "settings"),
        [
            (("pwd", "otp", "mfa"), {"local_passwords": False}),
            (("hwk", "mfa"), {"passkeys": False}),
            (("pwd",), {"require_totp": True}),
        ],
    )
    def test_a_way_of_signing_in_that_is_off_counts_at_no_epoch(self, methods, settings):
        sign_in = SignIn(subject="a", epoch=0, auth_time=0, methods=methods)
        assert sign_in.meets(CATALOG)
        assert not sign_in.meets(replace(CATALOG, settings=Settings(**settings)))

    @pytest.mark.parametrize(("methods", "acr"), [((), None), (("fed",), "pwd")])
    def test_a_sign_in_has_a_level_only_if_the_user_took_part(self, methods, acr):
        assert SignIn(subject="a", epoch=0, auth_time=0, methods=methods).acr == acr

    @pytest.mark.parametrize(
        ("origin", "scopes", "is_given"),
        [
            ("sign_up", ["profile"], False),
            ("sign_up", ["profile", "email"], True),
            ("file", ["profile"], True),
        ],
    )
    def test_a_username_that_is_an_address_needs_the_email_scope(self, origin, scopes, is_given):
        claims = user_claims.about(replace(DANA, origin=origin), {}, CATALOG, scopes)
        assert claims.get("preferred_username") == ("dana" if is_given else None)

    def test_only_a_users_sub_can_be_foreign_to_a_pairwise_client(self):
        client = Client(client_id="app", subject_type="pairwise")
        assert user_claims.is_foreign(DANA.subject, client, DANA, CATALOG)
        assert not user_claims.is_foreign("backend", client, None, CATALOG)


class TestClients:
    @pytest.mark.parametrize(
        ("changes", "uri", "response", "is_kept"),
        [
            ({}, LOOPBACK, {}, True),
            ({}, LOOPBACK, {"with_id_token": True}, False),
            ({}, LOOPBACK, {"is_implicit": True}, False),
            (PUBLIC, SITE, {}, True),
            (PUBLIC, APP, {}, False),
            ({"self_registered": True}, SITE, {}, False),
        ],
    )
    def test_consent_is_kept_only_where_no_other_app_could_use_it(
        self, changes, uri, response, is_kept
    ):
        callback = Callback(uri=uri, was_sent=True, state=None)
        wanted = AuthorizationRequest(
            client_id="app", callback=callback, code_challenge=None, access=READ, **response
        )
        assert Client(client_id="app", **changes).may_keep_consent(wanted) is is_kept

    @pytest.mark.parametrize(
        ("changes", "uris", "home"),
        [
            ({}, (APP, LOOPBACK, SITE), "http://127.0.0.1"),
            (PUBLIC, (APP, LOOPBACK, SITE), "https://app.example"),
            (PUBLIC, (APP, LOOPBACK), None),
            ({"self_registered": True}, (SITE,), None),
        ],
    )
    def test_a_way_back_leads_only_to_a_site_that_the_operator_named(self, changes, uris, home):
        assert Client(client_id="app", redirect_uris=uris, **changes).home == home

    @pytest.mark.parametrize(
        ("changes", "pkce"),
        [
            ({}, "unless_nonce"),
            (PUBLIC, "required"),
            ({"attesters": ("maker",)}, "required"),
            ({"profile": "fapi2"}, "required"),
            ({"profile": "oauth2.0"}, "optional"),
            ({"profile": "oauth2.0", **PUBLIC}, "required"),
        ],
    )
    def test_the_default_for_pkce_follows_from_the_kind_of_client(self, changes, pkce):
        assert Client(client_id="app", **changes).with_defaults().pkce == pkce

    def test_a_client_that_must_have_signed_responses_needs_no_keys_for_them(self):
        assert not Client(client_id="app").takes_signed_responses
        demanding = Client(client_id="app", require_signed_authorization_response=True)
        assert demanding.takes_signed_responses


class TestGrants:
    GRANT = Grant(
        id="a",
        client_id="app",
        client_epoch="",
        sign_in=DANA.signing_in(Settings(), 0),
        access=READ,
        code_terms=CodeTerms(
            code_challenge=None, redirect_uri=SITE, redirect_uri_was_sent=True, dpop_jkt="first"
        ),
        dpop=DpopBinding(jkt="later", generation=2),
        created_at=0,
        usable_until=60,
        expires_at=99,
    )

    def test_a_code_and_its_refresh_tokens_each_have_their_own_dpop_key(self):
        bound = [self.GRANT.binding_at(generation).dpop_jkt for generation in range(4)]
        assert bound == ["first", None, "later", "later"]

    def test_a_short_refresh_lifetime_does_not_shorten_a_code(self):
        brief = Lifetimes(access_token=1, refresh_idle=5, refresh_absolute=9)
        assert self.GRANT.spendable_until(brief) == 60
        assert replace(self.GRANT, generation=1).spendable_until(brief) == 5

    def test_access_covers_no_details_but_its_own(self):
        assert (PAY.covers(PAY), PAY.covers(READ), READ.covers(PAY)) == (True, True, False)


class TestDeviceRequests:
    ASKED = DeviceRequest(
        device_code_hash="hash",
        client_id="tv",
        client_epoch="e",
        access=READ,
        instance=None,
        dpop_jkt=None,
        usable_until=600,
        expires_at=900,
    )

    @pytest.mark.parametrize(
        "changes",
        [{"access": PAY}, {"subject": "a"}, {"binding_message": "Pay"}, {"acr_values": ("mfa",)}],
        ids=lambda changes: next(iter(changes)),
    )
    def test_a_decision_holds_for_no_other_terms(self, changes):
        assert replace(self.ASKED, **changes).terms != self.ASKED.terms

    def test_fields_that_a_request_does_not_use_leave_stored_decisions_valid(self):
        access = (
            '{"scopes":["read"],"resources":["https://a.example"],'
            '"resource_epochs":[],"contact_scopes":[]}'
        )
        assert self.ASKED.terms == digest("hash", f'["tv","e",{access},null,null,600]')


@pytest.mark.parametrize(
    ("changes", "is_fetched"),
    [({}, True), ({"status_lists": "ignore"}, False), ({"built_in": BuiltIn()}, False)],
)
def test_only_another_partys_status_list_is_fetched(changes, is_fetched):
    attester = replace(Attester(name="maker", status_lists="check"), **changes)
    assert attester.has_lists_to_fetch is is_fetched


def test_a_later_import_does_not_forget_that_ids_were_kept():
    assert Imports(keeps_ids=True).including(Imports()).keeps_ids


def test_a_provider_without_a_display_name_is_shown_by_its_name():
    assert Provider(name="corp", issuer="https://idp.example", client_id="a").label == "corp"
