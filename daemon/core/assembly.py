"""Puts together the desks that a site uses. Each is imported only then, with its kernels."""

from zoneinfo import ZoneInfo

from daemon.core.desk import Desk
from daemon.core.effects import Outbox
from daemon.core.engine import Core
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.settings.site import Settings


def assemble(settings: Settings, layout: Layout | None) -> Core:
    out, fleet = Outbox(), None
    desks: list[Desk] = []
    if settings.repair:
        from daemon.core.repair.desk import RepairDesk

        desks.append(RepairDesk(settings.repair, out))
    if layout:
        from daemon.core.fleet.desk import FleetDesk

        fleet = FleetDesk(layout, settings.fleet, settings.traffic, out)
        if settings.production:
            from daemon.core.production.desk import ProductionDesk

            desks.append(ProductionDesk(settings.production, fleet, out))
        desks.append(fleet)
    elif settings.production:
        raise InputError("production needs a layout, on which vehicles carry its jobs", "production")
    return Core(desks, out, fleet, ZoneInfo(settings.timezone))
