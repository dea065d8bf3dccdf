"""The core's side of a reload: who awaits an answer, and which floor is kept clear meanwhile.

The service reads the files, and restores a new core from the records as it does after a restart.
"""

from dataclasses import asdict
from typing import NamedTuple, Protocol

from daemon.core.effects import Outbox, Records
from daemon.core.events import Reloaded
from schemas.commands import Command
from schemas.layouts.changes import FloorChange

COMMAND = "reload"
_KIND = "reload"


class ChangingFloor(Protocol):
    def keep_clear(self, change: FloorChange) -> None:
        """In place of the last one. It may name lanes and nodes that this layout lacks."""

    def in_the_way(self) -> dict[str, str]:
        """The vehicles on that floor, each with a lane or a node."""

    def has_vehicles(self) -> bool: ...


class Request(NamedTuple):
    id: str | None
    answered: bool = False
    """It has been told that the reload waits."""


class Reloads:
    def __init__(self, floor: ChangingFloor | None, out: Outbox) -> None:
        self.requests: dict[int, Request] = {}
        """Those whose reload has not ended, by their numbers."""
        self.count = 0
        self.change = FloorChange()
        self._floor, self._out = floor, out

    def restore(self, records: Records) -> None:
        stored = records.get(_KIND, {})
        if requests := stored.get("requests"):
            self.count = requests["count"]
            self.requests = {number: Request(*rest) for number, *rest in requests["open"]}
        if change := stored.get("change"):
            self._keep_clear(FloorChange(**{name: tuple(ids) for name, ids in change.items()}))

    def ask(self, command: Command, _: float) -> str:
        self.count += 1
        self.requests[self.count] = Request(command.id)
        self._store_requests()
        return "the files are being read"

    def owes_answer(self, command_id: str | None) -> bool:
        return Request(command_id) in self.requests.values()

    def answer(self, event: Reloaded) -> list[str | None]:
        """The ids of the commands to reply to."""
        ids = []
        for number in event.requests:
            if request := self.requests.pop(number, None):
                ids.append(request.id)
                if event.outcome == "waits":
                    self.requests[number] = Request(request.id, answered=True)
        self._store_requests()
        return ids

    def clear_floor(self, change: FloorChange) -> None:
        if change != self.change:
            self._keep_clear(change)
            record = {name: list(ids) for name, ids in asdict(change).items()}
            self._out.store(_KIND, "change", record if change else None)

    def in_the_way(self) -> dict[str, str]:
        return self._floor.in_the_way() if self._floor and self.change else {}

    def has_vehicles(self) -> bool:
        return self._floor is not None and self._floor.has_vehicles()

    def _keep_clear(self, change: FloorChange) -> None:
        self.change = change
        if self._floor:
            self._floor.keep_clear(change)

    def _store_requests(self) -> None:
        rows = [[number, *request] for number, request in self.requests.items()]
        self._out.store(_KIND, "requests", {"count": self.count, "open": rows})
