"""When a long run says how far it is: soon after its start, and then now and again."""

import time

_FIRST_SECONDS, _LATER_SECONDS = 3.0, 10.0


class Progress:
    def __init__(self) -> None:
        self._due = time.monotonic() + _FIRST_SECONDS

    def is_due(self) -> bool:
        if due := time.monotonic() >= self._due:
            self._due = time.monotonic() + _LATER_SECONDS
        return due
