"""A fleet on a layout, run by the daemon's own core in virtual time."""

import gc
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from daemon.core.assembly import assemble
from daemon.core.effects import Effects
from daemon.core.events import Event
from daemon.sim.actors import SITE, Script
from daemon.sim.demand import call_message, load_sizes
from daemon.sim.devices import devices_of
from daemon.sim.faults import USUAL, Faults, fail_devices
from daemon.sim.figures import Figures, Trace, measure, ready
from daemon.sim.ledger import Ledger
from daemon.sim.loop import START, Loop
from daemon.sim.overlap import Overlap, overlaps, split_by_cause
from daemon.sim.placement import place_vehicles
from daemon.sim.thresholds import crossed_unbidden
from daemon.sim.vehicles.traits import Traits
from daemon.vehicles.driver import Driver
from schemas.call_log import LoggedCall
from schemas.errors import InputError
from schemas.files.text import remark
from schemas.layout import Lane, Layout, Node
from schemas.settings.fleet import Prices
from schemas.settings.site import Settings
from schemas.topics import Topics

# One vehicle may turn into a cell as another leaves it, which brings them within 0.707 cells.
_CLASSIC_RADIUS = 0.35
_LONGEST_DAYS = 400
_CONFIRM_SECONDS = 10.0
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


@dataclass(frozen=True)
class Outcome:
    figures: Figures
    undone: dict[str, str]
    """The last state and reason of each call that was not done."""
    stalled: bool
    """Calls were still open when the run gave up."""
    overlaps: list[Overlap]
    overlaps_by_hand: list[Overlap]
    """With a vehicle that a person had moved. Those are not held against the daemon."""
    breaches: list[str]
    """Calls reported done whose loads were not moved as asked, and doors and lifts passed while not open."""
    refusals: list[str]
    """Orders that vehicles refused. Without faults there should be none."""
    trace: Trace | None

    @property
    def sound(self) -> bool:
        return not (self.stalled or self.overlaps or self.breaches)


def simulate(
    layout: Layout,
    calls: Sequence[LoggedCall],
    vehicles: int,
    settings: Settings | None = None,
    seed: int = 0,
    *,
    delays: float = 0.0,
    faults: float = 0.0,
    iterations: int | None = None,
    check: bool = True,
    trace: bool = False,
) -> Outcome:
    """`delays` is the mean share of time lost, `faults` their number per vehicle and hour.

    `check` looks for overlaps. Arguments and result can be pickled.
    """
    run = Run(layout, calls, vehicles, settings, seed, delays=delays, faults=faults, iterations=iterations)
    run.play()
    return run.outcome(check=check, trace=trace)


