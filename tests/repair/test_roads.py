import math
import random
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from benchmarks.harness import Missing, public_data
from daemon.core.events import Planned, Received
from daemon.core.repair import survey
from daemon.sim.repair import simulate
from schemas.errors import InputError
from schemas.repair import LatLon
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.kinds import verify
from solvers.repair.solve import solve
from solvers.roads.drawing import lines_within
from solvers.roads.geometry import distance
from solvers.roads.ways import load_ways
from tests.repair.maps import SPEEDS, STEP, place, valley, write_roads
from tests.repair.posts import Post, at, crew, problem, report

OFF_ROAD = 10.0


def roads_of(path):
    return load_ways(path, None, "degrees", 60.0, SPEEDS)


def minutes(roads, origin, target):
    return round(roads.travels([LatLon(**place(*origin))], [LatLon(**place(*target))], OFF_ROAD)[0, 0], 2)


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({}, 2, 2),
        ({"highway": "primary"}, 1, 1),
        ({"maxspeed": "30"}, 4, 4),
        ({"maxspeed": "20 mph"}, 3.73, 3.73),
        ({"maxspeed": "none"}, 2, 2),
        ({"oneway": "yes"}, 2, 8),
        ({"oneway": "-1"}, 8, 2),
        ({"junction": "roundabout"}, 2, 8),
        ({"access": "no"}, 8, 8),
        ({"access": "no", "motor_vehicle": "yes"}, 2, 2),
        ({"highway": "footway"}, 8, 8),
    ],
)
def test_tags_decide_the_speed_and_the_direction(tmp_path, tags, there, back):
    roads = roads_of(
        write_roads(tmp_path / "a.osm", [(0, 0), (2, 0), tags], [(0, 0), (0, 3), (2, 3), (2, 0)])
    )
    assert (minutes(roads, (0, 0), (2, 0)), minutes(roads, (2, 0), (0, 0))) == (there, back)


def test_a_journey_joins_a_road_between_its_nodes_and_ends_off_it(tmp_path):
    roads = roads_of(
        write_roads(tmp_path / "a.osm", [(0, 0), (9, 0), {"oneway": "yes"}], [(9, 0), (9, 5), (0, 5), (0, 0)])
    )
    assert minutes(roads, (2, 0.1), (5, -0.3)) == 1 + 3 + 3
    assert minutes(roads, (5, 0), (2, 0)) == pytest.approx(4 + 19 + 2, abs=0.05)
    assert minutes(roads, (5, 1), (5, 1)) == 0
    line = roads.line(LatLon(**place(2, 0.1)), LatLon(**place(5, -0.3)), OFF_ROAD)
    assert (np.array(line.rounded) / STEP).round(2).tolist() == [[2, 0.1], [2, 0], [5, 0], [5, -0.3]]
    assert line.shares * 7 == pytest.approx([0, 1, 4, 7], abs=0.01)


def test_times_are_scipys_and_lines_keep_to_open_streets(tmp_path):
    draw, size = random.Random(3), 7
    corners, ways, weights = list(product(range(size), repeat=2)), [], np.zeros((size**2, size**2))
    for (one, a), (other, b) in product(enumerate(corners), repeat=2):
        if one < other and math.dist(a, b) == 1:
            kind = draw.choice(list(SPEEDS))
            one_way = draw.random() < 0.3 and 0 < a[0] < size - 1 and a[1] != b[1]
            ways.append([a, b, {"highway": kind, "oneway": "yes" if one_way else "no"}])
            weights[one, other], weights[other, one] = 60 / SPEEDS[kind], 0 if one_way else 60 / SPEEDS[kind]
    roads, places = (
        roads_of(write_roads(tmp_path / "a.osm", *ways)),
        [LatLon(**place(*each)) for each in corners],
    )
    roads.close([(LatLon(**place(2.5, 3)), None)])
    weights[2 * size + 3, 3 * size + 3] = weights[3 * size + 3, 2 * size + 3] = 0
    times = roads.travels(places, places, OFF_ROAD).T
    assert times == pytest.approx(dijkstra(weights), abs=0.01)
    for one, other in (draw.sample(range(size**2), 2) for _ in range(40)):
        points = (roads.line(places[one], places[other], OFF_ROAD).points / STEP).round().astype(int)
        steps = [weights[a, b] for a, b in pairwise(points @ (size, 1)) if a != b]
        assert all(steps) and sum(steps) == pytest.approx(times[one, other], abs=0.01)
    assert sum(map(len, lines_within(roads.network, roads.network.bounds).values())) == len(ways)
    assert sum(map(len, lines_within(roads.network, [-1, -1, STEP / 2, STEP / 2]).values())) == 2


