"""A call log with every kind of work is read, played and judged."""

import pytest

from daemon.cli import calls as options
from daemon.sim.floor import simulate
from schemas.call_log import read_call_log
from schemas.errors import InputError
from schemas.settings.site import Settings
from tests.fleet.floor import LOOP, draw

LAYOUT = draw(LOOP, groups={"East": ("B", "D")}, parking=tuple("pqrs"))
LOG = """id,at,from,to,size,Pallet ID,weight (t),latest_drop,vehicle,after,stops
a,0,A,East,,P-1,0.2,20,,,
b,0,A,B,2,,,,agv2,,
c,0,A,D,,,,,forklift 9,,
d,1,C,A,,,,,,a; b,
r,2,,,,,,,,,C:pick > @c:scan > B:drop:confirm > @g:waitForTrigger > @h
go,3,,,,,,,agv1,,@f
"""


def read(tmp_path, text):
    (tmp_path / "calls.csv").write_text(text)
    return read_call_log(tmp_path / "calls.csv", LAYOUT)


def test_a_log_of_every_kind_is_played(tmp_path, caplog):
    calls = read(tmp_path, LOG)
    assert (calls[0].terms, calls[0].latest_drop) == ({"load": {"id": "P-1", "weight": 200}}, 20)
    settings = Settings.model_validate({"fleet": {"types": {"default": {"capacity": 3}}}})
    outcome = simulate(LAYOUT, calls, 2, settings, iterations=5, trace=True)
    assert outcome.sound and not outcome.undone, outcome
    done = {each.id: each for each in outcome.trace.calls}
    assert done["b"].vehicle == "agv2" and done["d"].pickup > max(done["a"].drop, done["b"].drop)
    assert done["r"].drop - done["r"].pickup > 20 + 12 + 24
    assert "lacks forklift 9" in caplog.text


def test_a_simulated_vehicle_counts_room_and_sets_down_all_that_it_has_collected(tmp_path):
    rows = "".join(f"c{number},0,A,D,0.5,\n" for number in range(4))
    calls = read(tmp_path, f"id,at,from,to,size,stops\n{rows}r,0,,,0.5,A:pick > A:pick > C:pick > B:drop\n")
    settings = Settings.model_validate({"fleet": {"types": {"default": {"capacity": 2}}}})
    outcome = simulate(LAYOUT, calls, 1, settings, iterations=5)
    assert outcome.sound and not outcome.undone, outcome


def test_columns_that_mean_something_else_are_named_and_passed_over(tmp_path, caplog):
    (call,) = read(tmp_path, "id,at,from,to,size,load,stops\nc,0,A,B,large,EUR pallet,2\n")
    assert call.terms == {} and caplog.text.count("is ignored, since it does not hold") == 3


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("r,0,,,A:pick > Q:drop", "no station 'Q'"),
        ("r,0,,,@zz", "no node 'zz'"),
        ("r,0,A,B,A > B", "either from and to, or stops"),
        ("r,0,A,,", "to: the station is missing"),
    ],
)
def test_a_bad_round_names_its_line_and_cause(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"line 2.*{cause}"):
        read(tmp_path, f"id,at,from,to,stops\n{row}\n")


def test_the_command_line_spells_terms_and_stops():
    terms = ["size=2", "load.id=007", "after=a", "after=b, c", "vehicle-type=tug"]
    assert options.message("c", 1, None, None, terms) == {
        "id": "c",
        "priority": 1,
        "size": 2,
        "load": {"id": "007"},
        "after": ["a", "b", "c"],
        "vehicle_type": "tug",
    }
    assert options.read_stops(["A:pick:confirm", "@n"]) == [
        {"station": "A", "action": "pick", "confirm": True},
        {"node": "n"},
    ]
    for bad in ("size=large", "size=0", "latest_drop=soon", "colour=red"):
        with pytest.raises(InputError):
            options.message("c", 1, None, None, [bad])
