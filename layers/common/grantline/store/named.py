"""Registry records that are looked up by name: clients and attesters."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Generic, TypeVar

from msgspec.structs import replace

from grantline.protocol import limits
from grantline.protocol.records.attester import Attester
from grantline.protocol.records.client import Client
from grantline.store.cache import Cache, Clock
from grantline.store.items import Key, from_item
from grantline.store.table import ConditionFailed, Table

T = TypeVar("T")
C = TypeVar("C", bound=Client)


class Named(Generic[T]):
    prefix: str
    record: type[T]

    def __init__(self, registry: Table, clock: Clock) -> None:
        self._table = registry
        self._cache: Cache[T | None] = Cache(clock)

    def prefetch(self, name: str) -> None:
        self._cache.prefetch(name, lambda: self.read(name))

    def find(self, name: str) -> T | None:
        return self._cache.get(name, lambda: self.read(name))

    def read(self, name: str) -> T | None:
        """The record as it is now, not as it was cached."""
        if len(name) > limits.NAME_CHARACTERS:
            return None
        return self._table.get(Key(self.prefix + name), self.record)

    def all(self) -> Iterator[T]:
        return (from_item(item, self.record) for item in self._table.scan(self.prefix))

    def create(self, name: str, record: T) -> bool:
        """False if the name is taken."""
        return self._table.create(Key(self.prefix + name), record)

    def remove(self, name: str, revision: int | None = None) -> bool:
        """False if a revision is given, and the record has another."""
        return self._table.remove(Key(self.prefix + name), revision)


class Changeable(Named[C]):
    def change(self, name: str, edit: Callable[[C], C | None]) -> C | None:
        return self._table.change(Key(self.prefix + name), self.record, edit)


class Clients(Changeable[Client]):
    prefix = "client#"
    record = Client


class Attesters(Named[Attester]):
    prefix = "attester#"
    record = Attester

    def save(self, name: str, attester: Attester) -> None:
        """`has_instance_items` stays on, in case the admin API has just turned it on."""
        key = Key(self.prefix + name)
        is_off = "attribute_not_exists(#has_instance_items) OR #has_instance_items = :no"
        try:
            self._table.put(key, attester, is_off, no=False)
        except ConditionFailed:
            self._table.put(key, replace(attester, has_instance_items=True))

    def note_instance_items(self, name: str) -> None:
        """Only that flag is written, so that no other change is undone."""
        with suppress(ConditionFailed):
            change, exists = "SET #has_instance_items = :yes", "attribute_exists(#pk)"
            self._table.update(Key(self.prefix + name), change, exists, yes=True)
