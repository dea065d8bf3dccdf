"""The generated documents, against what the desks really take and publish."""

import ast
import json
import re

import jsonschema
import pytest
from fastapi.openapi.models import OpenAPI

from daemon.cli.schema import _documents
from daemon.core.assembly import assemble
from daemon.web.asyncapi import asyncapi
from daemon.web.catalogue import CHANNELS, COMMANDS
from daemon.web.models import Views
from daemon.web.openapi import openapi
from schemas.base import parse
from schemas.settings.site import Settings
from schemas.topics import INBOUND
from tests.brokers import ROOT
from tests.web.sites import EVERY_DESK, LAYOUT


@pytest.fixture(scope="module")
def core():
    return assemble(parse(Settings, EVERY_DESK), LAYOUT)


def test_every_desk_is_looked_at(core):
    desks = {path.parent.name for path in (ROOT / "daemon" / "core").glob("*/desk.py")}
    assert desks == core.desks.keys() == Views.model_fields.keys()


def test_every_inbound_topic_and_command_is_described(core):
    inbound = {channel.pattern: channel.model for channel in CHANNELS if channel.way == "in"}
    assert inbound.keys() == set(INBOUND)
    del inbound["commands"]
    assert inbound == {topic: handler.model for topic, handler in core.topics.items()}
    assert {name: model for name, (model, _) in COMMANDS.items()} == {
        name: handler.model for name, handler in core.commands.items()
    }


def _published(source):
    """The way and the pattern of each `retain(topic, ...)` and `publish(topic, ...)`."""
    for call in ast.walk(ast.parse(source)):
        name = getattr(getattr(call, "func", None), "attr", "")
        if name in ("retain", "publish") and call.args and isinstance(call.args[0], ast.Tuple):
            levels = (level.value if isinstance(level, ast.Constant) else "+" for level in call.args[0].elts)
            yield "retained" if name == "retain" else "out", "/".join(levels)


def test_every_outbound_topic_is_described():
    found = {
        each for path in (ROOT / "daemon" / "core").rglob("*.py") for each in _published(path.read_text())
    }
    described = {(channel.way, channel.pattern) for channel in CHANNELS if channel.way != "in"}
    found.remove(("retained", "+/+/request"))  # one line serves both kinds of device
    found |= {("retained", "doors/+/request"), ("retained", "lifts/+/request")}
    assert found <= described
    assert described - found <= {("out", "warnings"), ("retained", "status"), ("retained", "repair/proposal")}


@pytest.mark.parametrize("make", [asyncapi, openapi])
def test_every_reference_leads_somewhere(make):
    document = make()
    references = set(re.findall(r'"\$ref": "#/([^"]+)"', json.dumps(document)))
    assert len(references) > len(CHANNELS)
    for reference in references:
        place = document
        for key in reference.split("/"):
            place = place[key]


def test_the_documents_have_their_standards_shape():
    assert OpenAPI.model_validate(openapi()).paths["/api/v1/calls"]
    document = asyncapi()
    assert document["channels"]["calls_status"]["address"] == "dispatch/v1/{site}/calls/{id}/status"
    assert document["operations"]["calls"]["action"] == "receive"
    for name, make in _documents().items():
        if not name.endswith("api"):
            jsonschema.Draft202012Validator.check_schema(make())


def test_the_schemas_judge_messages_and_problems(cli, examples):
    commands = jsonschema.Draft202012Validator(json.loads(cli("schema", "commands").stdout))
    assert commands.is_valid({"command": "close_lane", "lane": "a"})
    assert not commands.is_valid({"command": "close_lane"})
    assert not commands.is_valid({"command": "dance"})
    for name in ("workshop-20", "field-12", "engine-cell-36"):
        problem = json.loads((examples / f"{name}.json").read_text())
        jsonschema.validate(problem, _documents()[f"{problem['kind']}_problem"]())
