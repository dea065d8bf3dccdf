"""The HTTP API on a real daemon."""

import io
import json
import logging
import time
from urllib.parse import quote

import httpx
import jsonschema
import pytest

from daemon.service.logs import configure_logs
from daemon.web.app import create_app
from daemon.web.page import FOLDER
from schemas.base import iso
from schemas.settings.service import LogSettings
from tests.brokers import wait_for
from tests.web.sites import OPERATOR, REPAIR, TOKENS, VIEWER, Site

JSON = {"Content-Type": "application/json"}
PAUSE = {"command": "pause"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), repair=REPAIR, limits={"message_bytes": 2048}) as running:
        yield running


def bearer(token):
    return {b"Authorization": f"Bearer {token}".encode()}


@pytest.mark.parametrize("name", ["c1", "a/b/status", "一号 +#%?", "<b>=1</b>"])
def test_a_call_is_taken_once_and_its_status_read(site, name):
    for _ in range(2):
        site.send("calls", {"id": name, "from": "A", "to": "B"})
    assert site.http.get(f"calls/{quote(name, safe='')}/status").json()["state"] == "queued"
    assert [call["id"] for call in site.http.get("state").json()["views"]["fleet"]["calls"]].count(name) == 1


@pytest.mark.parametrize(
    ("body", "status", "field", "cause"),
    [
        (b'{"id": "x", "from": "A", "to": "Z"}', 422, "to", "unknown station"),
        (b'{"id": "x", "from": "A", "to": "B", "priority": 9}', 422, "priority", "less than or equal to 4"),
        (b'{"id": "x", "n": NaN}', 422, "n", "finite"),
        (b"", 422, "", "empty"),
        (b"[]", 422, "", "object"),
        (b"\xff\xfd{", 422, "", "UTF-8"),
        (b"[" * 500 + b"]" * 500, 422, "", "nested"),
        (b" " * 3000, 413, "", "2,048 bytes"),
        ([b" " * 1000] * 3, 413, "", "2,048 bytes"),
    ],
    ids=range(9),
)
def test_bad_messages_are_refused_with_their_cause(site, body, status, field, cause):
    response = site.http.post("calls", content=body, headers=JSON)
    assert (response.status_code, response.json()["ok"], response.json()["field"]) == (status, False, field)
    assert cause in response.json()["message"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
        ({}, 415),
        (JSON | {"Origin": "https://elsewhere.example"}, 403),
        (JSON | {"Origin": "http://127.0.0.1:1"}, 403),
        (JSON | {"Origin": "null"}, 403),
        (JSON | {"Sec-Fetch-Site": "cross-site"}, 403),
        (JSON | {"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
        (JSON | {"Host": "127.0.0.1.rebound.example"}, 403),
    ],
)
def test_another_sites_page_cannot_command(site, headers, status):
    assert site.http.post("commands", content=json.dumps(PAUSE), headers=headers).status_code == status
    assert not site.view("fleet").paused


def test_another_sites_page_cannot_read(site):
    for path in ("state", "events", "layout", f"{site.url}/metrics"):
        assert site.http.get(path, headers={"Host": "rebound.example"}).status_code == 403
    for host in ("localhost:8080", "[::1]:8080", "127.0.0.1"):
        assert site.http.get("site", headers={"Host": host}).status_code == 200
    asked = site.http.options("commands", headers={"Origin": "https://elsewhere.example"})
    assert "access-control-allow-origin" not in asked.headers


def test_the_page_is_served_whole_and_nothing_beside_it(site):
    page = site.http.get(f"{site.url}/")
    assert "default-src 'none'" in page.headers["content-security-policy"]
    assert "unsafe" not in page.headers["content-security-policy"]
    assert site.http.get(f"{site.url}/", headers={"If-None-Match": page.headers["etag"]}).status_code == 304
    for path in FOLDER.rglob("*.*"):
        assert site.http.get(f"{site.url}/static/{path.relative_to(FOLDER)}").content == path.read_bytes()
    for path in ("static/..%2Fapp.py", "static/js", "docs", "api/v1/calls/unheard-of/status"):
        assert site.http.get(f"{site.url}/{path}").status_code == 404


def test_openapi_has_every_route_and_describes_the_answers(site):
    document = site.http.get(f"{site.url}/openapi.json").json()
    routes = {route.path.replace(":path", "") for route in create_app(site.gateway, site.settings).routes}
    assert routes - document["paths"].keys() == {
        "/",
        "/static/{name}",
        "/openapi.json",
        "/crew",
        "/crew-worker.js",
    }
    assert document["paths"].keys() <= routes

    report = {
        "id": "R1",
        "at": [1, 1],
        "importance": 1,
        "due": iso(time.time() + 9000),
        "damage": {"radio": 5},
    }
    site.send("damage", report)
    site.send("calls", {"id": "c1", "from": "A", "to": "B"})
    site.send("vehicles/plain/position", {"node": "p"})
    wait_for(lambda: ("repair", "front") in site.gateway.retained)
    reads = {"calls/{id}/status": "c1", "damage/{id}/status": "R1", "vehicles/{id}/path": "plain"}
    reads |= {"crews/{id}/assignment": "comms-1", "vehicles/{id}/assignment": "plain"}
    for path, name in (reads | dict.fromkeys(["site", "layout", "state", "repair/front"])).items():
        content = document["paths"][f"/api/v1/{path}"]["get"]["responses"]["200"]["content"]
        schema = content["application/json"]["schema"] | {"components": document["components"]}
        jsonschema.validate(site.http.get(path.format(id=name)).raise_for_status().json(), schema)


@pytest.fixture
def log():
    stream, root = io.StringIO(), logging.getLogger()
    handlers = root.handlers[:]
    configure_logs(LogSettings(level="debug", format="json"), stream)
    yield stream
    root.handlers[:] = handlers
    logging.getLogger("dispatchd").setLevel(logging.NOTSET)


def test_tokens_have_roles_and_stay_secret(tmp_path, log):
    with Site(tmp_path, http=TOKENS) as site:
        seen = []
        for token, read, sent in (
            (None, 401, 401),
            (VIEWER + "x", 401, 401),
            (VIEWER, 200, 403),
            (OPERATOR, 200, 200),
        ):
            headers = bearer(token) if token else {}
            assert not site.view("fleet").paused
            for path in ("site", "layout", "state", f"{site.url}/metrics"):
                seen.append(site.http.get(path, headers=headers))
                assert seen[-1].status_code == read
            seen.append(site.http.post("commands", json=PAUSE, headers=headers))
            assert seen[-1].status_code == sent
        assert site.view("fleet").paused
        assert site.http.get("events").status_code == site.http.get("calls/c/status").status_code == 401
        assert site.http.get(f"{site.url}/readyz").status_code == 200
        assert (
            site.http.get("site", headers=bearer(VIEWER) | {b"Host": b"plant.example"}).json()["user"]
            == "wall"
        )
    lines = [json.loads(line) for line in log.getvalue().splitlines()]
    assert [line["by"] for line in lines if line["event"] == "command"] == ["shift-lead"]
    stored = "".join(path.read_bytes().decode(errors="ignore") for path in (tmp_path / "state").iterdir())
    told = log.getvalue() + stored + "".join(response.text for response in seen)
    assert VIEWER not in told and OPERATOR[3:] not in told


def test_an_open_stream_ends_cleanly_when_the_daemon_stops(tmp_path, log):
    with httpx.Client(trust_env=False) as client:
        with Site(tmp_path) as site:
            lines = client.send(
                client.build_request("GET", f"{site.url}/api/v1/events"), stream=True
            ).iter_lines()
            assert next(lines) == "event: state"
        assert list(lines)[-1] == ""
    assert '"error"' not in log.getvalue()
