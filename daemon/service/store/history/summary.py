"""The figures of a span, added up from the fewest tallies that cover it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime, tzinfo
from itertools import pairwise
from typing import get_args

from daemon.service.store.history.causes import cause_of
from daemon.service.store.history.reader import Reader, worded
from daemon.service.store.history.tally import WIDTHS, Tally
from schemas import history as shown

_HOUR, _DAY = 3600, 86_400
_STEPS = (60, 300, 900, _HOUR, 3 * _HOUR, 6 * _HOUR, _DAY, 7 * _DAY, 28 * _DAY)
_MOST_POINTS = 200
_AT_WORK = {
    "vehicles": ("fetching", "carrying", "moving"),
    "crews": ("travelling", "working", "returning"),
    "machines": ("working", "setup"),
}
_NOT_EXPECTED = ("off_duty", "closed")


def summary(reader: Reader, since: float, until: float, zone: tzinfo) -> shown.Summary:
    kept, dropped = reader.kept, reader.progress.dropped
    first, last = max(since, kept.summaries or math.inf), min(until, (kept.until or -math.inf) + 0.01)
    if first >= last:
        first = last = since
    grain = _grain(first, dropped)
    start = int(first // grain) * grain
    end = math.ceil(last / _grain(last, dropped)) * _grain(last, dropped) if last > first else start
    step = next((each for each in _STEPS if each >= max(grain, (end - start) / _MOST_POINTS)), _STEPS[-1])
    # Steps of some hours begin at the site's midnight. Days are kept by UTC.
    offset = datetime.fromtimestamp(start, zone).utcoffset()
    shift = int(offset.total_seconds()) // _HOUR * _HOUR if offset and _HOUR < step < _DAY else 0
    points = {at: Tally() for at in range((start + shift) // step * step - shift, end, step)}
    widths, whole = [width for width in WIDTHS if step % width == 0], Tally()
    for at, tally in (*_cover(reader, start, end, widths), *reader.fresh_tallies(start, end)):
        whole.merge(tally)
        _add_outline(points[(at + shift) // step * step - shift], tally)
    recorded = whole.get("site", "recorded")
    return shown.Summary(
        start=start if end > start else since,
        until=end if end > start else until,
        recorded=round(recorded, 2),
        kept=kept,
        work={kind: _work(whole, kind, recorded) for kind in whole.groups("ended ")},
        use={group: _group_use(whole, group) for group in _AT_WORK if whole.groups(f"use {group} ")},
        charging=_charging(whole),
        places=_most_first(whole.sums["places"]),
        step=step,
        series=[_point(at, tally) for at, tally in points.items() if end > start],
    )


def _grain(time: float, dropped: Mapping[str, float]) -> int:
    """The narrowest tallies that are all still there round that time."""
    whole = (
        width for width, wider in pairwise(WIDTHS) if dropped.get(str(width), 0) <= time // wider * wider
    )
    return next(whole, WIDTHS[-1])


def _cover(reader: Reader, start: int, end: int, widths: list[int]) -> Iterator[tuple[int, Tally]]:
    if start >= end:
        return
    *narrower, width = widths
    low, high = -(-start // width) * width, end // width * width
    if low >= high:
        yield from _cover(reader, start, end, narrower)
    else:
        yield from _cover(reader, start, low, narrower)
        yield from reader.stored_tallies(width, low, high)
        yield from _cover(reader, high, end, narrower)


def _add_outline(point: Tally, tally: Tally) -> None:
    """Only what a point of the series shows."""
    point.add("site", "recorded", tally.get("site", "recorded"))
    for name, seconds in tally.groups("use ").items():
        group, state = name.split(" ")
        point.add(f"use {group}", state, sum(seconds.values()))
    for kind in get_args(shown.WorkKind):
        for group, key in (("ended", "done"), ("late", "count"), ("wait", "count"), ("wait", "sum")):
            if amount := tally.get(f"{group} {kind}", key):
                point.add(f"{group} {kind}", key, amount)


def _point(start: int, tally: Tally) -> shown.Point:
    work = {
        kind: shown.WorkPoint(
            done=int(ended["done"]),
            late=int(tally.get(f"late {kind}", "count")),
            wait=tally.mean(f"wait {kind}"),
        )
        for kind, ended in tally.groups("ended ").items()
    }
    use = {group: _most_first(seconds) for group, seconds in tally.groups("use ").items()}
    return shown.Point(start=start, recorded=round(tally.get("site", "recorded"), 2), work=work, use=use)


def _most_first(amounts: Mapping[str, float]) -> dict[str, float]:
    return {key: round(amount, 2) for key, amount in Counter(amounts).most_common()}


def _work(tally: Tally, kind: str, recorded: float) -> shown.WorkFigures:
    return shown.WorkFigures(
        ended={state: int(count) for state, count in tally.sums[f"ended {kind}"].items()},
        per_hour=round(tally.get(f"ended {kind}", "done") * _HOUR / recorded, 2) if recorded else 0,
        wait=_spread(tally, f"wait {kind}"),
        duration=_spread(tally, f"duration {kind}"),
        with_deadline=int(tally.get("deadlines", kind)),
        late=int(tally.get(f"late {kind}", "count")),
        lateness=_spread(tally, f"late {kind}"),
        lost=_losses(tally, kind),
    )


def _spread(tally: Tally, name: str) -> shown.Spread | None:
    if (mean := tally.mean(name)) is None:
        return None
    median, high = (tally.percentile(name, share) for share in (0.5, 0.95))
    return shown.Spread(mean=mean, median=median, p95=high, max=tally.peaks[name][0])


def _losses(tally: Tally, whose: str) -> list[shown.Loss]:
    codes = defaultdict(list)
    for code in tally.sums[f"lost {whose}"]:
        if tally.get(f"lost {whose}", code) >= 0.05 and f"lost {whose} {code}" in tally.peaks:
            codes[cause_of(code)].append(code)
    losses = []
    for cause, own in codes.items():
        seconds, name, at, said = max(
            (tally.peaks[f"lost {whose} {code}"] for code in own), key=lambda peak: peak[0]
        )
        losses.append(
            shown.Loss(
                seconds=round(sum(tally.get(f"lost {whose}", code) for code in own), 2),
                # A wait that began before the span is one too.
                times=max(1, int(sum(tally.get(f"times {whose}", code) for code in own))),
                longest=shown.Longest(id=name, seconds=seconds, at=at, **worded(said)),
                **worded([cause]),
            )
        )
    return sorted(losses, key=lambda loss: -loss.seconds)


def _group_use(tally: Tally, group: str) -> shown.GroupUse:
    def utilisation(seconds: Mapping[str, float]) -> float:
        expected = sum(amount for state, amount in seconds.items() if state not in _NOT_EXPECTED)
        return round(sum(seconds.get(state, 0) for state in _AT_WORK[group]) / expected, 4) if expected else 0

    states = tally.groups(f"use {group} ")
    members: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for state, amounts in states.items():
        for name, seconds in amounts.items():
            members[name][state] = round(seconds, 2)
    total = _most_first({state: sum(amounts.values()) for state, amounts in states.items()})
    return shown.GroupUse(
        seconds=total,
        utilisation=utilisation(total),
        members=[
            shown.Member(id=name, seconds=own, utilisation=utilisation(own))
            for name, own in sorted(members.items())
        ],
        lost=_losses(tally, group),
    )


def _charging(tally: Tally) -> shown.Charging:
    low = tally.peaks.get("battery")
    return shown.Charging(
        seconds=round(sum(tally.sums["chargers"].values()), 2),
        sessions=int(tally.get("site", "charges")),
        chargers=_most_first(tally.sums["chargers"]),
        lowest=shown.LowestBattery(percent=-low[0], vehicle=low[1], at=low[2]) if low else None,
    )
