"""An item may stay past its TTL, and may go or change between two calls."""

import pytest
from msgspec.structs import replace

from grantline.protocol.records.grant import Access
from grantline.protocol.records.provisioning import Group
from grantline.protocol.records.user import SignIn, User
from grantline.store.attempts import Attempts, Budget, Exhausted
from grantline.store.connections import Connections
from grantline.store.consents import Consents
from grantline.store.devices import Devices
from grantline.store.excursions import Excursions
from grantline.store.grant_index import GrantIndex
from grantline.store.grants import Grants
from grantline.store.groups import Groups
from grantline.store.logins import Login, Logins
from grantline.store.password_links import PasswordLinks
from grantline.store.public_keys import PublicKeys, Published
from grantline.store.pushed_requests import PushedRequests
from grantline.store.registrations import Registrations
from grantline.store.sessions import Sessions
from grantline.store.status_slots import StatusSlots, publish_blocks
from tests.support.configuration import NOTES
from tests.support.keys import key_pair

BUDGET = Budget(("guesses",), limit=1, seconds=10)
READ = Access(scopes=("read",), resources=(NOTES,))


@pytest.fixture
def state(server):
    return server.target.state


def test_an_update_to_an_item_that_is_gone_makes_no_item(server, state):
    before = server.snapshot()
    Grants(state).revoke("gone")
    Attempts(state).release(BUDGET, "a")
    Devices(state).note_poll("gone", 100)
    Excursions(state).spend("gone")
    Registrations(server.target.registry, server.now).keep("gone", 100)
    server.target.attesters.note_instance_items("gone")
    assert server.snapshot() == before


def test_a_grant_ends_on_the_second(server, state, spa):
    spa.code()
    grants = Grants(state)
    (grant,) = grants.all(server.now())
    assert grants.find(grant.id, grant.expires_at - 1) == grant
    assert (grants.find(grant.id, grant.expires_at), [*grants.all(grant.expires_at)]) == (None, [])


def test_an_excursion_and_a_password_link_end_on_the_second(server, state):
    excursions, links = Excursions(state), PasswordLinks(state)
    excursions.begin("state", "sealed", until=10)
    link = links.issue(server.users.find_by_username("alice"), until=10)
    assert [excursions.find("state", now) for now in (9, 10)] == ["sealed", None]
    assert [links.find(link, now) is None for now in (9, 10)] == [False, True]


def test_a_longer_setting_revives_no_consent(server, state):
    consents, client = Consents(state), server.target.clients.read("spa")
    consents.remember(
        User(subject="a", username="a", origin="file"), client, READ, now=0, seconds=10
    )
    assert [
        consents.cover(User(subject="a", username="a", origin="file"), client, READ, now, 99)
        for now in (9, 10)
    ] == [True, False]


def test_a_connection_is_listed_for_as_long_as_its_consent_lasts(server, state, spa):
    server.settings(refresh_absolute_seconds=10, consent_seconds=20)
    subject = spa.claims(spa.tokens())["sub"]
    assert [len(Connections(state).of(subject, server.now() + n)) for n in (19, 20)] == [1, 0]


def test_a_budget_is_renewed_once_when_two_callers_find_it_over(server, state):
    attempts = Attempts(state)
    attempts.reserve(BUDGET, "first", now=0)
    with pytest.raises(Exhausted):
        attempts.reserve(BUDGET, "early", now=9)

    server.wire.overtake("DeleteItem", "attempts#", lambda: attempts.reserve(BUDGET, "b", now=10))
    with pytest.raises(Exhausted) as exhausted:
        attempts.reserve(BUDGET, "loser", now=10)
    assert exhausted.value.wait(10) == 10


def test_a_pushed_request_ends_on_the_second_and_notes_eight_browsers(server, state, spa):
    spa.push()
    (item,) = server.items("StateTable", "pushed#")
    name, end, pushed = item["id"]["S"], int(item["expires_at"]["N"]), PushedRequests(state)
    for browser in "abcdefghi":
        pushed.note_browser(name, browser)
    assert (pushed.find(name, end - 1).browsers, pushed.find(name, end)) == ((*"abcdefgh",), None)


