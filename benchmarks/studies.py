"""A sizing study on the KIT layout: on local processes, and on Dask while a worker is killed."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks.harness import OUT, Table, main, public_data
from daemon.plots.sizing import draw
from daemon.sim.demand import generate_calls
from daemon.sim.floor import warm_up
from daemon.studies.findings import Estimate, Goal, Study
from daemon.studies.sizing import Scenario, study
from schemas.layouts.read import read_layout
from schemas.settings.site import Settings
from tests.studies.dask_cluster import cluster, until

RATE = 150


def _cell(estimate: Estimate, scale: float = 1) -> str:
    return f"{scale * estimate.mean:,.1f} ({scale * estimate.low:,.1f} to {scale * estimate.high:,.1f})"


def _figures(found: Study, at: int) -> tuple[str, str]:
    estimates = found.fleets[at].estimates
    return _cell(estimates["wait_p95"]), _cell(estimates["utilisation"], 100)


def tables(quick: bool) -> Iterator[Table]:
    settings = Settings()
    layout = read_layout(public_data("layouts", "lif", "kit-robofleet5050.json"), settings.floor)
    count, fleets, seeds = (15, range(1, 3), range(2)) if quick else (45, range(1, 6), range(3))
    scenario = Scenario(layout, generate_calls(layout, count, RATE), settings, delays=0.1)
    run = partial(study, scenario, fleets, seeds, Goal())
    warm_up()
    began = time.perf_counter()
    local = run()
    local_seconds = time.perf_counter() - began
    with cluster() as dask, ThreadPoolExecutor() as threads:
        began, running = time.perf_counter(), threads.submit(run, dask.address)
        until(lambda: running.done() or _has_results(dask.client.has_what()))
        killed = not running.done()
        dask.workers[0].kill()
        remote = running.result()
        remote_seconds = time.perf_counter() - began
    draw(local, OUT / "sizing.png")
    waits, busy = "95th percentile of waiting, s", "utilisation, %"
    yield Table(
        "A sizing study on the KIT layout, locally and on Dask",
        ("Vehicles", f"Local: {waits}", f"Local: {busy}", f"Dask: {waits}", f"Dask: {busy}"),
        [(size, *_figures(local, at), *_figures(remote, at)) for at, size in enumerate(fleets)],
        f"A log of {count} calls at {RATE} an hour, {len(seeds)} seeds, 95% confidence intervals. "
        f"Local processes took {local_seconds:.0f} s. A scheduler and two workers on loopback took "
        f"{remote_seconds:.0f} s; one worker was killed {'midway' if killed else 'too late to matter'}. "
        "Target: the same table. "
        f"Every figure of every run is {'the same' if local == remote else 'NOT the same'}, and "
        f"{sum(trial.sound for trial in local.trials)} of {len(local.trials)} runs were sound. "
        f"Recommended fleet: {local.recommended}.",
    )


def _has_results(keys_by_worker: dict[str, list[str]]) -> bool:
    return any(key.startswith("call") for keys in keys_by_worker.values() for key in keys)


if __name__ == "__main__":
    main(tables)
