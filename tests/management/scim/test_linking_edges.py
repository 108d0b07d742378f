"""Whom a sign-in at a directory's provider is linked to, and what the link changes."""

import pytest
from msgspec.structs import replace

from grantline.admin import provisioning
from grantline.protocol.records.provider import Provider
from grantline.protocol.records.provisioning import Provisioning
from grantline.protocol.records.user import Identity, User
from tests.support.apps import App, assert_refused, granted
from tests.support.configuration import PASSWORD
from tests.support.directories import Directory, work
from tests.support.provider import FakeProvider, assert_turned_away, identity_after, stored_user
from tests.support.stand_ins import Entra

DANA = "dana@example.com"
OID = "aaaaaaaa-0000-4000-8000-123456789abc"
CHANGING = "Its directory is changing this account"


@pytest.fixture
def corp(server, site):
    """Whoever signs in there has the `sub` 7."""
    return FakeProvider(server, site)


@pytest.fixture
def scim(server, corp):
    return Directory(server, provider="corp")


@pytest.fixture
def entra(server, site):
    entra = Entra(server, site)
    entra.groups, entra.claims = (), {"oid": OID}
    return entra


def subject_at(server, provider):
    return identity_after(server, provider.sign_in)["sub"]


def assert_kept_out(server, provider, reason):
    assert_turned_away(provider.sign_in(App(server, "spa")), reason)


def give_alice_the_identity(server):
    server.change("users", "alice", identities=[{"provider": "corp", "subject": "7"}])
    return server.users.find_by_name("alice").subject


@pytest.mark.parametrize(
    ("claims", "is_verified"),
    [
        ({"email": DANA.upper(), "email_verified": True}, True),
        ({"email": DANA, "email_verified": False}, False),
        ({"email": "erin@example.com", "email_verified": True}, False),
    ],
)
def test_the_provider_verifies_only_the_address_that_it_vouches_for(
    server, corp, scim, claims, is_verified
):
    subject, corp.claims = scim.user("dana", externalId="7", emails=work(DANA)), claims
    assert subject_at(server, corp) == subject
    assert server.users.find(subject).email_verified is is_verified


def test_a_verified_address_stays_so_when_the_provider_omits_it(server, corp, scim):
    scim.user("dana", externalId="7", emails=work(DANA))
    for corp.claims in ({"email": DANA, "email_verified": True}, {}):
        assert identity_after(server, corp.sign_in)["email_verified"]


def test_the_provider_gives_no_recovery_address_to_a_user_from_before_the_tie(server, corp):
    subject = Directory(server).user("dana", externalId="7", emails=work(DANA))
    server.change("identity_providers", "corp", provisioned_by="hr")
    corp.claims = {"email": DANA, "email_verified": True}
    assert subject_at(server, corp) == subject
    assert not server.users.find(subject).email_verified


def test_a_deactivated_user_is_not_linked(server, corp, scim):
    subject = scim.user(externalId="7", active=False)
    assert_kept_out(server, corp, "not allowed")
    assert server.users.find(subject).identities == ()


@pytest.mark.parametrize("change", ["another externalId", "deletion"])
def test_a_directory_that_overtakes_the_link_wins(server, corp, scim, change):
    subject = scim.user(externalId="7")

    def rival():
        if change == "deletion":
            scim.ok("DELETE", f"/Users/{subject}")
        else:
            scim.patched(subject, ("replace", "externalId", "8"))

    server.wire.overtake("PutItem", "user#", rival)
    assert_kept_out(server, corp, CHANGING)
    assert stored_user(server, corp.issuer, "7") is None


def test_an_identity_that_is_given_away_meanwhile_stays_its_owners(server, corp, scim):
    scim.user(externalId="7")
    server.wire.overtake("PutItem", "user#", lambda: give_alice_the_identity(server))
    assert_kept_out(server, corp, CHANGING)
    assert stored_user(server, corp.issuer, "7").username == "alice"


def test_the_directory_can_keep_out_a_user_whom_an_operator_linked(server, corp, scim):
    listed, alice = scim.user(externalId="7"), give_alice_the_identity(server)
    assert subject_at(server, corp) == alice
    scim.patched(listed, ("replace", "active", False))
    assert_kept_out(server, corp, "not allowed")


def test_a_sign_in_does_not_hand_an_operators_user_to_the_directory(server, corp, scim):
    alice = give_alice_the_identity(server)
    assert subject_at(server, corp) == alice
    assert server.users.find(alice).provisioning is None


