"""Loads the roads or the table of times that a site or a problem names."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from schemas.errors import InputError
from schemas.files.text import file_error
from schemas.repair import Position, Problem, form_of
from solvers.kernel import Floats
from solvers.roads.geometry import Line

if TYPE_CHECKING:
    from solvers.roads.network import Network


class Ways(Protocol):
    """`pace` is the time for a kilometre off them."""

    def travels(self, origins: Sequence[Position], targets: Sequence[Position], pace: float) -> Floats:
        """With a row for each target. Infinite where there is no way."""

    def line(self, origin: Position, target: Position, pace: float) -> Line | None: ...

    def gap(self, at: Position) -> float:
        """Kilometres to the nearest of them."""


def load_ways(
    roads: Path | None, travel: Path | None, form: str | None, unit: float, speeds_kmh: Mapping[str, float]
) -> Ways | None:
    """`form` is that of the positions, and `unit` the seconds in a unit of time."""
    if roads:
        from solvers.roads.roads import Roads

        if form == "km":
            raise InputError('with roads, positions are {"lat": .., "lon": ..}', "roads")
        return Roads(_network(roads, _version(roads), tuple(speeds_kmh.items())), unit)
    if travel:
        from schemas.travel_table import read_travel_table
        from solvers.roads.table import TableOfTimes

        table = read_travel_table(travel)
        if form not in (None, own := form_of(table.positions[0])):
            raise file_error(travel, f"its places are in {own}, but the other positions are in {form}")
        return TableOfTimes(table, unit)
    return None


def ways_of(problem: Problem) -> Ways | None:
    """Refuses a position that lies too far from them."""
    form = next(map(form_of, problem.positions), None)
    ways = _ways_of(
        problem.roads, problem.travel, form, problem.unit_seconds, _version(problem.roads or problem.travel)
    )
    named = [(f"crew {crew.id}", at) for crew in problem.crews for at in crew.places]
    named += [(f"report {report.id}", report.at) for report in problem.reports]
    check_near(
        ways, [*named, *((f"depot {each.id}", each.at) for each in problem.depots)], problem.max_snap_km
    )
    return ways


def check_near(ways: Ways | None, named: Sequence[tuple[str, Position]], most_km: float) -> None:
    for name, at in named:
        if ways and (gap := ways.gap(at)) > most_km:
            cause = (
                f"{name} is {gap:,.1f} km from the nearest road or listed place, and the limit is {most_km:g}"
            )
            raise InputError(cause, "max_snap_km")


@lru_cache(1)
def _ways_of(
    roads: Path | None, travel: Path | None, form: str | None, unit: float, version: object
) -> Ways | None:
    """Each plan of a result is checked on the same ways."""
    return load_ways(roads, travel, form, unit, {})


def _version(path: Path | None) -> object:
    try:
        return path and (path.stat().st_mtime_ns, path.stat().st_size)
    except OSError:
        return None


@lru_cache(1)
def _network(path: Path, version: object, speeds_kmh: tuple[tuple[str, float], ...]) -> "Network":
    """A core that is restored after a fault does not read the extract again."""
    from schemas.roads import read_roads
    from solvers.roads.network import Network

    return Network(read_roads(path), dict(speeds_kmh))
