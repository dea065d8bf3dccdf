"""`simulate --steps`, on small instances that are written here, judged by a replay of the league's rules."""

import json
from itertools import pairwise
from random import Random

import pytest
from typer.testing import CliRunner

from daemon.cli.main import build
from daemon.core.traffic import crowding, zones
from daemon.sim.league.classic import ClassicLeague
from daemon.sim.league.real import RealLeague
from schemas.errors import InputError
from schemas.layouts.read import read_layout, read_layout_and_work
from schemas.settings.site import Settings

ROWS = ["........@.", ".@..@.....", "......@.@.", ".@.@....@.", "....@..@..", "@.......@."]
HEADINGS = {(0, 1): 0, (1, 0): 1, (0, -1): 2, (-1, 0): 3}


def instance(folder, rows=ROWS, starts=None, tasks=None, **header):
    free, rng = [at for at, mark in enumerate("".join(rows)) if mark != "@"], Random(3)
    starts = starts or rng.sample(free, 12)
    tasks = tasks or [rng.choices(free, k=rng.randint(2, 4)) for _ in range(30)]
    grid = ["type octile", f"height {len(rows)}", f"width {len(rows[0])}", "map", *rows]
    (folder / "a.map").write_text("\n".join(grid))
    for name, lines in (("a.agents", [[each] for each in starts]), ("a.tasks", tasks)):
        text = ["# made up", str(len(lines)), *(",".join(map(str, line)) for line in lines)]
        (folder / name).write_text("\n".join(text))
    files = {"mapFile": "a.map", "agentFile": "a.agents", "taskFile": "a.tasks"}
    (folder / "a.json").write_text(
        json.dumps(files | {"teamSize": len(starts), "numTasksReveal": 1.5} | header)
    )
    return folder / "a.json"


def played(run, steps):
    while run.steps < steps:
        run.step()
    return run.trace()


def cell_at(path, step):
    return [node for node, came, _ in path if came <= step][-1]


def check_tasks(trace, league):
    ends = sorted(task.stops[-1] for task in trace.calls)
    assert len({task.id for task in trace.calls}) == len(trace.calls)
    for task in trace.calls:
        errands = league.tasks[task.id % len(league.tasks)]
        assert tuple(cell_at(trace.paths[task.vehicle], step) for step in task.stops) == errands
        assert task.stops[0] >= (ends[task.id - league.known] if task.id >= league.known else 0)


def test_a_classic_run_keeps_the_rules_and_repeats_from_its_seed(tmp_path):
    layout, league = read_layout_and_work(instance(tmp_path))
    trace, again = (played(ClassicLeague(layout, league, 5), 120) for _ in range(2))
    assert trace == again
    assert len(trace.calls) > len(league.tasks)
    check_tasks(trace, league)
    assert all(one < other for task in trace.calls for one, other in pairwise(task.stops))
    cells = [[cell_at(path, step) for path in trace.paths.values()] for step in range(121)]
    for before, after in pairwise(cells):
        moves = {move for move in zip(before, after, strict=True) if move[0] != move[1]}
        assert len({*after}) == len(after)
        assert not any(move[::-1] in moves for move in moves)
    for path in trace.paths.values():
        heading = 0
        for (start, came, left), (end, then, _) in pairwise(path):
            turned = HEADINGS[
                tuple(int(b) - int(a) for a, b in zip(start.split(","), end.split(","), strict=True))
            ]
            assert then == left + 1
            assert left - came >= min((turned - heading) % 4, (heading - turned) % 4)
            heading = turned


def test_a_vehicle_faces_east_at_first_and_needs_a_step_for_each_quarter_turn(tmp_path):
    layout, league = read_layout_and_work(
        instance(tmp_path, ["....", "...."], [2], [[0, 4]], numTasksReveal=1)
    )
    assert played(ClassicLeague(layout, league), 6).calls[0].stops == [4, 6]


