"""Runs one function on many inputs, in local processes or on a Dask cluster.

The function is pickled with all the data that it needs, so workers read no file of ours.
"""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from daemon.studies.tasks import Answers, Task
from schemas.errors import InputError

R = TypeVar("R")

_ATTEMPTS = 3


def run_all(
    function: Callable[..., R], tasks: Sequence[Task], scheduler: str | None = None, title: str = "Running"
) -> list[R]:
    """`function(*task)` for each task, in order. The task of a worker that dies is run again."""
    packed = pickle.dumps(function)
    if scheduler is None:
        answers = _in_processes(packed, tasks)
    else:
        from daemon.studies.cluster import on_cluster

        answers = on_cluster(packed, tasks, scheduler)
    results: dict[int, R] = {}
    console = Console(stderr=True, highlight=False)
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with closing(answers), Progress(*columns, console=console, disable=not console.is_terminal) as progress:
        bar = progress.add_task(title, total=len(tasks))
        for index, result in answers:
            results[index] = result
            progress.advance(bar)
            # A log gets a line for each tenth, in place of the bar.
            if not console.is_terminal and len(results) * 10 % len(tasks) < 10:
                console.print(f"{title} {len(results)}/{len(tasks)}")
    return [results[index] for index in range(len(tasks))]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_processes(packed: bytes, tasks: Sequence[Task]) -> Answers:
    left = dict(enumerate(tasks))
    for _ in range(_ATTEMPTS):
        with suppress(BrokenProcessPool):
            yield from _in_one_pool(packed, left)
            return
    raise InputError(f"worker processes were killed {_ATTEMPTS} times; is the machine out of memory?")


def _in_one_pool(packed: bytes, left: dict[int, Task]) -> Answers:
    """Takes each finished task out of `left`."""
    # Forking is unsafe once the progress bar's thread runs.
    context = multiprocessing.get_context("spawn")
    watched, held = context.Pipe(duplex=False)
    size = max(1, min(cores(), len(left)))
    with ProcessPoolExecutor(size, context, _end_with_parent, (watched,)) as pool, watched, held:
        futures = {pool.submit(_run, packed, task): index for index, task in left.items()}
        for future in as_completed(futures):
            result = future.result()
            del left[futures[future]]
            yield futures[future], result
        pool.shutdown()


def _run(packed: bytes, task: Task) -> object:
    return pickle.loads(packed)(*task)


def _end_with_parent(pipe: Connection) -> None:
    """The pipe closes when the parent gives up or is killed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            pipe.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
