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
    """Names the topics: `dispatch/v1/<site>/`."""
    layout: Path | None = None
    state_dir: Path = Path("dispatchd-state")
    timezone: str = "UTC"
    """For instants that come without a zone."""
    broker: BrokerSettings = BrokerSettings()
    http: HttpSettings = HttpSettings()
    limits: Limits = Limits()
    store: StoreSettings = StoreSettings()
    planner: PlannerSettings = PlannerSettings()
    log: LogSettings = LogSettings()
    floor: FloorSettings = FloorSettings()
    fleet: FleetSettings = FleetSettings()
    traffic: TrafficSettings = TrafficSettings()
    production: ProductionSettings | None = None
    supply: SupplySettings | None = None
    repair: RepairSettings | None = None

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
