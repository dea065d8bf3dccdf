"""The repair plan as a sheet and as GeoJSON. Whatever users wrote stays text."""

import io
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, tzinfo

from pydantic_core import to_json

from schemas.base import Json, iso
from schemas.files.tables import write_table
from schemas.repair import LatLon, Position
from schemas.repair_messages import Line, Visit
from schemas.repair_view import RepairView, ReportView

_Cell = str | float | datetime | None
_TIMES = ("depart", "arrive", "begin", "finish", "due")
_OPEN = ("waiting", "held", "planned", "repairing", "left_out")


def _header(view: RepairView, zone: tzinfo) -> list[str]:
    position = ("lat", "lon") if view.positions == "degrees" else ("x", "y")
    times = (f"{name} ({zone})" for name in _TIMES)
    before = ("crew", "stop", "report", "state", "trade", "parts", "importance")
    return [*before, *position, *times, "late (min)", "stock up at", "spares", "note", "reason"]


def _rows(view: RepairView, zone: tzinfo) -> Iterator[list[_Cell]]:
    """Each crew's stops in order, then the open reports that the plan does not complete."""
    reports = {report.id: report for report in view.reports}

    def local(time: float | None) -> datetime | None:
        return None if time is None else datetime.fromtimestamp(round(time), zone).replace(tzinfo=None)

    for crew in view.crews:
        for number, stop in enumerate(crew.stops, 1):
            report = reports.get(stop.report)
            times = stop.depart, stop.arrive, stop.begin, stop.finish, report.due if report else None
            spares = ", ".join(f"{count} {part}" for part, count in (stop.spares or {}).items())
            job: list[_Cell] = [crew.id, number, stop.report, stop.state, stop.trade, ", ".join(stop.parts)]
            figures: list[_Cell] = [
                report.importance if report else None,
                *_pair(stop.at),
                *map(local, times),
            ]
            rest: list[_Cell] = [
                report.lateness if report else None,
                stop.via.depot if stop.via else None,
                spares,
                stop.note,
            ]
            yield [*job, *figures, *rest, None]
    for report in view.reports:
        if report.state in _OPEN and report.completion is None:
            parts = ", ".join(part for part in report.damage if part not in report.repaired)
            job = [None, None, report.id, report.state, None, parts]
            figures = [report.importance, *_pair(report.at), None, None, None, None, local(report.due)]
            yield [*job, *figures, None, None, None, report.note, report.reason]


def _pair(at: Position) -> tuple[float, float]:
    return (at.lat, at.lon) if isinstance(at, LatLon) else at


def as_csv(view: RepairView, zone: tzinfo) -> bytes:
    text = io.StringIO(newline="")
    write_table(text, _header(view, zone), _rows(view, zone))
    return text.getvalue().encode("utf-8-sig", "replace")


def as_workbook(view: RepairView, zone: tzinfo) -> bytes:
    import xlsxwriter

    file, header = io.BytesIO(), _header(view, zone)
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet, clock = book.add_worksheet("Plan"), book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        text = book.add_format({"num_format": "@"})
        sheet.write_row(0, 0, header, book.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        for row, cells in enumerate(_rows(view, zone), 1):
            for column, cell in enumerate(cells):
                if isinstance(cell, datetime):
                    sheet.write_datetime(row, column, cell, clock)
                elif isinstance(cell, str):
                    sheet.write_string(row, column, cell, text)
                elif cell is not None:
                    sheet.write_number(row, column, cell)
        sheet.autofit()
        sheet.set_column(9, 8 + len(_TIMES), 22)
    return file.getvalue()


def feature(shape: str, coordinates: object, **properties: object) -> Json:
    given = {name: value for name, value in properties.items() if value is not None}
    return {"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": given}


def _point(at: Position) -> tuple[float, float]:
    north, east = _pair(at)
    return east, north


def as_geojson(view: RepairView, lines: Mapping[str, Sequence[Line]]) -> bytes:
    """`lines` has, for each crew, the way to each of its stops."""
    features = [_report(report) for report in view.reports if report.state in _OPEN]
    for crew in view.crews:
        features.append(
            feature("Point", _point(crew.at), kind="crew", id=crew.id, state=crew.state, trades=crew.trades)
        )
        stops = enumerate(zip(crew.stops, lines[crew.id], strict=True), 1)
        features += [_leg(stop, number, line) for number, (stop, line) in stops]
        if home := crew.home:
            way = home.line or [_point(crew.at), _point(home.at)]
            times = {"depart": iso(home.depart), "arrive": iso(home.arrive)}
            features.append(feature("LineString", way, kind="return", crew=crew.id, **times))
    features += [feature("Point", _point(depot.at), kind="depot", id=depot.id) for depot in view.depots]
    for each in view.closures:
        shape = ("LineString", each.line) if each.line else ("Point", _point(each.at))
        features.append(feature(*shape, kind="closure", radius_km=each.radius_km))
    return to_json({"type": "FeatureCollection", "features": features})


def _report(report: ReportView) -> Json:
    shown = {"id", "state", "importance", "due", "completion", "lateness", "note", "reason", "code"}
    return feature("Point", _point(report.at), kind="report", **report.model_dump(mode="json", include=shown))


def _leg(stop: Visit, number: int, line: Line) -> Json:
    shown = {"crew", "report", "state", "trade", "depart", "arrive", "begin", "finish"}
    return feature("LineString", line, kind="leg", stop=number, **stop.model_dump(mode="json", include=shown))
