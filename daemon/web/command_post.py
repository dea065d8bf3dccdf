"""The command post's own routes: crews' links, the roads, and the plan as files."""

import math
from functools import partial
from typing import TYPE_CHECKING, cast
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from fastapi import FastAPI, HTTPException, Request, Response
from pydantic_core import to_json

from daemon.service.gateway import Gateway
from daemon.service.threads import in_thread
from daemon.web import plan_export
from daemon.web.access import Access
from daemon.web.api import PREFIX, json_response
from daemon.web.models import CrewLink

if TYPE_CHECKING:
    from daemon.core.repair.desk import RepairDesk
    from solvers.roads.network import Network

GEOJSON = "application/geo+json"
EXPORTS = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv; charset=utf-8",
    "geojson": GEOJSON,
}
_LONGEST_BASE = 500


def link_number(gateway: Gateway, crew: str) -> int | None:
    desk = cast("RepairDesk | None", gateway.desk("repair"))
    if desk is None and (problem := gateway.unready()):
        # A phone must not take a daemon that is starting for a link that has ended.
        raise HTTPException(503, problem)
    return desk.link_number(crew) if desk else None


class CommandPost:
    def __init__(self, gateway: Gateway, access: Access) -> None:
        self._gateway, self._access = gateway, access

    def add_to(self, app: FastAPI) -> None:
        app.add_route(f"{PREFIX}/crews/{{id:path}}/link", self._link)
        app.add_route(f"{PREFIX}/repair/roads", self._roads)
        for suffix in EXPORTS:
            app.add_route(f"{PREFIX}/repair/plan.{suffix}", partial(self._export, suffix))

    def _desk(self) -> "RepairDesk":
        if self._gateway.settings.repair is None:
            raise HTTPException(404, "this site has no command post")
        if (desk := self._gateway.desk("repair")) is None:
            raise HTTPException(503, self._gateway.unready())
        return cast("RepairDesk", desk)

    async def _link(self, request: Request) -> Response:
        import segno

        user, crew = self._access.operator(request), request.path_params["id"]
        if (number := self._desk().link_number(crew)) is None:
            raise HTTPException(404, f"unknown crew {crew!r}")
        base = request.query_params.get("base", str(request.base_url))
        if not _is_address(base):
            raise HTTPException(422, "base is the daemon's address, such as https://post.example.org/")
        token = self._access.crew_token(user, crew, number)
        url = f"{base.rstrip('/')}/crew#{token}"
        rows = ["".join(map(str, row)) for row in segno.make_qr(url).matrix]
        return json_response(CrewLink(crew=crew, token=token, url=url, qr=rows))

    async def _roads(self, request: Request) -> Response:
        if self._access.crew(request) is None:
            self._access.viewer(request)
        if (network := self._desk().roads) is None:
            raise HTTPException(404, "this site has no roads")
        box = _box(request.query_params["bbox"]) if "bbox" in request.query_params else network.bounds
        return Response(await in_thread("roads", partial(_drawn, network, box)), media_type=GEOJSON)

    async def _export(self, suffix: str, request: Request) -> Response:
        self._access.viewer(request)
        desk, now = self._desk(), self._gateway.now()
        view, zone = desk.view(now), ZoneInfo(self._gateway.settings.timezone)
        if suffix == "geojson" and view.positions != "degrees":
            raise HTTPException(404, "GeoJSON needs positions in degrees, and this site has kilometres")
        if suffix == "geojson":
            lines = desk.lines(now)
            content = await in_thread("export", lambda: plan_export.as_geojson(view, lines()))
        else:
            write = plan_export.as_workbook if suffix == "xlsx" else plan_export.as_csv
            content = await in_thread("export", partial(write, view, zone))
        headers = {"Content-Disposition": f'attachment; filename="plan.{suffix}"'}
        return Response(content, media_type=EXPORTS[suffix], headers=headers)


def _is_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
    except ValueError:
        return False
    plain = len(text.encode()) <= _LONGEST_BASE and not parts.query and not parts.fragment
    return plain and parts.scheme in ("http", "https") and bool(parts.netloc)


def _box(text: str) -> list[float]:
    try:
        west, south, east, north = box = [float(each) for each in text.split(",")]
    except ValueError:
        raise HTTPException(422, "bbox is west,south,east,north in degrees") from None
    if not (all(map(math.isfinite, box)) and west <= east and south <= north):
        raise HTTPException(422, "bbox is west,south,east,north in degrees")
    return box


def _drawn(network: "Network", box: list[float]) -> bytes:
    from solvers.roads.drawing import lines_within

    features = [
        plan_export.feature("MultiLineString", lines, highway=kind)
        for kind, lines in lines_within(network, box).items()
    ]
    return to_json({"type": "FeatureCollection", "bbox": network.bounds, "features": features})
