"""Takes each message of a vehicle through the parts: what is known, its order, its claim, its load."""

from collections import deque
from collections.abc import Sequence

from daemon.core.events import VehicleEvent
from daemon.core.fleet.assignment.charging import Charging
from daemon.core.fleet.assignment.handling import Handling
from daemon.core.fleet.assignment.plan import Plan
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.orders.life import Evidence, Phase
from daemon.core.fleet.orders.link import LONGEST_FLIGHT, Progress
from daemon.core.fleet.orders.plain import PlainPaths
from daemon.core.fleet.orders.requests import OperatorActions
from daemon.core.fleet.orders.setbacks import Setbacks
from daemon.core.fleet.orders.vda import VdaOrders
from daemon.core.fleet.tracking.claims import Claims
from daemon.core.fleet.tracking.tracker import Tracker, says_the_same
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.control import Traffic
from schemas.vehicles import Connection, Sighting, VehicleState

# Metres from its base at which an order is withdrawn. A vehicle that drives may be avoiding an obstacle.
_ASTRAY_STANDING, _ASTRAY_DRIVING = 0.5, 2.0


class Supervisor:
    def __init__(
        self,
        tracker: Tracker,
        claims: Claims,
        sender: Sender,
        orders: VdaOrders,
        paths: PlainPaths,
        setbacks: Setbacks,
        requests: OperatorActions,
        plan: Plan,
        handling: Handling,
        charging: Charging,
        traffic: Traffic,
    ) -> None:
        self._tracker, self._claims, self._sender, self._orders, self._paths = (
            tracker,
            claims,
            sender,
            orders,
            paths,
        )
        self._plan, self._handling, self._charging, self._traffic = plan, handling, charging, traffic
        self._setbacks, self._requests = setbacks, requests
        self._moved: set[str] = set()
        self._at_rest: set[str] = set()
        """A repeated state of these can change nothing, and most states of a large fleet are such."""

    def take_moved(self) -> set[str]:
        """The vehicles that have passed a step, or were placed anew."""
        moved, self._moved = self._moved, set()
        return moved

    def hear(self, event: VehicleEvent, now: float) -> None:
        tracker, largest = self._tracker, self._claims.sizes.largest_radius
        name = tracker.name_of(event)
        vehicle = tracker.vehicles.get(name)
        if isinstance(event, VehicleState):
            if known := vehicle or tracker.join(name, event, now):
                self._hear_state(known, event, now)
            if known and not vehicle and not known.factsheet:
                self._sender.once(known, "factsheetRequest", now)
        elif isinstance(event, Sighting):
            if vehicle and tracker.sight(vehicle, event):
                self.recheck(vehicle, now)
        elif isinstance(event, Connection):
            if (ask := tracker.note_connection(vehicle, event, now)) and vehicle:
                self._sender.once(vehicle, "stateRequest", now)
            elif ask:
                self._sender.ask_stranger(event, now)
        elif tracker.note_factsheet(vehicle, event) and vehicle:
            self.recheck(vehicle, now)
        if self._claims.sizes.largest_radius > largest:
            # A larger vehicle touches others from further away.
            for other in list(tracker.vehicles.values()):
                self._claims.reconsider(other)
                self.recheck(other, now)

    def recheck(self, vehicle: Vehicle, now: float) -> None:
        """Brings its claim up to date with no new state. A plain vehicle's stop may be done already."""
        self._follow(vehicle, self._progress(vehicle), now)

    def halt(self, vehicle: Vehicle, why: str, now: float) -> None:
        """Asks it not to drive the rest of its base. A plain vehicle cannot be asked."""
        if not vehicle.plain and (ended := self._orders.step(vehicle, Evidence.WITHDRAWN, now, why)):
            self._follow(vehicle, ended._replace(elsewhere=self._progress(vehicle).elsewhere), now)

    def overrule(self, vehicle: Vehicle, now: float) -> None:
        """An operator has said where it stands. A vehicle that reports has to prove its order void itself."""
        order = self._sender.links[vehicle.id].order
        in_flight = order and order.unacknowledged and now < order.sent + LONGEST_FLIGHT
        if order and (in_flight or not (vehicle.is_silent(now) or vehicle.state.mode == "STARTUP")):
            progress = self._orders.step(vehicle, Evidence.WITHDRAWN, now, "an operator has located it")
            progress = progress or self._progress(vehicle)
        elif not vehicle.plain:
            if order:
                self._sender.once(vehicle, "cancelOrder", now)
            progress = self._orders.step(vehicle, Evidence.OVERRULED, now)
        elif (stop := self._traffic.released_stop(vehicle.id)) and stop.moves_load and vehicle.is_silent(now):
            progress = Progress(False, True, ended=(stop, "unknown", ""))
        else:
            progress = Progress(False, True)
        assert progress
        self._follow(vehicle, progress, now)

    def leave_closed_lane(self, vehicle: Vehicle, now: float) -> None:
        """A vehicle that stands in a closed lane, or before it, is placed anew so that it can back out."""
        claim, closed, geometry = vehicle.claim, self._traffic.closed, self._claims.geometry
        if claim is None or not closed:
            return
        base = self._traffic.base(vehicle.id)
        inside = geometry.lanes[claim.lane] if claim.lane in closed and claim.lane else None
        if (len(base) > 1 and base[1].lane in closed) or (inside and geometry.lane(inside.end, inside.start)):
            self.halt(vehicle, "it stands in a closed lane", now)

    def started(self, now: float) -> None:
        for vehicle in list(self._tracker.vehicles.values()):
            self._sender.once(vehicle, "stateRequest", now)
            self._plan.redirect(vehicle.id)
            # A new layout may lack part of what the vehicle was released.
            if order := self._sender.links[vehicle.id].order:
                sent = order.stop.step if order.stop else order.visits[-1].step
                if not vehicle.claim or sent > self._traffic.released(vehicle.id):
                    self.halt(vehicle, "its route is not on the new layout", now)
            elif self._traffic.released_stop(vehicle.id) is None:
                self._handling.put_back(vehicle, now)

    def _hear_state(self, vehicle: Vehicle, heard: VehicleState, now: float) -> None:
        before, state = (
            vehicle.state,
            self._paths.screen(vehicle, heard, now)
            if vehicle.plain
            else self._requests.marked(vehicle, heard),
        )
        first = not vehicle.claim and before.loaded is None
        if state is None or not self._tracker.accept(vehicle, state, now):
            return
        if not (vehicle.id in self._at_rest and self._is_at_rest(vehicle) and says_the_same(state, before)):
            self._take_news(vehicle, before, now)
        # Whether it is at work matters only to a sensor that may disagree.
        agrees = state.loaded is None or (len(state.loads) == len(vehicle.loads) == state.loaded)
        self._handling.check_sensor(vehicle, not agrees and self._is_at_work(vehicle), first, now)
        self._charging.hear(vehicle, before)

    def _is_at_work(self, vehicle: Vehicle) -> bool:
        stop = self._traffic.released_stop(vehicle.id)
        return bool(stop and stop.of_call) or self._sender.links[vehicle.id].phase is Phase.CANCELLING

    def _take_news(self, vehicle: Vehicle, before: VehicleState, now: float) -> None:
        state, setback = vehicle.state, None
        if vehicle.plain:
            progress = self._paths.hear(vehicle, before, now)
        else:
            self._sender.hear(vehicle, before, now)
            self._requests.hear(vehicle)
            setback = self._setbacks.hear(vehicle, before, now)
            progress = self._orders.hear(vehicle, now)
        self._follow(vehicle, progress, now)
        if setback:
            self.halt(vehicle, setback.english(), now)
        # Two states in a row, since a protective field stops a vehicle for a moment at any time.
        if not (state.driving or before.driving):
            self.leave_closed_lane(vehicle, now)
        if not progress.live and self._is_at_rest(vehicle) and says_the_same(state, before):
            self._at_rest.add(vehicle.id)

    def _is_at_rest(self, vehicle: Vehicle) -> bool:
        """It stands on a node, and nothing is asked of it or in doubt about it."""
        link, claim = self._sender.links[vehicle.id], vehicle.claim
        asked = link.phase is not Phase.IDLE or link.requests or link.map_changes
        doubted = vehicle.located or vehicle.sighting or vehicle.state.faults or not vehicle.automatic
        return bool(claim and not (claim.between or asked or doubted or vehicle.plain))

    def _progress(self, vehicle: Vehicle) -> Progress:
        return (self._paths if vehicle.plain else self._orders).progress(vehicle)

    def _follow(self, vehicle: Vehicle, progress: Progress, now: float) -> None:
        """Also stops those that would run into it, and so on. Each is asked once, so that this ends."""
        if not (endangered := self._apply(vehicle, progress, now)):
            return
        todo: deque[tuple[Vehicle, Progress]] = deque()
        asked = {vehicle.id}
        while True:
            for other in self._tracker.present(set(endangered) - asked):
                asked.add(other.id)
                why = f"{vehicle.id} has turned up in its way"
                if not other.plain and (ended := self._orders.step(other, Evidence.WITHDRAWN, now, why)):
                    todo.append((other, ended._replace(elsewhere=self._progress(other).elsewhere)))
            if not todo:
                return
            vehicle, progress = todo.popleft()
            endangered = self._apply(vehicle, progress, now)

    def _apply(self, vehicle: Vehicle, progress: Progress, now: float) -> Sequence[str]:
        """Returns the vehicles whose base runs into its claim."""
        claims, name, state = self._claims, vehicle.id, vehicle.state
        self._at_rest.discard(name)
        step = progress.step if progress.live else claims.ridden(vehicle) or progress.step
        if claims.passed(vehicle, step, self._plan.is_loaded(vehicle), now):
            self._moved.add(name)
        if progress.ended:
            self._handling.stop_ended(vehicle, *progress.ended, now)
        if progress.live:
            change = claims.follow(vehicle, progress.elsewhere)
            order = self._sender.links[name].order if progress.elsewhere or change.off_base else None
            # A forklift leaves its node to reach the load.
            handling = order and order.stop and order.stop.begun
            limit = _ASTRAY_DRIVING if state.driving and vehicle.automatic else _ASTRAY_STANDING
            if order and (
                progress.elsewhere or (change.off_base > limit and not (handling and vehicle.automatic))
            ):
                self._orders.step(vehicle, Evidence.WITHDRAWN, now, "it has left its route")
        else:
            # What was released but not yet sent is void once a person has the vehicle.
            void = progress.void or bool(
                vehicle.manual and vehicle.claim and len(self._traffic.base(name)) > 1
            )
            change = claims.stand(vehicle, progress.elsewhere, void, self._plan.is_loaded(vehicle), now)
            if change.placed or void:
                self._moved.add(name)
                self._handling.start_afresh(vehicle, now)
        return change.endangered
