"""Turns what happens at a stop, or to a load, into the fate of its call. Each load is settled by itself."""

from collections.abc import Iterable, Sequence
from itertools import takewhile

from daemon.core.effects import Outbox
from daemon.core.fleet.assignment.charging import Charging
from daemon.core.fleet.assignment.plan import Plan
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.eligibility import capacity, drops_a_part, next_load
from daemon.core.fleet.orders.link import Outcome
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.stops import CallStop, loads_after
from daemon.core.fleet.tracking.loads import Load, missing, senses, unexplained, unloads
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.model import Purpose
from schemas.calls import CallState
from schemas.reasons.reason import Reason, because

_RETRY_SECONDS = 5.0
_SENSOR_LAG = 5.0
_SAFE_TO_REPEAT = ("waitForTrigger", "startCharging", "stopCharging")


class Handling:
    def __init__(
        self,
        specs: Specs,
        calls: CallBook,
        tracker: Tracker,
        plan: Plan,
        charging: Charging,
        traffic: Traffic,
        out: Outbox,
    ) -> None:
        self._specs, self._calls, self._tracker, self._plan = specs, calls, tracker, plan
        self._charging, self._traffic, self._out = charging, traffic, out

    def stop_ended(
        self, vehicle: Vehicle, purpose: Purpose, outcome: Outcome, detail: str, now: float
    ) -> None:
        self._plan.redirect(vehicle.id)
        call = self._plan.call_in_hand(vehicle.id)
        if not purpose.of_call:
            self._plan.work[vehicle.id].reached = purpose
        if not purpose.of_call or call is None:
            return
        stop = call.stops[call.done]
        load = next_load(self._specs, vehicle, call) if stop.moves_load else None
        if outcome == "done":
            self._done(vehicle, call, stop, load, now)
        elif outcome == "failed":
            cause = because("vehicle_says", detail) if detail else because("no_cause_given")
            self._failed(vehicle, call, stop, load, cause, now)
        elif load:
            self._put(vehicle, load, True)
            self.fail(vehicle, call, because(f"{stop.kind}_unconfirmed", vehicle.id, stop.place), now)
        elif not (call.withdrawn or stop.kind in _SAFE_TO_REPEAT):
            self._give_up(vehicle, call, because("stop_unconfirmed", vehicle.id, stop.kind, stop.place), now)
        self._traffic.set_loaded(vehicle.id, bool(vehicle.loads))

    def put_back(self, vehicle: Vehicle, now: float) -> None:
        """It has no released stop any more. A call in hand that it had not begun is open to all again."""
        call = self._plan.call_in_hand(vehicle.id)
        if call and not call.begun:
            self._end(call, "cancelled" if call.withdrawn else "queued", None, None, now)
        elif call and call.is_round:
            self.go_on(vehicle, call, now)
        else:
            self._plan.hand_back(vehicle.id)

    def start_afresh(self, vehicle: Vehicle, now: float) -> None:
        """Its route is gone."""
        self.put_back(vehicle, now)
        self._plan.work[vehicle.id].reached = None
        self._plan.redirect(vehicle.id)
        self._plan.invalidate()

    def go_on(self, vehicle: Vehicle, call: CallRecord, now: float) -> None:
        """For a round between two stops. One that is cancelled has only its loads to take back."""
        if call.withdrawn and self.why_no_return(vehicle, call, False):
            call.withdrawn = False  # the pick could not be halted any more
        if call.withdrawn:
            call.turned_back = call.stops_done
            call.stops, call.unconfirmed = call.stops[: call.done] + _returns(vehicle, call), False
        elif call.taken_off and _lacks_load(vehicle, call):
            self._give_up(vehicle, call, call.taken_off, now)
            return
        self._calls.touch(call)
        if call.unconfirmed or call.stops_ahead:
            state: CallState = "carrying" if _own(vehicle, call) else "assigned"
            if state != call.state:
                self._calls.move(call, state, now, vehicle.id)
            return
        # What was left for a person to take counts as taken, unless the sensor says otherwise.
        if not (call.withdrawn or vehicle.state.loaded):
            self._set_loads(vehicle, (load for load in vehicle.loads if load.call != call.id))
        self._disown(vehicle, call)
        if call.withdrawn:
            self._end(call, "cancelled", vehicle.id, _where_loads_went(call), now)
        else:
            self._end(call, "done", vehicle.id, None, now)

    def why_no_return(self, vehicle: Vehicle, call: CallRecord, with_next: bool) -> Reason | None:
        """Why some load of the call could not be taken back. `with_next` counts that of its next stop too."""
        picks = [call.stops[load.pick] for load in _own(vehicle, call) if load.pick is not None]
        picks += [stop for stop in call.stops_ahead[:with_next] if stop.kind == "pick"]
        stops = [stop for pick in picks for stop in (pick, pick._replace(kind="drop"))]
        return self._specs.abilities(vehicle.type, vehicle.factsheet).why_not(vehicle.id, stops)

    def fail(self, vehicle: Vehicle, call: CallRecord, why: Reason, now: float) -> None:
        """Its loads stay on board as strays. Those of other calls are still delivered."""
        self._disown(vehicle, call)
        self._end(call, "failed", vehicle.id, why, now)

    def check_sensor(self, vehicle: Vehicle, at_work: bool, first_state: bool, now: float) -> None:
        """A load that came or went outside a pick or a drop was moved by hand.

        A sensor may flicker and may lag behind the action, so it has to say so in states some seconds apart.
        """
        work, state, loads = self._plan.work[vehicle.id], vehicle.state, vehicle.loads
        if (
            state.loaded is None
            or at_work
            or (len(state.loads) < 2 > len(loads) and state.loaded == bool(loads))
        ):
            work.load_doubted = None
            return
        gone, found = missing(state, loads), unexplained(state, loads, capacity(self._specs, vehicle) > 1)
        work.load_doubted = (work.load_doubted or vehicle.composed) if gone or found else None
        if work.load_doubted and (first_state or vehicle.composed >= work.load_doubted + _SENSOR_LAG):
            self.take_off(vehicle, gone, now)
            self._put_on(vehicle, found, now)

    def take_off(self, vehicle: Vehicle, loads: Sequence[Load], now: float) -> list[str]:
        """They are not on board any more. Returns the calls that fail by it."""
        self._set_loads(vehicle, (load for load in vehicle.loads if load not in loads))
        failed = []
        for name in dict.fromkeys(load.call for load in loads if not load.stray):
            call = self._calls.open[name]
            ids = _ids(call, [load for load in loads if load.call == name])
            where = (vehicle.id, vehicle.state.node)
            why = because("loads_taken_off", *where, ids) if ids else because("load_taken_off", *where)
            if call.is_round and self._may_have_moved_load(call):
                call.taken_off = why
                self.go_on(vehicle, call, now)
            else:
                self._give_up(vehicle, call, why, now)
            failed += [name] * (call.state == "failed")
        self._plan.work[vehicle.id].load_doubted = None
        self._plan.redirect(vehicle.id)
        return failed

    def adopt_load(self, vehicle: Vehicle, stray: Load | None, call: CallRecord, now: float) -> None:
        """Makes a stray load, or one that nobody knew of, that of a new call, which has only a drop."""
        own = Load(stray.id, call.id, weight=stray.weight) if stray else Load("", call.id)
        self._set_loads(
            vehicle, [own if load is stray else load for load in vehicle.loads] if stray else [own]
        )
        if stray and (failed := self._calls.get(stray.call)) and failed.size != call.size:
            call.special, call.size = True, failed.size
        call.state, call.vehicle, call.picked = "carrying", vehicle.id, now
        self._calls.add(call, now)
        self._plan.work[vehicle.id].load_doubted = None
        if self._plan.work[vehicle.id].in_hand:
            self._plan.work[vehicle.id].queue.insert(0, call.id)
        else:
            self._plan.take_in_hand(vehicle.id, call, len(vehicle.loads) == 1, now)
            self._plan.hand_back(vehicle.id)
        self._plan.redirect(vehicle.id)
        self._plan.invalidate()

    def _put_on(self, vehicle: Vehicle, names: Sequence[str], now: float) -> None:
        call = self._plan.call_in_hand(vehicle.id)
        if names and call and call.is_round and self._may_have_moved_load(call):
            self._set_loads(vehicle, [*vehicle.loads, *(Load(name, call.id) for name in names)])
            self.go_on(vehicle, call, now)
        elif names:
            why = because("stray_load", vehicle.id)
            self._set_loads(vehicle, [*vehicle.loads, *(Load(name, stray=why) for name in names)])

    def _may_have_moved_load(self, call: CallRecord) -> bool:
        return any(stop.may_move_load for stop in call.stops[: call.done])

    def _done(
        self, vehicle: Vehicle, call: CallRecord, stop: CallStop, load: Load | None, now: float
    ) -> None:
        if load and stop.kind == "pick":
            self._put(vehicle, load, True)
        elif load:
            had_it = load in vehicle.loads
            self._unload(vehicle, call, load)
            if had_it and _has_more_to_drop(vehicle, call):
                call.attempts = 0
                self._tell_of(stop)
                self.go_on(vehicle, call, now)
                return
        if call.picked is None and not call.begun:
            arrived = now - self._specs.handling(vehicle.type) * bool(stop.kind)
            self._out.sample("call_wait_seconds", max(0.0, arrived - max(call.received, call.release)))
            self._out.sample("call_lateness_seconds", max(0.0, arrived - call.due))
        if stop.kind == "pick" and call.picked is None:
            call.picked = now
        call.done, call.attempts = call.done + 1, 0
        if call.is_round:
            self._round_stop_done(vehicle, call, stop, now)
        elif stop.kind == "pick":
            self._calls.move(call, "carrying", now, vehicle.id)
            self._plan.hand_back(vehicle.id)
        else:
            call.set_down()
            if call.lies_at == call.target:
                self._end(call, "done", vehicle.id, None, now)
            elif call.withdrawn:
                self._end(call, "cancelled", vehicle.id, because("load_set_down", call.lies_at), now)
            else:
                self._end(call, "queued", None, None, now)

    def _unload(self, vehicle: Vehicle, call: CallRecord, load: Load) -> None:
        if not drops_a_part(vehicle, call):
            self._put(vehicle, load, False)
        if call.is_round and call.turned_back is None:
            call.dropped_at = tuple(dict.fromkeys((*call.dropped_at, call.stops[call.done].place)))
        if _is_last_drop(call):
            # Some vehicles set down all that they have at once.
            gone = missing(vehicle.state, vehicle.loads)
            self._set_loads(vehicle, (each for each in vehicle.loads if each not in gone))

    def _tell_of(self, stop: CallStop) -> None:
        for watcher in self._calls.stop_watchers:
            watcher(stop)

    def _round_stop_done(self, vehicle: Vehicle, call: CallRecord, stop: CallStop, now: float) -> None:
        self._tell_of(stop)
        call.unconfirmed = stop.confirm
        if stop.kind == "startCharging" and vehicle.state.node in self._specs.layout.chargers:
            self._charging.keep(vehicle, vehicle.state.node, bool(call.stops_ahead) and not call.withdrawn)
        elif not (stop.kind or stop.confirm or call.stops_ahead or call.withdrawn):
            self._plan.work[vehicle.id].reached = call.purpose(call.done - 1)
        self.go_on(vehicle, call, now)

    def _failed(
        self, vehicle: Vehicle, call: CallRecord, stop: CallStop, load: Load | None, cause: Reason, now: float
    ) -> None:
        if load:
            why = because(f"{stop.kind}_failed", stop.place, cause)
        else:
            why = because("stop_failed", stop.kind, stop.place, cause)
        call.attempts += 1
        self._calls.touch(call)
        self._out.note(why.english(), warning=True, call=call.id, vehicle=vehicle.id, attempt=call.attempts)
        held, sensed = stop.kind == "drop", senses(vehicle.state, vehicle.loads, load) if load else None
        # A load that changed hands although the action failed may lie anyhow, so a person has to look.
        if call.attempts < self._specs.settings.attempts and sensed in (None, held):
            call.release = call.release if call.begun else now + _RETRY_SECONDS
            self.put_back(vehicle, now)
            return
        if load:
            self._put(vehicle, load, held if sensed is None else sensed)
        self._give_up(vehicle, call, why, now)

    def _give_up(self, vehicle: Vehicle, call: CallRecord, why: Reason, now: float) -> None:
        if ids := _ids(call, _own(vehicle, call)):
            why = because("loads_still_on", vehicle.id, ids, why)
        elif _own(vehicle, call):
            why = because("load_still_on", vehicle.id, why)
        self.fail(vehicle, call, why, now)

    def _end(
        self, call: CallRecord, state: CallState, vehicle: str | None, why: Reason | None, now: float
    ) -> None:
        """Its time with this vehicle is over."""
        self._plan.let_go(call, done_at=now if state == "done" else None)
        if state == "done" and call.latest_drop is not None:
            self._out.sample("call_drop_lateness_seconds", max(0.0, now - call.latest_drop))
        self._calls.move(call, state, now, vehicle, why)

    def _put(self, vehicle: Vehicle, load: Load, on_board: bool) -> None:
        if on_board != (load in vehicle.loads):
            rest = [each for each in vehicle.loads if each != load]
            self._set_loads(vehicle, [*rest, load] if on_board else rest)

    def _disown(self, vehicle: Vehicle, call: CallRecord) -> None:
        if own := _own(vehicle, call):
            why = because("may_hold_load", vehicle.id, call.id)
            self._set_loads(
                vehicle, (each._replace(stray=why) if each in own else each for each in vehicle.loads)
            )

    def _set_loads(self, vehicle: Vehicle, loads: Iterable[Load]) -> None:
        self._tracker.set_loads(vehicle, loads)
        self._traffic.set_loaded(vehicle.id, bool(vehicle.loads))


