"""The page of the site file's settings."""

from collections.abc import Iterator

from docs.generate.fields import fields, members, model_key, options
from docs.generate.markdown import link, one_line, table
from schemas.base import Json
from schemas.roads import SPEEDS_KMH
from schemas.settings.site import Settings


def settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "Look up a setting of the site file here. [Configuration](../guides/configuration.md) says how to "
        "write that file, and how flags and variables override it."
    )
    schema = Settings.model_json_schema()
    yield from _Sections(schema["$defs"]).of(schema, "")
    yield "## Usual speeds on roads"
    yield "`repair.road_speeds_kmh` replaces these."
    yield table(("`highway` tag", "km/h"), ((f"`{tag}`", f"{speed:g}") for tag, speed in SPEEDS_KMH.items()))


class _Sections:
    """Each model is shown once, under the first path that leads to it."""

    def __init__(self, models: Json) -> None:
        self._models = models
        self._headings: dict[str, str] = {}

    def of(self, schema: Json, prefix: str) -> Iterator[str]:
        below = []
        for name, field in schema["properties"].items():
            for key, path, heading in _nested(field, prefix + name):
                if key not in self._headings:
                    self._headings[key] = heading
                    below.append((name, key, path, one_line(field.get("description"))))
        shown = [name for name, *_ in below]
        yield fields(schema, self._name_of, "Setting", without=shown)
        for _, key, path, description in below:
            yield f"{'###' if prefix else '##'} {self._headings[key]}"
            yield description
            yield from self.of(self._models[key], f"{path}.")

    def _name_of(self, key: str) -> str:
        if key == "LatLon":
            return "`{ lat, lon }`"
        return link("these keys", self._headings[key])


def _nested(field: Json, path: str) -> Iterator[tuple[str, str, str]]:
    """The model that a field holds, with its path and its header in TOML."""
    for option in options(field):
        if (key := model_key(option)) and key != "LatLon":
            yield key, path, f"`[{path}]`"
        elif key := model_key(members(option) or {}):
            yield key, f"{path}.<name>", f"`[{path}.<name>]`"
        elif key := model_key(option.get("items", {})):
            yield key, path, f"`[[{path}]]`"
