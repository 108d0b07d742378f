"""The pointers from usernames and addresses to the users who bear them."""

import pytest
from msgspec.structs import replace

from grantline.protocol.errors import Unavailable
from grantline.protocol.records.user import User
from grantline.store.bulk_users import BulkUsers
from grantline.store.users import Users, username_key
from tests.support import aws

ADDRESS = "dana@example.org"


@pytest.fixture
def users(server):
    return BulkUsers(server.target.registry)


def user(name, address=None):
    verified = {"email": address, "email_verified": address is not None}
    return User(subject=f"id of {name}", username=name, origin="command", **verified)


def test_an_outage_leaves_no_user_whom_no_name_leads_to(server, users):
    server.wire.always("PutItem", "username#", aws.time_out)
    with pytest.raises(Unavailable):
        users.create(user("dana"))
    assert users.find("id of dana") is None


def test_a_name_that_is_freed_during_a_claim_can_be_had(server, users):
    alice = users.find_by_username("alice")
    server.wire.overtake("GetItem", "username#", lambda: users.delete(alice))
    assert users.create(user("alice"))
    assert users.find_by_username("alice").subject == "id of alice"


@pytest.mark.parametrize("place", [0, 8])
def test_no_crowd_on_an_address_takes_it_from_the_user_whom_it_names(users, place):
    crowd = [user(str(number), ADDRESS) for number in range(8)]
    crowd.insert(place, user(ADDRESS))
    assert all(users.create(one, share=True) for one in crowd)
    assert users.find_by_name(ADDRESS) == users.find_by_username(ADDRESS) == user(ADDRESS)


def test_a_shared_address_stays_with_its_sharers_and_takes_no_newcomer(users):
    a, b, newcomer = (user(name, ADDRESS) for name in "abc")
    assert all(users.create(one, share=True) for one in (a, b))
    claims = [users.claim(username_key(ADDRESS), one) for one in (a, b, newcomer)]
    assert (claims, users.find_by_name(ADDRESS)) == ([True, True, False], None)


def test_a_verified_address_without_an_at_sign_is_no_name(users):
    assert users.create(user("dana", "root"))
    assert users.find_by_name("root") is None


def test_an_import_ignores_a_pointer_whose_user_has_another_name_by_now(users):
    alice, bob = map(users.find_by_username, ("alice", "bob"))
    users.change(alice.subject, lambda stored: replace(stored, username="carol"))
    assert users.bearers_of(map(username_key, ("alice", "bob"))) == {username_key("bob"): [bob]}


@pytest.mark.parametrize("if_unchanged", [False, True])
def test_a_change_stops_only_a_conditional_deletion(users, if_unchanged):
    alice = users.find_by_username("alice")
    users.change(alice.subject, lambda stored: replace(stored, name="Alicia"))
    assert users.delete(alice, if_unchanged=if_unchanged) is not if_unchanged
    assert (users.find_by_username("alice") is not None) is if_unchanged


def test_only_a_new_epoch_or_a_deletion_is_told_as_a_sign_out(server):
    told = []
    users = Users(server.target.registry, lambda *sign_out: told.append(sign_out))
    alice = users.find_by_username("alice")
    users.change(alice.subject, lambda stored: replace(stored, name="Alicia"))
    users.change(alice.subject, lambda stored: replace(stored, epoch=alice.epoch + 1))
    users.delete(alice)
    assert told == [(alice.subject, alice.epoch + 1), (alice.subject, None)]
