"""What a simulated vehicle is like."""

import math
from dataclasses import dataclass

from schemas.outlines import Polygon


@dataclass(frozen=True, slots=True)
class Traits:
    """The defaults are what the daemon assumes of a vehicle that it knows nothing about."""

    version: str = "2.0.0"
    type: str = "default"
    """The layout's name for its kind. A plain JSON vehicle takes its speed limits from that."""
    speed: float = 1.0
    turn_speed: float = math.inf
    radius: float = 0.4
    """With an outline, that of the disc round it."""
    outline: Polygon = ()
    loaded_outline: Polygon = ()
    """Empty if a load adds nothing."""
    handling_seconds: float = 6.0
    capacity: int = 1
    """How many loads of size 1 it has room for."""
    last_in_first_out: bool = False
    battery: float = 100.0
    range: float = math.inf
    """Metres on a full battery."""
    charge_seconds: float = 3600.0
    """From empty to full."""
    standby_drain: float = 0.0
    """Per cent of the battery an hour, whether it drives or not."""
    gauge_noise: float = 0.0
    """A reported level is off by up to this many per cent."""
    line_guided: bool = False
    """It reports no position: only its last node, and the distance from there."""
    load_sensor: bool = True
    clock_offset: float = 0.0
    """Seconds by which its timestamps are ahead."""
    delays: float = 0.0
    """The mean share by which a move, a pick or a drop takes longer than it should."""
    state_seconds: float = 10.0
    """The longest time between two reports."""
    visualization_seconds: float = math.inf
    """Between two `visualization` messages while it moves."""
    stops_between_nodes: bool = True
    """On a cancel. Otherwise it drives on to the next node."""
    whole_steps: bool = False
    """As in grid benchmarks: a move starts with the current second, and lasts whole seconds."""
    record: bool = True
    """Whether it keeps its history, which grows without bound."""


@dataclass(frozen=True, slots=True)
class Limits:
    """Stated in a factsheet, and then enforced. Zero means no limit."""

    order_nodes: int = 0
    base_nodes: int = 0
    order_interval: float = 0.0
    id_length: int = 0
    numeric_ids: bool = False
    actions: tuple[str, ...] | None = None
    optional_fields: tuple[str, ...] | None = None
