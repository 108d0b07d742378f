"""What `apply` does for the admin function: its resource, and the index that it lists from."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial

from grantline.admin import lifecycle
from grantline.admin.changes import Change
from grantline.admin.refusal import Refusal
from grantline.admin.stores import Stores
from grantline.protocol.records.catalog import ADMIN_PATH, ADMIN_SCOPES, Catalog, Resource
from grantline.protocol.records.client import Client, ClientMetadata
from grantline.store.listings import Listings


def changes(stores: Stores, wanted: Catalog, clients: Iterable[ClientMetadata]) -> Iterator[Change]:
    """They are upkeep, since no file lists this resource. It is gone when the function is."""
    uri, present = _uri(stores), stores.catalogs.read()
    is_used = bool(wanted.settings.administrators) or any(
        scope in wanted.admin_scopes for client in clients for scope in client.scopes
    )
    if warning := _warning(stores, wanted, uri, is_used):
        yield Change("upkeep", "resource", uri, warning=warning)
    is_served = stores.has_admin and wanted.find_resource(uri) is None
    for stored in present.resources:
        is_taken_over = wanted.find_resource(stored.resource) is not None
        if stored.built_in and not is_taken_over and not (is_served and stored.resource == uri):
            remove = partial(stores.catalogs.remove, f"resource#{stored.resource}")
            yield Change("upkeep", "resource", stored.resource, (), remove)
    before = present.find_resource(uri)
    if is_served and (before is None or before.built_in):
        yield from _saving(stores, wanted, before)


def after_removals(stores: Stores, wanted: Catalog, removals: Iterable[Change]) -> Iterator[Change]:
    """If the operator's own resource at its URI is pruned, it takes that one's place."""
    if stores.has_admin and any((c.kind, c.name) == ("resource", _uri(stores)) for c in removals):
        yield from _saving(stores, wanted, None)


def check_secret(before: Client | None, after: Client) -> None:
    """While a client has no admin scope, any caller or administrator can get its next secret."""
    is_promoted = before is not None and not before.admin_scopes and bool(after.admin_scopes)
    if is_promoted and after.secret_hash != after.applied_secret_hash:
        raise Refusal(
            f"The file gives {after.client_id} an admin scope, but its secret has been rotated, "
            "and whoever did that would get the scope. Give it a new client_secret in the file."
        )


def changed_meanings(stored: Mapping[str, Client], after: Iterable[Client]) -> Iterator[Change]:
    """A scope that the operator's resource no longer defines becomes the admin API's."""
    for client in after:
        before = stored.get(client.client_id)
        ordinary = {*before.scopes} - {*before.admin_scopes} if before else set()
        if gained := [scope for scope in client.admin_scopes if scope in ordinary]:
            warning = (
                f"None of your resources defines {' or '.join(gained)} now, so {client.client_id} "
                "gets that at this server's admin API. If it should not, change its scope."
            )
            yield Change("upkeep", "client", client.client_id, warning=warning)


def complete_listings(stores: Stores) -> None:
    """Each time, since an earlier release's command may have written since."""
    if stores.has_admin:
        Listings(stores.registry).backfill()


def _uri(stores: Stores) -> str:
    return stores.issuer.removesuffix("/") + ADMIN_PATH


def _saving(stores: Stores, wanted: Catalog, before: Resource | None) -> Iterator[Change]:
    uri, scopes = _uri(stores), {scope: ADMIN_SCOPES[scope] for scope in wanted.admin_scopes}
    after = lifecycle.resource(before, Resource(resource=uri, scopes=scopes, built_in=True))
    if after != before:
        save = partial(stores.catalogs.save, f"resource#{uri}", after)
        yield Change("upkeep", "resource", uri, (), save)


def _warning(stores: Stores, wanted: Catalog, uri: str, is_used: bool) -> str | None:
    if not stores.has_admin:
        off = "Administrators and admin scopes need the stack parameter EnableAdmin=true."
        return off if is_used else None
    if wanted.find_resource(uri):
        return f"{uri} is one of your resources, so no token opens the admin API."
    if taken := [scope for scope in ADMIN_SCOPES if scope not in wanted.admin_scopes]:
        return f"Your resources define {' and '.join(taken)}, so the admin API has no such scope."
    return None
