"""What a core is made from, and which changes to it a running daemon can take up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property

from pydantic import BaseModel

from daemon.service.reload.fingerprint import fingerprint
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.layouts.draft import some
from schemas.settings.site import Settings

# Sockets, subscriptions, queues and the store are made from these.
_FIXED = ("site", "state_dir", "broker", "http", "store", "limits", "log")
_FIXED_KEYS = ("fleet.visualization", "fleet.max_vehicles")
# Without its section, a desk's open work would be left in the store unseen.
_DESKS = ("repair", "production", "supply")


@dataclass(frozen=True, eq=False)
class Setup:
    settings: Settings
    layout: Layout | None

    @cached_property
    def fingerprint(self) -> dict[str, str]:
        """It takes long on a large floor."""
        return fingerprint(self.settings, self.layout)

    def changes_from(self, old: "Setup") -> list[str]:
        """The settings and the parts of the layout that differ. Raises InputError if any needs a restart."""
        names = list(_differing(old.settings, self.settings))
        fixed = [name for name in names if name.partition(".")[0] in _FIXED or name in _FIXED_KEYS]
        if fixed:
            raise InputError("only a restart can change this", some(fixed))
        if gone := [
            name for name in _DESKS if getattr(old.settings, name) and not getattr(self.settings, name)
        ]:
            raise InputError("only a restart can take this section away", some(gone))
        if (old.layout is None) != (self.layout is None):
            raise InputError("only a restart can add a layout to a site, or take it away", "layout")
        parts = [part.name for part in fields(Layout) if part.name != "notes"] if self.layout else []
        return names + [
            f"the layout's {part.replace('_', ' ')}"
            for part in parts
            if getattr(old.layout, part) != getattr(self.layout, part)
        ]


Reader = Callable[[], Setup]
"""Reads the files as they now are. It blocks, and raises InputError."""


def no_files() -> Setup:
    raise InputError("this daemon was not started from files")


def _differing(old: BaseModel, new: BaseModel, prefix: str = "") -> Iterator[str]:
    for name in type(old).model_fields:
        before, after = getattr(old, name), getattr(new, name)
        if isinstance(before, BaseModel) and isinstance(after, BaseModel):
            yield from _differing(before, after, f"{prefix}{name}.")
        elif before != after:
            yield prefix + name
