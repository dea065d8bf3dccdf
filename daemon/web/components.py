"""JSON Schemas of the models, as OpenAPI and AsyncAPI share them."""

from collections.abc import Iterable

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from daemon.web.catalogue import CHANNELS, COMMANDS, Channel
from schemas.base import Json


class Components:
    def __init__(
        self,
        others: Iterable[type[BaseModel]] = (),
        channels: Iterable[Channel] = CHANNELS,
        place: str = "#/components/schemas/",
    ) -> None:
        by_topic = {channel.pattern: channel.model for channel in channels}
        commands = COMMANDS if "commands" in by_topic else {}
        models = dict.fromkeys([*by_topic.values(), *(model for model, _ in commands.values()), *others])
        self._place = place
        self._references, found = models_json_schema(
            [(model, "validation") for model in models], ref_template=place + "{model}"
        )
        self.schemas: Json = found["$defs"]
        for name, (model, summary) in commands.items():
            self.schemas[name] = {
                "title": name,
                "description": summary,
                "allOf": [self.reference(model)],
                "properties": {"command": {"const": name}},
            }

    def reference(self, model: type[BaseModel]) -> Json:
        return self._references[model, "validation"]

    def payload(self, channel: Channel) -> Json:
        if channel.pattern == "commands":
            return {"oneOf": [{"$ref": self._place + name} for name in COMMANDS]}
        return self.reference(channel.model)


def standalone(channel: Channel) -> Json:
    """One topic's schema, with all that it refers to."""
    parts = Components(channels=[channel], place="#/$defs/")
    return {"title": channel.address, **parts.payload(channel), "$defs": parts.schemas}
