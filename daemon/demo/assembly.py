"""The settings and the actors of the chosen scenarios, whether they run over MQTT or in virtual time."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from daemon.demo import transport
from daemon.demo.building import building
from daemon.demo.scenario import Context, Scenario
from daemon.sim.actors import Actor
from daemon.sim.devices import devices_of
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.base import Json, parse
from schemas.errors import InputError
from schemas.settings.site import Settings

_SCENARIOS = ("transport", "repair", "production")
_WITH_VEHICLES = {"transport", "production"}


class Actors(NamedTuple):
    scenarios: dict[str, Scenario]
    vehicles: list[VdaVehicle]
    everyone: list[Actor]
    """The vehicles too."""


def scenario_names(choice: str) -> list[str]:
    if choice != "all" and choice not in _SCENARIOS:
        known = ", ".join(_SCENARIOS)
        raise InputError(f"there is no scenario {choice!r}; choose from all, {known}", "--scenario")
    return list(_SCENARIOS) if choice == "all" else [choice]


class Demo:
    def __init__(self, names: Sequence[str]) -> None:
        self._modules = {name: import_module(f"daemon.demo.{name}") for name in names}
        self.layout = None if _WITH_VEHICLES.isdisjoint(names) else building()

    def settings(self, folder: Path, service: Json) -> Settings:
        """Files that they name are written to `folder`."""
        modules = self._modules.values()
        sections = [transport.SETTINGS] if self.layout else []
        sections += [module.SETTINGS for module in modules]
        sections += [module.write_files(folder) for module in modules if hasattr(module, "write_files")]
        for section in sections:
            service = _merged(section, service)
        return parse(Settings, service)

    def actors(self, context: Context) -> Actors:
        scenarios = {name: module.scenario(context) for name, module in self._modules.items()}
        actors = [actor for scenario in scenarios.values() for actor in scenario.actors]
        if self.layout is None:
            return Actors(scenarios, [], actors)
        vehicles = transport.fleet(self.layout, context.seed)
        devices = devices_of(self.layout, context.topics, context.seed, record=False)
        return Actors(scenarios, vehicles, [*vehicles, *devices, *actors])


def _merged(under: Json, over: Json) -> Json:
    nested = (key for key in under if isinstance(under[key], dict) and isinstance(over.get(key), dict))
    return under | over | {key: _merged(under[key], over[key]) for key in nested}
