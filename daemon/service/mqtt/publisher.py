"""What leaves under the site's prefix, and what the broker should be retaining there."""

import asyncio
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable
from functools import partial

from daemon.core.effects import Publication, Topic
from daemon.service.encoding import to_text
from daemon.service.logs import warn_throttled
from daemon.service.mqtt.link import Link
from schemas.base import Json
from schemas.topics import Topics

OFFLINE: Json = {"state": "offline"}
_MAX_NOTICES = 50_000


class Publisher:
    """A backlog cannot grow without bound: a retained topic waits once, and goes with its newest payload."""

    def __init__(self, topics: Topics, clears: Iterable[Topic], cleared: Callable[[Topic], None]) -> None:
        self.retained: dict[Topic, Json] = {}
        self._topics = topics
        self._clearing = set(clears)
        self._cleared = cleared
        self._link: Link | None = None
        self._status = OFFLINE
        self._status_due = False
        # The queues take turns, so neither a flood of refusals nor a republication holds up new work.
        self._news: OrderedDict[Topic, None] = OrderedDict()
        self._paths: OrderedDict[Topic, None] = OrderedDict()
        self._repeats: OrderedDict[Topic, None] = OrderedDict()
        self._notices: deque[Publication] = deque(maxlen=_MAX_NOTICES)
        self._turns = deque([self._news, self._paths, None, self._repeats])

    @property
    def backlog(self) -> int:
        return len(self._news) + len(self._paths) + len(self._repeats) + len(self._notices)

    def attach(self, link: Link) -> None:
        """The broker may have lost everything, so everything is published again, the newest first."""
        self._link = link
        link.on_room = self._feed
        self._repeats.update(dict.fromkeys([*reversed(self.retained), *self._clearing]))

    def detach(self) -> None:
        self._link = None
        self._status = OFFLINE

    def announce(self, status: Json | None = None) -> None:
        """Sets `status`, or says it again."""
        if status == self._status:
            return
        self._status = status or self._status
        self._status_due = True
        self._feed()

    def publish(self, publications: Iterable[Publication], *, repeat: bool = False) -> None:
        for item in publications:
            if not item.retain:
                if len(self._notices) == _MAX_NOTICES:
                    warn_throttled("the broker does not keep up; the oldest refusals and replies are dropped")
                self._notices.append(item)
                continue
            if item.payload is None:
                self.retained.pop(item.topic, None)
                self._clearing.add(item.topic)
            else:
                self.retained[item.topic] = item.payload
            queue = self._repeats if repeat else self._paths if item.topic[-1] == "path" else self._news
            queue[item.topic] = None
        self._feed()

    def command(self, topic: str, payload: Json) -> None:
        """For a vehicle. It is never kept for later: the core sends again what is not answered."""
        if self._link:
            self._link.send(topic, to_text(payload).encode(), qos=0)

    async def finish(self, seconds: float) -> None:
        """Says `offline`, and gives what is still waiting a moment to leave."""
        self._repeats.clear()
        self.announce(OFFLINE)
        for _ in range(int(seconds / 0.01)):
            if not self._link or self._link.lost.done() or (self._link.settled and not self.backlog):
                return
            await asyncio.sleep(0.01)

    def _feed(self) -> None:
        link = self._link
        if link and self._status_due and link.room > 0:
            self._status_due = False
            self._send(link, Publication(("status",), self._status, retain=True))
        while link and link.room > 0 and self.backlog:
            queue = self._turns[0]
            self._turns.rotate(-1)
            if queue:
                topic, _ = queue.popitem(last=False)
                self._send(link, Publication(topic, self.retained.get(topic), retain=True))
            elif queue is None and self._notices:
                self._send(link, self._notices.popleft())

    def _send(self, link: Link, item: Publication) -> None:
        payload = b"" if item.payload is None else to_text(item.payload).encode()
        done = partial(self._confirm, item.topic) if item.topic in self._clearing else None
        link.send(self._topics.build(*item.topic), payload, 1, item.retain, done)

    def _confirm(self, topic: Topic) -> None:
        if topic not in self._news and topic not in self._paths:
            self._clearing.discard(topic)
            self._cleared(topic)
