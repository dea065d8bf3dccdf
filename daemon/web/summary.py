"""The state as a few lines of text, for `dispatchd status`."""

from collections import Counter
from collections.abc import Iterable, Iterator

from schemas.base import Json

_MOST_REASONS = 10
_ENDED = ("done", "cancelled", "failed", "rejected", "withdrawn", "expired")


def summary(site: Json, state: Json) -> Iterator[str]:
    yield f"Site {site['site']}: " + (f"takes no work: {state['problem']}" if state["problem"] else "online")
    if pair := state.get("pair"):
        yield from _roles(pair)
    for name, view in state["views"].items():
        if name in _DESKS:
            yield from _DESKS[name](view)
    yield from (f"Alert: {alert['text']}" for alert in state["alerts"])


def _roles(pair: Json) -> Iterator[str]:
    def named(name: str) -> str:
        return f"{name} (this daemon)" if name == pair["name"] else name

    yield (
        f"Active: {named(pair['active'])}, epoch {pair['epoch']}" if pair["active"] else "Active: none known"
    )
    for standby in pair["standbys"]:
        yield f"Standby: {named(standby['name'])}, {'not ready' if standby['problem'] else 'ready'}"
    if not pair["standbys"]:
        yield "Standby: none known"


def _fleet(view: Json) -> Iterator[str]:
    if view["paused"]:
        yield "The fleet is paused"
    yield f"Vehicles: {_by_state(view['vehicles'])}"
    yield (
        f"Calls: {view['open_calls']} open, {view['late_calls']} late, "
        f"{view['done_last_hour']} done in the last hour"
    )
    yield from _reasons(view["calls"])
    for kind in ("lanes", "stations"):
        if closed := view[f"closed_{kind}"]:
            yield f"Closed {kind}: {', '.join(closed)}"
    yield from _devices(view)


def _devices(view: Json) -> Iterator[str]:
    if doors := view.get("doors"):
        yield f"Doors: {_by_state(doors)}"
    for lift in view.get("lifts", ()):
        place = f"{'open' if lift['open'] else 'closed'} on {lift['map']}" if lift["map"] else "at no floor"
        yield f"Lift {lift['id']}: {place}" + (
            f", for {', '.join(lift['vehicles'])}" if lift["vehicles"] else ""
        )


def _repair(view: Json) -> Iterator[str]:
    yield f"Crews: {_by_state(view['crews'])}"
    yield f"Open reports: {_by_state(_open(view['reports']))}; {view['achieved']['count']} repaired"
    yield from _reasons(view["reports"])


def _production(view: Json) -> Iterator[str]:
    yield f"Machines: {_by_state(view['machines'])}"
    yield f"Jobs: {view['open_jobs']} open, {view['late_jobs']} late"
    yield from _reasons(view["jobs"])


def _supply(view: Json) -> Iterator[str]:
    yield f"Supply: {view['open_demands']} demands open, {view['held_calls']} calls held for a slot"


def _open(rows: Iterable[Json]) -> list[Json]:
    return [row for row in rows if row["state"] not in _ENDED]


def _by_state(rows: Iterable[Json]) -> str:
    counts = Counter(row["state"] for row in rows).most_common()
    return ", ".join(f"{count} {state.replace('_', ' ')}" for state, count in counts) or "none"


def _reasons(rows: Iterable[Json]) -> Iterator[str]:
    waiting = [row for row in _open(rows) if row["reason"]]
    yield from (f"  {row['id']}: {row['reason']}" for row in waiting[:_MOST_REASONS])
    if len(waiting) > _MOST_REASONS:
        yield f"  and {len(waiting) - _MOST_REASONS} more; --json lists them"


_DESKS = {"fleet": _fleet, "repair": _repair, "production": _production, "supply": _supply}