def test_an_idle_vehicle_leaves_a_dead_end_and_a_cut_off_task_is_named(tmp_path):
    path = instance(tmp_path, ["...@.", "...@@", "....."], [0, 2], [[4, 0], [1, 14], [10, 2]])
    run = ClassicLeague(*read_layout_and_work(path))
    assert {task.id for task in played(run, 80).calls} == {1, 2, 4, 5}
    assert run.impossible == [0, 3, 6]


def test_real_vehicles_do_the_same_work_through_the_core(tmp_path):
    layout, league = read_layout_and_work(instance(tmp_path, starts=[0, 9, 25, 40]))
    run = RealLeague(layout, league, Settings(), 0, iterations=2)
    trace = played(run, 90)
    assert len(trace.calls) > league.known
    assert run.faults() == []
    check_tasks(trace, league)


def test_a_task_that_repeats_a_cell_is_done_by_real_vehicles(tmp_path):
    path = instance(tmp_path, starts=[0, 9], tasks=[[2, 2], [0, 0, 0], [12, 12, 4], [5]])
    run = RealLeague(*read_layout_and_work(path), Settings(), 0, iterations=2)
    assert {task.id for task in played(run, 40).calls} >= {0, 1, 2, 3}
    assert run.faults() == []


def test_surplus_vehicles_get_no_calls_and_estimates_by_zone_still_serve_all(tmp_path, monkeypatch):
    monkeypatch.setattr(crowding, "_FEWEST", 6)
    monkeypatch.setattr(zones, "_LARGEST_EXACT", 0)
    monkeypatch.setattr(zones, "ZONES", 5)
    rng = Random(0)
    tasks = [rng.sample(range(48), 2) for _ in range(60)]
    layout, league = read_layout_and_work(instance(tmp_path, ["." * 8] * 6, rng.sample(range(48), 24), tasks))
    run = RealLeague(layout, league, Settings(traffic={"effort": 0.1}), 0, iterations=2)
    trace = played(run, 60)
    assert len({task.vehicle for task in trace.calls}) == int(0.72 * 48) - 24
    assert len(trace.calls) > 30
    assert run.faults() == []


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"starts": [0, 8]}, "a.agents, line 4: cell 8 is blocked or off the map"),
        ({"starts": [1, 1]}, "two vehicles start on row,column 0,1"),
        ({"tasks": [[0, "x"]]}, "a.tasks, line 3: expected cells' numbers"),
        ({"teamSize": 13}, "teamSize is 13, but it lists 12 cells"),
        ({"teamSize": 0}, "teamSize"),
        ({"numTasksReveal": 0.01}, "no task is ever known"),
        ({"taskFile": "gone.tasks"}, "gone.tasks"),
    ],
)
def test_a_bad_instance_is_refused_with_its_cause(tmp_path, changes, complaint):
    with pytest.raises(InputError, match=complaint):
        read_layout(instance(tmp_path, **changes))


def test_a_map_with_the_leagues_marks_has_its_stations_there(tmp_path):
    instance(tmp_path, ["E..S", ".@.."], [1], [[0, 3]])
    assert list(read_layout(tmp_path / "a.map").stations) == ["0,0", "0,3"]


def test_the_command_writes_the_trace_and_refuses_what_the_rules_leave_no_room_for(tmp_path):
    def simulate(*more):
        return CliRunner().invoke(
            build(), ["simulate", "--layout", str(instance(tmp_path)), "--classic", *more]
        )

    assert simulate("--steps", "30", "--output", str(tmp_path / "trace.json")).exit_code == 0
    trace = json.loads((tmp_path / "trace.json").read_text())
    assert trace["figures"] == {"steps": 30, "finished": len(trace["calls"])}
    assert "needs --steps N" in str(simulate().exception)
    assert "--delays" in str(simulate("--steps", "3", "--delays", "0.1").exception)
    assert "--vehicles" in str(simulate("--steps", "3", "--vehicles", "2").exception)
