"""What two daemons must have in common for one to go on with the other's work."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from pydantic import BaseModel

from daemon.service.store.journal import SERVICE_SETTINGS
from schemas.layout import Layout
from schemas.settings.site import Settings

_UNNAMED = {"name", "notes", "plans"}
_LONGEST_SHOWN = 40


def fingerprint(settings: Settings, layout: Layout | None) -> dict[str, str]:
    """Each setting and each part of the layout, by name: its value, or a digest where that is long.

    Defaults are left out, so that a release which adds a setting still matches the one before it.
    """
    sections = {name: part for name, part in _given(settings).items() if name not in SERVICE_SETTINGS}
    parts: dict[str, object] = {"broker.vehicle_prefixes": sorted(settings.broker.vehicle_prefixes)}
    for name, section in sections.items():
        keys = _given(section) if isinstance(section, BaseModel) else {}
        parts |= {f"{name}.{key}": value for key, value in keys.items()} or {name: section}
    texts = {name: _text(part) for name, part in parts.items()}
    found = {name: text if len(text) <= _LONGEST_SHOWN else _digest(text) for name, text in texts.items()}
    floor = _given(layout) if layout else {}
    return found | {f"layout.{name}": _digest(_text(floor[name])) for name in floor.keys() - _UNNAMED}


def differences(ours: Mapping[str, str], theirs: Mapping[str, str]) -> list[str]:
    found = []
    for name in sorted({*ours, *theirs}):
        here, there = ours.get(name, "the default"), theirs.get(name, "the default")
        if here != there:
            found.append(name if "#" in (here[0], there[0]) else f"{name} ({here} against {there})")
    return found


def _text(value: object) -> str:
    return json.dumps(value, sort_keys=True, ensure_ascii=False, default=_plain)


def _given(record: object) -> dict[str, object]:
    if isinstance(record, BaseModel):
        fields = type(record).model_fields.items()
        defaults = {name: field.get_default(call_default_factory=True) for name, field in fields}
    else:
        defaults = {
            field.name: field.default_factory() if callable(field.default_factory) else field.default
            for field in dataclasses.fields(record)  # type: ignore[arg-type]
        }
    return {name: value for name, default in defaults.items() if (value := getattr(record, name)) != default}


def _plain(value: object) -> object:
    if isinstance(value, BaseModel) or dataclasses.is_dataclass(value):
        return _given(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(value, Path) and value.is_file():
        # Each machine may keep the file in another place.
        with value.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return str(value)


def _digest(text: str) -> str:
    return "#" + hashlib.sha256(text.encode()).hexdigest()[:16]
