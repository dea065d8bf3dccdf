"""Who is on a broker, so that simulated vehicles are not mixed into a live site."""

import re
from collections.abc import Sequence

from schemas.base import Json
from schemas.topics import ROOT, Topics, unescape

MAKER = "sim"
"""The manufacturer in the topics of every simulated vehicle."""
_OWN_NAME = re.compile(rf"{MAKER}\d+")
_MOST_NAMED = 3


class Census:
    """Fed with every message on `filters`."""

    def __init__(self, topics: Topics, prefixes: Sequence[str]) -> None:
        self._topics, self._prefixes = topics, prefixes
        self.sites: set[str] = set()
        """Those whose daemon is online."""
        self.vehicles: set[str] = set()
        """Those that have spoken, now or in a retained message, and are not simulated."""
        self.devices: set[tuple[str, str]] = set()
        """The kind and id of each door and lift that has reported."""
        self.asked: set[tuple[str, str]] = set()
        """The same for each that the daemon has a request for."""
        self.known: set[str] = set()
        """The vehicles that the daemon knows."""
        self.placed: set[str] = set()
        """Those of them that it has found on its lanes."""
        self.simulated: dict[str, str] = {}
        """The address of each simulated vehicle that has not been cleared away."""
        self.reporting: set[str] = set()
        """The simulated vehicles that have sent a state."""

    @property
    def filters(self) -> list[str]:
        own = [f"vehicles/+/{name}" for name in ("assignment", "path", "position")]
        own += [f"{kind}/+/{name}" for kind in ("doors", "lifts") for name in ("state", "request")]
        vda = [f"{prefix}/+/+/{name}" for prefix in self._prefixes for name in ("connection", "state")]
        return [f"{ROOT}/+/status", *self._topics.filters(own), *vda]

    def hear(self, topic: str, payload: Json | None) -> None:
        """None is a retained message that was cleared."""
        match self._topics.split(topic), topic.rsplit("/", 3):
            case _, [*_, site, "status"] if topic == f"{ROOT}/{site}/status":
                online = payload is not None and payload.get("state") == "online"
                (self.sites.add if online else self.sites.discard)(unescape(site))
            case ("vehicles", name, "assignment"), _:
                (self.known.discard if payload is None else self.known.add)(name)
            case ("vehicles", name, "path"), _:
                (self.placed.add if payload and payload.get("nodes") else self.placed.discard)(name)
            case _ if payload is None:
                pass
            case ("vehicles", name, "position"), _:
                self.vehicles.add(name)
            case ("doors" | "lifts" as kind, name, "state"), _:
                self.devices.add((kind, name))
            case ("doors" | "lifts" as kind, name, "request"), _:
                self.asked.add((kind, name))
            case None, [prefix, maker, name, last] if maker == MAKER:
                self.simulated[name] = f"{prefix}/{maker}/{name}"
                if last == "state":
                    self.reporting.add(name)
            case None, [_, _, name, _]:
                self.vehicles.add(name)

    @property
    def leftovers(self) -> set[str]:
        """Simulated vehicles that the daemon still knows from a run that was killed."""
        return {name for name in self.known if name in self.simulated or _OWN_NAME.fullmatch(name)} - (
            self.vehicles | self.reporting
        )

    @property
    def real_vehicles(self) -> set[str]:
        return self.vehicles | (self.known - self.leftovers - self.reporting)

    def signs_of_life(self, site: str) -> list[str]:
        """What suggests a live site. VDA 5050 topics name no site, so another site's daemon counts too."""
        found = {
            "vehicles that are not simulated": self.real_vehicles,
            "doors or lifts that report": {name for _, name in self.devices},
            "other sites": self.sites - {site},
        }
        return [f"{what} ({some(names)})" for what, names in found.items() if names]


def some(names: set[str]) -> str:
    shown = sorted(names)[:_MOST_NAMED]
    return ", ".join(shown) + (f" and {len(names) - len(shown)} more" if len(names) > len(shown) else "")
