"""The topics under `dispatch/v1/<site>/`. An id is one level, whatever characters it holds."""

import re
from collections.abc import Iterable
from urllib.parse import quote, unquote

ROOT = "dispatch/v1"
WORK = ("calls", "damage", "jobs", "materials", "commands")
POSITION = "vehicles/+/position"
STATES = ("crews/+/state", "machines/+/state", "stations/+/state", "doors/+/state", "lifts/+/state")
INBOUND = (*WORK, POSITION, *STATES)

# Brokers drop a client whose topic holds a control character or a Unicode non-character.
_NON_CHARACTERS = "".join(chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
_SPECIAL = re.compile(f"[%/+#\x00-\x1f\x7f-\x9f\ufdd0-\ufdef{_NON_CHARACTERS}]")


def escape(name: str) -> str:
    """Percent-encodes what MQTT would take for syntax. Spaces and Chinese stay as they are."""
    return _SPECIAL.sub(lambda match: quote(match[0], safe=""), name)


def unescape(level: str) -> str:
    return unquote(level)


class Topics:
    """One site's topics."""

    def __init__(self, site: str) -> None:
        self.prefix = f"{ROOT}/{escape(site)}/"

    def build(self, *levels: str) -> str:
        """`build("calls", "a/b", "status")` is `dispatch/v1/<site>/calls/a%2Fb/status`."""
        return self.prefix + "/".join(map(escape, levels))

    def split(self, topic: str) -> tuple[str, ...] | None:
        """The reverse of `build`; None for a topic that is not this site's."""
        if not topic.startswith(self.prefix):
            return None
        return tuple(map(unescape, topic[len(self.prefix) :].split("/")))

    def filters(self, patterns: Iterable[str] = INBOUND) -> list[str]:
        return [self.prefix + pattern for pattern in patterns]

    def inbound(self, topic: str) -> tuple[str, str] | None:
        """The pattern of `INBOUND` that a topic fits, and the id that its `+` stands for."""
        match self.split(topic):
            case (name,) if name in WORK:
                return name, ""
            case (kind, subject, last) if (pattern := f"{kind}/+/{last}") in INBOUND:
                return pattern, subject
            case _:
                return None
