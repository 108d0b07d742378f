"""What the second of Auth0's exports adds to a user, and what it must leave as it is."""

import pytest

from grantline.store.users import source_key
from tests.support.apps import granted
from tests.support.configuration import PASSWORD
from tests.support.exports import GOOGLE, as_lines, auth0_hash, auth0_user, tally

ANA, SUB = "ana@example.org", "auth0|id-ana"


@pytest.fixture
def bring(load):
    return lambda *records: load(as_lines(records), "--keep-ids")


def test_a_late_hash_does_not_undo_a_reset(server, bring, old):
    bring(auth0_user("ana"))
    server.command("user", "link", SUB, "--reset")
    assert tally(bring(auth0_hash("ana")), "merged")["merged"] == 1
    assert old.password(ANA).json()["error"] == "invalid_grant"


def test_a_late_hash_does_not_replace_the_files_password(server, bring, old):
    bring(auth0_user("ana"))
    server.change("users", ANA, password="the file's password")
    assert tally(bring(auth0_hash("ana")), "merged")["merged"] == 1
    granted(old.password(ANA, "the file's password"))


def test_a_late_profile_only_fills_the_gaps(server, bring):
    bring(auth0_hash("ana"))
    server.command("user", "set", SUB, "--name", "Ana Roe", "--email", "new@example.org")
    result = bring(auth0_user("ana", name="Ana", nickname="An"))
    assert "differ in the address. The first stays" in result.stderr
    ana = server.users.find(SUB)
    assert (ana.name, ana.nickname) == ("Ana Roe", "An")
    assert (ana.email, ana.email_verified) == ("new@example.org", False)


@pytest.mark.parametrize(
    ("given", "expected"),
    [("", ("+15550100", True)), ("+15550100", ("+15550100", True)), ("+1666", ("+1666", False))],
)
def test_a_late_profile_verifies_only_its_own_phone_number(server, bring, given, expected):
    bring(auth0_hash("ana"))
    server.command("user", "set", SUB, "--phone-number", given)
    bring(auth0_user("ana", phone_number="+15550100", phone_verified=True))
    ana = server.users.find(SUB)
    assert (ana.phone_number, ana.phone_number_verified) == expected


def test_an_address_in_other_capitals_is_no_second_address(bring):
    bring(auth0_hash("ana"))
    assert "differ in the address" not in bring(auth0_user("ana", email=ANA.upper())).stderr


@pytest.mark.parametrize(
    ("first", "second", "username"),
    [
        ({}, {"username": "ana"}, "ana"),
        ({"username": "ana"}, {}, "ana"),
        ({"username": "ana"}, {"username": "anna"}, "ana"),
        ({}, {"username": "alice"}, ANA),
    ],
)
def test_a_username_replaces_an_address_if_it_is_free(server, bring, old, first, second, username):
    bring(auth0_user("ana", **first))
    kept = server.items("RegistryTable", "kept#")
    assert tally(bring(auth0_hash("ana", **second)), "merged")["merged"] == 1
    assert server.users.find(SUB).username == username
    assert old.claims(granted(old.password(username)))["sub"] == SUB
    assert server.items("RegistryTable", "kept#") == kept


def test_a_merge_takes_no_address_or_linked_account_from_anybody(server, bring, with_google):
    identities = [{"provider": "google", "subject": GOOGLE["subject"]}]
    server.change("users", "alice", email=ANA, email_verified=True, identities=identities)
    bring({"user_id": SUB, "blocked": False})
    link = {"provider": "google-oauth2", "user_id": GOOGLE["subject"]}
    result = bring(auth0_user("ana", identities=[link]))
    assert "a linked account is another user's" in result.stderr
    ana = server.users.find(SUB)
    assert (ana.username, ana.email, ana.email_verified, ana.identities) == (SUB, ANA, False, ())
    assert server.users.find_by_name(ANA).username == "alice"


@pytest.mark.parametrize("is_one_file", [False, True])
def test_the_later_of_two_accounts_with_one_address_is_named_by_its_id(
    server, bring, old, is_one_file
):
    profiles = [auth0_user("ana"), auth0_user("twin", email=ANA)]
    results = [bring(*profiles)] if is_one_file else [*map(bring, profiles)]
    assert "the address names another user, so their id does" in results[-1].stderr
    bring(auth0_hash("ana", _id="id-twin"))
    assert old.password(ANA).json()["error"] == "invalid_grant"
    assert old.claims(granted(old.password("auth0|id-twin", PASSWORD)))["sub"] == "auth0|id-twin"
    assert server.users.find_by_name(ANA).subject == SUB


def test_another_account_with_the_same_username_is_not_taken_for_the_user(server, load):
    load(as_lines([auth0_user("ana", username="ana")]))
    result = load(as_lines([auth0_hash("twin", username="ana")]))
    assert "has a username that is another user's name" in result.stderr
    assert server.users.find_by_name("ana").password_hash is None


def test_a_hash_and_a_profile_that_both_lack_an_id_are_not_joined(server, load):
    load(as_lines([{"email": ANA, "app_metadata": {"roles": ["admin"]}}]))
    assert "is not merged" in load(as_lines([auth0_hash("ana", _id="")])).stderr
    assert server.users.find_by_name(ANA).password_hash is None


def test_of_two_imports_at_once_the_later_merges_nothing(server, bring):
    bring(auth0_hash("ana"))
    server.wire.overtake("PutItem", "user#", lambda: bring(auth0_user("ana", name="First")))
    assert bring(auth0_user("ana", nickname="Second")).returncode == 0
    ana = server.users.find(SUB)
    assert (ana.name, ana.nickname) == ("First", None)


def test_a_linked_password_that_stayed_behind_is_remembered(server, bring):
    social = "google-oauth2|1001"
    bring({"user_id": social, "blocked": False})
    bring(auth0_user("ana", user_id=social, identities=[{"provider": "auth0", "user_id": "7"}]))
    assert server.users.find(social).left_password


def test_an_account_that_two_users_link_to_stays_the_first_ones(server, bring):
    def linking(name):
        accounts = [{"provider": "auth0", "user_id": one} for one in (f"id-{name}", "shared")]
        return auth0_user(name, identities=accounts)

    assert "has the same id as row 1" in bring(linking("ana"), linking("bo")).stderr
    assert server.users.find("auth0|id-bo") is None


def test_a_linked_account_that_is_a_user_of_its_own_keeps_its_id(server, bring):
    bring(auth0_hash("work"))
    accounts = [{"provider": "auth0", "user_id": one} for one in ("id-ana", "id-work")]
    assert "is a user of its own" in bring(auth0_user("ana", identities=accounts)).stderr
    owners = server.users.bearers(source_key("auth0", "auth0|id-work"))
    assert [user.subject for user in owners] == ["auth0|id-work"]


def test_a_profile_does_not_lose_its_id_to_a_user_who_links_to_it(server, bring):
    accounts = [{"provider": "auth0", "user_id": one} for one in ("id-ana", "id-work")]
    bring(auth0_user("ana", identities=accounts))
    assert f"exists already, as {SUB}, so the id cannot be kept" in bring(auth0_user("work")).stderr


def test_the_later_of_two_accounts_with_one_address_is_refused_if_it_has_no_id(load):
    result = load(as_lines([auth0_user("ana"), {"email": ANA, "email_verified": True}]))
    assert "has the same username as row 1" in result.stderr
