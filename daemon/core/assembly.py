"""Puts together the desks that a site uses. Each is imported only then, with its kernels."""

from zoneinfo import ZoneInfo

from daemon.core.desk import Desk
from daemon.core.effects import Outbox
from daemon.core.engine import Core
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.settings.site import Settings


def assemble(settings: Settings, layout: Layout | None) -> Core:
    out, zone = Outbox(), ZoneInfo(settings.timezone)
    desks: list[Desk] = []
    if settings.repair:
        from daemon.core.repair.desk import RepairDesk

        desks.append(RepairDesk(settings.repair, out))
    if layout is None:
        if settings.production or settings.supply:
            raise InputError("this section needs a layout", "production" if settings.production else "supply")
        return Core(desks, out, None, zone)

    from daemon.core.fleet.desk import FleetDesk

    fleet = FleetDesk(layout, settings.fleet, settings.traffic, out)
    if settings.production:
        from daemon.core.production.desk import ProductionDesk

        desks.append(ProductionDesk(settings.production, fleet.fleet, out))
    if settings.supply:
        from daemon.core.supply.desk import SupplyDesk

        desks.append(SupplyDesk(settings.supply, fleet.fleet, out))
    return Core([*desks, fleet], out, fleet, zone)