def _own(vehicle: Vehicle, call: CallRecord) -> list[Load]:
    return [load for load in vehicle.loads if load.call == call.id and not load.stray]


def _ids(call: CallRecord, loads: Sequence[Load]) -> str:
    """Empty where the call has only one load, which then needs no name."""
    several = len(loads) > 1 or sum(stop.kind == "pick" for stop in call.stops) > 1
    return ", ".join(load.id for load in loads) if several and all(load.id for load in loads) else ""


def _is_last_drop(call: CallRecord) -> bool:
    """Of a round, after which nothing else could take a load off."""
    rest = call.stops_ahead[1:]
    return (
        call.is_round
        and not call.withdrawn
        and not any(stop.moves_load or stop.may_move_load for stop in rest)
    )


def _has_more_to_drop(vehicle: Vehicle, call: CallRecord) -> bool:
    """An action moves one load, so the last drop is done again for each that is left."""
    return _is_last_drop(call) and bool(unloads(_own(vehicle, call), call.stops[call.done].load_id, False))


def _where_loads_went(call: CallRecord) -> Reason | None:
    """Of a cancelled round."""
    places = ", ".join(call.dropped_at)
    if call.done > call.stops_done:
        return because("rest_taken_back", places) if places else because("loads_taken_back")
    return because("load_set_down", places) if places else call.taken_off


def _lacks_load(vehicle: Vehicle, call: CallRecord) -> bool:
    """A drop comes next, and a load is missing for it or for one that follows before the next pick."""
    following = next((stop for stop in call.stops_ahead if stop.moves_load or stop.may_move_load), None)
    if following is None or following.kind != "drop" or call.unconfirmed:
        return False
    own, planned = _own(vehicle, call), [0, *loads_after(call.stops)][call.done]
    if not own and vehicle.state.loaded:
        return False  # another has just been put on
    ahead = takewhile(lambda stop: stop.kind != "pick", call.stops_ahead)
    drops = [stop for stop in ahead if stop.kind == "drop"][: max(1, planned)]
    return len(own) < len(drops) or not all(unloads(own, stop.load_id, False) for stop in drops)


def _returns(vehicle: Vehicle, call: CallRecord) -> list[CallStop]:
    """The drops that take a round's loads back, the last one first."""
    picks = ((load, call.stops[load.pick]) for load in reversed(_own(vehicle, call)) if load.pick is not None)
    return [
        CallStop(
            "drop",
            pick.station,
            pick.node,
            "",
            (pick.parameters or {}) | ({"loadId": load.id} if load.id else {}),
        )
        for load, pick in picks
    ]
