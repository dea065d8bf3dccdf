"""The smallest desk that stores, publishes and plans, and a service that runs it on a thread."""

import asyncio
import threading
from contextlib import suppress

from daemon.app.service import Service
from daemon.core.desk import Desk, Handler
from daemon.core.effects import Outbox
from daemon.core.engine import Core
from daemon.service.reload.setup import no_files
from schemas.base import parse
from schemas.calls import Call
from schemas.commands import AboutCall
from schemas.settings.site import Settings
from schemas.vehicles import Position
from tests.brokers import wait_for


class Ledger(Desk):
    """A call to the station `crash` raises after it has changed the state, as a bug would."""

    name = "ledger"

    def __init__(self, out, optimiser=None):
        super().__init__(out)
        self.calls, self.changed, self.starts, self.positions = {}, set(), 0, []
        self._optimiser = optimiser

    def topics(self):
        return {"calls": Handler(Call, self._call), "vehicles/+/position": Handler(Position, self._position)}

    def commands(self):
        return {"forget": Handler(AboutCall, self._forget)}

    def _call(self, call, _subject, _now):
        if call.id not in self.calls:
            self.calls[call.id] = {"state": "queued", "number": len(self.calls)}
            self.changed.add(call.id)
            self.revision += 1
        if call.target == "crash":
            raise ZeroDivisionError("a bug")

    def _position(self, position, vehicle, _now):
        if position.node == "crash":
            raise ZeroDivisionError("a bug")
        self.positions.append(position.node)
        self.out.retain(("vehicles", vehicle, "path"), {"node": position.node, "x": position.x})

    def _forget(self, command, _now):
        del self.calls[command.call]
        self.out.store("call", command.call, None)
        self.out.clear(("calls", command.call, "status"))

    def restore(self, records):
        self.calls = dict(records.get("call", {}))
        for key, call in self.calls.items():
            self.out.retain(("calls", key, "status"), call)

    def started(self, now):
        self.starts += 1

    def settle(self, now):
        for key in sorted(self.changed):
            self.out.store("call", key, self.calls[key])
            self.out.retain(("calls", key, "status"), self.calls[key])
        self.changed.clear()

    def optimiser(self, seed):
        return self._optimiser

    def task(self, now):
        return sorted(self.calls) or None

    def adopt(self, proposal, now):
        for key in proposal["calls"]:
            self.calls[key] = {**self.calls[key], "state": "assigned"}
            self.changed.add(key)


def assembler(optimiser=None, desk=Ledger):
    def assemble(_settings, _layout):
        out = Outbox()
        return Core([desk(out, optimiser)], out)

    return assemble


def call(name, to="B"):
    return {"id": name, "from": "A", "to": to}


class Running:
    """A context manager. `sections` are merged into the settings."""

    def __init__(self, folder, broker=None, assemble=None, layout=None, read=no_files, **sections):
        address = {"url": broker.url} if broker else {"listen": "127.0.0.1:0"}
        sections["broker"] = address | sections.pop("mqtt", {})
        given = {"site": "test", "state_dir": folder / "state", "http": {"listen": "127.0.0.1:0"}}
        self.settings = parse(Settings, given | sections)
        self.service = Service(self.settings, layout, assemble or assembler(), read)
        self.gateway = self.service.gateway
        self.error = None
        self._loop, self._stop = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def _run(self):
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            try:
                runner.run(self.service.run(self._stop))
            except Exception as error:
                self.error = error

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, kind, *_):
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join(30)
        assert not self._thread.is_alive()
        if self.error and not kind:
            raise self.error

    def online(self):
        wait_for(lambda: self.error or not self.gateway.unready(), 240, self.gateway.unready)
        if self.error:
            raise self.error
        return self

    def ask(self, function):
        """Calls it on the service's event loop, and awaits what it returns if need be."""

        async def call_there():
            result = function()
            return await result if asyncio.iscoroutine(result) else result

        return asyncio.run_coroutine_threadsafe(call_there(), self._loop).result(60)

    def metric(self, name):
        lines = self.ask(self.gateway.metrics).decode().splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(f"dispatchd_{name}"))

    def alerts(self):
        return [alert.kind for alert in self.ask(self.gateway.alerts)]

    @property
    def components(self):
        return self.gateway._components

    @property
    def desk(self):
        return self.components.durable.core.desks["ledger"]