def test_a_yard_with_no_way_out_is_not_where_a_journey_begins(tmp_path):
    streets = [[(east, 0), (east + 1, 0)] for east in range(30)]
    roads = roads_of(write_roads(tmp_path / "a.osm", *streets, [(5, 0.3), (5.2, 0.3)]))
    assert minutes(roads, (5, 0.3), (9, 0)) == 3 + 4


def test_nodes_that_an_editor_has_numbered_below_zero_are_found_and_a_gap_is_no_road(tmp_path):
    path = write_roads(tmp_path / "a.osm", [(0, 0), (1, 0), (2, 0), (3, 0), (4, 0)])
    path.write_text(path.read_text().replace('id="', 'id="-').replace('ref="', 'ref="-'))
    assert minutes(roads_of(path), (0, 0), (4, 0)) == 4
    path.write_text(path.read_text().replace('node id="-3"', 'node id="-33"'))
    assert minutes(roads_of(path), (0, 0), (4, 0)) == math.inf


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot be read"),
        ("", "no .osm"),
        ("lat,lon", "no .osm"),
        ('<osm version="0.6"/>', "holds no road"),
    ],
)
def test_an_extract_that_cannot_be_used_is_refused(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.osm").write_text(content)
    with pytest.raises(InputError, match=cause):
        roads_of(tmp_path / "a.osm")


def test_every_place_in_monaco_can_be_reached_from_every_other():
    try:
        roads = load_ways(public_data("roads", "monaco.osm.pbf"), None, "degrees", 60.0, {})
    except Missing as reason:
        pytest.skip(str(reason))
    places = [LatLon(lon=east, lat=north) for east, north in roads.network.degrees[::300].tolist()]
    times = roads.travels(places, places, 2.0)
    assert 3 < np.median(times) < 15 and times.max() < 60 and (times != times.T).any()


def on_roads(folder, *crews, **section):
    section = {"roads": valley(folder), "road_speeds_kmh": SPEEDS, "prices": None} | section
    return Post([crew(name, place(*where)) for name, where in crews], **section)


def test_a_crew_on_its_way_takes_the_other_bridge_from_where_it_has_got_to(tmp_path):
    post = on_roads(tmp_path, ("power", (4, 0)))
    post.report("a", place(2, 1), engine=10)
    line = post.assignment("power")["stops"][0]["line"]
    assert (np.array(line) / STEP).round(2).tolist() == [[4, 0], [0, 0], [0, 1], [2, 1]]
    post.until(3)
    assert post.desk.view(post.now).crews[0].at.lon == pytest.approx(STEP, abs=1e-4)
    assert post.command("close_road", at=place(0, 0.5)).ok
    assert post.completion("a") == 3 + 9 + 1 + 8 + 10
    post.crash()
    post.until(4)
    assert post.completion("a") == 31
    assert post.command("open_road", at=place(0, 0.4)).ok
    assert post.completion("a") == 4 + 2 + 1 + 2 + 10


def test_a_site_that_is_cut_off_says_so_until_a_way_opens(tmp_path):
    post = on_roads(tmp_path, ("power", (4, 0)))
    post.report("a", place(2, 1), engine=10)
    post.until(1)
    post.command("close_road", at=place(10, 0.5))
    post.command("close_area", at=place(0, 0.5), radius_km=0.2)
    assert (post.status("a")["code"], post.assignment("power")["code"]) == ("cut_off", "crew_cut_off")
    assert post.alerts() == ["repair_left_out"]
    assert "open_area" in post.command("open_road", at=place(0, 0.5)).message
    assert post.command("open_area", at=place(0, 0.6)).ok
    assert post.completion("a") == 1 + 3 + 1 + 2 + 10


def test_a_position_far_from_any_road_is_held_until_it_is_confirmed(tmp_path):
    post = on_roads(tmp_path, ("power", (4, 0)))
    post.report("a", place(4, -3), engine=10)
    assert (post.status("a")["state"], post.status("a")["subjects"]) == ("held", ["3.0"])
    assert "3.0 km away" in post.command("close_road", at=place(4, -3)).message
    post.command("confirm_position", report="a")
    assert post.completion("a") == 13


def test_a_large_map_is_searched_in_slices_while_other_work_goes_on(tmp_path, monkeypatch):
    post = on_roads(tmp_path, ("power", (4, 0)))
    monkeypatch.setattr(survey, "SLICE", 1)
    message = {"id": "a", "at": place(2, 1), "importance": 1, "due": at(99), "damage": {"engine": 10}}
    post.core.handle([Received("damage", message)], post.now)
    assert post.core.out.retained["damage", "a", "status"]["code"] == "finding_roads"
    assert post.command("require_approval", required=False).ok
    post.run_for(1)
    assert post.completion("a") == 17


def test_a_report_in_one_batch_with_a_searchs_answer_is_planned(tmp_path):
    post = on_roads(tmp_path, ("power", (4, 0)))
    post.report("a", place(2, 1), engine=10)
    proposal = post.desk.optimiser(0).improve(post.desk.task(post.now), Budget(iterations=1))
    message = {"id": "b", "at": place(3, 1), "importance": 1, "due": at(99), "damage": {"engine": 10}}
    post.core.handle([Received("damage", message), Planned("repair", proposal)], post.now)
    assert post.core.out.retained["damage", "b", "status"]["state"] == "planned"


def test_roads_need_degrees_and_closures_need_roads(tmp_path):
    with pytest.raises(InputError, match="with roads, positions are"):
        Post(roads=valley(tmp_path))
    with pytest.raises(InputError, match=r"crew power is 9\.0 km from the nearest road"):
        on_roads(tmp_path, ("power", (4, 10)))
    assert "no roads" in Post().command("close_road", at=[0, 0]).message


def test_a_problem_on_roads_is_solved_checked_and_simulated(tmp_path):
    valley(tmp_path)
    crews = [crew("power", place(2, 0)), crew("power-2", place(5, 1))]
    case = problem(report("a", place(2, 1), due=0, engine=10), crews=crews, roads="valley.osm").beside(
        tmp_path
    )
    for result in (solve(case, Options(Budget(iterations=4))), simulate(case, iterations=2)):
        assert verify(case, result)[result.chosen]["lateness"] == pytest.approx(3 * 60 / 25 + 10, abs=0.01)
    assert distance(case.crews[0].at, case.reports[0].at) < distance(case.crews[1].at, case.reports[0].at)


TABLE = "place,x,y,yard,mill,isle\nyard,0,0,0,30,\nmill,5,0,12.5,0,\nisle,9,9,,,0\n"


def test_a_table_of_times_stands_in_for_roads(tmp_path):
    (tmp_path / "times.csv").write_text(TABLE)
    post = Post(["power"], travel=tmp_path / "times.csv")
    for name, where in {"near": (5, 1), "isle": (9, 9), "nowhere": (5, 5)}.items():
        post.report(name, where, engine=10)
    assert post.completion("near") == 30 + 1 + 10
    assert (post.status("isle")["code"], post.status("nowhere")["code"]) == ("cut_off", "off_the_table")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("12.5", "-1", "line 3: a travel time is negative"),
        ("12.5", "far", "line 3: yard"),
        ("\nisle,", "\nmill,", "line 4: the place 'mill' needs one row"),
        ("isle,9,9,,,0\n", "", "'isle' is no place that has a row"),
        ("x,y", "lat,lon", "its places are in degrees"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, old, new, cause):
    (tmp_path / "times.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(InputError, match=cause):
        Post(travel=tmp_path / "times.csv")
