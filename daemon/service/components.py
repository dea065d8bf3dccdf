"""Wires a restored core to the broker's side."""

from daemon.core.assembly import DESKS
from daemon.core.effects import Reply
from daemon.core.reloads import COMMAND as RELOAD
from daemon.service.clock import Clock
from daemon.service.inbox import Inbox
from daemon.service.loop.emitter import Emitter
from daemon.service.loop.planner import Planner
from daemon.service.loop.run_loop import RunLoop, Unavailable
from daemon.service.metrics import Metrics
from daemon.service.mqtt.intake import Intake
from daemon.service.mqtt.link import Endpoint
from daemon.service.mqtt.publisher import Publisher
from daemon.service.mqtt.session import Session
from daemon.service.reload.reloader import Reloader
from daemon.service.reload.setup import Reader, Setup
from daemon.service.store.durable_core import DurableCore
from daemon.vehicles.driver import Driver
from schemas.errors import InputError
from schemas.topics import INBOUND, Topics


class Components:
    def __init__(
        self,
        setup: Setup,
        read: Reader,
        durable: DurableCore,
        endpoint: Endpoint,
        metrics: Metrics,
        clock: Clock,
    ) -> None:
        settings, layout = setup.settings, setup.layout
        driver = Driver(layout, settings.fleet, settings.broker.vehicle_prefixes) if layout else None
        self.durable, self._driver = durable, driver
        self.inbox = Inbox(max_vehicles=2 * settings.fleet.max_vehicles)
        self.publisher = Publisher(
            Topics(settings.site),
            durable.store.clears(),
            durable.store.cleared,
            settings.limits.message_bytes,
        )
        self.intake = Intake(settings, driver, self.inbox, self.publisher, metrics)
        self.session = Session(
            settings.site,
            endpoint,
            driver.subscriptions if driver else [],
            self.intake,
            self.publisher,
            shared_broker=settings.broker.url is not None,
        )
        self.emitter = emitter = Emitter(self.publisher, driver, metrics, clock)
        self.run_loop = RunLoop(durable, self.inbox, self.intake, self.session, emitter, clock)
        self.planners = [
            Planner(name, durable, self.run_loop, metrics, clock)
            for name in dict.fromkeys([*durable.core.desks, *DESKS])
        ]
        self.reloader = Reloader(setup, read, durable, self.run_loop, clock)
        self.reloader.on_change.append(self._change_driver)

    async def submit(self, topic: str, payload: bytes, subject: str, by: str) -> Reply:
        """See `Gateway.submit`."""
        if self.run_loop.problem:
            raise Unavailable(self.run_loop.problem)
        if topic not in INBOUND:
            return Reply(False, f"unknown topic; known: {', '.join(INBOUND)}", "topic")
        try:
            event = self.intake.event(topic, subject, payload, by)
        except InputError as error:
            self.intake.refuse(topic, topic.replace("+", subject), error)
            return Reply(False, error.cause, error.field)
        reply = await self.run_loop.submit(event)
        if reply.ok and topic == "commands" and event.data["command"] == RELOAD:
            return await self.reloader.answer(reply)
        return reply

    def _change_driver(self, setup: Setup) -> None:
        if self._driver and setup.layout:
            self._driver.change(setup.layout, setup.settings.fleet)