def test_a_user_of_the_providers_former_directory_still_signs_in(server, corp, scim):
    subject = scim.user(externalId="7")
    assert subject_at(server, corp) == subject
    Directory(server, "new-hr", provider="corp")
    assert subject_at(server, corp) == subject
    assert server.users.find(subject).provisioning.directory == "hr"


def test_a_second_user_for_one_person_loses_their_grants(server, entra, spa):
    spa.browser.approve(entra.sign_in(spa))
    tokens = spa.tokens()
    Directory(server, provider="entra").user("another.name", externalId=OID)
    assert_kept_out(server, entra, "does not match")
    assert_refused(spa.refresh(tokens), 400, "invalid_grant", "has been ended")


def test_an_empty_or_overlong_id_is_no_link(server, entra):
    Directory(server, provider="entra")
    for oid in ("", "a" * 256):
        entra.claims = {"oid": oid}
        assert_kept_out(server, entra, "sent no oid")


def test_a_namesake_outside_the_directory_keeps_nobody_out(server, corp, scim):
    others = {server.users.find_by_name("alice").subject, Directory(server, "other").user(DANA)}
    corp.claims = {"preferred_username": "alice", "email": DANA}
    assert subject_at(server, corp) not in others


def test_a_leavers_login_gives_a_newcomer_a_user_of_their_own(server, corp, scim):
    leaver = scim.user(DANA, externalId="7")
    assert subject_at(server, corp) == leaver
    scim.patched(leaver, ("replace", "active", False))
    corp.claims = {"sub": "8", "preferred_username": DANA}
    assert subject_at(server, corp) != leaver


def test_a_link_from_before_the_tie_sets_no_password_and_the_user_is_signed_out(server, scim):
    made = server.command("user", "create", "dana", "--json")
    before = server.users.find(made["sub"])
    scim.patched(made["sub"], ("add", "externalId", "7"))
    assert App(server, "spa").browser.open(made["link"]).status_code == 403
    assert server.users.find(made["sub"]).epoch == before.epoch + 1


def test_a_user_without_an_external_id_keeps_their_password(server, scim, old):
    server.command("user", "create", "dana", "--password-stdin", stdin=PASSWORD)
    scim.patched(server.users.find_by_username("dana").subject, ("add", "title", "Chief"))
    granted(old.password("dana"))


@pytest.mark.parametrize(
    ("was", "is_unconfirmed", "becomes", "keeps", "stays_unconfirmed"),
    [
        (None, False, "7", True, False),
        ("8", False, "7", True, False),
        ("8", True, "7", True, False),
        (None, False, "9", True, True),
        ("8", True, "9", True, True),
        ("7", False, "9", False, False),
    ],
)
def test_which_identities_outlast_a_new_external_id(
    was, is_unconfirmed, becomes, keeps, stays_unconfirmed
):
    provider = Provider(name="corp", issuer="https://corp.example", client_id="c")
    here, elsewhere = (Identity(issuer=i, subject="7") for i in (provider.issuer, "https://b"))
    user = User(subject="s", username="u", origin="command", identities=(here, elsewhere))
    user = provisioning.taken_over(user, "hr", "{}", 0)
    own = replace(user.provisioning, external_id=was, is_unconfirmed=is_unconfirmed)
    after = provisioning.with_external_id(replace(user, provisioning=own), becomes, provider)
    assert after.identities == (here,) * keeps
    assert after.provisioning.is_unconfirmed == stays_unconfirmed


@pytest.mark.parametrize(("directory", "external_id"), [("hr", "7"), ("other", None)])
def test_a_directory_inherits_only_its_own_id_and_cannot_enable_a_user(directory, external_id):
    noted = Provisioning(directory="hr", external_id="7")
    user = User(subject="s", username="u", origin="provider", provisioning=noted, disabled=True)
    after = provisioning.with_active(provisioning.taken_over(user, directory, "{}", 0), True)
    assert (after.provisioning.external_id, after.disabled) == (external_id, True)


def test_a_providers_user_can_come_to_be_shown_under_a_local_users_name(server, corp):
    subject = subject_at(server, corp)
    corp.claims = {"preferred_username": "alice"}
    assert subject_at(server, corp) == subject
    assert server.users.find(subject).username == "alice"
    assert server.users.find_by_name("alice").origin == "file"
