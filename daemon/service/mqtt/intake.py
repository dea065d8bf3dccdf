"""From a message on the wire to an event in the inbox, or to a refusal."""

import time

from daemon.core.effects import Publication
from daemon.core.events import Received
from daemon.service.inbox import Entry, Inbox
from daemon.service.logs import warn_throttled
from daemon.service.metrics import Metrics
from daemon.service.mqtt.link import Delivery
from daemon.service.mqtt.publisher import Publisher
from daemon.vehicles.driver import Driver
from schemas.base import Id, Model, parse
from schemas.errors import InputError
from schemas.limits import RateLimit, decode, refuse_contradictions
from schemas.settings.site import Settings
from schemas.topics import POSITION, WORK, Topics
from schemas.vehicles import Position, Sighting, VehicleState

_STALE = "a retained message is of unknown age, and is not taken as new; publish work without retain"


class _Subject(Model):
    id: Id


class Intake:
    def __init__(
        self, settings: Settings, driver: Driver | None, inbox: Inbox, publisher: Publisher, metrics: Metrics
    ) -> None:
        self._limits = settings.limits
        self._topics = Topics(settings.site)
        self._rate = RateLimit(settings.limits.messages_per_second, settings.limits.burst)
        self._driver, self._inbox, self._publisher, self._metrics = driver, inbox, publisher, metrics
        self.overflowed = False
        """A message was left unacknowledged with the broker, which sends it again on a new connection."""

    def event(self, pattern: str, subject: str, payload: bytes, by: str) -> Received:
        """Raises InputError beyond the limits. The core validates the rest."""
        self._metrics.count("messages_total", topic=pattern)
        data = decode(payload, self._limits)
        if pattern in WORK:
            refuse_contradictions(payload)
        if "+" in pattern:
            parse(_Subject, {"id": subject})
        if pattern != POSITION:
            self._rate.require(pattern, time.monotonic())
        return Received(pattern, data, subject, by)

    def refuse(self, pattern: str, topic: str, error: InputError) -> None:
        self._metrics.count("refused_messages_total", topic=pattern)
        rejection = {"topic": topic[:1000], "field": error.field[:1000], "cause": error.cause[:1000]}
        warn_throttled("message refused", **rejection)
        self._publisher.publish([Publication(("rejected",), rejection, retain=False)])

    def receive_work(self, delivery: Delivery) -> None:
        if self._left_with_broker(delivery):
            return
        entry = Entry(None, delivery.acknowledge)
        pattern, subject = self._topics.inbound(delivery.topic) or ("", "")
        try:
            if delivery.retained:
                self._metrics.count("stale_messages_total")
                if pattern in WORK:
                    raise InputError(_STALE)
            elif pattern:
                entry.event = self.event(pattern, subject, delivery.payload, "mqtt")
                entry.size = len(delivery.payload)
        except InputError as error:
            self.refuse(pattern, pattern.replace("+", subject), error)
        if entry.event or entry.acknowledge:
            self._inbox.put_work(entry)

    def receive_report(self, delivery: Delivery) -> None:
        if delivery.acknowledge:
            if self._left_with_broker(delivery):
                return
            self._inbox.put_receipt(delivery.acknowledge)
        pattern, subject = self._topics.inbound(delivery.topic) or ("vda5050", "")
        topic = pattern.replace("+", subject) if pattern == POSITION else delivery.topic
        try:
            if pattern == POSITION:
                self._position(subject, delivery)
            elif self._driver and delivery.payload:
                self._vda5050(self._driver, delivery)
        except InputError as error:
            self.refuse(pattern, topic, error)
        except Exception:
            # Uncaught, the exception would end the connection, and the broker would send the message again.
            warn_throttled("a vehicle's message could not be read", topic=topic, exc_info=True)
            self.refuse(pattern, topic, InputError("the message could not be read"))

    def _position(self, vehicle: str, delivery: Delivery) -> None:
        if delivery.retained:
            self._metrics.count("stale_messages_total")
            return
        event = self.event(POSITION, vehicle, delivery.payload, "")
        if not isinstance(event.data, dict):
            raise InputError("expected a JSON object")
        # Checked here as well as in the core, so that a bad position cannot displace a good one.
        parse(Position, event.data)
        self._inbox.put_report(vehicle, event)

    def _vda5050(self, driver: Driver, delivery: Delivery) -> None:
        self._metrics.count("messages_total", topic="vda5050")
        event = driver.read(delivery.topic, delivery.payload, self._limits)
        if delivery.retained and isinstance(event, VehicleState | Sighting):
            self._metrics.count("stale_messages_total")
        elif event:
            self._inbox.put_report(event.vehicle, event)

    def _left_with_broker(self, delivery: Delivery) -> bool:
        if not (self._inbox.full or self.overflowed):
            return False
        if delivery.acknowledge:
            self.overflowed = True
        else:
            self.refuse("other", delivery.topic, InputError("the daemon is overloaded; send it again later"))
        return True
