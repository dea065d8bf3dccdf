"""The drivable ways of an OpenStreetMap extract."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.files.text import file_error

# By the `highway` tag, from the largest road down: what a van makes of it, junctions included.
SPEEDS_KMH = {
    "motorway": 90.0,
    "trunk": 75.0,
    "primary": 55.0,
    "secondary": 45.0,
    "tertiary": 40.0,
    "motorway_link": 45.0,
    "trunk_link": 40.0,
    "primary_link": 30.0,
    "secondary_link": 25.0,
    "tertiary_link": 20.0,
    "unclassified": 25.0,
    "residential": 25.0,
    "road": 20.0,
    "living_street": 10.0,
    "service": 15.0,
    "track": 10.0,
}
CLASSES = tuple(SPEEDS_KMH)

_LIMIT = re.compile(r"(\d+(?:\.\d+)?) ?(mph|km/h)?")
_KM_PER_MILE = 1.609344
# The most specific tag that is present decides.
_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")


@dataclass(frozen=True)
class RoadMap:
    nodes: NDArray[np.int64]
    """The ids of each way's nodes, one way after another."""
    degrees: NDArray[np.float64]
    """Beside `nodes`: longitude and latitude."""
    sizes: NDArray[np.int64]
    """By way, as are the others: how many nodes it has."""
    classes: NDArray[np.int64]
    """Indexes into `CLASSES`."""
    limits_kmh: NDArray[np.float64]
    directions: NDArray[np.int64]
    """1 if it may only be driven in the order of its nodes, -1 if only against it, else 0."""


_Place = tuple[float, float] | None
_Way = tuple[list[int], list[_Place], tuple[int, float, int]]


def read_roads(path: Path) -> RoadMap:
    import osmium

    try:
        with path.open("rb") as file:
            head = file.read(64)
    except OSError as error:
        raise file_error(path, f"cannot be read: {error.strerror}") from None
    packed = {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2"}.get(head[:2], "osm")
    source = osmium.io.File(str(path), "pbf" if b"OSMHeader" in head else packed)
    try:
        ways = _ways(osmium, source)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise file_error(path, f"this is no .osm or .osm.pbf file that can be read: {error}") from None
    if not ways:
        raise file_error(path, "it holds no road for motor vehicles, with the positions of its nodes")
    classes, limits, directions = zip(*(traits for _, _, traits in ways), strict=True)
    return RoadMap(
        np.array([node for nodes, _, _ in ways for node in nodes], dtype=np.int64),
        np.array([place for _, places, _ in ways for place in places], dtype=np.float64),
        np.array([len(nodes) for nodes, _, _ in ways], dtype=np.int64),
        np.array(classes, dtype=np.int64),
        np.array(limits, dtype=np.float64),
        np.array(directions, dtype=np.int64),
    )


def _ways(osmium: Any, source: Any) -> list[_Way]:
    reader = osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY).with_locations()
    reader.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)).with_filter(
        osmium.filter.KeyFilter("highway")
    )
    ways: list[_Way] = []
    for way in reader:
        if way.tags.get("highway") in SPEEDS_KMH and (traits := _traits(dict(way.tags))):
            nodes = [(node.ref, node.location) for node in way.nodes]
            ways.append(([ref for ref, _ in nodes], [_place(location) for _, location in nodes], traits))
    missing = {ref for refs, places, _ in ways for ref, place in zip(refs, places, strict=True) if not place}
    if not missing:
        return [way for way in ways if len(way[0]) > 1]
    # Editors number new nodes below zero, and some exports put the nodes last. osmium's index misses both.
    nodes_only = osmium.FileProcessor(source, osmium.osm.NODE)
    found = {node.id: _place(node.location) for node in nodes_only if node.id in missing}
    return [piece for way in ways for piece in _pieces(way, found)]


def _place(location: Any) -> _Place:
    return (location.lon, location.lat) if location.valid() else None


def _pieces(way: _Way, found: Mapping[int, _Place]) -> list[_Way]:
    """A way that leaves the extract and comes back is no short cut."""
    pieces: list[_Way] = [([], [], way[2])]
    for node, known in zip(way[0], way[1], strict=True):
        if place := known or found.get(node):
            pieces[-1][0].append(node)
            pieces[-1][1].append(place)
        else:
            pieces.append(([], [], way[2]))
    return [piece for piece in pieces if len(piece[0]) > 1]


def _traits(tags: Mapping[str, str]) -> tuple[int, float, int] | None:
    """The class, the speed limit and the direction; None if a crew may not drive there."""
    kind, oneway = tags["highway"], tags.get("oneway")
    access = next((tags[key] for key in _ACCESS if key in tags), "yes")
    if access == "no" or tags.get("area") == "yes" or oneway == "reversible":
        return None
    if oneway is None and (kind == "motorway" or tags.get("junction") in ("roundabout", "circular")):
        oneway = "yes"
    direction = 1 if oneway in ("yes", "true", "1") else -1 if oneway in ("-1", "reverse") else 0
    signed = _LIMIT.fullmatch(tags.get("maxspeed", ""))
    limit = float(signed[1]) * (_KM_PER_MILE if signed[2] == "mph" else 1) if signed else 0.0
    return CLASSES.index(kind), limit or np.inf, direction
