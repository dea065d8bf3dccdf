"""Vehicles that have proved unable to do a call. The call then goes to another, and no bar lasts.

A load that shares its vehicle cannot go to another, so it lets the vehicle's other stops go first.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from daemon.core.fleet.assignment.plan import Plan
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.records import Archive
from daemon.core.traffic.control import Traffic
from schemas.reasons.reason import Reason
from solvers.transport.live import Situation

_FIRST_SECONDS, _LONGEST_SECONDS = 30.0, 600.0


@dataclass(frozen=True, slots=True)
class Bar:
    reason: Reason
    stuck: bool
    """The cause is in traffic, which goes on trying for as long as the vehicle keeps the call."""
    seconds: float
    until: float


@dataclass
class Barred:
    by_call: dict[str, dict[str, Bar]] = field(default_factory=dict)


class Bars:
    def __init__(self, calls: CallBook, plan: Plan, traffic: Traffic, archive: Archive) -> None:
        self._calls, self._plan, self._traffic = calls, plan, traffic
        self._barred = archive.single("bars", Barred())
        calls.watchers.append(self._watch)

    def add(self, call: str, vehicle: str, why: Reason, now: float, stuck: bool = False) -> None:
        bars = self._barred.by_call.setdefault(call, {})
        old = bars.get(vehicle)
        if old is None or old.until <= now or (old.stuck and not stuck):
            seconds = min(2 * old.seconds, _LONGEST_SECONDS) if old else _FIRST_SECONDS
            bars[vehicle] = Bar(why, stuck, seconds, now + seconds)
            self._plan.invalidate()

    def expire(self) -> None:
        """The floor or the site file has changed, so each of them is worth another try."""
        for bars in self._barred.by_call.values():
            bars.update({name: Bar(bar.reason, bar.stuck, bar.seconds, 0.0) for name, bar in bars.items()})

    def tick(self, now: float) -> None:
        for name, work in sorted(self._plan.work.items()):
            if not (work.queue and (wait := self._traffic.wait(name)) and wait.stuck):
                continue
            if not work.in_hand:
                self.add(work.queue[0], name, wait.reason, now, stuck=True)
            elif work.sole:
                self._plan.invalidate()  # the calls behind the one in hand go to others
        open_bars = (each for each in self._barred.by_call.items() if each[0] in self._calls.open)
        self._barred.by_call = dict(open_bars)
        if self._barred.by_call:
            self._plan.invalidate(news=False)

    def why(self, call: str) -> Reason | None:
        bars = self._barred.by_call.get(call)
        return max(sorted(bars.items()), key=lambda item: item[1].until)[1].reason if bars else None

    def holds(self, call: str, now: float) -> bool:
        return any(bar.until > now for bar in self._barred.by_call.get(call, {}).values())

    def apply(self, situation: Situation, now: float) -> None:
        """Pins each call that has bars to the best vehicle left, or leaves it out."""
        for number, call in enumerate(situation.calls) if self._barred.by_call else ():
            if not (bars := self._barred.by_call.get(call)):
                continue
            if self._plan.carrier(self._calls.open[call]):
                situation.loaded_time[:, number] += math.inf if self.holds(call, now) else 0.0
                continue
            kinds, holder = situation.kind, situation.holder[number]
            arrivals = (
                situation.available + situation.empty_time[kinds, situation.start, situation.origin[number]]
            )
            able, offers = arrivals + situation.loaded_time[kinds, number] < math.inf, []
            able &= True if situation.allowed is None else situation.allowed[:, number]
            for row in np.flatnonzero(able).tolist():
                bar = bars.get(vehicle := situation.vehicles[row])
                keeps = bar and bar.stuck and self._plan.work[vehicle].queue == [call]
                if bar is None or bar.until <= now or keeps:
                    offers.append(
                        (0 if bar is None else 1 + (bar.until > now), row != holder, arrivals[row], row)
                    )
            if offers:
                situation.holder[number], situation.switch_price[number] = min(offers)[3], math.inf
            else:
                situation.loaded_time[:, number] = math.inf

    def _watch(self, call: CallRecord, now: float) -> None:
        if call.state == "carrying":
            self._barred.by_call.pop(call.id, None)
