"""Restoring a backup: each of its records is wanted in place of the stored one, as in `apply`.

So it brings back nothing that has ended. It deletes nothing. Users and clients are streamed, and
only the catalog, the attesters and their blocks are held whole.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from msgspec.structs import asdict, replace

from grantline.admin import (
    attesters,
    catalog,
    client_support,
    instances,
    kept_ids,
    lifecycle,
    pairwise,
)
from grantline.admin.backups import KINDS, kind_and_name
from grantline.admin.changes import Change, Leftovers, carry_out
from grantline.admin.clients import ClientAdmin
from grantline.admin.refusal import Refusal
from grantline.admin.stores import Stores
from grantline.admin.users import UserAdmin
from grantline.protocol.records.attester import Attester, InstanceBlocks
from grantline.protocol.records.base import Record
from grantline.protocol.records.catalog import Pairwise
from grantline.protocol.records.client import Client
from grantline.protocol.records.provisioning import Group
from grantline.protocol.records.user import User
from grantline.store.bulk import batched, key_of
from grantline.store.bulk_users import BulkUsers
from grantline.store.catalog import PAIRWISE
from grantline.store.items import Item, Key, from_item, to_item
from grantline.store.rosters import rows_of_user
from grantline.store.survey import Survey
from grantline.store.users import borne_keys, pointer_keys

Backup = Callable[[], Iterable[Item]]
"""Reads a backup from its start. Each item has been checked to be a record of its kind."""


def restore(stores: Stores, backup: Backup) -> None:
    _check_names(stores.users, (user for _, user in _records(backup, "user")))
    _check_kept_ids(stores, backup)
    _check_group_names(stores, backup)
    client_support.check_understood(
        stores,
        (client for _, client in _records(backup, "client", "registered")),
        (resource for _, resource in _records(backup, "catalog/resource")),
    )
    for _, client in _records(backup, "client"):
        client_support.check(stores, client.client_id, asdict(client))
    salt = _salt_to_restore(stores, backup)
    carry_out([*_configuration_changes(stores, backup)])
    if salt is not None:
        stores.catalogs.save(PAIRWISE, salt)
    if held := [blocks.thumbprint for _, blocks in _records(backup, "instance") if blocks.held]:
        _restore_held(stores, held)
    for _, imports in _records(backup, "catalog/imports"):
        stores.catalogs.note_imports(imports)
    stores.users.keep_ids(kept for _, kept in _records(backup, "kept"))
    stores.users.note_deleted(gone for _, gone in _records(backup, "deleted"))
    for _, client in _records(backup, "client"):
        _restore_client(ClientAdmin(stores.clients), client)
    for _, client in _records(backup, "registered"):
        _restore_client(ClientAdmin(stores.registrations), client)
    for _, group in _records(backup, "group"):
        _restore_group(stores, group)
    stores.registry.put_many(to_item(*departure) for departure in _records(backup, "departed"))
    for batch in batched((user for _, user in _records(backup, "user")), 100):
        stores.rosters.add_many(row for user in batch for row in rows_of_user(user))
        _restore_users(stores, batch)


def _records(backup: Backup, *kinds: str) -> Iterator[tuple[Key, Any]]:
    for item in backup():
        kind, _ = kind_and_name(key := key_of(item))
        if kind in kinds:
            yield key, from_item(item, KINDS[kind].record)


def _check_names(store: BulkUsers, users: Iterable[User]) -> None:
    """The backup's own pointers may be stale, so only what its users bear counts.

    Its users may share an address with each other, but with nobody who has got it since.
    """
    own: set[int] = set()
    borne: set[int] = set()
    rivals: list[tuple[Key, str, str]] = []
    for batch in batched(users, 100):
        wanted = [(key, user) for user in batch for key in borne_keys(user)]
        bearers = store.bearers_of(key for key, _ in wanted)
        for key, user in wanted:
            borne.add(hash((key, user.subject)))
            present = [bearer.subject for bearer in bearers.get(key, ())]
            if user.subject not in present:
                rivals += [(key, subject, user.username) for subject in present]
            if key in pointer_keys(user):
                if hash(key) in own:
                    raise Refusal(
                        f"Two users in the backup have the name or an identity of "
                        f"{user.username!r}. Nothing was restored."
                    )
                own.add(hash(key))
    for key, subject, username in rivals:
        if hash((key, subject)) not in borne:
            raise Refusal(
                f"The name, the address or an identity of {username!r} now belongs to {subject}. "
                "Change or delete that user first. Nothing was restored."
            )


def _check_kept_ids(stores: Stores, backup: Backup) -> None:
    clients = (client.client_id for _, client in _records(backup, "client"))
    issuers = (issuer.name for _, issuer in _records(backup, "catalog/assertion-issuer"))
    kept_ids.check_free(stores, clients, issuers)
    obstacles = None
    for batch in batched((kept for _, kept in _records(backup, "kept")), 100):
        obstacles = obstacles or kept_ids.Obstacles(stores)
        stored = stores.users.kept_ids(kept.subject for kept in batch)
        for kept in batch:
            is_anothers = stored.get(kept.subject, kept) != kept
            if problem := "is another person's here" if is_anothers else obstacles.to(kept.subject):
                raise Refusal(f"The user id {kept.subject!r} {problem}. Nothing was restored.")


def _salt_to_restore(stores: Stores, backup: Backup) -> Pairwise | None:
    saved: Pairwise | None = next((salt for _, salt in _records(backup, "catalog/pairwise")), None)
    clients = (client for _, client in _records(backup, "client", "registered"))
    subjects = (user.subject for _, user in _records(backup, "user"))
    is_wanted = saved is not None and pairwise.is_to_be_restored(stores, saved, clients, subjects)
    return saved if is_wanted else None


def _configuration_changes(stores: Stores, backup: Backup) -> Iterator[Change]:
    entries: dict[str, Record] = {}
    listed: list[Attester] = []
    blocks: defaultdict[str, list[str]] = defaultdict(list)
    apart = ("catalog/imports", "catalog/pairwise")
    in_catalog = (kind for kind in KINDS if kind.startswith("catalog/") and kind not in apart)
    for key, record in _records(backup, "attester", "instance", *in_catalog):
        match record:
            case Attester():
                listed.append(record)
            case InstanceBlocks():
                for name in record.blocked_by:
                    blocks[name].append(record.thumbprint)
            case _:
                entries[key.sk] = record
    wanted = (replace(a, blocked_instances=(*a.blocked_instances, *blocks[a.name])) for a in listed)
    yield from catalog.changes(stores.catalogs, entries, Leftovers.KEEP)
    clients = (client for _, client in _records(backup, "client"))
    yield from attesters.changes(stores, Survey(stores.registry), wanted, clients, Leftovers.KEEP)


def _restore_held(stores: Stores, thumbprints: list[str]) -> None:
    present = [*stores.attesters.all()]
    for thumbprint in thumbprints:
        instances.block(stores, present, thumbprint)


def _restore_client(admin: ClientAdmin[Any], saved: Client) -> None:
    """A fixed token that has been replaced or ended since stays so."""
    admin.put(saved.client_id, lambda c: replace(saved, scim_tokens=(c or saved).scim_tokens))


def _check_group_names(stores: Stores, backup: Backup) -> None:
    saved = {group.id: group for _, group in _records(backup, "group")}
    for group in saved.values():
        if any(other.id not in saved for other in stores.groups.named(group.name)):
            raise Refusal(
                f"The name {group.name!r} now belongs to another group. Rename or delete that "
                "group in its directory first. Nothing was restored."
            )


def _restore_group(stores: Stores, saved: Group) -> None:
    def merge(stored: Group) -> Group:
        # Members who are newer than the backup get the name at the directory's next change.
        # An earlier run may have put the name back already.
        is_behind = stored.name != saved.name or stored.unfinished is not None
        unfinished = saved.unfinished or ("rename" if is_behind else None)
        return replace(saved, revision=stored.revision, unfinished=unfinished)

    if not stores.groups.change(saved.id, merge):
        stores.groups.create(saved)


def _restore_users(stores: Stores, batch: list[User]) -> None:
    store = stores.users
    admin = UserAdmin(store, lambda before, after: stores.announce([(before, after)]), share=True)
    stored = store.find_many(user.subject for user in batch)
    bearers = store.bearers_of(key for user in batch for key in borne_keys(user))
    # Nobody else can write a subject that does not exist, so these need no condition.
    new = [lifecycle.user(None, user) for user in batch if user.subject not in stored]
    store.add_many(new)
    stores.announce([(None, user) for user in new])
    for saved in batch:
        before = stored.get(saved.subject)
        if before and lifecycle.user(before, _merged(saved, before)) != before:
            admin.change(saved.subject, partial(_merged, saved))
        for key in borne_keys(saved):
            is_theirs = any(bearer.subject == saved.subject for bearer in bearers.get(key, ()))
            if not (is_theirs or store.claim(key, saved, share=True)):
                raise Refusal(
                    f"Somebody took the name or an identity of {saved.username!r} during the "
                    "restore, which is unfinished. Run it again to see who."
                )


def _merged(saved: User, stored: User) -> User:
    """Used recovery codes stay used. Of a factor that has gone since, any may have been."""
    # A passkey's counter must not go back.
    present = {passkey.id: passkey for passkey in stored.passkeys}
    saved = replace(saved, passkeys=tuple(present.get(key.id, key) for key in saved.passkeys))
    if saved.totp is None:
        return saved
    is_same = stored.totp is not None and stored.totp.sealed_secret == saved.totp.sealed_secret
    return replace(saved, totp=stored.totp if is_same else replace(saved.totp, recovery_hashes=()))
