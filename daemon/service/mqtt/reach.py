"""Whether a daemon of a pair has the site's broker, asked without touching the site's sessions."""

import asyncio
import time

from daemon.service.encoding import to_text
from daemon.service.mqtt.link import Delivery, Endpoint, Link, LinkError, connect
from daemon.service.mqtt.publisher import OFFLINE
from daemon.service.mqtt.session import raise_if_cancelled
from schemas.topics import Topics

_ASK_SECONDS = 1.0
_ANSWER_SECONDS = 3.0
_RETRY_SECONDS = 0.5
# Longer than the active daemon takes to notice that its own link is cut, and to say so.
_APART_SECONDS = 2 * _ASK_SECONDS + _ANSWER_SECONDS + 2.0


class Reach:
    def __init__(self, site: str, endpoint: Endpoint) -> None:
        self.problem = "not yet connected to the broker"
        """Empty while the broker answers."""
        self.apart = False
        """The active daemon is not heard on this broker. Addresses may rightly differ, so only that tells."""
        self._endpoint = endpoint
        self._status, self._probe = Topics(site).build("status"), Topics(site).build("status", "probe")
        self._epoch, self._heard = 0, False
        self._expected_since: float | None = None

    def expect(self, epoch: int, *, online: bool) -> None:
        """For each look at the lease. `online` says that another daemon is at work, and has its broker."""
        if epoch != self._epoch:
            self._heard, self._expected_since = self._heard and not self._epoch, None
            self._epoch = epoch
        if self._heard or self.problem or not online:
            self._expected_since = None
        elif self._expected_since is None:
            self._expected_since = time.monotonic()
        elif time.monotonic() - self._expected_since > _APART_SECONDS:
            self.apart = True

    async def run(self) -> None:
        while True:
            try:
                async with connect(self._endpoint, self._hear) as link:
                    await link.listen([(self._status, 0)])
                    await self._keep_asking(link)
            except LinkError as error:
                self.problem = f"no connection to the broker at {self._endpoint.address}: {error}"
            raise_if_cancelled()
            await asyncio.sleep(_RETRY_SECONDS)

    async def _keep_asking(self, link: Link) -> None:
        while not link.lost.done():
            # A subscription is answered, and so finds a cut link long before keep-alive would.
            await link.subscribe(self._probe, timeout=_ANSWER_SECONDS)
            raise_if_cancelled()
            self.problem = ""
            if self._expected_since is not None:
                link.send(self._probe, b"{}", qos=0)
            await asyncio.wait([link.lost], timeout=_ASK_SECONDS)
        raise LinkError("the connection was lost")

    def _hear(self, delivery: Delivery) -> None:
        if delivery.topic == self._status and delivery.payload not in (b"", to_text(OFFLINE).encode()):
            self._heard, self.apart = True, False
