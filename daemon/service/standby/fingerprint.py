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

_UNNAMED = ("name", "notes")


def fingerprint(settings: Settings, layout: Layout | None) -> dict[str, str]:
    """A digest of the layout and of each section, so that a difference can be named.

    Defaults are left out, so that a release which adds a setting still matches the one before it.
    """
    parts = {name: part for name, part in _given(settings).items() if name not in SERVICE_SETTINGS}
    parts["broker.vehicle_prefixes"] = sorted(settings.broker.vehicle_prefixes)
    if layout:
        parts["layout"] = {name: part for name, part in _given(layout).items() if name not in _UNNAMED}
    return {name: _digest(json.dumps(part, sort_keys=True, default=_plain)) for name, part in parts.items()}


def differences(ours: Mapping[str, str], theirs: Mapping[str, str]) -> list[str]:
    return sorted(name for name in {*ours, *theirs} if ours.get(name) != theirs.get(name))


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
    return hashlib.sha256(text.encode()).hexdigest()[:16]
