"""The bounding boxes of an openTCS model's vehicles, and the envelopes of its points and paths."""

from xml.etree.ElementTree import Element

from schemas.errors import InputError
from schemas.files.text import shown
from schemas.layouts.draft import MAX_COORDINATE, Draft
from schemas.layouts.record import Record
from schemas.outlines import LARGEST_VEHICLE, Envelopes, Polygon, hull, reach, rectangle

_MILLI = 1000
_UNSET = rectangle(1.0, 1.0)  # what the model editor writes unless it is told otherwise


def read_envelopes(model: Element, draft: Draft, lanes_of: dict[str | None, list[str]]) -> Envelopes:
    """`lanes_of` are the lanes of each path."""
    nodes: dict[str, dict[str, Polygon]] = {}
    lanes: dict[str, dict[str, Polygon]] = {}
    for point in model.iterfind("point"):
        for key, area in _areas(point, draft).items():
            nodes.setdefault(key, {})[point.get("name", "")] = area
    for path in model.iterfind("path"):
        for key, area in _areas(path, draft).items():
            lanes.setdefault(key, {}).update(dict.fromkeys(lanes_of.get(path.get("name"), ()), area))
    vehicles = list(model.iterfind("vehicle"))
    keys = {vehicle.get("envelopeKey", "") for vehicle in vehicles}
    for key in sorted({*nodes, *lanes} - keys):
        draft.note("envelopes that no vehicle names count only for a type with that envelope_key", key)
    boxes = {_box(vehicle) for vehicle in vehicles}
    if len(boxes) > 1:
        draft.note("the vehicles differ in size, so each is taken to cover them all", draft.name)
    outline = () if boxes <= {_UNSET} else hull([corner for box in boxes for corner in box])
    return Envelopes(outline, tuple(sorted(keys & {*nodes, *lanes})), nodes, lanes)


def _areas(element: Element, draft: Draft) -> dict[str, Polygon]:
    name, areas = element.get("name", ""), {}
    where = f"{element.tag} {shown(name)}, vehicleEnvelope"
    for envelope in element.iterfind("vehicleEnvelope"):
        vertices = (Record(vertex.attrib, where) for vertex in envelope.iterfind("vertex"))
        area = tuple((v.required_number("x") / _MILLI, v.required_number("y") / _MILLI) for v in vertices)
        if reach(area) > MAX_COORDINATE:
            raise InputError(f"a coordinate is beyond {MAX_COORDINATE:g} m", where)
        if hull(area):
            areas[envelope.get("key", "")] = area
        else:
            draft.note("envelopes that enclose no area are left out", name)
    return areas


def _box(vehicle: Element) -> Polygon:
    """Its offset leads from the centre of the box to the reference point."""
    element = vehicle.find("boundingBox")
    if element is None:
        return _UNSET
    box = Record(element.attrib, f"vehicle {shown(vehicle.get('name', ''))}, boundingBox")
    length, width = (box.required_number(key) / _MILLI for key in ("length", "width"))
    x, y = (-(box.number(key) or 0) / _MILLI for key in ("referenceOffsetX", "referenceOffsetY"))
    corners = rectangle(length, width, (x, y))
    if min(length, width) <= 0 or reach(corners) > LARGEST_VEHICLE:
        raise InputError(f"its size must be above 0, and within {LARGEST_VEHICLE:g} m", box.where)
    return corners
