"""`apply`: every change is worked out before the first is made."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from msgspec.structs import asdict

from grantline.admin import (
    addresses,
    administration,
    attesters,
    catalog,
    client_support,
    grants,
    kept_ids,
    lifecycle,
    merging,
    pairwise,
    user_plan,
)
from grantline.admin.changes import Change, Leftovers, compare
from grantline.admin.clients import ClientAdmin
from grantline.admin.entries import ClientEntry, Config
from grantline.admin.stores import Stores
from grantline.protocol.records.catalog import OldPool
from grantline.protocol.records.client import Client
from grantline.store.catalog import entries
from grantline.store.shared_secrets import SharedSecrets
from grantline.store.survey import Survey


def changes(
    config: Config,
    stores: Stores,
    leftovers: Leftovers,
    *,
    attester_secrets: SharedSecrets,
    provider_secrets: SharedSecrets,
    certified_secrets: SharedSecrets | None,
) -> list[Change]:
    """In an order in which each finds what it refers to, with removals after the rest."""
    survey = Survey(stores.registry)
    clients = survey.clients
    listed = map(merging.attester, config.attesters)
    of_attesters = {entry.name: entry.secret for entry in config.attesters if entry.secret}
    of_certified = {
        entry.name: entry.built_in.private_key
        for entry in config.attesters
        if entry.built_in and entry.built_in.private_key
    }
    of_providers = {entry.name: entry.credential for entry in config.identity_providers}
    if (pool := config.settings.migrate_from) and pool.client_secret:
        of_providers[OldPool.SECRET_NAME] = pool.client_secret
    new_clients = (entry.client_id for entry in config.clients if entry.client_id not in clients)
    kept_ids.check_free(stores, new_clients, (issuer.name for issuer in config.assertion_issuers))
    for entry in config.clients:
        client_support.check(stores, entry.client_id, asdict(entry))
    client_support.check_understood(stores, config.clients, config.resources)
    wanted = config.catalog()
    found = [
        Change("upkeep", "salt", "", (), partial(pairwise.create_salt, stores)),
        *_secret_changes("attester secret", attester_secrets, of_attesters, leftovers),
        *_secret_changes("provider secret", provider_secrets, of_providers, leftovers),
        *_secret_changes("attester key", certified_secrets, of_certified, leftovers),
        *catalog.changes(stores.catalogs, entries(wanted), leftovers),
        *administration.changes(stores, wanted, config.clients),
        *attesters.changes(stores, survey, listed, config.clients, leftovers),
        *_client_changes(
            ClientAdmin(stores.clients), clients, config.clients, wanted.admin_scopes, leftovers
        ),
        *user_plan.changes(
            stores.user_admin(share=True), survey.users_from_files(), config, leftovers
        ),
    ]
    removals = [change for change in reversed(found) if change.action == "delete"]
    return [
        *(change for change in found if change.action != "delete"),
        *removals,
        *administration.after_removals(stores, wanted, removals),
        # Last, since they may take long, and a block or a removal must not wait for them.
        Change("upkeep", "address", "", (), partial(addresses.complete_index, stores)),
        Change("upkeep", "grant", "", (), partial(grants.complete_index, stores)),
        Change("upkeep", "listing", "", (), partial(administration.complete_listings, stores)),
    ]


def _secret_changes(
    kind: str, secrets: SharedSecrets | None, wanted: Mapping[str, str], leftovers: Leftovers
) -> Iterable[Change]:
    if secrets is None:
        return ()

    def save(name: str) -> None:
        secrets.save(name, wanted.get(name))

    return compare(kind, secrets.all(), wanted, save, save, leftovers)


def _client_changes(
    admin: ClientAdmin[Client],
    clients: Mapping[str, Client],
    wanted: Iterable[ClientEntry],
    admin_scopes: Collection[str],
    leftovers: Leftovers,
) -> Iterator[Change]:
    listed = {entry.client_id: entry for entry in wanted}
    stored = {name: c for name, c in clients.items() if c.from_file or name in listed}

    def merge(name: str, before: Client | None) -> Client:
        merged = merging.client(listed[name], admin_scopes, before)
        administration.check_secret(before, merged)
        return merged

    after = {
        name: lifecycle.client(stored.get(name), merge(name, stored.get(name))) for name in listed
    }

    def save(name: str) -> None:
        """Merged anew, since a command may have disabled it since the plan was made."""
        admin.put(name, partial(merge, name))

    yield from administration.changed_meanings(stored, after.values())
    for change in compare("client", stored, after, save, admin.delete, leftovers):
        if change.action == "update" and stored[change.name].sector != after[change.name].sector:
            warning = (
                f"Every user gets another sub at {change.name}, and its grants end, because its "
                "subject_type or its sector changes. A sector_identifier_uri can keep the sector."
            )
            action = change.action if stored[change.name].from_file else "adopt"
            yield replace(change, action=action, warning=warning)
        elif change.action == "update" and not stored[change.name].from_file:
            warning = f"A command made {change.name}. The file now decides its settings and secret."
            yield replace(change, action="adopt", warning=warning)
        else:
            yield change
