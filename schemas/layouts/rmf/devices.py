"""A building's doors and lifts. The file only draws them; which lanes and vertices they have follows."""

import cmath
from collections import defaultdict
from collections.abc import Mapping

from schemas.files.text import shown
from schemas.layout import Door, Lane
from schemas.layouts.draft import Draft, check_id
from schemas.layouts.record import Record
from schemas.layouts.rmf.frames import Frame, level_named
from schemas.layouts.rmf.levels import Level, named, point_of
from schemas.layouts.rmf.places import Place, qualified

_SHAFT_GAP = 0.05
_Line = tuple[complex, complex]


def cabins(
    name: str,
    data: object,
    levels: Mapping[str, Level],
    reference: Level,
    frames: Mapping[str, Frame],
    places: list[Place],
    draft: Draft,
) -> list[list[Place]]:
    """The vertices in a lift on each floor that it serves, from the lowest floor and from the middle."""
    check_id(name, "lift")
    lift = Record(data, f"lift {shown(name)}")
    drawn_on = level_named(levels, lift.text("reference_floor_name") or reference.name, lift.where)
    centre, turn = frames[drawn_on.name](point_of(lift)), cmath.rect(1, -(lift.number("yaw") or 0))
    width, depth = (lift.required_number(key) / 2 + _SHAFT_GAP for key in ("width", "depth"))
    served = [
        level_named(levels, key, lift.where) for key, doors in named(lift, "level_doors").items() if doors
    ]
    served.sort(key=lambda level: level.record.number("elevation") or 0)
    inside: dict[str, list[Place]] = {level.name: [] for level in served}
    for place in places:
        offset = (place.point - centre) * turn
        if abs(offset.real) <= width and abs(offset.imag) <= depth and not place.in_lift:
            if place.level in inside:
                inside[place.level].append(place)
            else:
                draft.note(
                    "lanes lead into a lift's outline where it has no door", f"{name} on {place.level}"
                )
    for level in (level for level, found in inside.items() if not found):
        draft.note("no lane leads into a lift on a floor that it serves", f"{name} on {level}")
    return [sorted(found, key=lambda place: abs(place.point - centre)) for found in inside.values() if found]


def add_doors(draft: Draft, levels: Mapping[str, Level], frames: Mapping[str, Frame]) -> None:
    lines: dict[str, dict[str, list[_Line]]] = defaultdict(lambda: defaultdict(list))
    for level in levels.values():
        for number, (start, end, parameters) in enumerate(level.doors):
            name = (parameters.text("name") or "").strip() or f"{level.name}.door{number}"
            frame = frames[level.name]
            lines[name][level.name].append(
                (frame(level.vertices[start].point), frame(level.vertices[end].point))
            )
    lanes: dict[str, list[tuple[str, _Line]]] = defaultdict(list)
    for lane in draft.lanes.values():
        lanes[draft.nodes[lane.start].map].append((lane.id, _line(draft, lane)))
    for name, by_level in lines.items():
        for floor, leaves in by_level.items():
            check_id(door := qualified(draft, name, floor, by_level), "door")
            if len(leaves) > 1:
                draft.note("doors of one name on one level open together", door)
            crossed = {leaf: [lane for lane, line in lanes[floor] if _cross(leaf, line)] for leaf in leaves}
            if used := [leaf for leaf in leaves if crossed[leaf]]:
                own = tuple(dict.fromkeys(lane for leaf in used for lane in crossed[leaf]))
                one, other = ((round(end.real, 4), round(end.imag, 4)) for end in used[0])
                draft.doors[door] = Door(door, own, line=(one, other))
            else:
                draft.other_doors.append(door)
                draft.note("doors that no lane crosses are never asked", door)


def _line(draft: Draft, lane: Lane) -> _Line:
    start, end = draft.nodes[lane.start], draft.nodes[lane.end]
    return complex(start.x, start.y), complex(end.x, end.y)


def _cross(door: _Line, lane: _Line) -> bool:
    """Also if they only touch, as where a vertex lies in the doorway."""
    if (span := door[1] - door[0]) == 0:
        return False
    # Here the door runs from 0 to 1 along the real axis.
    start, end = ((point - door[0]) / span for point in lane)
    slack = 0.001 / abs(span)
    if min(start.imag, end.imag) > slack or max(start.imag, end.imag) < -slack or start.imag == end.imag:
        return False
    share = min(max(start.imag / (start.imag - end.imag), 0.0), 1.0)
    return -slack <= (start + share * (end - start)).real <= 1 + slack
