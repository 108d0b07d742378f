"""The items of blocked instances, in bulk. A request reads a single one through `instances`."""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from grantline.protocol.records.attester import InstanceBlocks
from grantline.store.bulk import BulkTable, batched
from grantline.store.instances import PREFIX, instance_key
from grantline.store.items import from_item, to_item

_ONE_BY_ONE = 25


class Blocklists:
    def __init__(self, registry: BulkTable) -> None:
        self._table = registry

    def held(self) -> set[str]:
        return {
            from_item(i, InstanceBlocks).thumbprint for i in self._table.scan(PREFIX, held=True)
        }

    def change_one(
        self, thumbprint: str, edit: Callable[[InstanceBlocks], InstanceBlocks]
    ) -> InstanceBlocks:
        """With a condition, since several requests may write at once."""
        key = instance_key(thumbprint)
        self._table.create(key, InstanceBlocks(thumbprint=thumbprint))
        # An earlier release's item has no revision, which the write is conditional on.
        self._table.update(key, "ADD #revision :none", "attribute_exists(#pk)", none=0)
        return self._table.change(key, InstanceBlocks, edit) or InstanceBlocks(
            thumbprint=thumbprint
        )

    def change(
        self, thumbprints: Iterable[str], edit: Callable[[InstanceBlocks], InstanceBlocks]
    ) -> None:
        """A key with no item starts blank. Many are written in batches, which have no condition."""
        for batch in batched(thumbprints, 100):
            blank = {instance_key(key): InstanceBlocks(thumbprint=key) for key in batch}
            items = self._table.get_many(blank)
            stored = blank | {key: from_item(item, InstanceBlocks) for key, item in items.items()}
            changed = {
                key: replace(after, revision=before.revision + 1)
                for key, before in stored.items()
                if (after := edit(before)) != before
            }
            if len(changed) > _ONE_BY_ONE:
                self._table.put_many(to_item(key, after) for key, after in changed.items())
                continue
            for after in changed.values():
                self.change_one(after.thumbprint, edit)
