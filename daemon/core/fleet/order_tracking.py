"""Follows a VDA 5050 vehicle's order through its states, and cancels it when the two disagree.

| The state shows                           | Then                                                    |
|-------------------------------------------|---------------------------------------------------------|
| our order and update                      | acknowledged; passed nodes and an ended stop are booked |
| neither, for a while                      | sent again; after a few tries, cancelled                |
| a refusal of our order                    | cancelled; after a few, the vehicle rests               |
| a node off the base, or a foreign order   | cancelled, and the reported place is held meanwhile     |
| no order, though ours was unfinished      | the vehicle is placed where it stands                   |
"""

from daemon.core.fleet.instructing import desist, insist, patience
from daemon.core.fleet.missions import HANDLING, Missions, Outcome, stop_kind
from daemon.core.fleet.order_writing import is_idle
from daemon.core.fleet.placing import Placer
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.vehicles import SentOrder, SentStop, Vehicle
from schemas.vehicles import VehicleState

_TRIES = 3
_REST_SECONDS = 30.0
_BUSY = ("INITIALIZING", "RUNNING", "PAUSED", "RETRIABLE")


def is_cancelling(vehicle: Vehicle) -> bool:
    return "cancelOrder" in vehicle.requests


class OrderTracker:
    def __init__(self, fleet: Fleet, missions: Missions, placer: Placer) -> None:
        self._fleet = fleet
        self._missions = missions
        self._placer = placer

    def hear(self, vehicle: Vehicle, before: VehicleState, now: float) -> None:
        report, order = vehicle.report, vehicle.order
        if order:
            off_base = report.node != before.node and all(report.node != visit[2] for visit in order.visits)
            if report.order == order.id:
                self._book(vehicle, order, now)
            if vehicle.shadow or (off_base and report.node in self._fleet.layout.nodes):
                self._placer.cast_shadow(vehicle, now)
                self.cancel(vehicle, "it has left its route", now)
        if is_cancelling(vehicle):
            self._await_cancel(vehicle, now)
        elif vehicle.order:
            self._doubt(vehicle, vehicle.order, now)
        elif (
            report.ahead is not None or not report.driving or report.mode != "AUTOMATIC" or not vehicle.placed
        ):
            self._placer.follow(vehicle, now)
            if report.ahead is not None:
                self.cancel(vehicle, "it has an order that is not ours", now)

    def cancel(self, vehicle: Vehicle, why: str, now: float) -> None:
        """Nothing is freed before the vehicle reports that it stands."""
        if vehicle.plain or is_cancelling(vehicle) or vehicle.report.mode != "AUTOMATIC":
            return
        if self._fleet.admits(vehicle):
            self._fleet.out.note("order cancelled", vehicle=vehicle.id, reason=why)
            insist(self._fleet, vehicle, "cancelOrder", now)

    def _book(self, vehicle: Vehicle, order: SentOrder, now: float) -> None:
        report = vehicle.report
        if not order.accepted:
            order.accepted = True
            self._fleet.unsaved.add(vehicle.id)
        if order.unacknowledged and report.update >= order.update:
            order.unacknowledged = None
            self._fleet.touched.add(vehicle.id)
        # The nodes ahead are the better witness: a new order's first state may keep the old sequence number.
        reached = report.sequence if report.ahead is None else report.ahead - 2
        for place, (sequence, step, node) in enumerate(order.visits):
            if place and sequence == reached and node == report.node:
                del order.visits[:place]
                vehicle.between, vehicle.refusals = None, 0
                self._missions.passed(vehicle, step, now)
                break
        if order.unacknowledged:
            return
        arrived = len(order.visits) == 1 and report.ahead is None
        if order.stop:
            self._book_stop(vehicle, order.stop, arrived, now)
        elif arrived and not order.horizon:
            vehicle.order = None
            self._fleet.save(vehicle)

    def _book_stop(self, vehicle: Vehicle, stop: SentStop, arrived: bool, now: float) -> None:
        report = vehicle.report
        status = report.actions.get(stop.action, "") if stop.action else "FINISHED" if arrived else ""
        if status in _BUSY and not stop.begun:
            stop.begun = True
            self._fleet.save(vehicle)
        if status == "RETRIABLE":
            insist(self._fleet, vehicle, "skipRetry", now, actionId=stop.action)
        wiped = is_cancelling(vehicle) or report.mode != "AUTOMATIC"
        if status == "FINISHED" or (status == "FAILED" and arrived and not wiped):
            desist(self._fleet, vehicle, "skipRetry")
            vehicle.order, vehicle.refusals = None, 0
            self._missions.passed(vehicle, stop.step, now)
            detail = next((fault.text for fault in report.faults if fault.action == stop.action), "")
            self._missions.stop_ended(
                vehicle, stop.key, "done" if status == "FINISHED" else "failed", now, detail
            )

    def _doubt(self, vehicle: Vehicle, order: SentOrder, now: float) -> None:
        report, waited = vehicle.report, now - vehicle.ordered
        if report.mode != "AUTOMATIC":
            if report.ahead is None:
                self._gone(vehicle, now)
        elif report.order != order.id and order.accepted:
            if report.ahead is None and not report.driving:
                self._gone(vehicle, now)
            else:
                self.cancel(vehicle, "it has an order that is not ours", now)
        elif order.unacknowledged:
            self._repeat(vehicle, order, now)
        elif is_idle(report) and waited >= self._fleet.settings.resend_seconds:
            self._gone(vehicle, now)

    def _repeat(self, vehicle: Vehicle, order: SentOrder, now: float) -> None:
        """Only in answer to a state: a vehicle that has not said where it is gets no order twice."""
        assert order.unacknowledged
        faults = (each for each in vehicle.report.faults if each.refusal and each.order == order.id)
        if fault := next((each for each in faults if each.update in (None, order.update)), None):
            self._refused(vehicle, fault.text or fault.type, now)
        elif now - vehicle.ordered >= patience(self._fleet, order.tries + 1):
            if order.tries >= _TRIES:
                unnamed = next((each.text or each.type for each in vehicle.report.faults if each.refusal), "")
                self._refused(vehicle, unnamed or "it does not acknowledge them", now)
            else:
                order.tries, vehicle.ordered = order.tries + 1, now
                self._fleet.send(vehicle, order.unacknowledged)
                self._fleet.unsaved.add(vehicle.id)

    def _refused(self, vehicle: Vehicle, why: str, now: float) -> None:
        vehicle.refusals, vehicle.refusal = vehicle.refusals + 1, why
        if vehicle.refusals >= _TRIES:
            vehicle.resting = now + _REST_SECONDS
        self._fleet.out.sample("refused_orders_total")
        self.cancel(vehicle, f"refused: {why}", now)

    def _await_cancel(self, vehicle: Vehicle, now: float) -> None:
        report, order, request = vehicle.report, vehicle.order, vehicle.requests["cancelOrder"]
        status = report.actions.get(request.id)
        if status in _BUSY:
            return
        answered = status in ("FINISHED", "FAILED") or any(
            fault.action == request.id for fault in report.faults
        )
        # An idle state alone may be older than an order that is still on its way.
        nothing_in_flight = order is None or order.unacknowledged is None or request.tries >= _TRIES
        handling = order and order.stop and report.actions.get(order.stop.action or "") in (*_BUSY, "WAITING")
        stands = report.ahead is None and not report.driving and not handling
        if stands and (answered or nothing_in_flight or report.mode != "AUTOMATIC"):
            desist(self._fleet, vehicle, "cancelOrder")
            self._gone(vehicle, now)
        elif report.mode == "AUTOMATIC" and insist(self._fleet, vehicle, "cancelOrder", now) >= _TRIES:
            self._ignored(vehicle)

    def _ignored(self, vehicle: Vehicle) -> None:
        """A vehicle that will not cancel an order which it drives properly goes on with it."""
        order, report = vehicle.order, vehicle.report
        if order and order.id == report.order and not order.unacknowledged and not vehicle.shadow:
            desist(self._fleet, vehicle, "cancelOrder")

    def _gone(self, vehicle: Vehicle, now: float) -> None:
        order, vehicle.order = vehicle.order, None
        desist(self._fleet, vehicle, "skipRetry")
        if order and order.stop and (outcome := _outcome(vehicle.report, order, order.stop)):
            self._missions.stop_ended(vehicle, order.stop.key, outcome, now)
        self._placer.place(vehicle, now)
        self._fleet.save(vehicle)


def _outcome(report: VehicleState, order: SentOrder, stop: SentStop) -> Outcome | None:
    """What became of a stop whose end was never reported. None: it did not happen."""
    kind, there = stop_kind(stop.key), report.node == order.last.node
    if kind not in HANDLING:
        return None
    if report.loaded is None:
        status = report.actions.get(stop.action or "")
        unseen = status is None and there and order.accepted
        return "unknown" if status != "FAILED" and (stop.begun or unseen) else None
    # A load that changed hands away from the stop's node was not moved by our order.
    return "done" if report.loaded == (kind == "pick") and (stop.begun or there) else None
