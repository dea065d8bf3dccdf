"""Whether a daemon of a pair can reach the broker, asked without touching the site's sessions."""

import asyncio

from daemon.service.mqtt.link import Endpoint, LinkError, connect
from daemon.service.mqtt.session import raise_if_cancelled
from schemas.topics import Topics

_ASK_SECONDS = 1.0
_ANSWER_SECONDS = 3.0
_RETRY_SECONDS = 0.5


class Reach:
    def __init__(self, site: str, endpoint: Endpoint) -> None:
        self.problem = "not yet connected to the broker"
        """Empty while the broker answers."""
        self._endpoint, self._topic = endpoint, Topics(site).build("status", "probe")

    async def run(self) -> None:
        while True:
            try:
                async with connect(self._endpoint, lambda _: None) as link:
                    while not link.lost.done():
                        # A subscription is answered, and so finds a cut link long before keep-alive would.
                        await link.subscribe(self._topic, timeout=_ANSWER_SECONDS)
                        raise_if_cancelled()
                        self.problem = ""
                        await asyncio.wait([link.lost], timeout=_ASK_SECONDS)
                    raise LinkError("the connection was lost")
            except LinkError as error:
                self.problem = f"no connection to the broker at {self._endpoint.address}: {error}"
            raise_if_cancelled()
            await asyncio.sleep(_RETRY_SECONDS)
