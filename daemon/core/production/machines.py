"""What the site file says of each machine."""

from datetime import tzinfo
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from daemon.core.production.calendar import Calendar, Shifts
from daemon.core.production.shop import JobRecord, Shop
from schemas.errors import InputError
from schemas.files.text import loosely
from schemas.jobshop import Machine
from schemas.layout import Layout
from schemas.settings.production import DEFAULT, ProductionSettings

MOST_UNLISTED = 1000


class _Rules(NamedTuple):
    model: Machine
    shifts: Shifts
    longest_seconds: float


class Machines:
    def __init__(self, settings: ProductionSettings, shop: Shop, layout: Layout | None, zone: tzinfo) -> None:
        self._settings, self._shop, self._layout, self._zone = settings, shop, layout, zone
        self._read = lru_cache(None)(self._read_rules)
        tables = [rules.setups or {} for rules in settings.rules.values()]
        self._families = {loosely(name): name for table in tables for name in chain(table, *table.values())}
        self.named = [*(settings.machines or ()), *(name for name in settings.rules if name != DEFAULT)]
        for name in [*self.named, *filter(None, [settings.depot])] if layout else ():
            if not self.is_station(name):
                raise InputError(f"{name!r} is not a station of the layout", "production")

    def is_station(self, name: str) -> bool:
        """Without a layout, a place is only a name."""
        return self._layout is None or name in self._layout.stations

    def exists(self, name: str) -> bool:
        if self._settings.machines is not None:
            return name in self._settings.machines
        if self._layout is None:
            return name in self._shop.machines or len(self._shop.machines) < MOST_UNLISTED
        return self.is_station(name)

    def misspelt(self, family: str) -> str | None:
        """The family of the site file that this is nearly, but not quite."""
        return None if family in self._families.values() else self._families.get(loosely(family).rstrip("."))

    def model(self, name: str) -> Machine:
        """Its setups, and whether work resumes."""
        return self._rules(name).model

    def calendar(self, name: str) -> Calendar:
        record = self._shop.machines.get(name)
        return Calendar(self._rules(name).shifts, record.maintenance if record else ())

    def resumes(self, job: JobRecord, name: str) -> bool:
        return self.model(name).resume if job.resume is None else job.resume

    def has_time(self, job: JobRecord, name: str, seconds: float) -> bool:
        """Whether the work may pause, or else fits between two pauses."""
        return self.resumes(job, name) or seconds <= self._rules(name).longest_seconds

    def end_of_work(self, job: JobRecord, name: str, start: float, seconds: float) -> float:
        """Work that begins while the machine is closed is overtime, and goes straight on."""
        calendar = self.calendar(name)
        pauses = self.resumes(job, name) and calendar.next_open(start)[0] == start
        return calendar.after(start, seconds) if pauses else start + seconds

    def _rules(self, name: str) -> _Rules:
        return self._read(name if name in self._settings.rules else DEFAULT)

    def _read_rules(self, name: str) -> _Rules:
        rules = self._settings.rules_of(name)
        model = Machine(resume=bool(rules.resume), setup=rules.setup_seconds or 0, setups=rules.setups or {})
        return _Rules(model, Shifts(rules, self._zone), rules.longest_seconds)
