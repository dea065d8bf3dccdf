"""The curves of an openTCS model, which exist only in its drawing."""

import math
from xml.etree.ElementTree import Element

from schemas.layout import Node
from schemas.layouts import curves
from schemas.layouts.opentcs_properties import properties
from schemas.layouts.record import Record

_MAX_CONTROL_POINTS = 1000
# A drawing that is this much longer than the path is a sketch, not its course.
_MAX_STRETCH = 2.0


class Drawing:
    """Old formats keep it under `visualLayout`, newer ones with each element."""

    def __init__(self, model: Element) -> None:
        visual = model.find("visualLayout")
        record = Record({} if visual is None else visual.attrib, "visualLayout")
        # Millimetres a pixel, with y pointing down.
        self._scale = (record.number("scaleX") or 50) / 1000, -(record.number("scaleY") or 50) / 1000
        self._old = {
            element.get("visualizedObjectName"): properties(element)
            for element in model.iterfind("visualLayout/modelLayoutElement")
        }

    def shape(self, path: Element, start: Node, end: Node, length: float) -> list[curves.Point]:
        """From end to end; empty for a straight path, or where the drawing cannot be its course."""
        kind, controls = self._controls(path)
        points = [(start.x, start.y), *controls, (end.x, end.y)]
        if not 0 < len(controls) <= _MAX_CONTROL_POINTS:
            return []
        try:
            if kind == "BEZIER_3" and len(controls) == 5:
                shape = curves.bezier(points[:4]) + curves.bezier(points[3:])[1:]
            elif kind == "BEZIER":
                shape = curves.bezier(points)
            else:
                shape = points if kind == "POLYPATH" else []
        except ValueError:
            return []
        fits = curves.length(shape) <= _MAX_STRETCH * max(length, math.dist(points[0], points[-1]))
        return shape if fits else []

    def _controls(self, path: Element) -> tuple[str, list[curves.Point]]:
        if (layout := path.find("pathLayout")) is not None:
            kind = layout.get("connectionType", "")
            pixels = [point.attrib for point in layout.iterfind("controlPoint")]
        else:
            old = self._old.get(path.get("name"), {})
            kind = old.get("CONN_TYPE", "")
            pairs = filter(None, old.get("CONTROL_POINTS", "").split(";"))
            pixels = [dict(zip("xy", pair.split(","), strict=False)) for pair in pairs]
        records = [Record(pixel, f"a control point of path {path.get('name')!r}") for pixel in pixels]
        across, up = self._scale
        return kind, [
            (item.required_number("x") * across, item.required_number("y") * up) for item in records
        ]