class Run:
    """For those who step in while it plays: `loop` and `vehicles` are theirs to use."""

    def __init__(
        self,
        layout: Layout,
        calls: Sequence[LoggedCall],
        vehicles: int,
        settings: Settings | None = None,
        seed: int = 0,
        *,
        delays: float = 0.0,
        faults: float = 0.0,
        fault_kinds: Sequence[str] = USUAL,
        line_guided: int = 0,
        iterations: int | None = None,
        restarts: bool = False,
    ) -> None:
        settings = _for_simulation(settings or Settings(), layout)
        self._layout, self._classic = layout, settings.traffic.classic
        if self._classic and (delays or faults):
            raise InputError("the classic model moves by the clock, so it allows no delays or faults")
        if self._classic and not layout.grid:
            raise InputError("the classic model is for grids: kiva and MovingAI maps")
        calls = _playable(calls, self._classic)
        common = Traits(delays=delays, whole_steps=self._classic, state_seconds=25)
        self.vehicles, fleet = place_vehicles(layout, vehicles, settings.fleet, seed, common, line_guided)
        calls = _for_this_fleet(calls, {vehicle.name for vehicle in self.vehicles})
        sizes = load_sizes(calls)
        for vehicle in self.vehicles:
            vehicle.sizes = sizes
        self.ledger = Ledger(layout, calls, self.vehicles, self._clock)
        feed = Script(map(partial(call_message, topics=Topics(SITE), start=START), calls))
        self._confirmed: set[tuple[str, object]] = set()
        self.devices = devices_of(layout, Topics(SITE), seed)
        self.loop = Loop(
            partial(assemble, settings.model_copy(update={"fleet": fleet}), layout),
            [*self.vehicles, *self.devices, feed],
            Driver(layout, fleet),
            seed=seed,
            iterations=iterations,
            observers=[self.ledger, self._confirm_stops],
            restarts=restarts,
        )
        Faults(self.loop, self.vehicles, seed).add(fault_kinds, faults)
        fail_devices(self.loop, self.devices, faults, seed)

    def play(self, seconds: float = math.inf) -> bool:
        """Whether the run is over."""
        # As in the service: by default, collecting garbage takes much of a large fleet's time.
        before = gc.get_threshold()
        gc.set_threshold(max(before[0], _OBJECTS_BETWEEN_COLLECTIONS), *before[1:])
        try:
            return self.loop.run_until(lambda: self.ledger.over(self.loop.elapsed), seconds)
        finally:
            gc.set_threshold(*before)

    def add_call(self, call: LoggedCall) -> None:
        """One that was not known at the start. Its load has the usual size."""
        self.ledger.add(call)
        moment, message = call_message(call, Topics(SITE), START)
        self.loop.post("calls", message.payload, moment)

    def paths(self) -> dict[str, list[tuple[str, float, float]]]:
        clock = self._clock
        return {
            vehicle.name: [
                (node, clock(came), clock(left)) for node, came, left in vehicle.chassis.history.visits
            ]
            for vehicle in self.vehicles
        }

    def outcome(self, *, check: bool = True, trace: bool = False) -> Outcome:
        ledger, undone = self.ledger, self.ledger.undone()
        figures = measure(ledger.calls, ledger.deliveries, self.vehicles, self.loop.elapsed)
        return Outcome(
            figures.model_copy(update={"planning_seconds": self.loop.planning_seconds}),
            undone,
            bool(ledger.open),
            *(self._overlaps() if check else ([], [])),
            [*ledger.breaches, *crossed_unbidden(self._layout, self.devices, self.vehicles, START)],
            [f"{vehicle.name}: {text}" for vehicle in self.vehicles for text in vehicle.refusals],
            self._trace(figures, undone) if trace else None,
        )

    def _confirm_stops(self, events: list[Event], effects: Effects, now: float) -> None:
        """Plays the people at whose stations vehicles wait."""
        for topic, payload, _ in effects.publications:
            if topic[0] == "calls" and payload and payload.get("code") == "awaiting_confirmation":
                command = {"command": "confirm_stop", "call": topic[1]}
                if (stop := (topic[1], payload["stops_done"])) not in self._confirmed:
                    self._confirmed.add(stop)
                    self.loop.at(now + _CONFIRM_SECONDS, partial(self.loop.post, "commands", command))
            elif topic[0] == "calls" and payload and self._confirmed:
                self._confirmed.discard((topic[1], payload.get("stops_done")))

    def _clock(self, moment: float) -> float:
        return math.floor(moment - START) if self._classic else round(moment - START, 6)

    def _overlaps(self) -> tuple[list[Overlap], list[Overlap]]:
        tracks = {vehicle.name: vehicle.chassis.track(self.loop.now) for vehicle in self.vehicles}
        radii = {
            each.name: _CLASSIC_RADIUS if self._classic else each.traits.radius for each in self.vehicles
        }
        silhouettes = (
            {} if self._classic else {each.name: each.chassis.silhouette() for each in self.vehicles}
        )
        displaced = {vehicle.name: vehicle.chassis.history.displaced for vehicle in self.vehicles}
        driven, by_hand = (
            [each._replace(time=each.time - START) for each in found]
            for found in split_by_cause(overlaps(tracks, radii, silhouettes), displaced)
        )
        return driven, by_hand

    def _trace(self, figures: Figures, undone: dict[str, str]) -> Trace:
        repeatable = figures.model_dump(exclude={"planning_seconds"})
        return Trace(paths=self.paths(), calls=self.ledger.deliveries, figures=repeatable, undone=undone)


def _playable(calls: Sequence[LoggedCall], classic: bool) -> list[LoggedCall]:
    for call in calls:
        times = (call.at, ready(call), call.latest_pickup or 0, call.latest_drop or 0)
        if max(map(abs, times)) > _LONGEST_DAYS * 86_400:
            raise InputError(f"call {call.id!r} lies more than {_LONGEST_DAYS} days from the start")
    if classic:
        calls = [replace(c, at=math.ceil(c.at), release=c.release and math.ceil(c.release)) for c in calls]
    return sorted(calls, key=lambda call: call.at)


def _for_this_fleet(calls: list[LoggedCall], names: set[str]) -> list[LoggedCall]:
    """A plant's log often says who did each call, and the simulated fleet may be another."""
    if not (absent := {call.terms["vehicle"] for call in calls if "vehicle" in call.terms} - names):
        return calls
    remark(
        "calls", f"the simulated fleet lacks {', '.join(sorted(absent)[:3])}, so any vehicle takes such calls"
    )
    free = (
        {key: value for key, value in call.terms.items() if key != "vehicle" or value in names}
        for call in calls
    )
    return [replace(call, terms=terms) for call, terms in zip(calls, free, strict=True)]


def _for_simulation(settings: Settings, layout: Layout) -> Settings:
    """Only the fleet runs. All its vehicles are there from the first instant, and nobody reads paths."""
    changes: dict[str, object] = {"publish_paths": False, "discovery_seconds": 0.0}
    # Simulated vehicles need to know only that their order goes on.
    usual: dict[str, object] = {"horizon_nodes": 1}
    if layout.grid:
        # Grid benchmarks count service time alone.
        usual |= {"prices": Prices(distance=0, reassignment=0), "patience_seconds": 1e9}
    changes |= {name: value for name, value in usual.items() if name not in settings.fleet.model_fields_set}
    fleet = settings.fleet.model_copy(update=changes)
    timed = {"driving_price": 0.0, "spread": True} if layout.grid else {}
    unset = {name: value for name, value in timed.items() if name not in settings.traffic.model_fields_set}
    return Settings(fleet=fleet, traffic=settings.traffic.model_copy(update=unset), floor=settings.floor)


def warm_up() -> None:
    """Compiles the fleet's kernels, or loads them from the cache."""
    nodes = {"a": Node("a", 0, 0), "b": Node("b", 2, 0)}
    layout = Layout("tiny", nodes, {"ab": Lane("ab", "a", "b", 2), "ba": Lane("ba", "b", "a", 2)}, {})
    Loop(partial(assemble, Settings(), layout))
