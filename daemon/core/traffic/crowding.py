"""When a floor is too full or too large for whole routes, and when it is too full for all to drive."""

from daemon.core.traffic.floor import Floor
from daemon.core.traffic.state import State
from schemas.settings.traffic import TrafficSettings

# Whole routes are better until this share of the nodes is taken, or their distance tables outgrow the cache.
_FEWEST, _FULL, _MOST_TABLE_ENTRIES = 80, 0.1, 8_000_000
_KEPT_DOWN_TO = 0.8
_LARGE_FLEET, _TOP_UP_SECONDS = 1_000, 2.0
# Shares of the nodes.
_USABLE, _ALWAYS_USABLE = 0.72, 0.1


def wants_window(state: State, settings: TrafficSettings) -> bool:
    if settings.method != "auto" or not state.vehicles:
        return settings.method == "window" and bool(state.vehicles)
    vehicles, nodes = (
        len(state.vehicles) / (_KEPT_DOWN_TO if state.windowed else 1),
        len(state.floor.layout.nodes),
    )
    large = vehicles >= _FEWEST and (vehicles >= _FULL * nodes or vehicles * nodes >= _MOST_TABLE_ENTRIES)
    return large and not _may_trap(state.floor)


def _may_trap(floor: Floor) -> bool:
    """An outline that cannot reverse may shut another into a dead end. Whole routes seldom let it."""
    kinds = floor.network.kinds.values()
    return (
        any(kind.outlined and not kind.poses.steering.reverse for kind in kinds)
        and floor.has_dead_end_stations
    )


def may_want_window(state: State, settings: TrafficSettings) -> bool:
    return settings.method == "window" or (
        settings.method == "auto" and len(state.floor.layout.nodes) > _FEWEST
    )


def top_up_seconds(state: State) -> float:
    """What is released beyond the least base. A large fleet on a roomy floor then needs far fewer orders."""
    vehicles = len(state.vehicles)
    return _TOP_UP_SECONDS if _LARGE_FLEET <= vehicles < _FULL * len(state.floor.layout.nodes) else 0.0


def room_to_drive(state: State, settings: TrafficSettings) -> int:
    """A vehicle that drives takes up two nodes, and one that is parked takes one. Too full a floor jams."""
    vehicles = len(state.vehicles)
    if not wants_window(state, settings) or state.model.headway:
        return vehicles
    nodes = len(state.floor.layout.nodes)
    return max(int(_USABLE * nodes) - vehicles, int(_ALWAYS_USABLE * nodes), _FEWEST)
