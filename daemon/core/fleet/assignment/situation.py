"""The fleet and its open calls as the transport solver sees them."""

import math
from collections.abc import Sequence
from itertools import chain, compress

import numpy as np

from daemon.core.fleet.assignment.plan import Plan
from daemon.core.fleet.assignment.roster import Roster
from daemon.core.fleet.assignment.terms import Terms
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.forecast.series import Template
from daemon.core.fleet.specs import DEFAULT_TYPE, Specs
from daemon.core.fleet.stops import CallStop
from daemon.core.fleet.stops import trip as stops_of
from daemon.core.fleet.travel import Place, Travel, place_of
from daemon.core.traffic.body import Body
from solvers.transport.live import Situation, Trips

LOOK_AHEAD = 900.0
"""A call that is released later is not planned yet, so that no other waits behind it for long."""
_LOYALTY = 8.0


class Describer:
    def __init__(
        self,
        specs: Specs,
        controls: Controls,
        calls: CallBook,
        plan: Plan,
        roster: Roster,
        terms: Terms,
        travel: Travel,
    ) -> None:
        self._specs, self._controls, self._calls, self._plan = specs, controls, calls, plan
        self._roster, self._terms, self._travel = roster, terms, travel
        self._targets: dict[str, dict[tuple[object, ...], int]] = {}

    def describe(
        self, now: float, expected: Sequence[CallRecord] = (), unforeseen: Sequence[Template] = ()
    ) -> tuple[Situation, Trips]:
        """The open and the `expected` calls, and the `unforeseen` trips in the same terms.

        Places are the layout's nodes, so that nothing has to be copied for a new call.
        """
        specs, travel, why_held = self._specs, self._travel, self._controls.why_held
        fit = self._roster.fit(now)
        names, vehicles, own, starts, times, overdue, _, shared = zip(*fit, strict=True) if fit else [()] * 8
        in_hand = {work.in_hand for work in self._plan.work.values()}
        calls = [
            call
            for call in self._calls.open.values()
            if call.id not in in_hand
            and call.state != "carrying"
            and call.release <= now + LOOK_AHEAD
            and not why_held(call)
        ]
        calls += expected
        # Trips come first, then rounds, then the loads on board.
        special = [call for call in calls if call.special]
        rounds = [call for call in special if call.is_round]
        calls = [call for call in calls if not call.is_round] if rounds else calls
        on_board = {name: loads for name in compress(names, shared) if (loads := self._plan.sharing(name))}
        aboard = [self._calls.open[name] for loads in on_board.values() for name in loads]
        keys = {
            each: (specs.body(each.type, each.sheet), each if each.is_choosy else None)
            for each in dict.fromkeys(own)
        }
        distinct = sorted(dict.fromkeys(keys.values()), key=lambda key: repr(key[0]))
        bodies = tuple(body for body, _ in distinct) or (specs.body(DEFAULT_TYPE),)
        kinds = {each: distinct.index(key) for each, key in keys.items()}
        trips = [(call.stops[0].station, call.stops[-1].station) for call in calls]
        loaded = np.empty((2, len(bodies), len(calls)))
        for kind, body in enumerate(bodies):
            legs = chain.from_iterable(travel.loaded(body, trips))
            loaded[:, kind] = np.fromiter(legs, np.float64, 2 * len(trips)).reshape(-1, 2).T
            loaded[0, kind] += 2 * specs.handling(body.type)
        for kind, (_, choosy) in enumerate(distinct):
            if choosy:
                barred = {trip for trip in set(trips) if choosy.why_not("", stops_of(*trip))}
                ruled_out = [
                    trip in barred and not call.special for call, trip in zip(calls, trips, strict=True)
                ]
                loaded[:, kind, np.array(ruled_out, bool)] = math.inf
        firsts: list[Place] = [origin for origin, _ in trips]
        if rounds or aboard:
            held = np.array([math.inf if why_held(call) else 0.0 for call in aboard], np.float64)
            carried = np.broadcast_to(held, (2, len(bodies), len(aboard)))
            loaded = np.concatenate([loaded, self._terms.rounds(bodies, rounds), carried], axis=2)
            firsts += [place_of(call.stops[0]) for call in rounds] + [
                place_of(call.stops[-1]) for call in aboard
            ]
            calls += rounds + aboard
        # Where a station has a node for each type of vehicle, that of the quickest kind stands for all.
        quickest = loaded[0].argmin(axis=0).tolist()
        targets = self._target_nodes(bodies, quickest, calls)
        shares = bool(aboard) or self._terms.can_share(vehicles, special)
        drops = [place_of(call.stops[-1]) for call in calls] if shares else []
        ways, columns = travel.approaches(
            bodies, [*firsts, *drops, *(each.origin for each in unforeseen)], shares
        )
        columns, others = columns[: len(firsts) + len(drops)], columns[len(firsts) + len(drops) :]

        numbers = dict(zip(names, range(len(names)), strict=True))
        prices = self._controls.prices_over(specs.settings.prices)
        due = np.array([call.due for call in calls], np.float64) - now
        # Linear lateness alone would let a remote call wait for ever under overload.
        ageing = np.maximum(1.0, -due / specs.settings.patience_seconds)
        # Under a backlog, empty driving also delays the calls that have not come yet.
        backlog = np.count_nonzero(due[: len(calls) - len(aboard)] < 0) / max(1, len(fit))
        # A vehicle that has been named is given up less readily, and ever less so with each change.
        moves = np.array([-1 if call.provisional else call.moves for call in calls], np.float64)
        loyalty = np.where(moves < 0, 1.0, (1 + backlog) * _LOYALTY ** np.minimum(moves, 4))
        terms = self._terms.of_calls(vehicles, calls, now) if special or shares else {}
        if shares:
            carriers = [bodies[kind] for kind in quickest]
            laden = self._terms.laden(bodies, calls, carriers, ways, columns[len(calls) :])
            terms |= self._terms.of_sharing(vehicles, calls, on_board, loaded[0], now) | {"laden": laden}
        if prices.balance:
            terms |= {"balance_price": prices.balance, "used": self._terms.used(vehicles, now)}
        situation = Situation(
            vehicles=names,
            calls=tuple([call.id for call in calls]),
            empty_time=ways[0],
            empty_distance=ways[1],
            loaded_time=loaded[0],
            loaded_distance=loaded[1],
            kind=np.fromiter(map(kinds.__getitem__, own), np.int64, len(own)),
            start=np.array(starts, np.int64),
            available=np.maximum(0.0, np.array(times, np.float64) - np.minimum(now, overdue)),
            origin=np.array(columns[: len(calls)], np.int64),
            target=np.array(targets, np.int64),
            release=np.array([call.release for call in calls], np.float64) - now,
            due=due,
            weight=np.array([call.priority for call in calls], np.float64) ** 2 * ageing,
            holder=np.array([numbers.get(call.vehicle or "", -1) for call in calls], np.int64),
            # A gain that may be an error of the estimates is not worth another vehicle.
            switch_price=prices.reassignment * loyalty
            + 2 * travel.uncertainty * (prices.lateness + prices.distance),
            lateness_price=prices.lateness,
            distance_price=prices.distance * (1 + backlog),
            **terms,
        )
        return situation, self._trips(bodies, unforeseen, others)

    def _target_nodes(self, bodies: Sequence[Body], kinds: list[int], calls: list[CallRecord]) -> list[int]:
        """The number of the node on which each call ends, for a vehicle of the kind that is given for it."""
        known, numbers = [self._targets.setdefault(body.type, {}) for body in bodies], []
        for kind, call in zip(kinds, calls, strict=True):
            stop = call.stops[-1]
            if (number := known[kind].get(stop[:3])) is None:
                node = self._travel.node_of(bodies[kind], stop)
                number = known[kind][stop[:3]] = self._specs.node_number[node]
            numbers.append(number)
        return numbers

    def _trips(self, bodies: tuple[Body, ...], templates: Sequence[Template], origins: list[int]) -> Trips:
        specs, travel, trips = self._specs, self._travel, [(each.origin, each.target) for each in templates]
        seconds = [
            [leg[0] + 2 * specs.handling(body.type) for leg in travel.loaded(body, trips)] for body in bodies
        ]
        drops = {target: travel.node_of(bodies[0], CallStop("drop", target)) for _, target in set(trips)}
        return Trips(
            np.array(origins, np.int64),
            np.array([specs.node_number[drops[target]] for _, target in trips], np.int64),
            np.array(seconds, np.float64),
            np.array([each.slack for each in templates], np.float64),
            np.array([each.priority**2 for each in templates], np.float64),
        )
