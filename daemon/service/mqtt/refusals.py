"""The topics on which the broker does not take what the daemon publishes."""

import time

from daemon.service.logs import warn_throttled

# A refused retained topic is tried again and again. Others are known to be refused only when they are used.
_REMEMBERED_SECONDS = 300.0
_MOST = 1000


class Refusals:
    def __init__(self) -> None:
        self._latest: dict[str, tuple[float, str]] = {}

    def __contains__(self, topic: str) -> bool:
        return topic in self._latest

    def note(self, topic: str, cause: str) -> None:
        """The broker's answer to a message; `cause` is empty if it was taken."""
        refused = self._latest.pop(topic, None) is not None
        if not cause:
            return
        if not refused:
            warn_throttled("the broker refuses a publication", topic=topic, cause=cause)
        self._latest[topic] = (time.monotonic(), cause)
        if len(self._latest) > _MOST:
            del self._latest[next(iter(self._latest))]

    def clear(self) -> None:
        self._latest.clear()

    def describe(self) -> str:
        """Empty while nothing is refused."""
        oldest = time.monotonic() - _REMEMBERED_SECONDS
        self._latest = {topic: entry for topic, entry in self._latest.items() if entry[0] > oldest}
        if not self._latest:
            return ""
        topic = min(self._latest)
        others = " and other topics" if len(self._latest) > 1 else ""
        return f"the broker refuses messages on {topic}{others}: {self._latest[topic][1]}"
