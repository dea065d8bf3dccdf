"""The executor's Dask side. Only standard functions and bytes are sent, so the scheduler needs only Dask."""

import logging
import operator
import pickle
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from daemon.studies.tasks import Answers, Task
from schemas.errors import InputError

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 60.0
"""How long a cluster may be without any worker."""
_POLL_SECONDS = 0.2
_VERSION = version("dispatchd")


def on_cluster(packed: bytes, tasks: Sequence[Task], address: str) -> Answers:
    with _connect(address) as client:
        from distributed import KilledWorker

        try:
            _await_worker(client, address)
            _check_versions(client)
            yield from _gather(client, packed, tasks, address)
        except KilledWorker:
            raise _scheduler_error(
                "one run killed several workers in turn; are they out of memory?"
            ) from None
        except ModuleNotFoundError as error:
            raise _scheduler_error(
                f"a worker lacks the module {error.name}; install dispatchd there"
            ) from None
        except (CancelledError, OSError):
            raise _scheduler_error(f"the connection to {address} was lost") from None


def _scheduler_error(cause: str) -> InputError:
    return InputError(cause, "--scheduler")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise _scheduler_error(
            "it needs Dask; install dispatchd with its extra: dispatchd[cluster]"
        ) from None
    # Dask logs a traceback for what is reported here in one line.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise _scheduler_error(f"expected an address such as tcp://HOST:8786, but found {address!r}")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError, RuntimeError) as error:
        raise _scheduler_error(f"cannot use {address}: {error}") from None
    except OSError:
        raise _scheduler_error(f"no Dask scheduler answers at {address}") from None


def _await_worker(client: Any, address: str) -> None:
    deadline = time.monotonic() + WORKER_SECONDS
    while client.status != "running" or not client.nthreads():
        if client.status == "closed":
            raise ConnectionError
        if time.monotonic() > deadline:
            raise _scheduler_error(
                f"{address} has had no worker for {WORKER_SECONDS:g} s; start one: dask worker ADDRESS"
            )
        time.sleep(_POLL_SECONDS)


def _check_versions(client: Any) -> None:
    """A worker with another version of dispatchd would give other results, or none."""
    for worker, theirs in client.run(version, "dispatchd", on_error="return").items():
        if isinstance(theirs, ModuleNotFoundError | str) and theirs != _VERSION:
            found = f"dispatchd {theirs}" if isinstance(theirs, str) else "no dispatchd"
            raise _scheduler_error(f"the worker {worker} has {found}; install dispatchd {_VERSION} there")


def _gather(client: Any, packed: bytes, tasks: Sequence[Task], address: str) -> Answers:
    # A task, unlike scattered data, is made again when the worker that held it dies.
    shared = client.submit(bytes, packed, pure=False)
    pending = {}
    for index, task in enumerate(tasks):
        # Each run unpacks its own copy, for a worker may have several threads.
        function = client.submit(pickle.loads, shared, pure=False)
        pending[client.submit(operator.call, function, *task, pure=False)] = index
    while pending:
        for future in [each for each in pending if each.done()]:
            # A result can be lost with its worker before it is fetched. It is then made again.
            with suppress(TimeoutError):
                result = future.result(CONNECT_SECONDS)
                yield pending.pop(future), result
        if pending:
            time.sleep(_POLL_SECONDS)
            _await_worker(client, address)
