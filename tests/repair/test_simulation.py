import json
import random

import pytest

from benchmarks.repair_cases import value
from daemon.core.events import Tick
from daemon.demo import repair as demo
from daemon.demo.scenario import Context
from daemon.sim.actors import SITE, Script
from daemon.sim.crews import Mishap, SimulatedCrew
from daemon.sim.loop import START, Loop
from daemon.sim.repair import Clock, command_post, section_for, simulate, timed_reports
from schemas.base import parse
from schemas.settings.repair import RepairSettings
from schemas.topics import Topics
from solvers.kinds import verify
from tests.repair.posts import PRICES, Post, at, problem, report


def test_the_papers_case_is_carried_out_better_than_in_the_paper(cli, examples, tmp_path):
    case, result = examples / "field-12.json", tmp_path / "result.json"
    run = cli("simulate", case, "--prices", "importance=1,count=0.1,lateness=0.04", "--output", result)
    assert run.returncode == 0, run.stderr
    objectives = json.loads(result.read_text())["plans"][0]["objectives"]
    assert objectives["count"] >= 10 and objectives["importance"] >= 5.6 and objectives["lateness"] <= 32
    assert cli("check", case, result).returncode == 0


def test_forty_reports_are_carried_out_better_than_by_a_simple_search(field40):
    result = simulate(field40, PRICES)
    verify(field40, result)
    assert value(result.plan.objectives) >= 24.35


def test_no_report_is_known_before_its_time():
    # Knowing of b, the crew would stay at home for it.
    case = problem(
        report("a", (0, 30), engine=60), report("b", (0, 0), 20, 5, reported=5, engine=10), end=100
    )
    assert [stop.report for stop in simulate(case).plan.routes["power"]] == ["a"]


@pytest.mark.parametrize("unit", ["s", "min", "h"])
def test_prices_are_in_the_problems_own_unit(unit):
    case = problem(report("a", (0, 1), 0, engine=20), report("b", (0, 1), 0, radio=30), time_unit=unit)
    assert simulate(case).plan.objectives == {
        "importance": 1,
        "count": 1,
        "lateness": pytest.approx(21, abs=0.05),
    }


def eventful(field12):
    """The paper's case with mishaps and commands; returns the settings, and each batch with its state."""
    clock = Clock(START)
    settings = parse(RepairSettings, section_for(field12, clock) | {"forget_after_hours": 3})
    mishaps = {"power": [Mishap(1, late_seconds=900)], "firepower": [Mishap(2, away_seconds=1800)]}
    crews = [SimulatedCrew(crew.id, mishaps.get(crew.id, ())) for crew in field12.crews]
    feed = Script(timed_reports(field12.reports, clock, Topics(SITE)))
    loop, journal = Loop(lambda: command_post(settings), [feed, *crews], iterations=2, search_seconds=1), []
    loop.observers.append(
        lambda *batch: journal.append((*batch, json.dumps(loop.records), dict(loop.retained)))
    )
    loop.post("commands", {"command": "pin_assignment", "report": "4", "crew": "power"}, clock.instant(70))
    loop.post("damage", {"id": "7", "withdrawn": True}, clock.instant(135))
    loop.post("commands", {"command": "require_approval"}, clock.instant(240))
    loop.post("commands", {"command": "require_approval", "required": False}, clock.instant(260))
    loop.run_for(700 * 60)
    return settings, journal


def test_a_core_restored_at_any_journal_position_goes_on_exactly_as_the_first(field12):
    settings, journal = eventful(field12)
    assert len(journal) > 150
    for position, (_, _, time, records, retained) in enumerate(journal):
        core = command_post(settings)
        core.restore(json.loads(records))
        assert not core.handle([Tick()], time).records
        assert core.out.retained == retained
        for events, effects, now, _, retained in journal[position + 1 : position + 3]:
            assert core.handle(events, now).records == effects.records
            assert core.out.retained == retained


@pytest.mark.parametrize("seed", range(6))
def test_whatever_happens_each_report_is_planned_whole_or_has_a_reason(seed):
    draw, crews = random.Random(seed), ["power", "power-2", "comms"]
    rule = ["event", "completion", "batch"][seed % 3]
    post = Post(
        crews,
        replan=rule,
        fatigue=0.5,
        end=at(400),
        forget_after_hours=1,
        loop={"iterations": 2, "search_seconds": 20},
    )
    for _ in range(150):
        name, crew, place = (
            f"r{draw.randrange(8)}",
            draw.choice(crews),
            [draw.randrange(5), draw.randrange(5)],
        )
        damage = {part: draw.randint(1, 20) for part in draw.sample(["engine", "gearbox", "radio"], 2)}
        full = {"id": name, "at": place, "importance": 1, "due": at(post.elapsed / 60 + 40), "damage": damage}
        state = {
            "state": draw.choice(
                ["began", "finished", "finished", "late", "unavailable", "back", "back", "position"]
            )
        }
        state |= {"report": draw.choice([name, *post.route(crew)[:1]]), "minutes": 5, "at": place}
        order = draw.choice(
            [
                "pin_assignment",
                "forbid_assignment",
                "free_assignment",
                "pick_plan",
                "set_repair_choice",
                "require_approval",
                "approve_plan",
                "reject_plan",
            ]
        )
        view = post.desk.view(post.now)
        details = {
            "report": name,
            "crew": crew,
            "front": view.front_number,
            "plan": 0,
            "proposal": view.proposal_number,
        }
        post.send(
            *draw.choice(
                [
                    ("damage", full | {"revision": round(post.elapsed), "withdrawn": draw.random() < 0.15}),
                    (f"crews/{crew}/state", state),
                    (f"crews/{crew}/state", state | {"time": at(post.elapsed / 60 - draw.randrange(9))}),
                    ("commands", {"command": order, "required": draw.random() < 0.4, **details}),
                ]
            )
        )
        if draw.random() < 0.1:
            post.crash()
        post.run_for(draw.choice([0, 10, 500]))
        view = post.desk.view(post.now)
        stops = [
            (stop.report, crew.trade) for crew in view.crews for stop in crew.stops if stop.state != "working"
        ]
        assert len(stops) == len(set(stops))
        for each in view.reports:
            assert each.state in ("done", "withdrawn") or (each.completion is None) != (each.reason is None)
            assert post.status(each.id)["state"] == each.state


def test_the_demo_repairs_equipment_within_half_a_minute_and_goes_on(tmp_path):
    settings = parse(RepairSettings, demo.SETTINGS["repair"] | demo.write_files(tmp_path)["repair"])
    scenario = demo.scenario(Context(Topics(SITE), START, 0))
    loop = Loop(lambda: command_post(settings), scenario.actors, iterations=2)
    lines = []
    loop.observers.append(
        lambda _, effects, now: lines.extend(scenario.narrate(t, p) for t, p, _ in effects.publications if p)
    )
    loop.run_for(25)
    assert any(line and "is repaired" in line for line in lines)
    assert any(stop.get("line") for body in loop.retained.values() for stop in body.get("stops", ()))
    loop.run_for(200)
    assert loop.core.desks["repair"].view(loop.now).closures
    assert int(scenario.headline().split()[0]) > 25
    assert (
        sum(
            sample.value
            for sample in loop.core.desks["repair"].gauges(loop.now)
            if sample.name == "repair_crews"
        )
        == 10
    )
