"""When the areas of a shape are worked out, and that sharing them changes nothing."""

from dataclasses import replace
from itertools import combinations
from random import Random

import pytest
import shapely

from daemon.core.assembly import assemble
from daemon.core.fleet.specs import Specs
from daemon.core.traffic import clearance
from daemon.core.traffic.body import Body
from daemon.core.traffic.conflict_model import SAFE
from daemon.core.traffic.floor import Floor
from daemon.sim.vehicles.traits import Limits
from daemon.vehicles.factsheets import decode_factsheet
from schemas.outlines import hull, rectangle
from schemas.settings.fleet import FleetSettings
from schemas.settings.site import Settings
from solvers.routing import posed_network, prepared
from solvers.routing.network import barred
from solvers.routing.poses import Steering
from tests.fleet.floor import Floor as Site
from tests.traffic.floors import grid, line
from tests.traffic.long_vehicles import FORKLIFT, aisles

LONG = {"length": 2.0, "width": 0.8}
BODY = Body("agv", steering=Steering(hull(FORKLIFT)))


@pytest.mark.parametrize("layout", [grid(4, 3, spacing=1.5), aisles(2, 4, 1.2, random=Random(1))])
def test_places_bar_each_other_exactly_where_their_areas_meet(layout):
    floor = Floor(layout, SAFE)
    kind, network, lanes = floor.profile(BODY).kind, floor.network, floor.network.lanes
    nodes = {pose: {network.base_node[pose]} for pose in range(kind.first_node, floor.size)}
    for move in set(lanes["twin"][kind.first_lane :].tolist()):
        nodes[floor.size + move] = {network.base_node[lanes[end][move]] for end in ("start", "end")}
    areas = {place: shapely.union_all(clearance.pieces(floor, kind, [place])) for place in nodes}
    bars = {place: set(barred(floor.graph, place, 0.0)) for place in nodes}
    pairs = [pair for pair in combinations(nodes, 2) if nodes[pair[0]].isdisjoint(nodes[pair[1]])]
    meet = {(one, other) for one, other in pairs if areas[one].intersects(areas[other])}
    assert 0 < len(meet) < len(pairs)
    assert meet == {(one, other) for one, other in pairs if other in bars[one]}
    assert meet == {(one, other) for one, other in pairs if one in bars[other]}


def test_a_layout_that_is_read_again_shares_its_graph_unless_its_floor_differs():
    def graph(layout):
        floor = Floor(layout, SAFE)
        floor.profile(BODY)
        return floor.graph

    first = graph(layout := grid(3, 2))
    assert graph(grid(3, 2, stations="0_0")) is first
    assert graph(replace(layout, nodes=dict(reversed(layout.nodes.items())))) is not first
    assert len(graph(grid(3, 2, spacing=3)).near) < len(first.near)


def test_stated_shapes_are_ready_before_any_vehicle_and_after_a_crash(monkeypatch):
    fleet = {"types": {"default": LONG, "tug": {"radius": 0.6}}, "vehicles": {"round": {"type": "tug"}}}
    assemble(Settings.model_validate({"fleet": fleet}), line(9, stations="n1 n3", spacing=4.0))
    monkeypatch.delattr(prepared, "Sweeps")
    monkeypatch.delattr(posed_network, "piece_conflicts")
    site = Site(line(9, stations="n1 n3", spacing=4.0), **fleet)
    site.add("long", "n0", outline=rectangle(2.0, 0.8))
    site.add("round", "n8", radius=0.6)
    site.call("c", "n1", "n3")
    site.loop.run_for(5)
    site.loop.crash()
    site.finish("c")


@pytest.mark.parametrize(
    ("nodes", "stated", "outlined"), [(501, {}, True), (502, {}, False), (502, LONG, True)]
)
def test_on_a_large_floor_an_outline_counts_only_if_the_site_file_states_it(nodes, stated, outlined):
    specs = Specs(line(nodes), FleetSettings.model_validate({"types": {"default": stated}}))
    body = specs.body("default", decode_factsheet("v", "a", {"physicalParameters": LONG}))
    assert (body.steering is not None, body.radius) == (outlined, pytest.approx(1.077, abs=1e-3))


def test_a_plain_vehicle_needs_no_poses_for_an_outline_that_it_cannot_keep_to():
    specs = Specs(line(3), FleetSettings.model_validate({"types": {"default": LONG}}))
    assert specs.plain_body("default") == replace(specs.body("default"), steering=None)


def test_a_vehicle_whose_outline_comes_too_late_is_warned_of_once():
    site = Site(line(502, stations="n1 n3"))
    site.add("agv", "n0", outline=rectangle(2.0, 0.8)).announce(Limits())
    site.call("c", "n1", "n3")
    site.finish("c")
    (warning,) = [each.payload["cause"] for each in site.published if each.topic == ("warnings",)]
    assert "state the shape of the type default in the site file" in warning
