"""Simulated vehicles on a bare socket. A client library would take a core from the daemon."""

import gc
import heapq
import math
import select
import socket
import sys
import time
from pathlib import Path

import msgspec

from daemon.service.mqtt.broker import wire
from daemon.service.mqtt.packets import plain_publication
from daemon.sim.actors import Message
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.layouts.read import read_layout
from schemas.settings.site import load_settings

_CONNECT, _SUBSCRIBE = 0x10, 0x82
_SHORTEST_REST = 0.002


def _text(text):
    return len(text).to_bytes(2) + text.encode()


def _connect(port):
    """With MQTT 3.1.1, a clean session and no keepalive."""
    link = socket.create_connection(("127.0.0.1", port))
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    link.sendall(wire.packet(_CONNECT, _text("MQTT") + bytes([4, 2, 0, 0]) + _text("fleet")))
    filters = b"".join(_text(f"uagv/v2/sim/+/{name}") + b"\0" for name in ("order", "instantActions"))
    link.sendall(wire.packet(_SUBSCRIBE, b"\0\1" + filters))
    return link


class Fleet:
    def __init__(self, vehicles, link, seconds):
        """They start one by one within `seconds`, since real vehicles do not report in step."""
        self._vehicles, self._link, self._unread, self._unsent = vehicles, link, b"", []
        self._numbers = {
            topic: number for number, each in enumerate(vehicles) for topic in each.subscriptions
        }
        now = time.time()
        self._planned = [now + seconds * number / len(vehicles) for number in range(len(vehicles))]
        self._agenda = [(moment, number) for number, moment in enumerate(self._planned)]

    def run(self):
        agenda = self._agenda
        while True:
            if select.select([self._link], [], [], max(_SHORTEST_REST, agenda[0][0] - time.time()))[0]:
                self._hear(self._link.recv(1 << 18))
            now = time.time()
            while agenda[0][0] <= now:
                moment, number = heapq.heappop(agenda)
                if moment == self._planned[number]:
                    self._planned[number] = math.inf
                    self._say(number, self._vehicles[number].wake(now))
            self._link.sendall(b"".join(self._unsent))
            self._unsent.clear()

    def _hear(self, data):
        if not data:
            raise ConnectionError("the broker has gone")
        buffer, place, now = self._unread + data, 0, time.time()
        while (span := wire.body_span(buffer, place)) and span[1] <= len(buffer):
            if heard := plain_publication(buffer, place, mqtt5=False):
                message = Message(heard.topic.decode(), msgspec.json.decode(heard.payload))
                number = self._numbers[message.topic]
                self._say(number, self._vehicles[number].receive(message, now))
            place = span[1]
        self._unread = buffer[place:]

    def _say(self, number, messages):
        for topic, payload, retain in messages:
            self._unsent.append(
                wire.publication(wire.Message(topic, msgspec.json.encode(payload), 0, retain))
            )
        if (moment := self._vehicles[number].next_wake) < self._planned[number]:
            self._planned[number] = moment
            heapq.heappush(self._agenda, (moment, number))


def run(port, config, count, state_seconds):
    settings, seconds = load_settings(Path(config)), float(state_seconds)
    layout, traits = read_layout(settings.layout, settings.floor), Traits(state_seconds=seconds, record=False)
    places = layout.parking[: int(count)]
    vehicles = [
        VdaVehicle(f"agv{number}", layout, node, traits, number) for number, node in enumerate(places)
    ]
    gc.freeze()
    gc.set_threshold(200_000)
    Fleet(vehicles, _connect(int(port)), seconds).run()


if __name__ == "__main__":
    run(*sys.argv[1:])
