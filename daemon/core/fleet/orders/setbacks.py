"""What goes wrong on the way: a required action that fails, and the errors that a vehicle reports.

The order is withdrawn, the vehicle rests, and a new order tries again from where it stands.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from daemon.core.effects import Outbox
from daemon.core.fleet.orders.evidence import BUSY, is_idle, names
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.orders.life import Phase
from daemon.core.fleet.records import Archive
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.control import Traffic
from schemas.layout import WORK_ACTIONS
from schemas.reasons.reason import Reason, because
from schemas.vehicles import Fault, OrderAction, VehicleState, Waypoint

_FIRST_REST, _LONGEST_REST = 2.0, 60.0
_REMEMBERED_SECONDS = 300.0
_DETOUR_SECONDS = 60.0
_CLEARING_SECONDS = 5.0  # for an error that ends when a new order is accepted


class Required(NamedTuple):
    """An action that the layout requires, released and not yet done."""

    order: str
    sequence: int
    """Even on a node, odd on a lane."""
    place: str
    type: str
    blocking: bool


@dataclass(slots=True)
class Setback:
    pending: dict[str, Required] = field(default_factory=dict)
    done: tuple[str, str] | None = None
    """A node or lane whose required actions need no repeating, while it names this last node."""
    handled: bool = False
    """The last message to it had a pick or a drop. The next one needs its positioning anew."""
    cause: Reason | None = None
    place: str = ""
    last_chance: str = ""
    """The end of the lane on which a blocking action failed. Once it is there, it cannot try again."""
    at: float = 0.0
    count: int = 0
    """How often in a row the same thing has gone wrong at the same place."""


@dataclass
class Detours:
    until: dict[str, float] = field(default_factory=dict)
    """By lane: those that were closed because a vehicle found their end blocked."""


def blocks(actions: Sequence[OrderAction]) -> bool:
    return bool(actions) and any(action.blocking in ("HARD", "SOFT") for action in actions)


class Setbacks:
    def __init__(self, specs: Specs, sender: Sender, traffic: Traffic, archive: Archive, out: Outbox) -> None:
        self._specs, self._sender, self._traffic, self._out = specs, sender, traffic, out
        self._records = archive.per_vehicle("vehicle_setback", Setback)
        self.detours = archive.single("detours", Detours())

    def expect(self, vehicle: Vehicle, order: str, points: Sequence[Waypoint], own: str | None) -> None:
        """For the waypoints of a message that is being sent. `own` is the action of its call's stop."""
        record, handles = self._records[vehicle.id], own is not None
        before = (len(record.pending), record.handled)
        for point in [each for each in points if each.released and (each.actions or each.lane_actions)]:
            on_lane = (point.lane_actions, point.sequence - 1, point.lane or "")
            for actions, sequence, place in (on_lane, (point.actions, point.sequence, point.node)):
                for action in (each for each in actions if each.type not in WORK_ACTIONS and each.id != own):
                    record.pending[action.id] = Required(
                        order, sequence, place, action.type, blocks([action])
                    )
        record.handled = handles
        if before != (len(record.pending), handles):
            self._records.unsaved.add(vehicle.id)

    def is_done(self, vehicle: Vehicle, place: str, for_handling: bool = False) -> bool:
        record = self._records[vehicle.id]
        return bool(record.done and record.done[0] == place and not (for_handling and record.handled))

    def awaited(self, vehicle: Vehicle) -> Required | None:
        """Nothing follows a blocking action until it is known to have worked."""
        pending = self._records[vehicle.id].pending
        return next((each for each in pending.values() if each.blocking), None) if pending else None

    def hear(self, vehicle: Vehicle, before: VehicleState, now: float) -> Reason | None:
        """Before the order's life takes the state. Returns why the order has to be withdrawn."""
        record, state = self._records[vehicle.id], vehicle.state
        if not (state.faults or record.done or record.cause or record.pending):
            return None
        if state.faults != before.faults:
            self._log(vehicle, before)
        moved = record.done and state.node != record.done[1] and state.node in self._specs.layout.nodes
        if moved or (not vehicle.automatic and (record.done or record.cause)):
            record.done = None
            record.cause = record.cause if vehicle.automatic else None  # a person has seen to it
            self._records.save(vehicle.id)
        why = self._check_required(vehicle, record, now) if record.pending else None
        too_late = record.cause and record.last_chance and state.node == record.last_chance
        if too_late and all(each.place != record.place for each in record.pending.values()):
            record.count, record.last_chance = self._specs.settings.attempts, ""
            self._records.save(vehicle.id)
        return why or (self._check_errors(vehicle, record, before, now) if state.faults else None)

    def why_resting(self, vehicle: Vehicle, now: float) -> Reason | None:
        record = self._records[vehicle.id]
        if record.cause is None:
            return None
        if self._needs_person(record):
            return because("needs_person", record.cause)
        rest = min(_LONGEST_REST, _FIRST_REST * 2 ** min(record.count - 1, 10))
        return record.cause if now < record.at + rest else None

    def alerts(self, vehicle: Vehicle, now: float) -> Iterator[Reason]:
        """What needs attention although the vehicle may be working."""
        record = self._records[vehicle.id]
        if record.cause and record.cause.code == "action_failed" and now < record.at + _REMEMBERED_SECONDS:
            yield from [record.cause] * (not self._needs_person(record))
        for fault in vehicle.state.faults:
            if fault.level in ("URGENT", "CRITICAL"):
                yield _worded(vehicle, fault)

    def waive(self, vehicle: Vehicle) -> Reason | None:
        """An operator lets it go on. Returns the failure that is passed over, if any."""
        record = self._records[vehicle.id]
        cause, record.cause = record.cause if self._needs_person(record) else None, None
        if cause:
            record.done, record.handled = (record.place, vehicle.state.node), False
        self._records.save(vehicle.id)
        return cause

    def tick(self, now: float) -> None:
        for lane in [lane for lane, until in self.detours.until.items() if until <= now]:
            del self.detours.until[lane]
            if lane in self._specs.layout.lanes:
                self._traffic.set_closed(lane, False)

    def _needs_person(self, record: Setback) -> bool:
        failed = record.cause is not None and record.cause.code == "action_failed"
        return failed and record.count >= self._specs.settings.attempts

    def _log(self, vehicle: Vehicle, before: VehicleState) -> None:
        known = {(fault.type, fault.level) for fault in before.faults}
        for fault in vehicle.state.faults:
            if (
                (fault.type, fault.level) not in known
                and not fault.refusal
                and fault.type != "noOrderToCancel"
            ):
                fields = {"error": fault.type, "severity": fault.level, "detail": fault.text}
                self._out.note(
                    "vehicle error", warning=fault.level != "WARNING", vehicle=vehicle.id, **fields
                )

    def _check_required(self, vehicle: Vehicle, record: Setback, now: float) -> Reason | None:
        state, link, size = vehicle.state, self._sender.links[vehicle.id], len(record.pending)
        on_its_way = link.order.id if link.order else None
        # A cancel and manual control make actions fail too.
        ours = vehicle.automatic and link.phase is not Phase.CANCELLING
        settled = is_idle(state) and vehicle.composed >= link.ordered + self._specs.settings.resend_seconds
        for name, action in list(record.pending.items()):
            status = state.actions.get(name) if state.order == action.order else None
            if status == "RETRIABLE":
                self._sender.repeat(vehicle, "skipRetry", now, actionId=name)
            elif status == "FAILED":
                record.pending, record.done = {}, None
                self._records.save(vehicle.id)
                reached = state.ahead is None or state.ahead > action.sequence
                return self._failed(vehicle, record, name, action, now) if ours and reached else None
            elif status == "FINISHED" or (status is None and settled and action.order != on_its_way):
                del record.pending[name]
                if status or (state.order, state.node) == (action.order, action.place):
                    self._succeeded(record, action, state)
            elif action.order not in (state.order, on_its_way):
                del record.pending[name]
        if len(record.pending) != size:
            self._records.save(vehicle.id)
        return None

    def _succeeded(self, record: Setback, action: Required, state: VehicleState) -> None:
        if action.place == state.node and all(each[:2] != action[:2] for each in record.pending.values()):
            record.done = (action.place, state.node)
        if record.cause and record.cause.subjects[1:] == (action.type, action.place):
            record.cause = None

    def _failed(self, vehicle: Vehicle, record: Setback, name: str, action: Required, now: float) -> Reason:
        detail = next((fault.text for fault in vehicle.state.faults if fault.action == name), "")
        cause = because("vehicle_says", detail) if detail else because("no_cause_given")
        why = because("action_failed", vehicle.id, action.type, action.place, cause)
        self._note(vehicle, record, why, action.place, now)
        if action.blocking and action.sequence % 2 and action.place in self._specs.layout.lanes:
            record.last_chance = self._specs.layout.lanes[action.place].end
        return why

    def _check_errors(
        self, vehicle: Vehicle, record: Setback, before: VehicleState, now: float
    ) -> Reason | None:
        """After a CRITICAL error it cannot go on with its order, but it can take a new one."""
        state, link = vehicle.state, self._sender.links[vehicle.id]
        order, stop = link.order, link.order.stop if link.order else None
        fault = next((each for each in state.faults if each.level == "CRITICAL" and not each.refusal), None)
        if not (fault and order and vehicle.automatic) or link.phase is Phase.CANCELLING:
            return None
        if stop and state.actions.get(stop.action or "") in (*BUSY, "FAILED", "FINISHED"):
            return None  # the pick or the drop has its own attempts
        fresh = fault not in before.faults and state.order == order.id
        # One that was there before the order counts only if the vehicle does not get on.
        stands = not state.driving or (state.node, state.position) == (before.node, before.position)
        lasts = stands and names(state, order) and vehicle.composed >= order.sent + _CLEARING_SECONDS
        if not (fresh or lasts):
            return None
        why = self._note(vehicle, record, _worded(vehicle, fault), fault.node or state.node, now)
        if fault.type == "NODE_UNREACHABLE" and record.count > 1 and fault.node:
            self._go_round(fault.node, now)
        return why

    def _go_round(self, node: str, now: float) -> None:
        for lane in self._specs.layout.lanes.values():
            if lane.end == node and lane.id not in self._traffic.closed:
                self.detours.until[lane.id] = now + _DETOUR_SECONDS
                self._traffic.set_closed(lane.id, True)

    def _note(self, vehicle: Vehicle, record: Setback, why: Reason, place: str, now: float) -> Reason:
        same = record.cause and (record.cause.subjects, record.place) == (why.subjects, place)
        record.count = record.count + 1 if same and now < record.at + _REMEMBERED_SECONDS else 1
        record.cause, record.place, record.at, record.last_chance = why, place, now, ""
        self._records.save(vehicle.id)
        self._out.note(why.english(), warning=True, vehicle=vehicle.id, attempt=record.count)
        return why


def _worded(vehicle: Vehicle, fault: Fault) -> Reason:
    return because("vehicle_error", vehicle.id, fault.text or fault.type)
