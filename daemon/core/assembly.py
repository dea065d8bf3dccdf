"""Puts together the desks that a site uses. Each is imported only then, with its kernels."""

from zoneinfo import ZoneInfo

from daemon.core.desk import Desk
from daemon.core.effects import Outbox
from daemon.core.engine import Core
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.settings.site import Settings

DESKS = ("repair", "production", "supply", "fleet")


def assemble(settings: Settings, layout: Layout | None) -> Core:
    out, zone = Outbox(), ZoneInfo(settings.timezone)
    desks: list[Desk] = []
    if settings.repair:
        from daemon.core.repair.desk import RepairDesk

        desks.append(RepairDesk(settings.repair, out, zone))
    fleet = supply = floor = None
    if layout is not None:
        from daemon.core.fleet.changing import Changing
        from daemon.core.fleet.desk import FleetDesk

        fleet = FleetDesk(layout, settings.fleet, settings.traffic, out)
        floor = Changing(fleet.parts)
    if settings.supply:
        from daemon.core.supply.desk import SupplyDesk

        if fleet is None:
            raise InputError("this section needs a layout", "supply")
        supply = SupplyDesk(settings.supply, fleet.fleet, out)
    if settings.production:
        from daemon.core.production.desk import ProductionDesk

        verbs, slots = fleet.fleet if fleet else None, supply.slots if supply else None
        desks.append(ProductionDesk(settings.production, verbs, slots, zone, out))
    return Core([*desks, *(desk for desk in (supply, fleet) if desk)], out, fleet, zone, floor)
