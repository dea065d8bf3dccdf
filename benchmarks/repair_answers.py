"""Field repair: how soon a new report is planned, in straight lines and on a large road map."""

import random
import statistics
import time
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.harness import Table, main
from benchmarks.repair_cases import backlog
from daemon.core.engine import Core
from daemon.core.events import Event, Received, Started, Tick
from daemon.sim.actors import SITE
from daemon.sim.loop import START
from daemon.sim.repair import Clock, command_post, section_for, timed_reports
from schemas.base import parse
from schemas.repair import LatLon, Problem
from schemas.settings.repair import RepairSettings
from schemas.topics import Topics
from solvers.repair.solve import warm_up
from solvers.repair.workspace import DEFAULT_PRICES
from solvers.roads import warm_up as roads

_CLOCK = Clock(START)
_BLOCK_DEGREES = 0.0006


def _post(problem: Problem, priced: bool, **section: object) -> tuple[Core, list[Received]]:
    section |= section_for(problem, _CLOCK, DEFAULT_PRICES) | {"max_open_reports": 3000}
    core = command_post(parse(RepairSettings, section if priced else section | {"prices": None, "end": None}))
    feed = timed_reports(problem.reports, _CLOCK, Topics(SITE))
    return core, [Received("damage", message.payload) for _, message in feed]


def _batches(core: Core, events: list[Event], now: float) -> list[float]:
    """The milliseconds of each batch, until the core has nothing more to do at once."""
    times = []
    while events:
        began = time.perf_counter()
        core.handle(events, now)
        events = [Tick()] if core.next_wake(now) < now + 0.002 else []
        times.append(1000 * (time.perf_counter() - began))
    return times


def _answers(core: Core, events: list[Received], now: float) -> list[list[float]]:
    answers = []
    for index, event in enumerate(events, 1):
        answers.append(_batches(core, [event], now + 5 * index))
        assert core.out.retained["damage", event.data["id"], "status"]["state"] in ("planned", "left_out")
    return answers


def _vroom(problem: Problem) -> float:
    """Milliseconds for its first plan of the same work, at its least effort. It ignores fatigue."""
    import vroom

    places = np.array([problem.crews[0].at, *(report.at for report in problem.reports)])
    seconds = np.linalg.norm(places[:, None] - places, axis=2) * 60 * (1 + problem.terrain) / problem.speed
    trades = list(dict.fromkeys(problem.parts.values()))
    began, model = time.perf_counter(), vroom.Input()
    model.set_durations_matrix("car", seconds.astype(np.uint32))
    hours = vroom.TimeWindow(round(60 * problem.start), round(60 * problem.end))
    for number, crew in enumerate(problem.crews):
        model.add_vehicle(
            vroom.Vehicle(number, start=0, skills={trades.index(crew.trade)}, time_window=hours)
        )
    for place, report in enumerate(problem.reports, 1):
        for skill, trade in enumerate(trades):
            if work := round(
                60 * sum(each for part, each in report.damage.items() if problem.parts[part] == trade)
            ):
                window = vroom.TimeWindow(0, max(0, round(60 * report.due) - work))
                number = place * len(trades) + skill
                model.add_job(
                    vroom.Job(number, place, default_service=work, skills={skill}, time_windows=[window])
                )
    model.solve(exploration_level=0, nb_threads=1, timeout=timedelta(milliseconds=1))
    return 1000 * (time.perf_counter() - began)


def _in_straight_lines(quick: bool) -> Table:
    rows = []
    for reports, crews in ((20, 5), (200, 30), *(() if quick else ((1000, 150),))):
        problem = backlog(reports + 30, crews)
        peer, now = _vroom(problem), _CLOCK.instant(problem.start)
        for priced in (True, False):
            core, events = _post(problem, priced)
            core.handle([Started(), *events[:reports]], now)
            times = [each[0] for each in _answers(core, events[reports:], now)]
            target = "median under 30" if reports == 1000 else ""
            figures = statistics.median(times), max(times), peer
            rows.append([reports, crews, "prices" if priced else "urgency", *figures, target])
    method = (
        "From a report reaching the core until its status and the changed assignments are ready to send; 30 "
        "reports. VROOM cannot add to a plan, so it builds its first plan of the same work, with no search."
    )
    head = ["Open reports", "Crews", "Chosen by", "Median ms", "Worst ms", "VROOM ms", "Target"]
    return Table("Repair: the first plan after a report", head, rows, method)


