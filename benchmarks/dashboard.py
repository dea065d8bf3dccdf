"""The dashboard with 300 vehicles: its frame times, and what five open browsers cost the daemon."""

import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import OUT, Missing, Table, main
from benchmarks.latency import CALLS_PER_SECOND, running_fleet
from benchmarks.streams import rise_rows
from tests.brokers import MOSQUITTO
from tests.web.browser import CHROMIUM, chromium, watch_errors

_BROWSERS = 5
_SETTLE_SECONDS = 5
_COUNT_SECONDS = """() => {
  window.secondsShown = 0;
  const changes = { characterData: true, subtree: true };
  new MutationObserver(() => window.secondsShown++).observe(document.querySelector(".clock"), changes);
}"""
_FRAMES = """async ([seconds, pan]) => {
  const stamps = [];
  const surface = document.querySelector(".surface");
  while (stamps.length < 2 || stamps.at(-1) - stamps[0] < 1000 * seconds) {
    stamps.push(await new Promise(requestAnimationFrame));
    const key = stamps.length % 8 < 4 ? "ArrowLeft" : "ArrowRight";
    if (pan) surface.dispatchEvent(new KeyboardEvent("keydown", { key }));
  }
  return stamps;
}"""


def _open(browser, url, **options):
    page = browser.new_page(viewport={"width": 1440, "height": 900}, locale="en", **options)
    page.goto(url)
    page.wait_for_selector("canvas.vehicles", state="attached", timeout=120_000)
    return page


def _frame_times(page, seconds):
    rows = []
    for name, keys, pan in (
        ("Whole floor", "0", False),
        ("Zoomed in", "++++", False),
        ("Panning", "0", True),
    ):
        for key in keys:
            page.locator(".surface").press(key)
        time.sleep(0.3)
        gaps = np.diff(page.evaluate(_FRAMES, [seconds, pan]))
        rows.append(
            [
                name,
                round(1000 / gaps.mean()),
                *(round(float(ms), 1) for ms in np.percentile(gaps, [50, 95, 99])),
            ]
        )
    return rows


def _schedule_browsers(policy):
    """Only root may undo the idle policy. For others, closing the browsers then takes longer."""
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            for thread in process.threads() if "chrom" in process.name() else ():
                with suppress(ProcessLookupError, PermissionError):
                    os.sched_setscheduler(thread.id, policy, os.sched_param(0))
        # Linux first shares the processor out evenly between sessions, and the browser has its own.
        with suppress(psutil.Error, OSError):
            if "chrom" in process.name() and os.getsid(process.pid) != os.getsid(0):
                Path(f"/proc/{process.pid}/autogroup").write_text("19" if policy == os.SCHED_IDLE else "0")


def _watched_latencies(browser, url, caller, calls):
    """With the share of the seconds that the slowest browser showed on its clock."""
    pages = [_open(browser, url, reduced_motion="reduce") for _ in range(_BROWSERS)]
    for page in pages:
        page.evaluate(_COUNT_SECONDS)
    _schedule_browsers(os.SCHED_IDLE)
    # Five browsers starting took both cores, and the daemon has yet to catch up.
    time.sleep(_SETTLE_SECONDS)
    for page in pages:
        page.evaluate("secondsShown = 0")
    began = time.monotonic()
    latencies = caller.latencies(calls, CALLS_PER_SECOND)
    _schedule_browsers(os.SCHED_OTHER)
    shown = min(page.evaluate("secondsShown") for page in pages) / (time.monotonic() - began)
    for page in pages:
        page.close()
    return latencies, min(1.0, shown)


def _latencies(browser, url, caller, calls):
    """Before and after those with browsers, so that a load that grows steadily weighs on both alike."""
    alone = caller.latencies(calls // 2, CALLS_PER_SECOND)
    watched, shown = _watched_latencies(browser, url, caller, calls)
    time.sleep(_SETTLE_SECONDS)
    alone += caller.latencies(calls // 2, CALLS_PER_SECOND)
    return np.array(alone), np.array(watched), shown


def _response_table(alone, watched, shown, vehicles):
    rows = rise_rows(alone, watched, f"{_BROWSERS} browsers")
    method = (
        f"{vehicles} vehicles through Mosquitto, and {len(alone)} calls each way, {CALLS_PER_SECOND} a "
        "second; those without browsers half before and half after. Real browsers run on other machines. "
        "These share one, so they run at idle priority and without the gliding between states: the table "
        "shows what serving them costs the daemon, not what their drawing would. The slowest still showed "
        f"{shown:.0%} of the seconds on its clock."
    )
    return Table(
        "Call to assignment, with browsers open", ["", "Median", "p95", "p99", "Target"], rows, method
    )


def tables(quick):
    if not (MOSQUITTO and CHROMIUM and hasattr(os, "SCHED_IDLE")):
        raise Missing("it needs Linux, Mosquitto and Chromium")
    vehicles, seconds, calls = (50, 0.5, 10) if quick else (300, 5, 340)
    with (
        tempfile.TemporaryDirectory() as folder,
        running_fleet(Path(folder) / "site", vehicles) as (daemon, caller),
        chromium() as browser,
    ):
        caller.latencies(vehicles, 4 * CALLS_PER_SECOND)
        assigned = len(caller.answered.keys() & caller.sent.keys())
        url = f"http://{daemon.http}/"
        page = _open(browser, url)
        errors = watch_errors(page)
        time.sleep(seconds / 2)
        page.screenshot(path=OUT / "dashboard.png")
        yield Table(
            f"The map with {vehicles} vehicles",
            ["", "Frames a second", "Median frame, ms", "p95", "p99"],
            _frame_times(page, seconds),
            f"{seconds} s each, with {assigned} calls assigned. Headless Chromium at 1440 by 900 without a "
            "GPU, on the machine that also runs the daemon and the vehicles. The display's rate is 60.",
        )
        page.close()
        yield _response_table(*_latencies(browser, url, caller, calls), vehicles)
        if unanswered := len(caller.sent.keys() - caller.answered.keys()):
            raise RuntimeError(f"{unanswered} calls were never assigned, so these figures do not hold")
        if errors:
            raise RuntimeError(f"the page reported errors: {errors[:3]}")


if __name__ == "__main__":
    main(tables)
