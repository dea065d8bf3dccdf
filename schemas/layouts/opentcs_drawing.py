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
        self._drawn = {point.get("name"): self._position(point) for point in model.iterfind("point")}

    def shape(self, path: Element, start: Node, end: Node, length: float) -> list[curves.Point]:
        """From end to end; empty for a straight path, or where the drawing cannot be its course."""
        kind, controls = self._controls(path)
        if not 0 < len(controls) <= _MAX_CONTROL_POINTS:
            return []
        points = [(start.x, start.y), *self._on_floor(controls, start, end), (end.x, end.y)]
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

    def _position(self, point: Element) -> complex | None:
        """Where a point is drawn, in metres. Up to format 6 that need not be where it lies."""
        layout = point.find("pointLayout")
        values = self._old.get(point.get("name"), {}) if layout is None else layout.attrib
        record = Record(values, f"the drawing of point {point.get('name')!r}")
        x = record.number("positionX", "xPosition", "POSITION_X")
        y = record.number("positionY", "yPosition", "POSITION_Y")
        return None if x is None or y is None else complex(x, y) / 1000

    def _on_floor(self, controls: list[curves.Point], start: Node, end: Node) -> list[curves.Point]:
        """Shifts, turns and scales the control points so that the path's drawn ends meet its real ones."""
        real_start, real_end = complex(start.x, start.y), complex(end.x, end.y)
        drawn_start, drawn_end = self._drawn.get(start.id), self._drawn.get(end.id)
        if drawn_start is None or drawn_end is None:
            return controls
        turn = (real_end - real_start) / (drawn_end - drawn_start) if drawn_end != drawn_start else 1
        moved = (real_start + (complex(*point) - drawn_start) * turn for point in controls)
        return [(point.real, point.imag) for point in moved]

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
