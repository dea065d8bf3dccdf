"""Runs the service as the whole of a process."""

import asyncio
import gc
import logging
import os
import signal
import sys
import threading
from itertools import count

from daemon.app.service import Service
from daemon.service.reload.setup import Reader, no_files
from schemas.layout import Layout
from schemas.settings.site import Settings

_YOUNG_SECONDS, _TURNS_PER_FULL_COLLECTION = 0.2, 600


def run_process(settings: Settings, layout: Layout | None, read: Reader = no_files) -> None:
    """Returns after SIGTERM or Ctrl-C. SIGHUP reloads."""
    # The event loop releases the GIL at each read and write, and must get it back soon.
    sys.setswitchinterval(0.0002)
    asyncio.run(_run(Service(settings, layout, read=read)))
    if any(thread.daemon for thread in threading.enumerate()):
        # All is stored and closed. Tearing the interpreter down under a running kernel could crash it.
        logging.shutdown()
        os._exit(0)


async def _run(service: Service) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, service.hung_up.set)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])
    collecting = asyncio.create_task(_collect_garbage(service), name="garbage")
    try:
        await service.run(stop)
    finally:
        collecting.cancel()


async def _collect_garbage(service: Service) -> None:
    """By the clock. Python goes by the heap's growth, and so lets a fleet's young objects pile up."""
    await _freeze_heap(service)
    for turn in count(1):
        await asyncio.sleep(_YOUNG_SECONDS)
        gc.collect(0 if turn % _TURNS_PER_FULL_COLLECTION else 2)


async def _freeze_heap(service: Service) -> None:
    """Exempts start-up's objects from garbage collection, which would stall the event loop on them."""
    try:
        await asyncio.wait_for(service.loaded.wait(), 5)
    except TimeoutError:
        # Compiling does make garbage.
        gc.enable()
        await service.loaded.wait()
        gc.collect()
    gc.freeze()
    # Only a heap that grows in a rush is collected out of turn.
    gc.set_threshold(100_000, _TURNS_PER_FULL_COLLECTION, 10)
    gc.enable()
