"""Wires a restored core to the broker's side."""

from daemon.service.clock import Clock
from daemon.service.inbox import Inbox
from daemon.service.intake import Intake
from daemon.service.keeper import Keeper
from daemon.service.link import Endpoint
from daemon.service.metrics import Metrics
from daemon.service.outlet import Outlet
from daemon.service.planner import Planner
from daemon.service.publisher import Publisher
from daemon.service.pump import Pump
from daemon.service.session import Session
from daemon.vehicles.driver import Driver
from schemas.layout import Layout
from schemas.settings.site import Settings
from schemas.topics import Topics


class Parts:
    def __init__(
        self,
        settings: Settings,
        layout: Layout | None,
        keeper: Keeper,
        endpoint: Endpoint,
        metrics: Metrics,
        clock: Clock,
    ) -> None:
        driver = Driver(layout, settings.fleet, settings.broker.vehicle_prefixes) if layout else None
        self.keeper = keeper
        self.inbox = Inbox(most_vehicles=2 * settings.fleet.max_vehicles)
        self.publisher = Publisher(Topics(settings.site), keeper.store.clears(), keeper.store.cleared)
        self.intake = Intake(settings, driver, self.inbox, self.publisher, metrics)
        self.session = Session(
            settings.site,
            endpoint,
            driver.subscriptions if driver else [],
            self.intake,
            self.publisher,
            # The embedded broker ends with the daemon, so it has nothing to keep for it.
            persistent=settings.broker.url is not None,
        )
        outlet = Outlet(self.publisher, driver, metrics, clock)
        self.pump = Pump(keeper, self.inbox, self.intake, self.session, outlet, clock)
        self.planners = [
            Planner(name, settings.planner, keeper, self.pump, metrics, clock) for name in keeper.core.desks
        ]
