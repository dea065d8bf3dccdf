"""The league's work on real vehicles: each task is a call to the daemon's core, and a step is a second."""

from typing import Any

from daemon.core.effects import Effects
from daemon.core.events import Event
from daemon.sim.figures import Delivery
from daemon.sim.floor import Run
from daemon.sim.league.result import LeagueTrace, Task
from schemas.base import Json
from schemas.call_log import LoggedCall
from schemas.layout import Layout
from schemas.league import League
from schemas.settings.site import Settings


class RealLeague:
    def __init__(self, layout: Layout, league: League, settings: Settings, seed: int, **options: Any) -> None:
        self._league, fleet = league, settings.fleet
        sizes = {"max_vehicles": len(league.starts), "max_open_calls": league.known}
        room = {name: size for name, size in sizes.items() if size > getattr(fleet, name)}
        settings = settings.model_copy(update={"fleet": fleet.model_copy(update=room)})
        calls = [self._call(number, 0.0) for number in range(league.known)]
        self.run = Run(layout, calls, len(league.starts), settings, seed, **options)
        self.run.loop.observers.append(self._reveal)
        self.steps = 0

    @property
    def finished(self) -> list[Delivery]:
        return self.run.ledger.deliveries

    @property
    def planning_seconds(self) -> float:
        return self.run.loop.planning_seconds

    def step(self) -> None:
        self.steps += 1
        self.run.play(self.steps - self.run.loop.elapsed)

    def faults(self) -> list[str]:
        outcome = self.run.outcome()
        return [*(f"overlap: {each}" for each in outcome.overlaps), *outcome.breaches]

    def trace(self) -> LeagueTrace:
        paths = self.run.paths()
        tasks = [
            Task(id=int(done.id), vehicle=done.vehicle, stops=self._times(done, paths[done.vehicle]))
            for done in self.finished
        ]
        figures: dict[str, int | float] = {"steps": self.steps, "finished": len(tasks)}
        return LeagueTrace.model_construct(paths=paths, calls=tasks, figures=figures)

    def _times(self, done: Delivery, path: list[tuple[str, float, float]]) -> list[float]:
        errands, times = self._errands(int(done.id)), [done.pickup]
        for cell in errands[1:-1]:
            times.append(
                next(max(came, times[-1]) for node, came, left in path if node == cell and left >= times[-1])
            )
        return [*times, done.drop][-len(errands) :]

    def _reveal(self, events: list[Event], effects: Effects, now: float) -> None:
        ledger = self.run.ledger
        while len(ledger.calls) < self._league.known + len(ledger.deliveries):
            self.run.add_call(self._call(len(ledger.calls), self.run.loop.elapsed))

    def _errands(self, number: int) -> tuple[str, ...]:
        return self._league.tasks[number % len(self._league.tasks)]

    def _call(self, number: int, at: float) -> LoggedCall:
        """A load is picked at the first errand and dropped at the last. It passes the others on its way."""
        errands = self._errands(number)
        stops: list[Json] = [{"station": cell} for cell in errands]
        if len(stops) > 1:
            stops[0]["action"], stops[-1]["action"] = "pick", "drop"
        plain = len(errands) == 2 and errands[0] != errands[1]
        return LoggedCall(str(number), at, errands[0], errands[-1], terms={} if plain else {"stops": stops})
