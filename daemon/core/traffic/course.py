"""How a vehicle is to face on a step."""

from typing import NamedTuple


class Course(NamedTuple):
    orientation: float | None
    """On the lane, in radians: 0 is forwards. None where it only has to keep its heading, as in a lift."""
    heading: float | None
    """On the node at the end. None if it may face any way there."""
    is_global: bool = False
    """The orientation is on the map, and not relative to the lane."""
    rigid: bool = False
    """Its outline is planned, so it must not turn on the lane."""
    speed: float | None = None
    """A limit beyond the lane's own, for driving backwards."""
