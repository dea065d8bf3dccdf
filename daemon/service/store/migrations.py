"""The store's format, and the way from an older one to it. A migration sees records, and no database."""

from collections.abc import Callable, Sequence

from pydantic_core import from_json

from daemon.core.effects import Records
from daemon.service.encoding import to_text
from daemon.service.store.format_2 import to_format_2
from schemas.base import Json

Bodies = dict[str, dict[str, Json]]
"""Every record's body, by kind and then key. A kind that has no records may be absent."""
Changes = dict[tuple[str, str], Json | None]


def _to_format_3(_: Bodies) -> None:
    """No record changes. The store adds the history's tables, which begin empty."""


# The first takes format 1 to 2, and so on. Each changes its argument in place. Never edit a released one.
MIGRATIONS: Sequence[Callable[[Bodies], None]] = (to_format_2, _to_format_3)


def present_format() -> int:
    return 1 + len(MIGRATIONS)


def migrated(records: Records, version: int) -> Records:
    """The records of that format, in the present one."""
    if version == present_format():
        return records
    bodies: Bodies = from_json(to_text(records))
    for migration in MIGRATIONS[version - 1 :]:
        migration(bodies)
    return bodies


def differences(before: Records, after: Records) -> Changes:
    changes: Changes = {(kind, key): None for kind in before for key in before[kind]}
    for kind in after:
        for key, body in after[kind].items():
            if body == before.get(kind, {}).get(key):
                del changes[kind, key]
            else:
                changes[kind, key] = body
    return changes
