"""Distances in kilometres, on the plane or on the globe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from schemas.repair import LatLon, Position
from solvers.evolution.lean import lean_kernel
from solvers.kernel import Floats

EARTH_RADIUS_KM = 6371.0088
# Up to this share of the globe's diameter, three terms give the arcsine to the last digits.
_SHORT = 0.01


@dataclass(frozen=True)
class Line:
    """The way by road from one position to another."""

    points: Floats
    """Rows of longitude and latitude."""
    shares: Floats
    """Of the journey's time, at each point."""

    @cached_property
    def rounded(self) -> list[tuple[float, float]]:
        return drawn(self.points)

    def at(self, share: float) -> LatLon:
        east, north = (float(np.interp(share, self.shares, column)) for column in self.points.T)
        return LatLon(lat=north, lon=east)


def drawn(degrees: Floats) -> list[tuple[float, float]]:
    """To a tenth of a metre, and without the points at which the line goes straight on."""
    steps = np.diff(degrees, axis=0)
    turns = np.abs(np.diff(np.arctan2(steps[:, 1], steps[:, 0]))) > 1e-3
    return [
        (east, north) for east, north in degrees[np.concatenate(([True], turns, [True]))].round(6).tolist()
    ]


def east_north(at: Position) -> tuple[float, float]:
    return at if isinstance(at, tuple) else (at.lon, at.lat)


def point(at: Position) -> tuple[float, float, float]:
    """In space, in kilometres."""
    if isinstance(at, tuple):
        return at[0], at[1], 0.0
    north, east = math.radians(at.lat), math.radians(at.lon)
    ring = EARTH_RADIUS_KM * math.cos(north)
    return ring * math.cos(east), ring * math.sin(east), EARTH_RADIUS_KM * math.sin(north)


def on_globe(degrees: Floats) -> Floats:
    """`point`, for rows of longitude and latitude."""
    east, north = np.radians(degrees).T
    ring = np.cos(north)
    unit: Floats = np.column_stack((ring * np.cos(east), ring * np.sin(east), np.sin(north)))
    return EARTH_RADIUS_KM * unit


def points(positions: Sequence[Position]) -> Floats:
    flat = np.fromiter(chain.from_iterable(map(east_north, positions)), np.float64).reshape(-1, 2)
    return (
        on_globe(flat) if isinstance(positions[0], LatLon) else np.column_stack((flat, np.zeros(len(flat))))
    )


def distance(origin: Position, target: Position) -> float:
    chord = math.dist(point(origin), point(target))
    if isinstance(origin, LatLon):
        return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, chord / (2 * EARTH_RADIUS_KM)))
    return chord


def distances(origins: Sequence[Position], targets: Sequence[Position], scale: float = 1.0) -> Floats:
    """With a row for each target."""
    table = np.empty((len(targets), len(origins)))
    diameter = 2 * EARTH_RADIUS_KM if isinstance(origins[0], LatLon) else 0.0
    _fill(points(origins).T.copy(), points(targets), diameter, float(scale), table)
    return table


@lean_kernel
def _fill(origins: Floats, targets: Floats, diameter: float, scale: float, table: Floats) -> None:
    for row in range(len(targets)):
        x, y, z = targets[row, 0], targets[row, 1], targets[row, 2]
        for column in range(table.shape[1]):
            square = (origins[0, column] - x) ** 2 + (origins[1, column] - y) ** 2
            table[row, column] = scale * math.sqrt(square + (origins[2, column] - z) ** 2)
        for column in range(table.shape[1] if diameter else 0):
            share = table[row, column] * (1.0 / (scale * diameter))
            if share < _SHORT:
                table[row, column] *= 1.0 + share * share * (1.0 / 6.0 + share * share * 0.075)
            else:
                table[row, column] = scale * diameter * math.asin(min(1.0, share))


def between(origin: Position, target: Position, share: float) -> Position:
    """On the straight line, which may cross the date line."""
    if isinstance(origin, LatLon) and isinstance(target, LatLon):
        east = (target.lon - origin.lon + 180) % 360 - 180
        north = origin.lat + share * (target.lat - origin.lat)
        return LatLon(lat=north, lon=(origin.lon + share * east + 180) % 360 - 180)
    assert isinstance(origin, tuple) and isinstance(target, tuple)
    return origin[0] + share * (target[0] - origin[0]), origin[1] + share * (target[1] - origin[1])
