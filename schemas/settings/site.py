"""The whole site file."""

import os
from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import field_validator

from schemas.base import Id, Section
from schemas.limits import Limits
from schemas.settings.fleet import FleetSettings
from schemas.settings.floor import FloorSettings
from schemas.settings.production import ProductionSettings
from schemas.settings.repair import RepairSettings
from schemas.settings.service import BrokerSettings, HttpSettings, LogSettings, PlannerSettings, StoreSettings
from schemas.settings.sources import gather
from schemas.settings.supply import SupplySettings
from schemas.settings.traffic import TrafficSettings


class Settings(Section):
    """Made directly, it holds the defaults and reads neither file nor environment."""

    site: Id = "default"
    """The site's name. Its topics are under `dispatch/v1/<site>/`."""
    layout: Path | None = None
    """The floor that vehicles drive on. A repair post, or a shop without vehicles, needs none."""
    state_dir: Path = Path("dispatchd-state")
    """The folder of the SQLite store. It has to be on a local disk."""
    timezone: str = "UTC"
    """The zone of shifts, and of instants that come without one, such as `Asia/Shanghai`."""
    broker: BrokerSettings = BrokerSettings()
    """The connection to the MQTT broker, or the embedded broker that runs in its place."""
    http: HttpSettings = HttpSettings()
    """The address of the dashboard, the API and the metrics, and who may use them."""
    limits: Limits = Limits()
    """A message beyond one of these limits is refused, over MQTT and HTTP alike."""
    store: StoreSettings = StoreSettings()
    """Where the state is kept, and how much of the journal of past events."""
    planner: PlannerSettings = PlannerSettings()
    """How long the optimisers search.

    After a change each searches briefly, then twice as long each time, until three searches in a row find
    nothing new. The next change interrupts a search only after a least time, which grows to an eighth of
    `longest_seconds`, so a stream of changes cannot starve it.
    """
    log: LogSettings = LogSettings()
    """The log, which goes to standard error."""
    floor: FloorSettings = FloorSettings()
    """Additions and corrections to the layout.

    Name a lane by its id, as `A -> B`, or in both directions as `A <-> B`.
    """
    fleet: FleetSettings = FleetSettings()
    """The vehicles, and how calls are assigned to them."""
    traffic: TrafficSettings = TrafficSettings()
    """How far ahead vehicles may drive, and how hard their routes are improved."""
    production: ProductionSettings | None = None
    """With this section the daemon schedules jobs on machines."""
    supply: SupplySettings | None = None
    """With this section and a layout the daemon keeps stations in stock, and counts their slots."""
    repair: RepairSettings | None = None
    """With this section the daemon takes damage reports and sends repair crews."""

    @field_validator("timezone")
    @classmethod
    def _known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is no time zone; expected a name such as Asia/Shanghai") from None
        return name


def load_settings(config: Path | None = None, **flags: object) -> Settings:
    """Flags over `DISPATCHD_*` variables over the file. A flag that is None was not given.

    The flags `broker`, `store` and `http` stand for `broker.url`, `store.url` and `http.listen`.
    """
    if config is None and os.environ.get("DISPATCHD_CONFIG"):
        config = Path(os.environ["DISPATCHD_CONFIG"])
    return gather(Settings, config, os.environ, flags)
