"""Stays connected to the broker, as the site's only daemon."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress

from daemon.service.encoding import to_text
from daemon.service.logs import log
from daemon.service.mqtt.intake import Intake
from daemon.service.mqtt.link import Delivery, Endpoint, Link, LinkError, connect, until_lost
from daemon.service.mqtt.publisher import OFFLINE, Publisher
from schemas.errors import InputError
from schemas.topics import POSITION, STATES, WORK, Topics, escape

_FIRST_RETRY_SECONDS = 0.25
_LONGEST_RETRY_SECONDS = 1.0
_ANSWER_SECONDS = 3.0
_DRAIN_SECONDS = 2.0


def client_ids(site: str) -> tuple[str, str]:
    """Of the daemon's two persistent sessions."""
    return f"dispatchd-{escape(site)}.work", f"dispatchd-{escape(site)}.vehicles"


class Session:
    """Vehicles are heard on a connection of their own, so that a call never queues behind their states."""

    def __init__(
        self,
        site: str,
        endpoint: Endpoint,
        vehicle_filters: Sequence[tuple[str, int]],
        intake: Intake,
        publisher: Publisher,
        *,
        shared_broker: bool,
    ) -> None:
        self.problem = "not yet connected to the broker"
        """Empty while connected."""
        self.connections = 0
        self.succeeds = False
        """Whether the lease has shown that the site's last daemon is silent, so that it need not be asked."""
        self.on_change: Callable[[], None] = lambda: None
        self._site, self._endpoint, self._intake, self._publisher = site, endpoint, intake, publisher
        self._shared_broker = shared_broker
        self._topics = Topics(site)
        self._status, self._probe = self._topics.build("status"), self._topics.build("status", "probe")
        self._work_filters = [(topic, 1) for topic in self._topics.filters(WORK + STATES)] + [
            (self._probe, 0)
        ]
        if endpoint.permit:
            self._work_filters.append((self._status, 0))
        self._vehicle_filters = [(self._topics.prefix + POSITION, 1), *vehicle_filters]
        self._links: tuple[Link, ...] = ()

    async def run(self) -> None:
        """Raises InputError when another daemon has the site."""
        delay, waited = _FIRST_RETRY_SECONDS, False
        while True:
            try:
                if self._shared_broker and (self.connections or not self.succeeds):
                    await self._check_no_other_daemon(give_way=waited and not self.connections)
                await self._stay_connected()
            except LinkError as error:
                problem = f"no connection to the broker at {self._endpoint.address}: {error}"
                if problem != self.problem:
                    log.warning(
                        "no connection to the broker", broker=str(self._endpoint.address), cause=str(error)
                    )
                delay = (
                    min(2 * delay, _LONGEST_RETRY_SECONDS)
                    if self.problem and waited
                    else _FIRST_RETRY_SECONDS
                )
                self.problem, waited = problem, True
                self.on_change()
            raise_if_cancelled()
            await asyncio.sleep(delay)

    @property
    def shortcomings(self) -> list[str]:
        return sorted({text for link in self._links for text in link.shortcomings})

    def read(self) -> bool:
        """Takes in what has arrived, for a moment. True if more reports are waiting."""
        behind = [link.read() for link in self._links]
        return bool(behind and behind[-1])

    def flush(self) -> None:
        for link in self._links:
            link.flush()

    def renew(self) -> None:
        """Reconnects, so that the broker sends again what was left unacknowledged."""
        for link in self._links[:1]:
            link.end(LinkError("renewed, to fetch a backlog"))

    async def _stay_connected(self) -> None:
        names = client_ids(self._site)
        self._intake.overflowed = False
        will = (self._status, to_text(OFFLINE).encode())
        async with (
            connect(self._endpoint, self._receive_work, names[0], will) as work,
            connect(self._endpoint, self._intake.receive_report, names[1]) as vehicles,
        ):
            try:
                self._publisher.attach(work)
                await work.listen(self._work_filters)
                await vehicles.listen(self._vehicle_filters)
                log.info("connected to the broker", broker=str(self._endpoint.address))
                self._links, self.problem = (work, vehicles), ""
                self.connections += 1
                self.on_change()
                raise_if_cancelled()
                await until_lost(work, vehicles)
            finally:
                self._links, self.problem = (), self.problem or "the connection to the broker has ended"
                await self._publisher.finish(_DRAIN_SECONDS)
                self._publisher.detach()

    def _receive_work(self, delivery: Delivery) -> None:
        if delivery.topic == self._probe:
            self._publisher.announce()
        elif delivery.topic == self._status:
            self._publisher.contradict(b"" if delivery.retained else delivery.payload)
        else:
            self._intake.receive_work(delivery)

    async def _check_no_other_daemon(self, *, give_way: bool) -> None:
        """Uses a random client id, since connecting with the site's would disconnect a running daemon."""
        claimed, answered = asyncio.Event(), asyncio.Event()

        def hear(delivery: Delivery) -> None:
            if delivery.topic == self._status and delivery.payload not in (b"", to_text(OFFLINE).encode()):
                (claimed if delivery.retained else answered).set()

        async with connect(self._endpoint, hear) as link:
            await link.listen([(self._status, 0)])
            # The retained status, if there is one, comes before the answer to this.
            await link.listen([(self._probe, 0)])
            # When a broker has just come back, the daemon that was running gets time to return to it.
            if claimed.is_set() or give_way:
                link.send(self._probe, b"{}", qos=0)
                with suppress(TimeoutError):
                    async with asyncio.timeout(_ANSWER_SECONDS):
                        await answered.wait()
        if answered.is_set():
            raise InputError(
                f"another daemon is running the site {self._site!r} on {self._endpoint.address}; "
                "this one commands no vehicle and stops"
            )


def raise_if_cancelled() -> None:
    """aiomqtt waits with `wait_for`, which on Python 3.11 can swallow a cancellation."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
