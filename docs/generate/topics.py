"""The pages of topics and of operators' commands."""

import re
from collections.abc import Collection, Iterator

from pydantic import BaseModel

from daemon.web.catalogue import CHANNELS, COMMANDS
from docs.generate.fields import fields
from docs.generate.markdown import link, one_line, table
from schemas.base import Json
from schemas.commands import Command
from schemas.reasons.reason import Explained

_WAYS = {"in": "in", "out": "out", "retained": "out, retained"}


def topics() -> Iterator[str]:
    yield "# Topics"
    yield (
        "Look up the payload of an MQTT topic here. All topics are under `dispatch/v1/<site>/`, in JSON, at "
        "QoS 1. An instant is ISO 8601 text. [Messages](messages.md) has the rules that hold for all of "
        "them. VDA 5050 vehicles use [that standard's topics](vda5050.md)."
    )
    headings = [f"`{channel.pattern.replace('+', '<id>')}`" for channel in CHANNELS]
    yield table(
        ("Topic", "Way", "Holds"),
        (
            (link(heading, heading), _WAYS[channel.way], channel.summary)
            for heading, channel in zip(headings, CHANNELS, strict=True)
        ),
    )
    payloads = _Payloads()
    for heading, channel in zip(headings, CHANNELS, strict=True):
        yield f"## {heading}"
        explained = issubclass(channel.model, Explained)
        yield from payloads.of(channel.model, Explained.model_fields if explained else ())
        if explained:
            yield "It may also carry a [reason](reasons.md)."
        if channel.model is Command:
            yield "[Commands](commands.md) lists the further fields of each."


def commands() -> Iterator[str]:
    yield "# Commands"
    yield (
        "Look up an operator's command here. Send it with `dispatchd command NAME FIELD=VALUE`, or as "
        '`{"command": NAME, ...}` on the topic [`commands`](topics.md#commands) or over [HTTP](api.md).'
    )
    # Commands that take the same fields share a section, unless they take only an id or none.
    sections: dict[type[BaseModel], list[str]] = {}
    for name, (model, _) in COMMANDS.items():
        if model is not Command and (model.__doc__ or _has_options(model)):
            sections.setdefault(model, []).append(f"`{name}`")
    yield table(
        ("Command", "Fields", "Does"),
        (
            (
                link(f"`{name}`", ", ".join(sections[model])) if model in sections else f"`{name}`",
                ", ".join(f"`{field}`" for field in _own_fields(model)),
                summary,
            )
            for name, (model, summary) in COMMANDS.items()
        ),
    )
    payloads = _Payloads()
    for model, names in sections.items():
        yield f"## {', '.join(names)}"
        yield from payloads.of(model, Command.model_fields)


def _own_fields(model: type[BaseModel]) -> Json:
    properties = model.model_json_schema()["properties"]
    return {name: field for name, field in properties.items() if name not in Command.model_fields}


def _has_options(model: type[BaseModel]) -> bool:
    return any(field.keys() & {"description", "default", "maximum"} for field in _own_fields(model).values())


class _Payloads:
    """A nested model is shown once on a page, after the first payload that has it."""

    def __init__(self) -> None:
        self._shown: set[str] = set()

    def of(self, model: type[BaseModel], without: Collection[str]) -> Iterator[str]:
        schema = model.model_json_schema()
        models, pending = schema.get("$defs", {}), list[str]()

        def name_of(key: str) -> str:
            if "properties" not in models[key]:
                return "any"
            if key not in self._shown:
                self._shown.add(key)
                pending.append(key)
            return link(_words(key).lower(), _words(key))

        yield one_line(schema.get("description"))
        yield fields(schema, name_of, without=without)
        while pending:
            key = pending.pop(0)
            yield f"### {_words(key)}"
            yield one_line(models[key].get("description"))
            yield fields(models[key], name_of)


def _words(name: str) -> str:
    return re.sub(r"(?<=.)(?=[A-Z])", " ", name).capitalize()
