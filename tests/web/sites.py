"""A real service on a thread, with simulated vehicles on its broker."""

import asyncio
import threading
from contextlib import contextmanager, suppress

import httpx

from daemon.core.assembly import assemble
from daemon.sim.mqtt import MqttLoop
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from tests.brokers import wait_for
from tests.fleet.floor import draw
from tests.service.ledger import Running

# The way from A to B is the upper one, unless a lane of it is closed.
LAYOUT = draw(
    """
A-a-b-c-d-B
  |     |
C-e-f-g-h-D
    |
    p
""",
    parking=("p",),
)
FLEET = {"discovery_seconds": 0.1, "types": {"default": {"speed": 24, "handling_seconds": 0.1}}}
REPAIR = {
    "parts": {"engine": "power", "radio": "comms"},
    "crews": [
        {"id": "power-1", "trade": "power", "at": [0, 0]},
        {"id": "comms-1", "trade": "comms", "at": [1, 0]},
    ],
}
SUPPLY = {
    "sources": {"bolts": "C"},
    "carriers": {"bin": {"bolts": 50}},
    "stations": {"D": {"material_slots": {"bolts": 1}}},
}
EVERY_DESK = {"repair": REPAIR, "production": {"depot": "A", "machines": ["B", "D"]}, "supply": SUPPLY}
VIEWER, OPERATOR = "only-for-looking-0001", "口令-for-commands-0002"
TOKENS = {
    "listen": "127.0.0.1:0",
    "tokens": {"wall": {"token": VIEWER}, "shift-lead": {"role": "operator", "token": OPERATOR}},
}


class Site(Running):
    def __init__(self, folder, layout=LAYOUT, **sections):
        super().__init__(folder, assemble=assemble, layout=layout, fleet=FLEET, **sections)

    def __enter__(self):
        super().__enter__().online()
        self.url = f"http://{self.service.http_address}"
        self.http = httpx.Client(base_url=f"{self.url}/api/v1/", trust_env=False, timeout=60)
        return self

    def __exit__(self, *error):
        self.http.close()
        super().__exit__(*error)

    def send(self, path, message):
        answer = self.http.post(path, json=message).json()
        assert answer["ok"], answer
        return answer

    def view(self, desk):
        return self.ask(lambda: self.gateway.view(desk))

    def status(self, *topic):
        return self.gateway.retained.get((*topic, "status"), {})

    @contextmanager
    def vehicle(self, name="agv1", node="p"):
        traits = Traits(speed=24, handling_seconds=0.1, state_seconds=0.2)
        vehicle = VdaVehicle(name, self.gateway.layout, node, traits, 1)
        loop = asyncio.new_event_loop()
        task = loop.create_task(MqttLoop([vehicle], *self.service.broker_address).run())

        def run():
            with asyncio.Runner(loop_factory=lambda: loop), suppress(asyncio.CancelledError):
                loop.run_until_complete(task)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        try:
            wait_for(lambda: self.view("fleet").vehicles, what="the vehicle")
            yield vehicle
        finally:
            loop.call_soon_threadsafe(task.cancel)
            thread.join(30)
