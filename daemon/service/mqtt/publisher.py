"""What leaves under the site's prefix, and what the broker should be retaining there."""

import asyncio
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice

from daemon.core.effects import Publication, Topic
from daemon.service.logs import warn_throttled
from daemon.service.mqtt.fitting import fit_order, fit_publication
from daemon.service.mqtt.link import Link
from daemon.service.mqtt.refusals import Refusals
from schemas.base import Json
from schemas.topics import Topics

OFFLINE: Json = {"state": "offline"}
_MAX_NOTICES = 50_000
_STATUS = ("status",)
_RETRY_SECONDS = 2.0
_RETRIES_AT_ONCE = 20


class Publisher:
    """A backlog cannot grow without bound: a retained topic waits once, and goes with its newest payload."""

    def __init__(
        self, topics: Topics, clears: Iterable[Topic], cleared: Callable[[Topic], None], message_bytes: int
    ) -> None:
        self.retained: dict[Topic, Json] = {}
        self.last_word = OFFLINE
        self.refusals = Refusals()
        self._topics, self._message_bytes = topics, message_bytes
        self._refused: dict[Topic, None] = {}
        """Retained topics to try again, the longest untried first."""
        self._retry: asyncio.TimerHandle | None = None
        self._retry_all = False
        self._last_commands: dict[str, object] = {}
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
        self.refusals.clear()
        self._refused.clear()

    def announce(self, status: Json | None = None) -> None:
        """Sets `status`, or says it again."""
        if status == self._status:
            return
        self._status = status or self._status
        self._status_due = True
        self._feed()

    def contradict(self, heard: bytes) -> None:
        """A predecessor's will may come late, where the broker is a cluster."""
        if self._status["state"] == "online" and b"offline" in heard:
            self.announce()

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
        if not (link := self._link):
            return
        body, answered = fit_order(payload, link.payload_bytes(topic)), partial(self.refusals.note, topic)
        # VDA 5050 wants QoS 0. A repeat shows that the message may not be getting through.
        gist = _gist(payload)
        if self._last_commands.get(topic) == gist or topic in self.refusals:
            link.send_for_answer(topic, body, answered)
        else:
            link.send(topic, body, 0, answered=answered)
        self._last_commands[topic] = gist

    async def finish(self, seconds: float) -> None:
        """Says `offline`, and gives what is still waiting a moment to leave."""
        self._repeats.clear()
        self.announce(self.last_word)
        for _ in range(int(seconds / 0.01)):
            if not self._link or self._link.lost.done() or (self._link.settled and not self.backlog):
                return
            await asyncio.sleep(0.01)

    def _feed(self) -> None:
        link = self._link
        if link and self._status_due and link.room > 0:
            self._status_due = False
            self._send(link, Publication(_STATUS, self._status, retain=True))
        while link and link.room > 0 and self.backlog:
            queue = self._turns[0]
            self._turns.rotate(-1)
            if queue:
                topic, _ = queue.popitem(last=False)
                self._send(link, Publication(topic, self.retained.get(topic), retain=True))
            elif queue is None and self._notices:
                self._send(link, self._notices.popleft())

    def _send(self, link: Link, item: Publication) -> None:
        name = self._topics.build(*item.topic)
        most_bytes = min(self._message_bytes, link.payload_bytes(name))
        payload = b"" if item.payload is None else fit_publication(item.topic, item.payload, most_bytes)
        answered = partial(self._answered, item, name, item.topic in self._clearing)
        link.send(name, payload, 1, item.retain, answered)

    def _answered(self, item: Publication, name: str, clearing: bool, refusal: str) -> None:
        topic = item.topic
        # Each reply has a topic of its own, so the next one has to speak for all.
        self.refusals.note(name if item.retain else self._topics.prefix + _pattern(topic), refusal)
        if topic in self._refused:
            del self._refused[topic]
            self._retry_all |= not refusal
        if refusal and item.retain:
            self._refused[topic] = None
            self._retry = self._retry or asyncio.get_running_loop().call_later(
                _RETRY_SECONDS, self._try_again
            )
        elif clearing and topic not in self._news and topic not in self._paths:
            self._clearing.discard(topic)
            self._cleared(topic)

    def _try_again(self) -> None:
        """A few at a time, and all once the broker has taken one of them."""
        for topic in islice(self._refused, None if self._retry_all else _RETRIES_AT_ONCE):
            if topic == _STATUS:
                self._status_due = True
            else:
                self._repeats[topic] = None
        self._retry_all = False
        loop = asyncio.get_running_loop()
        self._retry = loop.call_later(_RETRY_SECONDS, self._try_again) if self._refused else None
        self._feed()


def _pattern(topic: Topic) -> str:
    return f"{topic[0]}/+/{topic[-1]}" if len(topic) > 2 else "/".join(topic)


def _gist(command: Json) -> object:
    """What stays the same when an order or an instant action is sent again."""
    actions = command.get("actions") or command.get("instantActions") or ()
    return command.get("orderId"), command.get("orderUpdateId"), [each.get("actionType") for each in actions]
