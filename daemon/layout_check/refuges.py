"""Checks that idle vehicles have somewhere to stand."""

from collections.abc import Sequence

from daemon.layout_check.area import WorkArea
from daemon.layout_check.findings import Finding, about_nodes
from schemas.layout import Layout


def check_refuges(
    layout: Layout, areas: Sequence[WorkArea], refuges: Sequence[str], vehicles: int
) -> list[Finding]:
    working = {name for area in areas for name in area.names(area.inside)}
    findings = []
    if vehicles >= max(len(working), 1):
        message = f"a fleet of {vehicles} cannot move on {len(working)} usable nodes"
        findings.append(Finding("too_many_vehicles", message, stops_operation=True))
    elif vehicles > len(refuges):
        message = (
            f"too few refuges: {len(refuges)} for a fleet of {vehicles}, so idle vehicles will stand in the "
            "way and have to be moved about; add parking bays"
        )
        findings.append(Finding("too_few_refuges", message))
    kept = set(refuges)
    blocking = [name for name in layout.parking if name in working and name not in kept]
    return findings + about_nodes(
        "blocking_parking", "when all parking is taken, a vehicle here is in the way", blocking
    )