def test_a_slow_run_publishes_no_older_keys_and_a_retired_key_serves_only_hints(server):
    keys = PublicKeys(server.target.registry, server.now)
    a, b = (key_pair(kid).jwk | {"kid": kid} for kid in "ab")
    keys.publish(Published(revision=99, keys=(b,), retired=(a,)))
    keys.publish(Published(revision=98, keys=(a,)))
    assert [len(keys.named("a", retired_too=hint)) for hint in (False, True)] == [0, 1]


def test_upgrading_a_hash_does_not_undo_a_change_of_password(server):
    alice = server.users.find_by_username("alice")
    server.users.change(alice.subject, lambda user: replace(user, password_hash="new"))
    server.users.rehash(alice, "old, upgraded")
    assert server.users.find(alice.subject).password_hash == "new"


def test_deleting_a_user_takes_their_name_away_but_not_from_a_namesake(server):
    users = server.users
    alice = users.find_by_username("alice")
    users.delete(alice)
    assert len(server.items("RegistryTable", "username#")) == 1
    users.create(replace(alice, subject="namesake"))
    users.delete(alice)
    assert users.find_by_username("alice").subject == "namesake"


@pytest.mark.parametrize(("setting", "end"), [(10, 110), (99, 110), (5, 105)])
def test_a_session_ends_with_its_first_lifetime_or_a_shorter_one(state, setting, end):
    sessions, sign_in = Sessions(state), SignIn(subject="a", epoch=0, auth_time=100)
    sessions.start("cookie", sign_in, now=100, seconds=10, first_id=None)
    assert [sessions.find("cookie", now, setting) for now in (end - 1, end)] == [sign_in, None]
    sessions.end("cookie")
    assert sessions.find("cookie", 100, setting) is None


def test_a_users_logins_and_grants_are_listed_until_the_second_that_they_end(server, state, old):
    subject = old.claims(old.password().json())["sub"]
    logins, grants = Logins(state), GrantIndex(state)
    (grant,) = grants.of(subject, server.now())
    end, ids = grant.expires_at, {"session_id": "s", "first_session_id": "s"}
    logins.note("a", Login(client_id="web", sub="a", epoch=0, created_at=0, expires_at=end, **ids))
    assert [len(logins.of("a", now)) for now in (end - 1, end)] == [1, 0]
    assert [len([*grants.of(subject, now)]) for now in (end - 1, end)] == [1, 0]


def test_a_consent_that_is_given_again_pushes_no_other_out(server, state):
    consents, client = Consents(state), server.target.clients.read("spa")
    user, write = User(subject="a", username="a", origin="file"), replace(READ, scopes=("write",))
    for access in (write, *[READ] * 16):
        consents.remember(user, client, access, now=0, seconds=10)
    assert consents.cover(user, client, write, now=0, seconds=10)


def test_a_block_is_published_for_as_long_as_its_key_holds_the_position(server, state):
    slots = StatusSlots(state)
    position = slots.hold("phones", "key", now=0)
    publish_blocks(state, "phones", ["key"])
    assert [slots.revoked("phones", 25 * 3600 + n) for n in (-1, 0)] == [{position}, set()]


def test_a_block_spares_the_key_that_was_first_at_a_position(server, state):
    slots = StatusSlots(state)
    taken = slots.hold("phones", "key", now=0)
    (item,) = server.items("StateTable", "slot#")
    server.put_item("StateTable", item | {"thumbprint": {"S": "another key"}})
    own = slots.hold("phones", "key", now=0)
    publish_blocks(state, "phones", ["key"])
    assert slots.revoked("phones", now=0) == {own} != {taken}


def test_a_renamed_group_is_found_by_its_new_name_only(server):
    groups = Groups(server.target.registry)
    groups.create(Group(id="g", directory="hr", name="Old", created_at=0, modified_at=0))
    renamed = groups.change("g", lambda group: replace(group, name="New"))
    assert (groups.named("new"), groups.named("old")) == ([renamed], [])


def test_a_client_is_found_by_the_longest_id(server):
    clients, name = server.target.clients, "x" * 255
    clients.create(name, replace(clients.read("spa"), client_id=name))
    assert clients.read(name).client_id == name
