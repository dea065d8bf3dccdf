"""Predicts single calls where their times show a pattern, and knows the rate and the places of the rest.

All that it knows is in its records, which are stored as they change. Its work for one event is bounded.
"""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from heapq import nsmallest
from itertools import islice
from typing import NamedTuple

from daemon.core.book import codec_for
from daemon.core.effects import Outbox, Records
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.forecast.patterns import REMEMBERED, Pattern, follower, rhythm
from daemon.core.fleet.forecast.series import Arrival, Kind, Prediction, Series, Template, key_of
from daemon.core.fleet.forecast.trust import BASES, TRUSTED, Basis, Trust, basis_of

ARRIVALS = 512
MOST_OPEN_CALLS = 1000
"""With more, looking ahead cannot pay for its time, and nothing is learnt."""
_SERIES, _ARRIVAL, _SUMMARY = "forecast_series", "forecast_arrival", "forecast"
_MOST_SERIES, _MOST_CAUSES, _MOST_PENDING = 1024, 48, 8
_RIVALS: tuple[Kind, Kind] = ("from", "trip")
_SAME_BEAT_SECONDS = 1.0
_LONG_NOTICE = 300.0
_SEEK_CAUSE_EVERY = 4
_FOR_RATES = 48
_PACE_LEARNING_RATE = 0.05


class Expected(NamedTuple):
    id: str
    template: Template
    prediction: Prediction
    chance: float


class Background(NamedTuple):
    """The calls that nothing foretells."""

    rate: float
    """A second."""
    templates: list[Template]


@dataclass
class _Summary:
    trust: Trust = field(default_factory=Trust)
    pace: float = 1.0
    """How many times as long as on an empty floor trips have lately taken."""


