"""`dispatchd schema`."""

import json
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Annotated, Any

import typer

from daemon.cli.arguments import Output, check_output
from schemas.errors import InputError

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def register(app: typer.Typer) -> None:
    app.command()(schema)


def schema(
    name: Annotated[
        str, typer.Argument(help="asyncapi, openapi, or one JSON Schema; `list` names them all.")
    ] = "asyncapi",
    output: Output = None,
) -> None:
    """Print the AsyncAPI document of all topics, with their JSON Schemas, or another schema."""
    check_output(output)
    documents = _documents()
    if name != "list" and name not in documents:
        raise InputError(f"there is no schema {name!r}; choose from {', '.join(documents)}")
    text = "\n".join(documents) if name == "list" else json.dumps(documents[name](), indent=2)
    if output:
        output.write_text(text + "\n")
    else:
        print(text)


def _documents() -> dict[str, Callable[[], Any]]:
    from daemon.web.asyncapi import asyncapi
    from daemon.web.catalogue import CHANNELS
    from schemas.problems import KINDS

    documents: dict[str, Callable[[], Any]] = {
        "asyncapi": asyncapi,
        "openapi": _openapi,
        "settings": _settings,
    }
    documents |= {channel.name: partial(_payload, channel) for channel in CHANNELS}
    for kind in KINDS:
        documents |= {f"{kind}_problem": partial(_problem, kind), f"{kind}_result": partial(_result, kind)}
    return documents


def _openapi() -> Any:
    from daemon.web.openapi import openapi

    return openapi()


def _settings() -> Any:
    from schemas.settings.site import Settings

    return _DIALECT | Settings.model_json_schema()


def _payload(channel: Any) -> Any:
    from daemon.web.components import standalone

    return _DIALECT | standalone(channel)


def _problem(kind: str) -> Any:
    return _DIALECT | import_module(f"schemas.{kind}").Problem.model_json_schema()


def _result(kind: str) -> Any:
    from schemas.result import Result

    plan = import_module(f"schemas.{kind}").Plan
    return _DIALECT | Result[plan].model_json_schema()  # type: ignore[valid-type]
