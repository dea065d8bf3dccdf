"""The OpenAPI document. It is made on demand, so that no start-up waits for the schemas."""

from importlib.metadata import version
from typing import get_args

from pydantic import BaseModel

from daemon.web.api import PREFIX, ROUTED
from daemon.web.catalogue import Channel
from daemon.web.command_post import EXPORTS, GEOJSON
from daemon.web.components import Components
from daemon.web.history import CSV
from daemon.web.models import Answer, CrewLink, FloorMap, Site, State
from schemas.base import Json
from schemas.history import Export, Listing, Playback, Span, Story, Summary, Which, WorkKind, WorkList
from schemas.pair_view import Handover

_FAILURES = {
    401: "The site has tokens, and the request has none of them",
    403: "A viewer tried to send, or the request came from another site's page",
    404: "There is no such thing",
    408: "The message did not arrive in time",
    413: "The message is larger than `limits.message_bytes`",
    415: "The content type is not application/json",
    422: "The message is refused; `field` and `message` say why",
    503: "The daemon cannot do this now; send it again later",
}
_STREAM = (
    "Server-sent events. `state` holds a State. `change` holds one in which each view has only the fields "
    "that changed, and a row that is as before is only its id."
)
_ID = {"name": "id", "in": "path", "required": True, "schema": {"type": "string", "minLength": 1}}
_TEXT = {"type": "string"}


def openapi() -> Json:
    parts = Components(
        [Answer, CrewLink, Site, FloorMap, State, Handover, Summary, Playback, WorkList, Story]
    )
    reads = {
        "site": ("The site, and the caller's role", _body("The site", parts.reference(Site)), ()),
        "layout": ("The floor, for drawing", _body("The floor", parts.reference(FloorMap)), (404,)),
        "state": ("All that the dashboard shows", _body("The state", parts.reference(State)), (503,)),
        "events": ("The state, then its changes", _body(_STREAM, _TEXT, "text/event-stream"), (503,)),
    }
    paths = {f"{PREFIX}/{name}": {"get": _operation(name, *entry)} for name, entry in reads.items()}
    paths |= {f"{PREFIX}/{channel.address}": _topic(channel, parts) for channel in ROUTED}
    paths[f"{PREFIX}/handover"] = {"post": _handover(parts)}
    picture = _body("A PNG, JPEG or GIF picture", {"type": "string", "format": "binary"}, "image/*")
    plan = _operation("floor_plan", "The floor plan of one map", picture, (404,))
    which = {"name": "map", "in": "query", "required": True, "schema": _TEXT}
    paths[f"{PREFIX}/layout/plan"] = {"get": plan | {"parameters": [which]}}
    paths |= _command_post(parts) | _history(parts)
    metrics = _body("Prometheus's text format", _TEXT, "text/plain")
    paths["/metrics"] = {"get": _operation("metrics", "Metrics", metrics, ())}
    paths["/healthz"] = _probe("health", "Whether the daemon is alive")
    paths["/readyz"] = _probe("readiness", "Whether it takes work")
    failures = {f"error{code}": _body(text, parts.reference(Answer)) for code, text in _FAILURES.items()}
    return {
        "openapi": "3.1.0",
        "info": {"title": "dispatchd", "version": version("dispatchd")},
        "paths": paths,
        "security": [{"token": []}, {}],
        "components": {
            "schemas": parts.schemas,
            "responses": failures,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _body(description: str, schema: Json, media_type: str = "application/json") -> Json:
    return {"description": description, "content": {media_type: {"schema": schema}}}


def _operation(name: str, summary: str, success: Json, failures: tuple[int, ...]) -> Json:
    errors = {str(code): {"$ref": f"#/components/responses/error{code}"} for code in (401, 403, *failures)}
    return {"operationId": name, "summary": summary, "responses": {"200": success, **errors}}


def _topic(channel: Channel, parts: Components) -> Json:
    message = _body(f"As on the topic `{channel.address}`", parts.payload(channel))
    item: Json = {"parameters": [_ID]} if "+" in channel.pattern else {}
    if channel.way != "in":
        return item | {"get": _operation(f"get_{channel.name}", channel.summary, message, (404, 503))}
    taken = _body("It is accepted, and in the journal", parts.reference(Answer))
    operation = _operation(f"send_{channel.name}", channel.summary, taken, (408, 413, 415, 422, 503))
    return item | {"post": operation | {"requestBody": message | {"required": True}}}


def _handover(parts: Components) -> Json:
    done = _body("The standby has taken over", parts.reference(Answer))
    operation = _operation("handover", "Have the standby take over", done, (408, 413, 415, 422, 503))
    return operation | {"requestBody": _body("May be {}", parts.reference(Handover)) | {"required": True}}


def _command_post(parts: Components) -> Json:
    def query(name: str, description: str) -> Json:
        return {"name": name, "in": "query", "description": description, "schema": _TEXT}

    link = _operation(
        "crew_link",
        "The link to a crew's page",
        _body("For operators", parts.reference(CrewLink)),
        (404, 422, 503),
    )
    shapes = _body("GeoJSON", {"type": "object"}, GEOJSON)
    roads = _operation("roads", "The roads, for drawing", shapes, (404, 422, 503))
    paths = {
        "crews/{id}/link": {"parameters": [_ID, query("base", "Where phones reach the daemon")], "get": link},
        "repair/roads": {"parameters": [query("bbox", "west,south,east,north")], "get": roads},
    }
    for suffix, media_type in EXPORTS.items():
        export = _operation(f"plan_{suffix}", "The repair plan", _body("A file", {}, media_type), (404, 503))
        paths[f"repair/plan.{suffix}"] = {"get": export}
    return {f"{PREFIX}/{path}": item for path, item in paths.items()}


def _history(parts: Components) -> Json:
    def route(name: str, summary: str, query: type[BaseModel], answer: type[BaseModel] | None) -> Json:
        fields = query.model_json_schema()["properties"]
        parameters = [
            {"name": key, "in": "query", "description": field.pop("description", ""), "schema": field}
            for key, field in fields.items()
        ]
        body = _body(summary, parts.reference(answer)) if answer else _body("CSV in UTF-8", _TEXT, CSV)
        story = answer is Story
        operation = _operation(f"history_{name}", summary, body, (*[404] * story, 422, 503))
        return {"parameters": [_ID] * story + parameters, "get": operation}

    paths = {
        "summary": route("summary", "The figures of a span", Span, Summary),
        "playback": route("playback", "The floor, for up to ten minutes", Span, Playback),
    }
    for kind in get_args(WorkKind):
        paths[kind] = route(kind, f"The {kind} that ended in a span", Listing, WorkList)
        paths[f"{kind}.csv"] = route(
            f"{kind}_csv", f"The {kind} that ended in a span, as a file", Export, None
        )
        paths[f"{kind}/{{id}}"] = route(f"{kind}_story", f"The story of a {kind[:-1]}", Which, Story)
    return {f"{PREFIX}/history/{path}": item for path, item in paths.items()}


def _probe(name: str, summary: str) -> Json:
    responses = {"200": _body("Yes", _TEXT, "text/plain"), "503": _body("Why not", _TEXT, "text/plain")}
    return {"get": {"operationId": name, "summary": summary, "security": [], "responses": responses}}