class Forecast:
    def __init__(self, calls: CallBook, stations: Collection[str], out: Outbox) -> None:
        self._calls, self._stations, self._out = calls, stations, out
        self._series: dict[str, Series] = {}
        self._summary = _Summary()
        self.arrivals: deque[Arrival] = deque(maxlen=ARRIVALS)
        self._unsaved: dict[str, None] = {}
        self._next_lapse = -math.inf
        self.watchers: list[Callable[[Arrival], None]] = []

    @property
    def pace(self) -> float:
        return self._summary.pace

    def restore(self, records: Records) -> None:
        """What names a station that the layout has lost is forgotten."""
        self._summary = codec_for(_Summary).validate_python(records.get(_SUMMARY, {}).get("summary", {}))
        found = {
            key: codec_for(Series).validate_python(each) for key, each in records.get(_SERIES, {}).items()
        }
        for key, series in found.items():
            if self._exists(series.template):
                self._series[key] = series
            else:
                self._unsaved[key] = None
        arrivals = sorted(map(codec_for(Arrival).validate_python, records.get(_ARRIVAL, {}).values()))
        for arrival in (each for each in arrivals if self._exists(each.template)):
            self._remember(arrival)

    def was_deaf(self, now: float) -> None:
        """A call that was due meanwhile may well have come in time, so its prediction is not scored."""
        for key, series in self._series.items():
            if series.pending and series.pending[0].lapses <= now:
                series.pending, self._unsaved[key] = (
                    [each for each in series.pending if each.lapses > now],
                    None,
                )

    def store(self) -> None:
        if not self._unsaved:
            return
        for key in self._unsaved:
            series = self._series.get(key)
            body = codec_for(Series).dump_python(series, mode="json") if series else None
            self._out.store(_SERIES, key, body)
        self._out.store(_SUMMARY, "summary", codec_for(_Summary).dump_python(self._summary, mode="json"))
        self._unsaved.clear()

    def note_call(self, call: CallRecord, now: float) -> None:
        if len(self._calls.open) > MOST_OPEN_CALLS or call.is_round or call.begun:
            return
        if not self._exists(template := Template.of(call)):
            return
        foreseen = bool(call.after) or not call.ready or template.notice > _LONG_NOTICE
        if call.owner:
            foreseen |= self._fulfil_told(template, now)
        elif not foreseen:
            foreseen = self._note("from", (call.origin,), template, now)
            foreseen |= self._note("trip", (call.origin, call.target), template, now)
        arrival = Arrival(self.arrivals[-1].number + 1 if self.arrivals else 0, now, template, foreseen)
        self._remember(arrival)
        values = codec_for(Arrival).dump_python(arrival, mode="json")
        body = dict(zip(Arrival._fields, values, strict=True))  # every record is an object
        self._out.store(_ARRIVAL, str(arrival.number % ARRIVALS), body)

    def note_drop(self, call: CallRecord, pace: float | None, now: float) -> None:
        """`pace` is that of its way from the pick, if it was driven with no other stop."""
        if len(self._calls.open) <= MOST_OPEN_CALLS:
            self._note("drop", (call.target,), Template(call.target, call.target), now)
            if pace is not None:
                self._summary.pace += _PACE_LEARNING_RATE * (min(max(pace, 0.5), 2.5) - self.pace)

    def tell(self, name: str, template: Template, time: float, deviation: float, now: float) -> bool:
        """Another desk expects to make this call, in place of its last of that name. True if that is news."""
        key = key_of("told", name)
        known = self._series[key].pending if key in self._series else []
        same = known and abs(time - known[0].time) <= deviation and 2 * deviation > known[0].deviation
        if not known if time == math.inf else same:
            return False
        series = self._touch(key, "told", template, now)
        series.times, series.pending = [now], []
        if time < math.inf:
            self._predict(series, time, deviation, 3 * deviation, "told")
        return True

    def lapse(self, now: float) -> bool:
        """Gives up the predictions whose time is over. True if one of them was trusted."""
        if now < self._next_lapse:
            return False
        trusted = False
        for key, series in sorted(item for item in self._series.items() if item[1].pending):
            while series.pending and series.pending[0].lapses <= now:
                missed, self._unsaved[key] = series.pending.pop(0), None
                trusted |= self._score(missed, False)
                if missed.basis == "strong" and (pattern := series.pattern):
                    deviation = math.sqrt(2) * missed.deviation
                    self._predict(series, missed.time + pattern.lag, deviation, missed.window, "skipped")
        lapses = (series.pending[0].lapses for series in self._series.values() if series.pending)
        self._next_lapse = min(lapses, default=math.inf)
        return trusted

    def expected(self, until: float, most: int) -> list[Expected]:
        """The first calls that trusted forecasts have before `until`."""
        trusted = {basis for basis in BASES if self._summary.trust.chance(basis) >= TRUSTED}
        due = [
            (key, each)
            for key, each in self._series.items()
            if each.pending and each.pending[0].basis in trusted
        ]
        evidence: dict[tuple[str, Kind], float] = {}
        for _, series in due:
            if pattern := series.pattern:
                place = series.template.origin, series.kind
                evidence[place] = max(evidence.get(place, 0.0), pattern.evidence)

        def counts(series: Series) -> bool:
            """A station's calls are foretold as one series or by target, whichever has more evidence."""
            whole, by_target = (evidence.get((series.template.origin, kind), -1.0) for kind in _RIVALS)
            return series.kind == "told" or series.kind == ("from" if whole >= by_target else "trip")

        soonest = nsmallest(most, ((each.pending[0].time, key) for key, each in due if counts(each)))
        found = [each for _, key in soonest for each in self._beats(key) if each.prediction.time <= until]
        return sorted(found, key=lambda each: (each.prediction.time, each.id))[:most]

    def background(self, now: float, everything: bool) -> Background:
        """From the latest arrivals: those that were not foreseen, or `everything`."""
        latest = self._latest()
        templates = [each.template for each in latest if everything or not each.foreseen]
        return Background(len(templates) / max(1.0, now - latest[-1].time) if latest else 0.0, templates)

    def unforeseen_share(self) -> float:
        latest = self._latest()
        return sum(not each.foreseen for each in latest) / max(1, len(latest))

    def _latest(self) -> list[Arrival]:
        """None until there are enough to tell a rate. Calls that came together count as one for that."""
        latest = list(islice(reversed(self.arrivals), _FOR_RATES))
        return latest if len({each.time for each in latest}) >= _FOR_RATES // 4 else []

    def _exists(self, template: Template) -> bool:
        return template.origin in self._stations and template.target in self._stations

    def _remember(self, arrival: Arrival) -> None:
        self.arrivals.append(arrival)
        for watcher in self.watchers:
            watcher(arrival)

    def _beats(self, key: str) -> Iterator[Expected]:
        """A rhythm is followed one beat beyond its prediction."""
        series, trust = self._series[key], self._summary.trust
        predictions, pattern = series.pending, series.pattern
        if pattern and pattern.cause == key:
            last = predictions[-1]
            predictions = [
                last,
                Prediction(last.number + 1, last.time + pattern.lag, 1.4 * last.deviation, *last[3:]),
            ]
        for each in predictions:
            # No call's id has a control character.
            yield Expected(f"\x1f{key}{each.number}", series.template, each, trust.chance(each.basis))

    def _touch(self, key: str, kind: Kind, template: Template, now: float) -> Series:
        series = self._series.setdefault(key, Series(kind, template))
        series.template, self._unsaved[key] = template, None
        if len(self._series) > _MOST_SERIES:
            # Series without a pattern go first, or a site with many trips would lose its rhythms to them.
            others = [
                (bool(each.pending), each.times[-1], name)
                for name, each in self._series.items()
                if name != key
            ]
            for *_, name in sorted(others)[: _MOST_SERIES // 8]:
                del self._series[name]
                self._unsaved[name] = None
        return series

    def _note(self, kind: Kind, names: tuple[str, ...], template: Template, now: float) -> bool:
        """True if a trusted forecast had this event."""
        key = key_of(kind, *names)
        series = self._touch(key, kind, template, now)
        if series.times and now - series.times[-1] < _SAME_BEAT_SECONDS:
            return False
        series.times, series.count = [*series.times[1 - REMEMBERED :], now], series.count + 1
        foreseen = kind != "drop" and self._fulfil(key, series, now)
        if kind != "drop":
            self._learn(key, series)
        for name, each in self._series.items() if kind != "trip" else ((key, series),):
            if (pattern := each.pattern) and pattern.cause == key:
                self._predict_from(name, each, pattern, now)
        return foreseen

    def _fulfil(self, key: str, series: Series, now: float) -> bool:
        if not series.pending:
            return False
        first = series.pending[0]
        came = abs(now - first.time) <= first.window
        # A call that is too early breaks a rhythm. One that follows something may just be a further call.
        if came or first.basis != "follows":
            return self._score(series.pending.pop(0), came) and came
        return False

    def _fulfil_told(self, template: Template, now: float) -> bool:
        told = [
            (series.pending[0].time, key)
            for key, series in self._series.items()
            if series.kind == "told" and series.pending and series.template[:2] == template[:2]
        ]
        if not told:
            return False
        key = min(told)[1]
        self._unsaved[key] = None
        return self._fulfil(key, self._series[key], now)

    def _learn(self, key: str, series: Series) -> None:
        before, own = series.pattern, rhythm(key, series.times)
        followed = before if before and before.cause != key else None
        if own and basis_of(own.evidence) == "strong":
            followed = None
        elif series.kind == "from" and series.count % _SEEK_CAUSE_EVERY == 0:
            followed = follower(series.times, self._causes(key, series.template.origin))
        series.pattern = followed or own
        if not (followed and before and followed.cause == before.cause):
            series.pending = []

    def _causes(self, key: str, origin: str) -> dict[str, list[float]]:
        """Drops at its own station, and whatever has happened last."""
        others = [
            (each.times[-1], name) for name, each in self._series.items() if each.kind in ("from", "drop")
        ]
        names = [key_of("drop", origin), *(name for _, name in sorted(others)[-_MOST_CAUSES:])]
        return {name: self._series[name].times for name in names if name != key and name in self._series}

    def _predict_from(self, key: str, series: Series, pattern: Pattern, now: float) -> None:
        basis, window = basis_of(pattern.evidence), min(3.5 * pattern.deviation, 0.4 * pattern.lag)
        if pattern.cause != key:
            basis, window = "follows", 3.5 * pattern.deviation
        if len(series.pending) < _MOST_PENDING:
            self._predict(series, now + pattern.lag, pattern.deviation, window, basis)
            self._unsaved[key] = None

    def _predict(self, series: Series, time: float, deviation: float, window: float, basis: Basis) -> None:
        series.predicted += 1
        series.pending.append(Prediction(series.predicted, time, deviation, window, basis))
        self._next_lapse = min(self._next_lapse, time + window)

    def _score(self, prediction: Prediction, came: bool) -> bool:
        """True if it was trusted."""
        trust = self._summary.trust
        trusted = trust.chance(prediction.basis) >= TRUSTED
        trust.score(prediction.basis, came)
        if trusted:
            self._out.sample("forecasts_total", outcome="came" if came else "missed")
        return trusted
