"""Keeps a standby's files as those of the active daemon, which may have reloaded."""

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import suppress

from daemon.service.duty import Duty
from daemon.service.logs import log
from daemon.service.reload.preparation import Prepared, refusal_for
from daemon.service.store.standing import Fingerprint
from daemon.service.threads import in_thread

_LOOK_SECONDS = 0.1
_READ_SECONDS = 5.0


class Following:
    """`wanted` gives the site's fingerprint while this daemon waits, and None while it does not."""

    def __init__(self, duty: Duty, wanted: Callable[[], Fingerprint | None]) -> None:
        self._duty, self._wanted = duty, wanted

    async def run(self) -> None:
        """By itself a standby takes up only files that make it match, so it is never made unfit."""
        duty, last, read_at = self._duty, None, -math.inf
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            wanted = self._wanted()
            if not wanted or wanted == duty.setup.fingerprint or not duty.loaded.is_set():
                continue
            if wanted != last or time.monotonic() > read_at + _READ_SECONDS:
                # Files that are half copied are no news: the mismatch already has its alert.
                with suppress(Exception):
                    if await in_thread("reload", lambda: duty.read().fingerprint) == wanted:
                        self._take(await duty.prepare_reload())
                last, read_at = wanted, time.monotonic()

    async def reload(self) -> bool:
        """Whatever the files now say. False if this daemon is no standby, or has ceased to be one."""
        if self._wanted() is None:
            return False
        try:
            return self._take(await self._duty.prepare_reload())
        except Exception as error:
            log.warning("reload", outcome="refused", reply=str(refusal_for(error)))
            return True

    def _take(self, prepared: Prepared) -> bool:
        if self._wanted() is None:
            return False
        self._duty.change(prepared.setup, prepared.core)
        log.info("reload", outcome="done", changes=prepared.changes)
        return True
