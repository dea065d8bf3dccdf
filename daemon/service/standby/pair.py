"""One daemon's life in a pair: it waits for the lease, works while it has it, and waits again."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from functools import partial
from typing import TypeVar

from daemon.core.effects import Reply
from daemon.service.duty import LOADING, Duty
from daemon.service.logs import log
from daemon.service.loop.run_loop import Unavailable
from daemon.service.mqtt.link import Endpoint
from daemon.service.mqtt.reach import Reach
from daemon.service.standby.eligibility import choose_successor, fit_standbys, mismatch
from daemon.service.standby.following import Following
from daemon.service.standby.forwarding import Forwarding
from daemon.service.standby.head_start import HeadStart
from daemon.service.store.errors import StoreError, StoreFull, StoreLost
from daemon.service.store.migrations import present_format
from daemon.service.store.postgres.connection import Location
from daemon.service.store.postgres.database import PostgresDatabase
from daemon.service.store.postgres.forwarded import Message
from daemon.service.store.postgres.lease import Candidate, Lease, Term
from daemon.service.store.standing import Fingerprint, Standby, Standing
from daemon.service.store.store import Store
from daemon.service.threads import first_of, in_thread
from schemas.errors import InputError

T = TypeVar("T")
_LOOK_SECONDS = 0.2
_SUCCESSOR_SECONDS = 5.0
"""How long a released lease is left to the daemon that it was released for."""
_BROKER_SECONDS = 2.0
"""How long the active daemon goes without the broker, while a standby has it, before it hands over."""
_HANDOVER_SECONDS = 20.0


class Pair:
    def __init__(self, duty: Duty, endpoint: Endpoint, name: str) -> None:
        settings = duty.settings
        # A file that is missing now is a wrong setting. Later it may only be in the middle of a change.
        settings.store.secret()
        self._candidate = Candidate.new(name, duty.setup.fingerprint)
        self.location = Location(settings.store, settings.site)
        self.reach = Reach(settings.site, endpoint)
        self.standing: Standing | None = None
        """At the last look; None without a connection."""
        self.term: Term | None = None
        self.store_problem = ""
        self.had_partner = False
        """Whether it has seen another daemon at work, or waiting."""
        self.rewound_at = -math.inf
        """When it last found that the store had lost commits."""
        self._flushes = 0
        self._duty, self._endpoint = duty, endpoint
        self._forwarding = Forwarding(duty)
        self.following = Following(duty, self._site_fingerprint)
        self._lease: Lease | None = None
        self._loading: asyncio.Task[None] | None = None
        self._knows_site = False
        """Whether it has seen the site run. Until then it may be starting the site anew, with changes."""
        self._changing = True
        """False from when it is online in a term until it begins to hand over."""
        self._looked = False
        self._said = ""

    async def run(self) -> None:
        try:
            await first_of(self.reach.run(), self.following.run(), self._stay_connected())
        finally:
            if self._loading:
                self._loading.cancel()

    @property
    def me(self) -> Candidate:
        return self._candidate._replace(fingerprint=self._duty.setup.fingerprint)

    @property
    def hindrance(self) -> str:
        """Why it would not take over."""
        standing, me = self.standing, self.me
        if self.store_problem or not standing:
            return self.store_problem or "not yet connected to the database"
        difference = mismatch(Standby(me.token, me.name, "", me.fingerprint), standing)
        others = [each for each in fit_standbys(standing) if each.token != me.token]
        if difference and standing.successor != me.token and (self._knows_site or others):
            return difference
        return self._inability()

    async def forward(self, topic: str, payload: bytes, subject: str, by: str) -> Reply | None:
        """None if no daemon is about to take work that this one cannot."""
        standing, lease = self.standing, self._lease
        if not (standing and lease and self._changing):
            return None
        if self.term or standing.connected or fit_standbys(standing):
            return await self._forwarding.send(lease.connection, Message(topic, payload, subject, by))
        return None

    async def hand_over(self, *, accept_changes: bool, by: str) -> Reply:
        """Answers once the standby works. Raises Unavailable."""
        standing, lease = self.standing, self._lease
        if not (standing and lease):
            raise Unavailable(self.hindrance)
        successor = choose_successor(standing, self.me.token, accept_changes=accept_changes)
        if isinstance(successor, str):
            return Reply(False, successor)
        log.info("a handover is asked for", to=successor.name, by=by)
        try:
            await _ask(lease.ask_for_handover, standing.epoch, successor.token)
            async with asyncio.timeout(_HANDOVER_SECONDS):
                while not ((now := self.standing) and now.epoch != standing.epoch and now.working):  # noqa: ASYNC110
                    await asyncio.sleep(0.05)
        except (StoreError, TimeoutError) as error:
            raise Unavailable(str(error) or f"{successor.name} has not taken over yet") from None
        if now.holder != successor.token:
            return Reply(False, f"{successor.name} did not take over; {now.name} is active")
        return Reply(True, f"{successor.name} has taken over from {standing.name}")

    def _site_fingerprint(self) -> Fingerprint | None:
        return None if self.term else self.standing.fingerprint if self.standing else {}

    def _inability(self) -> str:
        if self.standing and self.standing.format > present_format():
            return f"the store has format {self.standing.format}, from a newer dispatchd"
        if not self._duty.settings.broker.url and self.had_partner:
            return "its broker is the embedded one, and a pair has to share one"
        if self.reach.apart:
            return "the active daemon is not heard on its broker, and a pair has to share one"
        return self.reach.problem or ("" if self._duty.loaded.is_set() else LOADING)

    async def _stay_connected(self) -> None:
        while True:
            self._load()
            try:
                await self._take_turns(await _ask(Lease, self.location, self.me))
            except StoreError as error:
                if not (isinstance(error, StoreLost | StoreFull) or self._looked):
                    raise
                self._note(error)
            await asyncio.sleep(_LOOK_SECONDS)

    def _note(self, error: StoreError) -> None:
        if str(error) != self.store_problem:
            log.warning("no work is taken without the lease", cause=str(error))
        self.store_problem = str(error)

    async def _take_turns(self, lease: Lease) -> None:
        self._lease = lease
        try:
            while True:
                head_start = HeadStart(self._duty, self.location)
                await self._hold(lease, await self._await_lease(lease, head_start), head_start)
        except asyncio.CancelledError:
            await _try(lease.leave)
            raise
        finally:
            self._lease = self.standing = None
            lease.connection.close()

    def _load(self) -> None:
        """Keeps a spare core ready. Raises what loading has raised."""
        if self._loading and self._loading.done():
            self._loading.result()
            self._loading = None
        if not (self._loading or self._duty.has_spare):
            self._loading = asyncio.create_task(self._duty.stand_by(), name="stand by")

    async def _look(self, lease: Lease) -> Standing:
        lease.me = self.me
        self.standing = standing = await _ask(lease.look, self._inability(), self.term)
        self.store_problem, self._looked = "", True
        other_works = standing.connected and standing.holder != self.me.token
        self._knows_site |= other_works
        beating = lease.unchanged_seconds < 1
        self.reach.expect(standing.epoch, online=other_works and beating and standing.sound)
        # Whoever works has judged the store for itself, and may have been told to go on with an older one.
        self._flushes = standing.flushes if other_works else max(self._flushes, standing.flushes)
        self.had_partner |= other_works or bool(self.term and fit_standbys(standing))
        await self._forwarding.collect_replies(lease.connection)
        return standing

    async def _await_lease(self, lease: Lease, head_start: HeadStart) -> Term:
        while True:
            standing = await self._look(lease)
            promised = standing.successor not in (None, self.me.token)
            waits = self.hindrance or (promised and lease.unchanged_seconds < _SUCCESSOR_SECONDS)
            if not waits:
                head_start.follow(standing, lease.unchanged_seconds)
            if not waits and (term := await _ask(lease.take, standing)):
                return term
            if waits or not head_start.running:
                self._load()
            self._say_why_it_waits(standing)
            lapsing = not (standing.connected or self.hindrance)
            await asyncio.sleep(_LOOK_SECONDS / 4 if lapsing else _LOOK_SECONDS)

    def _say_why_it_waits(self, standing: Standing) -> None:
        said, self._said = self._said, self.hindrance or f"behind {standing.name}"
        if said == self._said or self._said.startswith((LOADING, "not yet")):
            return
        if self.hindrance:
            log.warning("this daemon does not take over", cause=self.hindrance)
        else:
            log.info("standing by", active=standing.name)

    async def _hold(self, lease: Lease, term: Term, head_start: HeadStart) -> None:
        log.info("active", epoch=term.epoch, before=self.standing and self.standing.name)
        self._duty.metrics.count("terms_total")
        if term.flushes < self._flushes:
            log.error("the store has gone back in time", lost_commits=self._flushes - term.flushes)
            self._duty.rewound, self.rewound_at, self._flushes = True, time.monotonic(), term.flushes
        self._duty.problem = "taking over"
        self.term, self._said = term, ""
        works = (
            self._serve(term, head_start),
            self._renew(lease, term),
            self._forwarding.answer(lease.connection),
        )
        try:
            await first_of(*(self._ending(term, work) for work in works))
        finally:
            term.permit.revoke()
            self.term, self._knows_site, self._changing = None, True, True
            self._flushes = max(self._flushes, term.flushes)
            log.info("no longer active", epoch=term.epoch)
            await _try(lease.release, term)

    async def _ending(self, term: Term, work: Awaitable[None]) -> None:
        """Whatever ends the term, the daemon has what is left of its permit to say why."""
        try:
            await work
        except StoreError as error:
            self._note(error)
            self._duty.say_last(str(error))
            raise
        finally:
            term.permit.final = True

    async def _serve(self, term: Term, head_start: HeadStart) -> None:
        settings = self._duty.settings

        def open_store() -> Store:
            return Store(PostgresDatabase(self.location, term), settings.site, settings.store)

        try:
            with closing(await _ask(open_store)) as store:
                core = await head_start.core()
                await self._duty.serve(
                    store, self._endpoint, term.permit, succeeds=self._knows_site, restored=core
                )
        except (StoreLost, StoreFull):
            raise
        except StoreError as error:
            # The store is refused, and another term would not mend that.
            raise InputError(str(error)) from None

    async def _renew(self, lease: Lease, term: Term) -> None:
        """It runs on the event loop, so a daemon whose core hangs loses the lease."""
        had_broker = time.monotonic()
        while (standing := await self._look(lease)).successor is None:
            if standing.forwarded:
                self._forwarding.arrived.set()
            standbys = fit_standbys(standing)
            if not (self.reach.problem and standbys):
                had_broker = time.monotonic()
            elif time.monotonic() - had_broker > _BROKER_SECONDS:
                log.warning("the standby can reach the broker, and this daemon cannot")
                await _ask(lease.ask_for_handover, term.epoch, standbys[0].token)
            if self._duty.components and self._duty.components.run_loop.ready.is_set() and self._changing:
                await _ask(lease.begin_work, term)
                self._changing = False
            elif not self._changing and standing.fingerprint != lease.me.fingerprint:
                # It has reloaded, and a standby has to match the new files.
                await _ask(lease.begin_work, term)
            await asyncio.sleep(_LOOK_SECONDS)
        self._changing = True
        await self._duty.finish("handing over")


async def _ask(request: Callable[..., T], *arguments: object) -> T:
    return await in_thread("lease", partial(request, *arguments))


async def _try(request: Callable[..., None], *arguments: object) -> None:
    """For what only saves the others some waiting."""
    with suppress(StoreError, TimeoutError):
        async with asyncio.timeout(1):
            await _ask(request, *arguments)
