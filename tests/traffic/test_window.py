"""Planning by windows, on floors small enough to check by hand."""

import math
from itertools import pairwise
from random import Random

import pytest

from daemon.core.traffic import crowding
from daemon.core.traffic.body import Body
from schemas.reasons.reason import because
from solvers.routing.poses import Steering
from tests.traffic.floors import build, grid, line
from tests.traffic.test_properties import Shift
from tests.traffic.yard import Yard


def yard_of(layout, starts, **settings):
    return Yard(layout, starts, method="window", effort=0.1, **settings)


def test_a_lone_vehicle_takes_the_quickest_way_and_the_floor_then_rests():
    yard = yard_of(grid(12, 3, "0_0 11_0"), {"a": "0_1"}, driving_price=0)
    yard.send("a", "0_0", "11_0", dwell=2)
    yard.run(60)
    assert yard.done["a@11_0"] == pytest.approx(1 + 2 + 11 + 2, abs=0.6)
    assert yard.traffic.next_wake(yard.now) == math.inf


def test_turning_time_decides_between_ways_of_equal_length():
    yard = Yard(grid(6, 6), {"a": "0_0"}, Body("agv", turn_speed=0.5), method="window")
    yard.send("a", "5_5")
    yard.run(25)
    lanes = [yard.layout.lanes[lane] for lane in yard.driven["a"][:10]]
    upright = [lane.start[0] == lane.end[0] for lane in lanes]
    assert "a@5_5" in yard.done
    assert sum(one != other for one, other in pairwise(upright)) == 1


def test_lanes_far_longer_than_the_usual_one_are_compared_by_their_real_length():
    points = {"s": (0, 0), "t": (100, 0), "near": (50, 5), "far": (50, -40)}
    points |= {f"n{i}": (-i, 0) for i in range(1, 9)}
    layout = build(points, "s-near-t s-far-t s-" + "-".join(f"n{i}" for i in range(1, 9)))
    yard = yard_of(layout, {"a": "s"})
    yard.send("a", "t")
    yard.run(200)
    assert yard.done["a@t"] < 105


def test_two_swap_ends_of_a_corridor_whose_siding_is_beyond_the_window():
    layout = line(30, {2: 1})
    ends = [name for name in layout.nodes if layout.nodes[name].y == 0]
    yard = yard_of(layout, {"a": ends[20], "b": ends[29]})
    yard.send("a", ends[29])
    yard.send("b", ends[0])
    yard.run(900)
    assert len(yard.done) == 2
    assert yard.overlaps() == []


def test_a_vehicle_with_no_way_is_told_why_and_goes_on_once_there_is_one():
    yard = yard_of(build({"a": (0, 0), "b": (2, 0), "c": (4, 0)}, "a-b-c"), {"v": "a"})
    lane = next(name for name, each in yard.layout.lanes.items() if (each.start, each.end) == ("b", "c"))
    yard.traffic.set_closed(lane, True)
    yard.send("v", "c")
    wait = yard.run(10).traffic.wait("v")
    assert (wait.stuck, wait.reason) == (True, because("no_way", "c", because("lane_closed", lane)))
    yard.traffic.set_closed(lane, False)
    assert "v@c" in yard.run(20).done


def test_one_that_cannot_get_past_another_is_reported_stuck():
    yard = yard_of(build({"a": (0, 0), "b": (2, 0), "c": (4, 0)}, "a-b-c"), {"v": "a", "w": "c"})
    yard.send("v", "c")
    wait = yard.run(120).traffic.wait("v")
    assert (wait.stuck, wait.blockers) == (True, ("w",))


def test_a_stop_is_not_made_before_it_is_due():
    yard = yard_of(grid(5, 3, "4_0"), {"a": "0_0"})
    yard.send("a", "4_0", not_before=yard.now + 40)
    assert 41 <= yard.run(100).done["a@4_0"] < 43


def test_an_idle_vehicle_goes_to_named_parking():
    yard = yard_of(grid(8, 3, "0_0 7_0", parking=("7_2", "6_2")), {"a": "0_0", "b": "1_0"})
    yard.run(120)
    assert {yard.at("a"), yard.at("b")} == {"7_2", "6_2"}
    assert yard.traffic.next_wake(yard.now) == math.inf


def busy_floor(vehicles, seconds, **settings):
    layout, rng = grid(9, 9), Random(1)
    nodes = sorted(layout.nodes)
    pace = (lambda name: 1) if settings.get("classic") else lambda name: rng.uniform(1, 1.5)
    starts = {f"v{number}": node for number, node in enumerate(rng.sample(nodes, vehicles))}
    yard, goals, finished = Yard(layout, starts, pace=pace, check=False, effort=0.05, **settings), {}, 0
    while yard.now < yard.began + seconds:
        for name in starts:
            if name not in goals or f"{name}@{goals[name]}" in yard.done:
                finished, goals[name] = finished + (name in goals), rng.choice(nodes)
                yard.send(name, goals[name])
        yard.run(1)
    return yard, finished


@pytest.mark.parametrize("classic", [False, True])
def test_a_full_floor_keeps_flowing_and_repeats_exactly(classic):
    (yard, finished), (again, _) = (busy_floor(28, 40, method="window", classic=classic) for _ in range(2))
    yard.bodies = dict.fromkeys(yard.bodies, Body("agv", radius=0.35))
    assert yard.overlaps() == []
    assert finished > 50
    assert yard.tracks == again.tracks


def test_the_method_follows_the_size_of_the_fleet(monkeypatch):
    monkeypatch.setattr(crowding, "_FEWEST", 10)
    yard, _ = busy_floor(10, 5)
    assert yard.traffic._state.windowed
    yard.check = True
    for name in ("v0", "v1", "v2"):
        yard.traffic.remove(name)
        del yard.bodies[name]
        yard.under_way.pop(name, None)
    yard.run(200)
    assert not yard.traffic._state.windowed
    assert not any(vehicle.stops for vehicle in yard.traffic._state.vehicles.values())


@pytest.mark.parametrize("reverse", [False, True])
def test_outlines_that_cannot_back_out_of_a_dead_end_keep_whole_routes(monkeypatch, reverse):
    monkeypatch.setattr(crowding, "_FEWEST", 1)
    layout = build({"a": (0, 0), "b": (5, 0), "c": (5, 5), "end": (10, 0)}, "a-b-c-a b-end", stations="a end")
    outline = ((0.5, 0.3), (-0.5, 0.3), (-0.5, -0.3), (0.5, -0.3))
    yard = Yard(layout, {"v": "a"}, Body("agv", radius=0.6, steering=Steering(outline, reverse=reverse)))
    yard.send("v", "end")
    assert "v@end" in yard.run(60).done
    assert yard.traffic._state.windowed == reverse


@pytest.mark.parametrize("seed", range(3))
def test_every_job_is_done_through_mishaps_and_restarts(seed):
    shift = Shift(seed, mishaps=0.1 * seed, method="window", effort=0.1)
    yard = shift.yard
    for step in range(200):
        shift.step()
        if step % 20 == 0:
            twin = yard.twin()
            for name in yard.bodies:
                assert [each[:3] for each in twin.base(name)] == [
                    each[:3] for each in yard.traffic.base(name)
                ]
            yard.traffic = twin
    shift.wind_up()
