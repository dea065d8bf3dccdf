import json
import os
import pickle
from itertools import pairwise

import pytest

from daemon.core.assembly import assemble
from daemon.core.effects import Effects, Publication
from daemon.sim.demand import generate_calls
from daemon.sim.floor import Run, simulate
from daemon.sim.ledger import Ledger
from daemon.sim.loop import Loop
from daemon.sim.placement import place_vehicles
from daemon.sim.vehicles.plain import PlainVehicle
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from daemon.vehicles.driver import Driver
from schemas.call_log import LoggedCall
from schemas.errors import InputError
from schemas.layouts.read import read_layout
from schemas.settings.fleet import FleetSettings
from schemas.settings.site import Settings
from tests.sim.floors import line

KIVA = "5,7\n8\n3\n100\nr.....r\n.ee.ee.\n.@@.@@.\n.ee.ee.\nr......\n"


@pytest.fixture(scope="module")
def workshop(examples):
    return read_layout(examples / "workshop.lif.json")


def test_figures_of_a_case_that_can_be_checked_by_hand():
    calls = [LoggedCall("a", 10, "n1", "n3", priority=2, latest_pickup=11)]
    outcome = simulate(line(starts=("n0",)), calls, 1, trace=True)
    run = outcome.figures
    # 4 s to the load, 6 s to pick, 4 s and 8 s on the slow lane, 6 s to drop.
    assert (run.wait_mean, run.late, run.lateness, run.service_time, run.seconds) == (4, 1, 12, 28, 38)
    assert (run.empty_metres, run.loaded_metres) == (4, 8)
    assert outcome.trace.paths["agv1"][:3] == [("n0", 0, 10), ("n1", 14, 20), ("n2", 24, 24)]
    assert pickle.loads(pickle.dumps(outcome)) == outcome


def test_a_fleet_with_delays_and_faults_ends_every_call(workshop):
    calls = generate_calls(workshop, 40, 120, seed=1)
    outcome = simulate(workshop, calls, 5, seed=1, delays=0.3, faults=8, iterations=5)
    assert outcome.sound, outcome
    assert outcome.figures.done == 40


def test_each_protocol_carries_loads_on_one_floor(workshop):
    versions = enumerate(("2.0.0", "2.1.0", "3.0.0"))
    fleet = [VdaVehicle(f"v{i}", workshop, workshop.parking[i], Traits(version=v)) for i, v in versions]
    plain = PlainVehicle("plain", workshop, workshop.parking[3])
    loop = Loop(lambda: assemble(Settings(), workshop), [*fleet, plain], Driver(workshop, FleetSettings()))
    calls = generate_calls(workshop, 12, 1000)
    for call in calls:
        loop.post("calls", {"id": call.id, "from": call.origin, "to": call.target})
    loop.run_for(1)
    assert loop.run_until(
        lambda: all(loop.retained["calls", c.id, "status"]["state"] == "done" for c in calls), 3000
    )
    handled = [len(vehicle.chassis.history.handlings) for vehicle in (*fleet, plain)]
    assert sum(handled) == 24 and min(handled) >= 2
    assert not any(vehicle.refusals for vehicle in fleet)


def test_a_run_that_stalls_gives_up_and_says_why():
    run = Run(line(starts=("n0",)), [LoggedCall("a", 5, "n1", "n2")], 1)
    run.vehicles[0].break_down("flat tyre")
    run.play()
    outcome = run.outcome()
    assert outcome.stalled and not outcome.sound
    assert "flat tyre" in outcome.undone["a"]


def test_a_delivery_that_did_not_happen_is_a_breach():
    vehicle = VdaVehicle("v", line(), "n0")
    ledger = Ledger(
        line(), [LoggedCall("a", 0, "n1", "n2"), LoggedCall("b", 0, "n1", "n2")], [vehicle], float
    )
    for name in "ab":
        done = Publication(("calls", name, "status"), {"state": "done", "vehicle": "v"}, True)
        ledger([], Effects(publications=[done]), 9)
        vehicle.chassis.handle("pick", 1)
        vehicle.chassis.handle("drop", 2)
    assert ledger.breaches == [
        "call a is reported done, but v has delivered nothing",
        "v took the load of b from n0 to n0",
    ]


def test_the_fleet_follows_the_site_file_and_stands_apart():
    settings = FleetSettings(types={"tug": {"speed": 2, "radius": 0.7}}, vehicles={"Anna": {"type": "tug"}})
    fleet, _ = place_vehicles(line(5, spacing=1, starts=("n0", "n2", "n4")), 3, settings, 0, Traits())
    assert [(v.name, v.traits.speed, v.chassis.node) for v in fleet] == [
        ("Anna", 2, "n0"),
        ("agv1", 2, "n2"),
        ("agv2", 2, "n4"),
    ]
    with pytest.raises(InputError, match="room for only 3 of the 4"):
        place_vehicles(line(5, spacing=1, starts=("n0", "n2", "n4")), 4, settings, 0, Traits())


def test_generated_calls_come_at_their_rate(workshop):
    calls = generate_calls(workshop, 2000, 100)
    assert calls[-1].at == pytest.approx(20 * 3600, rel=0.07)
    assert all(call.origin != call.target for call in calls)


def test_the_command_repeats_exactly_in_another_process(cli, examples):
    command = ["simulate", "--layout", examples / "workshop.lif.json", "--rate", 150, "--count", 12]
    command += ["--delays", 0.2, "--faults", 5, "--seed", 3, "--iterations", 5]
    first, second = (cli(*command, env=os.environ | {"PYTHONHASHSEED": salt}) for salt in "12")
    assert first.returncode == 0, first.stderr
    assert first.stdout == second.stdout
    assert len(json.loads(first.stdout)["calls"]) == 12
    assert all(word in first.stderr for word in ("Throughput", "Waiting", "Lateness", "empty", "Utilisation"))


def test_the_classic_model_moves_in_whole_steps(tmp_path):
    (tmp_path / "small.map").write_text(KIVA)
    layout = read_layout(tmp_path / "small.map")
    calls = generate_calls(layout, 30, 1800)
    outcome = simulate(layout, calls, 3, Settings(traffic={"classic": True}), iterations=5, trace=True)
    assert outcome.sound and outcome.figures.done == 30
    paths = outcome.trace.paths.values()
    assert sorted(path[0][0] for path in paths) == ["0,0", "0,6", "4,0"]
    moves = [(one[2], other[1]) for path in paths for one, other in pairwise(path)]
    assert all(leave == int(leave) and arrive == leave + 1 for leave, arrive in moves)
    with pytest.raises(InputError, match="no delays"):
        simulate(layout, calls, 3, Settings(traffic={"classic": True}), delays=0.1)
