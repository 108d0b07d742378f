"""Items that an earlier release wrote are brought up to date while requests go on."""

import pytest
from msgspec.structs import replace

from grantline.protocol.records.attester import InstanceBlocks
from grantline.store.blocklists import Blocklists
from grantline.store.bulk import key_of
from grantline.store.grant_index import GrantIndex
from grantline.store.instances import instance_key
from grantline.store.listings import Listings


def strip(server, table, prefix, *names):
    (item,) = server.items(table, prefix)
    server.put_item(table, {name: value for name, value in item.items() if name not in names})
    return key_of(item)


@pytest.fixture
def unlisted(server):
    pk = f"user#{server.users.find_by_username('bob').subject}"
    return strip(server, "RegistryTable", pk, "listed_in", "listed_at", "listed_text", "listed_for")


def test_indexing_a_grant_that_has_just_expired_makes_no_item(server, old):
    old.password()
    state, key = server.target.state, strip(server, "StateTable", "grant#", "owner")
    server.wire.overtake("UpdateItem", "grant#", lambda: state.delete(key))
    GrantIndex(state).backfill()
    assert (server.wire.is_sound, server.items("StateTable", "grant#")) == (True, [])


def test_a_second_run_writes_nothing(server, old, unlisted):
    old.password()
    strip(server, "StateTable", "grant#", "owner")
    for writes in (2, 0):
        server.wire.calls.clear()
        GrantIndex(server.target.state).backfill()
        Listings(server.target.registry).backfill()
        assert sum(call.is_write for call in server.wire.calls) == writes


@pytest.mark.parametrize("command", [("delete", "bob"), ("rename", "bob", "robert")])
def test_listing_a_user_does_not_undo_a_change_that_overtakes_it(server, unlisted, command):
    changed = {}

    def rival():
        server.command("user", *command)
        changed.update(server.snapshot())

    server.wire.overtake("UpdateItem", unlisted.pk, rival)
    Listings(server.target.registry).backfill()
    assert server.snapshot() == changed


def test_an_instance_whose_item_has_no_revision_can_be_blocked(server):
    registry = server.target.registry
    registry.put(instance_key("key"), InstanceBlocks(thumbprint="key", epochs={"a": "1"}))
    strip(server, "RegistryTable", "instance#", "revision")
    Blocklists(registry).change_one("key", lambda blocks: replace(blocks, held=True))
    stored = registry.get(instance_key("key"), InstanceBlocks)
    assert (stored.held, stored.epochs) == (True, {"a": "1"})