def write_city(path: Path, side: int) -> None:
    """A grid in which every node is a junction, which is the hardest case for its size."""
    draw = random.Random(1)
    with path.open("w") as file:
        file.write('<osm version="0.6">\n')
        for node in range(side**2):
            north, east = (_BLOCK_DEGREES * (each + draw.uniform(-0.3, 0.3)) for each in divmod(node, side))
            file.write(f'<node id="{node + 1}" lat="{north:.7f}" lon="{east:.7f}"/>\n')
        for way in range(2 * side):
            line = way // 2
            nodes = range(line * side, (line + 1) * side) if way % 2 else range(line, side**2, side)
            tags = {"highway": "primary" if line % 25 == 0 else "residential"}
            tags |= {"oneway": "yes" if line % 2 else "-1"} if line % 5 == 2 else {}
            inner = [f'<nd ref="{node + 1}"/>' for node in nodes]
            inner += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
            file.write(f'<way id="{way + 1}">{"".join(inner)}</way>\n')
        file.write("</osm>\n")


def _scipy(core: Core) -> float:
    """Milliseconds for the times to and from one place."""
    network = core.desks["repair"].roads
    arcs = network.leaving
    graph = csr_array((network.seconds[arcs.link], arcs.other, arcs.first.astype(np.int32)))
    backwards, times = graph.T.tocsr(), []
    for node in range(0, network.junctions, network.junctions // 5):
        began = time.perf_counter()
        dijkstra(graph, indices=node), dijkstra(backwards, indices=node)
        times.append(1000 * (time.perf_counter() - began))
    return statistics.median(times)


def _on_roads(quick: bool) -> Table:
    side, reports = (100, 40) if quick else (500, 200)
    flat, scale = backlog(reports + 20, 30), _BLOCK_DEGREES * (side - 1) / 10

    def laid(each):
        at = LatLon(lon=(each.at[0] + 5) * scale, lat=max(0, each.at[1] - 1) * scale)
        return each.model_copy(update={"at": at})

    problem = flat.model_copy(
        update={key: list(map(laid, getattr(flat, key))) for key in ("crews", "reports")}
    )
    with TemporaryDirectory() as folder:
        write_city(Path(folder) / "city.osm", side)
        began = time.perf_counter()
        core, events = _post(problem, False, roads=Path(folder) / "city.osm")
        loading = 1000 * (time.perf_counter() - began)
    now = _CLOCK.instant(problem.start)
    _batches(core, [Started(), *events[:reports]], now)
    answers = _answers(core, events[reports:], now)
    middle = dict.fromkeys(("lat", "lon"), 5 * scale)
    closing = _batches(core, [Received("commands", {"command": "close_road", "at": middle})], now + 200)
    totals, peer = list(map(sum, answers)), _scipy(core)
    rows = [
        ["A new report", statistics.median(totals), max(totals), max(map(max, answers)), peer, "under 300"],
        ["A road closes, and all ways are searched anew", sum(closing), "", max(closing), "", ""],
        ["Reading the extract, at the start", loading, "", "", "", ""],
    ]
    method = (
        f"A street grid of {side**2:,} junctions, {reports} open reports and 30 crews; time in the core. The "
        "search runs in slices, so the longest batch is the longest that anything else waits. SciPy's figure "
        "is only its Dijkstra to and from one place on that graph."
    )
    head = ["Event", "Median ms", "Worst ms", "Longest batch ms", "SciPy ms", "Target"]
    return Table("Repair: on roads", head, rows, method)


def tables(quick: bool) -> Iterator[Table]:
    warm_up()
    roads.warm_up()
    yield _in_straight_lines(quick)
    yield _on_roads(quick)


if __name__ == "__main__":
    main(tables)
