"""Checks that idle vehicles have somewhere to stand."""

from collections.abc import Sequence

from daemon.layout_check.area import WorkArea, working_nodes
from daemon.layout_check.findings import Finding, about_nodes
from schemas.layout import Layout
from solvers.routing.refuges import in_blocks


def check_refuge_count(areas: Sequence[WorkArea], refuges: Sequence[str], vehicles: int) -> list[Finding]:
    if vehicles <= len(refuges) or not any(area.has_loop for area in areas):
        return []
    message = (
        f"too few refuges: {len(refuges)} for a fleet of {vehicles}, so idle vehicles will stand in the "
        "way and have to be moved about; add parking bays"
    )
    return [Finding("too_few_refuges", message)]


def check_parking(layout: Layout, areas: Sequence[WorkArea], refuges: Sequence[str]) -> list[Finding]:
    blocked = in_blocks(layout)
    in_the_way = set(working_nodes(areas)).difference(refuges, blocked)
    return about_nodes(
        "parking_in_block",
        "parking is not used where a vehicle would hold a one-vehicle block that others need",
        (name for name in layout.parking if name in blocked),
    ) + about_nodes(
        "blocking_parking",
        "when all parking is taken, a vehicle here is in the way",
        (name for name in layout.parking if name in in_the_way),
    )
