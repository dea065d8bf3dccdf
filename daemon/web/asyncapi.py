"""The AsyncAPI document of the topics."""

from importlib.metadata import version

from daemon.web.catalogue import CHANNELS, Channel
from daemon.web.components import Components
from schemas.base import Json
from schemas.topics import ROOT

_ESCAPES = "with `/`, `+`, `#` and `%` percent-encoded"


def asyncapi() -> Json:
    parts = Components()
    about = "As the daemon sees them. VDA 5050 vehicles use that standard's own topics and schemas."
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "dispatchd topics", "version": version("dispatchd"), "description": about},
        "defaultContentType": "application/json",
        "servers": {"broker": {"host": "127.0.0.1:1883", "protocol": "mqtt"}},
        "channels": {channel.name: _channel(channel, parts) for channel in CHANNELS},
        "operations": {channel.name: _operation(channel) for channel in CHANNELS},
        "components": {"schemas": parts.schemas},
    }


def _channel(channel: Channel, parts: Components) -> Json:
    parameters = {"site": {"description": f"The site's name, {_ESCAPES}"}}
    if "+" in channel.pattern:
        parameters["id"] = {"description": f"The id, {_ESCAPES}"}
    return {
        "address": f"{ROOT}/{{site}}/{channel.address}",
        "summary": channel.summary,
        "parameters": parameters,
        "messages": {channel.name: {"payload": parts.payload(channel)}},
    }


def _operation(channel: Channel) -> Json:
    return {
        "action": "receive" if channel.way == "in" else "send",
        "channel": {"$ref": f"#/channels/{channel.name}"},
        "bindings": {"mqtt": {"qos": 1, "retain": channel.way == "retained", "bindingVersion": "0.2.0"}},
    }
