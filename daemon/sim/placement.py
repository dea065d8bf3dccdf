"""Puts a simulated fleet on a layout, as the site file describes it."""

import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count, cycle, islice, product

from daemon.layout_check.area import WorkArea
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.errors import InputError
from schemas.layout import Layout, Node
from schemas.outlines import reach
from schemas.settings.fleet import FleetSettings, VehicleSettings

_SQUARE_METRES = 4.0


def work_areas(layout: Layout, settings: FleetSettings) -> dict[str, WorkArea]:
    """By vehicle type. Types that can serve no station are left out, unless all are like that."""
    types = layout.vehicle_types or [name for name in settings.types if name != "default"] or ["default"]
    areas = {name: WorkArea(layout, name) for name in types}
    return {name: area for name, area in areas.items() if area.stations} or areas


def place_vehicles(
    layout: Layout, size: int, settings: FleetSettings, seed: int, common: Traits, line_guided: int = 0
) -> tuple[list[VdaVehicle], FleetSettings]:
    """The vehicles, and settings that tell the daemon their types.

    Those named in the settings come first. Types are dealt out in turn where none is named.
    The first `line_guided` of them report no position.
    """
    if not 0 < size <= settings.max_vehicles:
        raise InputError(f"a fleet has 1 to {settings.max_vehicles} vehicles, not {size}")
    if line_guided > size:
        raise InputError(f"the fleet has only {size} vehicles", "--line-guided")
    areas = work_areas(layout, settings)
    types = cycle(list(areas))
    spots: dict[str, Iterator[Node]] = {}
    taken, kinds = _Taken(layout), dict[tuple[str, bool], Traits]()
    vehicles: list[VdaVehicle] = []
    named = {}
    for name in islice(_names(settings.vehicles), size):
        own = settings.vehicles.get(name, VehicleSettings())
        kind = own.type or next(types)
        if (key := (kind, len(vehicles) < line_guided)) not in kinds:
            kinds[key] = _traits(layout, settings, kind, replace(common, line_guided=key[1]))
        traits = kinds[key]
        if kind not in spots:
            spots[kind] = _spots(layout, areas.get(kind) or WorkArea(layout, kind), seed)
        node = next((spot for spot in spots[kind] if taken.is_clear(spot, traits.radius)), None)
        if node is None:
            raise InputError(f"the layout has room for only {len(vehicles)} of the {size} vehicles")
        taken.add(node, traits.radius)
        vehicles.append(VdaVehicle(name, layout, node.id, traits, seed))
        named[name] = own.model_copy(update={"type": kind})
    return vehicles, settings.model_copy(update={"vehicles": named, "admit": None})


def _names(named: Mapping[str, object]) -> Iterator[str]:
    yield from (name for name in named if not set(name) & set("/+#"))
    yield from (name for number in count(1) if (name := f"agv{number}") not in named)


def _traits(layout: Layout, settings: FleetSettings, kind: str, common: Traits) -> Traits:
    model = settings.model(kind)
    stated = model.model_dump(
        include={"speed", "turn_speed", "handling_seconds", "capacity", "last_in_first_out"},
        exclude_none=True,
    )
    if model.stated_radius is not None:
        outline, loaded = model.polygons
        stated |= {"radius": model.stated_radius, "outline": outline, "loaded_outline": loaded}
    elif outline := layout.envelopes.outline:
        stated |= {"radius": reach(outline), "outline": outline}
    if layout.grid:
        stated.setdefault("handling_seconds", 0.0)
    # With no charger on the layout, batteries are somebody else's business.
    return replace(common, type=kind, range=model.range if layout.chargers else math.inf, **stated)


def _spots(layout: Layout, area: WorkArea, seed: int) -> Iterator[Node]:
    """The file's own starts, then parking places and chargers, then anywhere; stations last."""
    inside = area.names(area.open_when_empty)
    random.Random(f"{seed} starts").shuffle(inside)
    busy = {node for each in layout.stations.values() for node in each.pick_nodes + each.drop_nodes}
    usable = set(inside)
    preferred = [node for node in (*layout.starts, *layout.parking, *layout.chargers) if node in usable]
    return map(layout.nodes.__getitem__, dict.fromkeys(preferred + sorted(inside, key=busy.__contains__)))


class _Taken:
    """The places of the vehicles so far, by the squares of a grid that their discs touch."""

    def __init__(self, layout: Layout) -> None:
        self._blocks, self._barred = layout.blocks, set[str]()
        self._squares: dict[tuple[int, ...], list[tuple[Node, float]]] = {}

    def add(self, node: Node, radius: float) -> None:
        self._barred.update(*(block.nodes for block in self._blocks if node.id in block.nodes))
        for square in _squares(node, radius):
            self._squares.setdefault(square, []).append((node, radius))

    def is_clear(self, node: Node, radius: float) -> bool:
        return node.id not in self._barred and not any(
            other.map == node.map and math.dist((node.x, node.y), (other.x, other.y)) <= radius + its_radius
            for square in _squares(node, radius)
            for other, its_radius in self._squares.get(square, ())
        )


def _squares(node: Node, radius: float) -> Iterator[tuple[int, ...]]:
    ends = (((at - radius) // _SQUARE_METRES, (at + radius) // _SQUARE_METRES) for at in (node.x, node.y))
    return product(*(range(int(low), int(high) + 1) for low, high in ends))
