"""Logs: JSON lines, or text on a terminal. Ids are fields, so no id can forge a line."""

import logging
import re
import sys
import time
from typing import TextIO

import structlog
from structlog.typing import EventDict, Processor

from schemas.limits import RateLimit
from schemas.settings.service import LogSettings

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")

log: structlog.stdlib.BoundLogger = structlog.wrap_logger(
    logging.getLogger("dispatchd"),
    processors=[
        structlog.stdlib.filter_by_level,
        structlog.processors.format_exc_info,
        structlog.stdlib.ProcessorFormatter.wrap_for_formatter,
    ],
    wrapper_class=structlog.stdlib.BoundLogger,
).bind()
_throttle = RateLimit(per_second=1, burst=20)


def warn_throttled(text: str, **fields: object) -> None:
    """A warning that outsiders can cause, so it is rate-limited. The metrics count every case."""
    if _throttle.allows(text, time.monotonic()):
        log.warning(text, **fields)


def configure_logs(settings: LogSettings, stream: TextIO | None = None) -> None:
    """Sends the daemon's log, and its libraries' warnings, to `stream` or else standard error."""
    stream = stream or sys.stderr
    renderers: list[Processor] = [structlog.processors.JSONRenderer(ensure_ascii=True)]
    if settings.format == "text" or (settings.format == "auto" and stream.isatty()):
        console = structlog.dev.ConsoleRenderer(
            colors=stream.isatty(),
            repr_native_str=True,
            sort_keys=False,
            exception_formatter=structlog.dev.plain_traceback,
        )
        renderers = [_escape_event, console]
    handler = logging.StreamHandler(stream)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[structlog.processors.format_exc_info],
            processors=[
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                structlog.stdlib.add_log_level,
                structlog.processors.TimeStamper(fmt="iso", utc=True),
                *renderers,
            ],
        )
    )
    # Libraries stay at warnings whatever the level: their debug lines hold whole packets.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("dispatchd").setLevel(settings.level.upper())
    logging.captureWarnings(True)


def one_line(text: str) -> str:
    """With control characters spelt out."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def _escape_event(_logger: object, _level: str, entry: EventDict) -> EventDict:
    entry["event"] = one_line(str(entry["event"]))
    return entry
