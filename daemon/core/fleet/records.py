"""The fleet's stored records. Each part asks the archive for its own, and is the only one to write them."""

from typing import Any, TypeVar

from pydantic import TypeAdapter

from daemon.core.book import codec_for
from daemon.core.effects import Outbox, Records

R = TypeVar("R")
_FLEET = "fleet"


class PerVehicle(dict[str, R]):
    """One record for each vehicle. A missing one is made from its defaults."""

    def __init__(self, record: type[R], changed: set[str], advanced: set[str]) -> None:
        kind: type = record
        self.record = record
        self.codec: TypeAdapter[R] = codec_for(kind)
        self.changed, self.advanced = changed, advanced
        """Both are shared by all kinds of record. See `Archive`."""
        self.unsaved: set[str] = set()

    def __missing__(self, vehicle: str) -> R:
        return self.setdefault(vehicle, self.record())

    def save(self, vehicle: str) -> None:
        """Stores it with this batch, and has the vehicle looked at again."""
        self.changed.add(vehicle)
        self.unsaved.add(vehicle)

    def save_progress(self, vehicle: str) -> None:
        """As `save`, for a vehicle that has only got on with its order."""
        self.advanced.add(vehicle)
        self.unsaved.add(vehicle)


class Archive:
    def __init__(self, out: Outbox) -> None:
        self._out = out
        self._kinds: dict[str, PerVehicle[Any]] = {}
        self._singles: dict[str, tuple[Any, TypeAdapter[Any]]] = {}
        self._saved: dict[str, object] = {}
        self._lazy: set[str] = set()
        self._changed: set[str] = set()
        self._advanced: set[str] = set()

    def per_vehicle(self, kind: str, record: type[R]) -> PerVehicle[R]:
        records = self._kinds[kind] = PerVehicle(record, self._changed, self._advanced)
        return records

    def single(self, key: str, record: R, *, lazy: bool = False) -> R:
        """A small dataclass for the whole fleet. It is stored whenever it differs, and restored in place.

        A `lazy` one matters only to an exact replay, and is stored only with everything else.
        """
        self._lazy.update([key] * lazy)
        kind: type = type(record)
        self._singles[key] = (record, codec_for(kind))
        return record

    def take_changed(self) -> set[str]:
        """The vehicles of which any part has news."""
        changed = self._changed.copy()
        self._changed.clear()
        return changed

    def take_advanced(self) -> set[str]:
        """The vehicles that have got on with their orders. That alone changes neither work nor fitness."""
        advanced = self._advanced.copy()
        self._advanced.clear()
        return advanced

    def forget(self, vehicle: str) -> None:
        for records in self._kinds.values():
            records.pop(vehicle, None)
            records.unsaved.add(vehicle)

    def store(self, everything: bool = False) -> None:
        if not self._out.keeps_records:
            return
        for kind, records in self._kinds.items():
            names = records.unsaved.union(records) if everything else records.unsaved
            for name in sorted(names) if names else ():
                record = records.get(name)
                self._out.store(kind, name, record and records.codec.dump_python(record, mode="json"))
            records.unsaved.clear()
        for key, (record, codec) in self._singles.items():
            if (everything or key not in self._lazy) and record != self._saved.get(key):
                body = codec.dump_python(record, mode="json")
                self._saved[key] = codec.validate_python(body)
                self._out.store(_FLEET, key, body)

    def restore(self, stored: Records) -> None:
        for kind, records in self._kinds.items():
            for name, body in sorted(stored.get(kind, {}).items()):
                records[name] = records.codec.validate_python(body)
        for key, (record, codec) in self._singles.items():
            vars(record).update(vars(codec.validate_python(stored.get(_FLEET, {}).get(key, {}))))
