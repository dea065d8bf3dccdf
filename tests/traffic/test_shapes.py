"""Where outlines come from, and the areas that they sweep."""

import math
from random import Random

import pytest
import shapely
from pydantic import ValidationError

from daemon.core.traffic.body import Body
from daemon.vehicles.factsheets import decode_factsheet
from schemas.errors import InputError
from schemas.outlines import hull, rectangle
from schemas.settings.shape import Shape
from solvers.routing.poses import Steering
from solvers.routing.sweeps import Sweeper
from tests.layouts.floors import edge, lif, node, read
from tests.traffic.long_vehicles import FORKLIFT, aisles
from tests.traffic.yard import Yard, queues


def bounds(corners):
    return pytest.approx(shapely.bounds(shapely.multipoints(corners)).tolist())


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"length": 2}, "length and width go together"),
        ({"length": 2, "width": 1, "radius": 1}, "only one of"),
        ({"radius": 1, "loaded_width": 1}, "go with length and width"),
        ({"loaded_outline": FORKLIFT}, "needs an outline"),
        ({"outline": [[0, 0], [1, 1], [2, 2]]}, "three corners"),
        ({"outline": [[900, 400], [-900, 400], [0, -400]]}, "it is in metres"),
    ],
)
def test_a_shape_that_makes_no_sense_is_refused(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        Shape(**fields)


def envelope(name, corners, keys=("set", "polygonPoints")):
    return dict(zip(keys, (name, [{"x": x, "y": y} for x, y in corners]), strict=True))


PALLET = {"loadDimensions": {"length": 1.2, "width": 1.0}, "boundingBoxReference": {"x": 0.8, "y": 0, "z": 0}}
SIZE = {"physicalParameters": {"length": 2, "width": 0.8}}
THIRD = ("envelope2dId", "vertices")


@pytest.mark.parametrize(
    ("sheet", "empty", "loaded"),
    [
        (SIZE, [-1, -0.4, 1, 0.4], [-1, -0.4, 1, 0.4]),
        (SIZE | {"loadSpecification": {"loadSets": [PALLET]}}, [-1, -0.4, 1, 0.4], [-1, -0.5, 1.4, 0.5]),
        (
            SIZE
            | {
                "agvGeometry": {
                    "envelopes2d": [envelope("unloaded", FORKLIFT), envelope("with load", rectangle(1, 2))]
                }
            },
            [-0.6, -0.4, 1.3, 0.4],
            [-0.6, -1, 1.3, 1],
        ),
        (
            {
                "mobileRobotGeometry": {
                    "envelopes2d": [envelope("a", FORKLIFT, THIRD), envelope("b", rectangle(1, 2), THIRD)]
                }
            },
            [-0.6, -1, 1.3, 1],
            [-0.6, -1, 1.3, 1],
        ),
        (
            SIZE | {"agvGeometry": {"envelopes2d": [envelope("mm", rectangle(2000, 800))]}},
            [-1, -0.4, 1, 0.4],
            [-1, -0.4, 1, 0.4],
        ),
    ],
)
def test_a_factsheet_gives_both_outlines(sheet, empty, loaded):
    found = decode_factsheet("v", "a", sheet)
    assert (empty, loaded) == (bounds(found.outline), bounds(found.loaded_outline))


def test_a_vehicle_as_long_as_wide_stays_a_disc():
    found = decode_factsheet("v", "a", {"physicalParameters": {"length": 1, "width": 1}})
    assert (found.outline, found.radius) == ((), pytest.approx(math.sqrt(0.5)))


MODEL = """<model version="6.0.0" name="Plant">
  <point name="a" positionX="0" positionY="0"><vehicleEnvelope key="k">
    <vertex x="-1000" y="-1000"/><vertex x="1000" y="-1000"/><vertex x="0" y="2000"/>
  </vehicleEnvelope></point>
  <point name="b" positionX="4000" positionY="0"/>
  <path name="ab" sourcePoint="a" destinationPoint="b"
      length="4000" maxVelocity="1000" maxReverseVelocity="9">
    <vehicleEnvelope key="other">
      <vertex x="0" y="0"/><vertex x="4000" y="0"/><vertex x="0" y="500"/>
    </vehicleEnvelope>
  </path>
  <vehicle name="V" envelopeKey="k">
    <boundingBox length="1500" width="600" height="500" referenceOffsetX="-250" referenceOffsetY="0"/>
  </vehicle>
</model>"""


def test_an_opentcs_model_gives_its_box_and_its_envelopes(tmp_path):
    layout = read(tmp_path, MODEL)
    found = layout.envelopes
    assert bounds(found.outline) == [-0.5, -0.3, 1.0, 0.3]
    assert (found.keys, found.nodes) == (("k",), {"k": {"a": ((-1, -1), (1, -1), (0, 2))}})
    assert sorted(found.lanes["other"]) == ["ab", "ab (reverse)"]
    assert any("envelope_key: other" in note for note in layout.notes)
    with pytest.raises(InputError, match=r"boundingBox.*above 0"):
        read(tmp_path, MODEL.replace('width="600"', 'width="0"'))


def test_lif_limits_turning_at_either_end_of_a_lane(tmp_path):
    def turns(**fields):
        layout = read(tmp_path, lif([node("a", 0), node("b", 4)], [edge("a", "b", **fields)]))
        return layout.lanes["ab"].rule("agv").turns

    assert turns(rotationAtEndNodeAllowed="cw") == ("BOTH", "CW")
    with pytest.raises(InputError, match="rotationAtStartNodeAllowed must be"):
        turns(rotationAtStartNodeAllowed="LEFT")


@pytest.mark.parametrize("seed", range(8))
def test_a_sweep_covers_the_body_all_the_way_and_little_else(seed):
    random = Random(seed)
    outline = hull([(0, 0), *((random.uniform(-1, 2), random.uniform(-0.6, 0.6)) for _ in range(6))])
    sweeper, at, heading, turn = (
        Sweeper(outline, 0.01),
        (3, -2),
        random.uniform(-3, 3),
        random.uniform(-2.3, 2.3),
    )
    ends = [sweeper.standing(at, heading + share * turn) for share in (0, 1)]
    swept = shapely.union_all([sweeper.turning(at, heading, turn), *ends])
    truth = shapely.union_all([sweeper.body(at, heading + turn * step / 200) for step in range(201)])
    assert swept.covers(truth)
    assert truth.buffer(0.04).covers(swept)


def test_a_new_kind_joins_a_floor_in_motion_and_all_routes_survive_a_restart():
    long = Body("agv", radius=1.08, steering=Steering(rectangle(2, 0.8), rectangle(2, 1), reverse=True))
    yard = Yard(aisles(4, 7, 1.3), {"disc": "r0c1"})
    yard.send("disc", "r3c3", "r0c2")
    yard.place("between", "r2c2", also=("r2c3",))
    yard.run(4)
    yard.place("long", "r1c2", long)
    yard.send("long", "r3c3", "r0c3")
    yard.settle()
    twin = yard.twin()
    assert queues(twin) == queues(yard.traffic) != set()
    for name in yard.bodies:
        plans = [[(s.node, s.lane, s.course) for s in each.steps(name)[1:]] for each in (twin, yard.traffic)]
        assert plans[0] == plans[1]
    assert len(yard.run().done) == 4
