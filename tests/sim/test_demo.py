import re
import signal
import subprocess
import sys
import time

import httpx
import pytest
from rich.console import Console

from daemon.demo.assembly import Demo, scenario_names
from daemon.demo.scenario import Context
from daemon.demo.site import _free
from daemon.demo.view import View
from daemon.service.sockets import listen
from schemas.errors import InputError
from schemas.settings.service import Address
from schemas.topics import Topics
from tests.sim.demo_run import watch_demo


def test_the_demo_delivers_and_ends_with_a_summary():
    command = [sys.executable, "-m", "daemon", "demo", "--seconds", "120", "--http", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:
        try:
            dashboard = re.search(r"http://\S+", demo.stdout.readline())[0]
            assert any(" delivered " in line for line in demo.stdout), demo.stderr.read()
            assert httpx.get(f"{dashboard}readyz").status_code == 200
            demo.send_signal(signal.SIGINT)
            rest, errors = demo.communicate(timeout=30)
        finally:
            demo.kill()
    assert demo.returncode == 0 and "Traceback" not in errors
    assert re.search(r"transport: [1-9]\d* loads delivered", rest)


def test_the_site_stays_healthy_and_uses_its_door_lift_and_tugger(tmp_path):
    """`python -m benchmarks demo` goes on for hours."""
    health = watch_demo(tmp_path, seconds=240, iterations=5)
    assert (health.late_calls, health.late_jobs, health.run_out, health.failed) == (0, 0, 0, 0)
    assert health.delivered > 30 and health.jobs > 2 and health.rounds > 1
    assert health.door_openings > 3 and health.lift_openings > 6


def test_a_taken_port_is_no_failure():
    taken, address = listen(Address("127.0.0.1", 0), "")
    with taken:
        assert _free(address) == "127.0.0.1:0"
    assert _free(address) == str(address)


def test_an_unknown_scenario_lists_the_known():
    with pytest.raises(InputError, match="all, transport"):
        scenario_names("circus")


@pytest.mark.parametrize(("width", "height"), [(80, 24), (200, 60), (30, 15)])
def test_the_picture_fits_the_terminal(width, height):
    demo, console = Demo(["transport"]), Console(width=width, height=height)
    scenarios, vehicles, _ = demo.actors(Context(Topics("demo"), time.time(), 0))
    view = View(console, time.time(), demo.layout, scenarios, vehicles)
    view.hear(("vehicles", "agv2", "assignment"), {"call": "c1", "from": "raw", "to": "W1", "queue": []})
    for state in ("carrying", "done", "done"):
        view.hear(("calls", "c0", "status"), {"state": state, "vehicle": "agv1"})
    with console.capture() as captured:
        console.print(view.picture())
    lines = captured.get().splitlines()
    assert len(lines) < height and "1 loads delivered" in captured.get()
    assert width < 80 or ("fetches c1: raw > W1" in captured.get() and "W8" in captured.get())
