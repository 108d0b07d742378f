"""DynamoDB ends a reply at 1 MB. Here it ends each after two items, as if they were large."""

import json

import pytest

from grantline.protocol.records.provisioning import Provisioning
from grantline.protocol.records.user import User
from grantline.store.bulk_users import BulkUsers
from grantline.store.items import Key
from grantline.store.listings import Listings


@pytest.fixture
def registry(server):
    def two_at_most(call, deliver):
        limit = min(2, call.arguments.get("Limit", 2))
        return server.wire.deliver(call.target, json.dumps(call.arguments | {"Limit": limit}))

    server.wire.always("Query", "", two_at_most)
    return server.target.registry


def add(registry, names, origin="command", **fields):
    """They are listed after alice and bob."""
    users = (User(subject=name, username=name, origin=origin, **fields) for name in names)
    BulkUsers(registry).add_many(users)


def names(items):
    return [item["username"]["S"] for _, item in items]


def test_a_partition_is_read_to_its_end(registry):
    for name in "abcde":
        registry.put(Key("roster#a", name), {})
    assert [item["sk"]["S"] for item in registry.partition("roster#a")] == [*"abcde"]


@pytest.mark.parametrize("limit", [2, 5, 6])
def test_a_page_is_filled_and_has_a_cursor_only_if_there_is_more(registry, limit):
    add(registry, "cdef")
    everybody, listings = ["alice", "bob", *"cdef"], Listings(registry)
    items, after = listings.page("users", limit)
    assert (names(items), after is None) == (everybody[:limit], limit == 6)
    if after:
        assert names(listings.page("users", 9, after).items) == everybody[limit:]


def test_a_search_that_runs_out_of_calls_goes_on_from_its_cursor(registry):
    add(registry, "cdefghijklmnopqrstz")
    nothing_yet, after = Listings(registry).page("users", 5, text="z")
    items, end = Listings(registry).page("users", 5, after, text="z")
    assert (nothing_yet, names(items), end) == ([], ["z"], None)


def test_a_cursor_beyond_a_look_up_finds_nothing_and_asks_nothing(server, registry):
    server.wire.calls.clear()
    assert Listings(registry).page("users", 5, "c", under="bob") == ([], None)
    assert server.wire.calls == []


def test_a_user_who_is_deleted_while_a_page_is_read_is_left_out(server, registry):
    bob = server.users.find_by_username("bob")
    server.wire.follow("Query", "users", lambda: server.users.delete(bob))
    assert names(Listings(registry).page("users", 5).items) == ["alice"]


@pytest.mark.parametrize(("enough", "found"), [(None, "cdefg"), (4, "cd"), (5, "cdef")])
def test_a_directory_reads_on_until_it_has_enough(registry, enough, found):
    add(registry, "cdefg")
    ids, is_all = Listings(registry).ids_for("users", "hr", enough)
    assert (ids[2:], is_all) == ([*found], enough is None)


def test_a_directory_lists_neither_anothers_users_nor_a_providers(registry):
    add(registry, "c", provisioning=Provisioning(directory="other"))
    add(registry, "d", origin="provider")
    add(registry, "e", provisioning=Provisioning(directory="hr"))
    add(registry, "f")
    assert Listings(registry).ids_for("users", "hr", None)[0][2:] == ["e", "f"]
