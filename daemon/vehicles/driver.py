"""One driver for VDA 5050 2.0, 2.1 and 3.0. Each vehicle is answered in the version that it speaks."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

from daemon.core.effects import Send
from daemon.core.events import VehicleEvent
from daemon.vehicles.decoding import decode_connection, decode_state, decode_visualization, read_state
from daemon.vehicles.dialect import Dialect, Features
from daemon.vehicles.factsheets import decode_factsheet
from schemas.base import MAX_ID_LENGTH, Json, iso
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.limits import Limits, decode, is_plainly_within
from schemas.settings.fleet import FleetSettings
from schemas.vehicles import Order, Sighting

_DECODERS: dict[str, Callable[[str, str, Json], VehicleEvent | None]] = {
    "state": decode_state,
    "connection": decode_connection,
    "factsheet": decode_factsheet,
    "visualization": decode_visualization,
}
# Some vehicles send 50 positions a second. The core hears one for each such stretch or time, while they move.
_SIGHTING_METRES, _SIGHTING_SECONDS, _STILL_METRES = 0.3, 0.5, 0.05


class Driver:
    def __init__(
        self, layout: Layout, settings: FleetSettings, prefixes: Sequence[str] = ("uagv/v2", "vda5050/v3")
    ) -> None:
        self.change(layout, settings)
        self._prefixes = tuple(dict.fromkeys(prefix.rstrip("/") for prefix in prefixes))
        self._headers: dict[str, int] = {}
        self._sightings: dict[str, Sighting] = {}
        self._names = [name for name in _DECODERS if name != "visualization" or settings.visualization]
        self._source = lru_cache(len(_DECODERS) * settings.max_vehicles)(self._split)

    def change(self, layout: Layout, settings: FleetSettings) -> None:
        """For a reload, across which the header ids go on counting."""
        self._settings = settings
        self._dialect = lru_cache(64)(partial(Dialect, layout, settings))

    @property
    def subscriptions(self) -> list[tuple[str, int]]:
        """Topic filters, each with the QoS that the standard gives it."""
        return [
            (f"{prefix}/+/+/{name}", int(name == "connection"))
            for prefix in self._prefixes
            for name in self._names
        ]

    def decode(self, topic: str, data: object) -> VehicleEvent | None:
        """`data` is parsed JSON. None for a topic that is not one of `subscriptions`, or for no news.

        A vehicle is known by the serial number in its topic, whatever the header says.
        """
        if (source := self._source(topic)) is None:
            return None
        if not isinstance(data, dict):
            raise InputError("expected a JSON object")
        name, vehicle, address = source
        event = _DECODERS[name](vehicle, address, data)
        return self._if_moved(event) if isinstance(event, Sighting) else event

    def read(self, topic: str, payload: bytes, limits: Limits) -> VehicleEvent | None:
        """As `decode`, from the bytes on the wire."""
        source = self._source(topic)
        is_state = source and source[0] == "state" and is_plainly_within(payload, limits)
        state = read_state(source[1], source[2], payload) if source and is_state else None
        return state or self.decode(topic, decode(payload, limits))

    def _split(self, topic: str) -> tuple[str, str, str] | None:
        """The kind of message, the serial number and the address."""
        address, _, name = topic.rpartition("/")
        levels = address.rsplit("/", 2)
        if name not in self._names or len(levels) < 3 or levels[0] not in self._prefixes:
            return None
        for field, level in (("manufacturer", levels[1]), ("serialNumber", levels[2])):
            if not 0 < len(level) <= MAX_ID_LENGTH or not level.isprintable():
                raise InputError(f"the topic needs 1 to {MAX_ID_LENGTH} printable characters here", field)
        return name, levels[2], address

    def _if_moved(self, sighting: Sighting) -> Sighting | None:
        last = self._sightings.get(sighting.address)
        if last and last.map == sighting.map:
            metres, seconds = (
                math.dist(last.position, sighting.position),
                (sighting.stamp or 0) - (last.stamp or 0),
            )
            if metres < (_SIGHTING_METRES if 0 <= seconds < _SIGHTING_SECONDS else _STILL_METRES):
                return None
        if last or len(self._sightings) < self._settings.max_vehicles:
            self._sightings[sighting.address] = sighting
        return sighting

    def encode(self, send: Send, now: float) -> tuple[str, Json] | None:
        """The topic and payload, to be sent at QoS 0 and never retained. The payload may not be changed.

        None when the version lacks the instruction, or the vehicle reads plain JSON.
        """
        if not send.address:
            return None
        sheet = send.factsheet
        version = send.version or "2.0.0"
        dialect = self._dialect(version, send.vehicle_type, Features.of(sheet))
        body: Json | None
        if isinstance(send.message, Order):
            own = self._settings.vehicles.get(send.vehicle)
            repeat = own.repeat_stitch_actions if own else None
            topic = f"{send.address}/order"
            body = dialect.order(send.message, dialect.third if repeat is None else repeat)
        else:
            topic, body = f"{send.address}/instantActions", dialect.instruction(send.message)
        if body is None:
            return None
        count = self._headers[topic] = (self._headers.get(topic, -1) + 1) % 2**32
        return topic, header(send.address, version, count, now) | body


_timestamp = lru_cache(1)(iso)


def header(address: str, version: str, count: int, now: float) -> Json:
    _, manufacturer, serial = address.rsplit("/", 2)
    return {
        "headerId": count,
        "timestamp": _timestamp(now),
        "version": version,
        "manufacturer": manufacturer,
        "serialNumber": serial,
    }
