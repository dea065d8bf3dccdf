"""What a layout check says."""

from collections.abc import Iterable
from dataclasses import dataclass

from schemas.layout import ANY_TYPE
from schemas.layouts.draft import some


@dataclass(frozen=True, slots=True)
class Finding:
    kind: str
    message: str
    nodes: tuple[str, ...] = ()
    """All the nodes concerned; the message names only a few."""
    stations: tuple[str, ...] = ()
    stops_operation: bool = False


def about_nodes(
    kind: str, message: str, nodes: Iterable[str], *, stops_operation: bool = False
) -> list[Finding]:
    """One finding, or none if there are no such nodes."""
    names = tuple(nodes)
    return [Finding(kind, f"{message}: {some(names)}", names, (), stops_operation)] if names else []


def vehicles_of(vehicle_type: str) -> str:
    return "vehicles" if vehicle_type == ANY_TYPE else f"vehicles of type {vehicle_type}"
