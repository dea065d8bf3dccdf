"""Runs a core and its actors in virtual time: what the service and the broker do, with no waiting."""

import heapq
import json
import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from itertools import count

from daemon.core.desk import Desk, Optimiser
from daemon.core.effects import Effects, Records, Reply, Topic
from daemon.core.engine import Core
from daemon.core.events import Event, Planned, Received, Started, Tick
from daemon.sim.actors import SITE, Actor, Message, Subscriptions, matches
from daemon.vehicles.driver import Driver
from schemas.base import Json
from schemas.topics import Topics
from solvers.evolution.budget import Budget

START = 1_893_456_000.0
"""2030-01-01T00:00:00Z."""
_TICK_SECONDS = 0.5
_MOST_BATCHES_AT_ONCE = 10_000
# Where so many actors do not move in step, a batch for each of their messages would cost far more than they.
_MANY_ACTORS, _REST_SECONDS_PER_ACTOR = 500, 2e-5

Observer = Callable[[list[Event], Effects, float], None]
"""Is shown each batch, its effects and the time, before anything is sent: the place for a real store."""


class Loop:
    """The same core, actors and seed give the same run. Whatever is due at one instant is one batch.

    As in the service, a large fleet's messages collect for a moment after each batch: 40 ms with 2,000.
    """

    def __init__(
        self,
        build: Callable[[], Core],
        actors: Iterable[Actor] = (),
        driver: Driver | None = None,
        *,
        seed: int = 0,
        start: float = START,
        site: str = SITE,
        iterations: int | None = None,
        latency: float = 0.0,
        search_seconds: float = 0.0,
        tick_seconds: float = math.inf,
        records: Records | None = None,
        observers: Iterable[Observer] = (),
        restarts: bool = True,
    ) -> None:
        """`iterations` replaces each desk's own search budget, and 0 turns searching off.

        A message takes `latency` to arrive, and a search's answer takes `search_seconds`, so it may be stale.
        The core is ticked when it asks, and at least every `tick_seconds`.
        Without `restarts` no records are kept, and the core cannot be crashed.
        """
        self.now = self.start = start
        self.topics = Topics(site)
        self.observers = list(observers)
        self.records = {kind: dict(entries) for kind, entries in (records or {}).items()}
        self.retained: dict[Topic, Json] = {}
        """The daemon's retained topics, as the broker holds them."""
        self.planning_seconds = 0.0
        """Processor time in the core and its optimisers."""
        self._build, self._driver, self._seed, self._iterations = build, driver, seed, iterations
        self._latency, self._search_seconds, self._tick_seconds = latency, search_seconds, tick_seconds
        self._restarts = restarts
        self._subscriptions = Subscriptions()
        self._actors: list[Actor] = []
        self._wakes: dict[int, float] = {}
        self._agenda: list[tuple[float, int, Callable[[], object]]] = []
        self._at_once: deque[Callable[[], object]] = deque()
        """What is due now, after the agenda's own entries for now."""
        self._order = count()
        self._events: list[Event] = []
        self._kept: dict[str, Message] = {}
        self._boot()
        for actor in actors:
            self.add(actor)

    @property
    def elapsed(self) -> float:
        return self.now - self.start

    def add(self, actor: Actor) -> None:
        """It is given the retained topics that it subscribes to."""
        self._actors.append(actor)
        self._subscriptions.add(actor)
        self._schedule(actor)
        held = [Message(self.topics.build(*topic), body, True) for topic, body in self.retained.items()]
        for message in (*held, *self._kept.values()):
            if any(matches(pattern, message.topic) for pattern in actor.subscriptions):
                self.at(self.now, partial(self._deliver, actor, message))

    def at(self, moment: float, action: Callable[[], object]) -> None:
        """Calls `action` at that time. It may cause a fault in an actor, `post` or `crash`."""

        def act() -> None:
            action()
            self._look_at_actors()

        self._plan(moment, act)

    def post(self, topic: str, payload: Json, at: float | None = None) -> None:
        """Publishes on a topic below the site's prefix, such as `calls`, once the loop runs."""
        message = Message(self.topics.prefix + topic, payload)
        self._plan(self.now if at is None else at, partial(self._route, message))

    def send(self, topic: str, payload: Json) -> Reply:
        """As `post`, but handled at once, with all that follows from it at this instant."""
        self.run_for(0)
        inbound = self.topics.inbound(self.topics.prefix + topic)
        if inbound is None or not self.up:
            raise ValueError(f"nobody listens on {topic}")
        place = len(self._events)
        self._events.append(Received(inbound[0], payload, inbound[1]))
        reply = self._handle().replies[place]
        self.run_for(0)
        return reply

    def run_for(self, seconds: float) -> None:
        self.run_until(lambda: False, seconds)

    def run_until(self, condition: Callable[[], object], limit: float = math.inf) -> bool:
        """Asks after each instant. False if `limit` seconds pass first, or nothing more can happen."""
        end = self.now + limit
        self._look_at_actors()
        while True:
            self._instant()
            if condition():
                return True
            planned = self.now if self._at_once else self._agenda[0][0] if self._agenda else math.inf
            moment = min(planned, self._tick_at, self._rested if self._events and self.up else math.inf)
            if moment > end or moment == math.inf:
                self.now = self.now if end == math.inf else end
                return False
            self.now = max(self.now, moment)

    def crash(self, down_seconds: float = 0.0, load: Callable[[], Records] | None = None) -> None:
        """Kills the core. A new one starts from `records`, or from what `load` returns.

        Meanwhile vehicles' states are lost, and the broker keeps the site's messages.
        """
        if not self._restarts:
            raise ValueError("this loop keeps no records to restart from")
        self.up, self._tick_at = False, math.inf
        self._events = [event for event in self._events if isinstance(event, Received)]
        if down_seconds:
            self._plan(self.now + down_seconds, partial(self._boot, load))
        else:
            self._boot(load)

    def _boot(self, load: Callable[[], Records] | None = None) -> None:
        self.core = self._build()
        if not self._restarts:
            self.core.out.keeps_records = False
        # Through JSON, as from a real store.
        self.core.restore(load() if load else json.loads(json.dumps(self.records)))
        self.up, self._tick_at, self._ticked_at = True, math.inf, -math.inf
        self._handled_at = self._rested = -math.inf
        self._searched: dict[str, float] = {}
        self._optimisers: list[tuple[Desk, Optimiser]] = []
        for desk in self.core.desks.values():
            if self._iterations != 0 and (optimiser := desk.optimiser(self._seed)):
                optimiser.warm_up()
                self._optimisers.append((desk, optimiser))
        self._searching: set[str] = set()
        waiting, self._events = self._events, [Started()]
        for message in self._kept.values():
            self._tell_core(message)
        self._events += waiting

    def _instant(self) -> None:
        """Everything that happens now, the answers to it and the answers to those."""
        agenda, at_once = self._agenda, self._at_once
        for _ in range(_MOST_BATCHES_AT_ONCE):
            while agenda and agenda[0][0] <= self.now:
                heapq.heappop(agenda)[2]()
            while at_once:
                at_once.popleft()()
            if not self.up:
                return
            if self._tick_at <= self.now:
                self._events.append(Tick())
                self._ticked_at = self.now
            elif self._events and self._handled_at < self.now < self._rested:
                return
            if self._events:
                self._handle()
            elif not self._search():
                return
        raise RuntimeError(f"the core and its actors never stop talking at {self.elapsed:.3f} s")

    def _handle(self) -> Effects:
        events, self._events, now = self._events, [], self.now
        if len(self._actors) >= _MANY_ACTORS:
            self._handled_at, self._rested = now, now + len(self._actors) * _REST_SECONDS_PER_ACTOR
        began = time.process_time()
        effects = self.core.handle(events, now)
        wake = self.core.next_wake(now)
        self.planning_seconds += time.process_time() - began
        # A wake that a tick has not moved is served as the service would: a little later.
        stale = wake <= now and self._ticked_at == now
        self._tick_at = min(
            now + _TICK_SECONDS if stale else wake, max(self._ticked_at, self.start) + self._tick_seconds
        )
        for (kind, key), record in effects.records.items() if self._restarts else ():
            if record is None:
                self.records.get(kind, {}).pop(key, None)
            else:
                self.records.setdefault(kind, {})[key] = record
        for topic, payload, retain in effects.publications:
            if payload is None:
                self.retained.pop(topic, None)
            elif retain:
                self.retained[topic] = payload
        for observer in self.observers:
            observer(events, effects, now)
        self._publish(effects)
        return effects

    def _publish(self, effects: Effects) -> None:
        for send in effects.sends:
            if self._driver and (encoded := self._driver.encode(send, self.now)):
                self._plan(self.now + self._latency, partial(self._tell_actors, Message(*encoded)))
        for topic, payload, retain in effects.publications:
            if payload is not None:
                message = Message(self.topics.build(*topic), payload, retain)
                for actor in self._subscriptions.listeners(message.topic):
                    self._plan(self.now + self._latency, partial(self._deliver, actor, message))

    def _search(self) -> bool:
        """Starts a search for each desk that has changed, once all else at this instant has been said."""
        started = False
        for desk, optimiser in self._optimisers:
            if self._searched.get(desk.name) == desk.revision or desk.name in self._searching:
                continue
            self._searched[desk.name] = desk.revision
            began = time.process_time()
            if (task := desk.task(self.now)) is not None:
                proposal = optimiser.improve(
                    task, Budget(None, self._iterations or desk.simulated_iterations)
                )
                self._searching.add(desk.name)
                answer = partial(self._answer, self.core, Planned(desk.name, proposal))
                self._plan(self.now + self._search_seconds, answer)
                started = True
            self.planning_seconds += time.process_time() - began
        return started

    def _answer(self, core: Core, planned: Planned) -> None:
        if self.up and core is self.core:
            self._searching.discard(planned.desk)
            self._events.append(planned)

    def _plan(self, moment: float, action: Callable[[], object]) -> None:
        if moment <= self.now:
            self._at_once.append(action)
        else:
            heapq.heappush(self._agenda, (moment, next(self._order), action))

    def _transmit(self, message: Message) -> None:
        self._plan(self.now + self._latency, partial(self._route, message))

    def _route(self, message: Message) -> None:
        if message.retain:
            self._kept[message.topic] = message
        self._tell_core(message)
        self._tell_actors(message)

    def _tell_actors(self, message: Message) -> None:
        for actor in self._subscriptions.listeners(message.topic):
            self._deliver(actor, message)

    def _tell_core(self, message: Message) -> None:
        if inbound := self.topics.inbound(message.topic):
            self._events.append(Received(inbound[0], message.payload, inbound[1]))
        elif self.up and self._driver and (event := self._driver.decode(message.topic, message.payload)):
            self._events.append(event)

    def _deliver(self, actor: Actor, message: Message) -> None:
        for answer in actor.receive(message, self.now):
            self._transmit(answer)
        self._schedule(actor)

    def _wake(self, actor: Actor, moment: float) -> None:
        if self._wakes.get(id(actor)) != moment:
            return
        del self._wakes[id(actor)]
        if actor.next_wake <= self.now:
            for message in actor.wake(self.now):
                self._transmit(message)
        self._schedule(actor)

    def _schedule(self, actor: Actor) -> None:
        """An earlier wake that is already planned will do: it plans the next."""
        moment = actor.next_wake
        if moment < self._wakes.get(id(actor), math.inf):
            self._wakes[id(actor)] = moment
            self._plan(moment, partial(self._wake, actor, moment))

    def _look_at_actors(self) -> None:
        for actor in self._actors:
            self._schedule(actor)
