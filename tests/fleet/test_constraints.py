"""Named vehicles and types, calls that come after others, groups of stations, and what is refused."""

import pytest

from tests.fleet.floor import LOOP, Floor, draw

TYPES = {
    "types": {"tugger": {"capacity": 2, "last_in_first_out": True}},
    "vehicles": {"t1": {"type": "tugger"}},
}


def grouped(picture=LOOP, **options):
    return Floor(draw(picture, groups={"East": ("B", "D"), "West": ("A", "C")}, chargers=("s",)), **options)


@pytest.mark.parametrize("policy", ["optimise", "opentcs"])
@pytest.mark.parametrize("terms", [{"vehicle": "t1"}, {"vehicle_type": "tugger"}, {"size": 2}])
def test_only_the_vehicle_that_a_call_asks_for_takes_it(terms, policy):
    floor = Floor(**TYPES, policy=policy)
    floor.add("near", "p")
    floor.call("c", "C", "A", **terms)
    floor.loop.run_for(30)
    assert floor.state("c") == "queued" and floor.code("c") in (
        "vehicle_unknown",
        "type_absent",
        "no_vehicle_available",
    )
    floor.add("t1", "s", capacity=2)
    floor.finish("c")
    assert floor.status("c")["vehicle"] == "t1"


def test_a_call_waits_for_those_before_it_in_whatever_order_they_come():
    floor = Floor()
    floor.add("v1", "p"), floor.add("v2", "s")
    floor.call("third", "C", "A", after=["first", "second"], priority=4)
    assert floor.code("third") == "awaits_unknown_call"
    floor.call("second", "D", "C", after=["first"])
    floor.call("first", "B", "D")
    assert floor.reason("second") == "waiting for call first"
    floor.restart()
    floor.finish("first", "second", "third")
    assert floor.handlings() == ["pick B", "drop D", "pick D", "drop C", "pick C", "drop A"]
    floor.call("late", "A", "B", after=["first"])
    floor.finish("late")


def test_a_long_chain_fails_with_its_first_call():
    floor = Floor()
    for number in range(1200):
        floor.loop.post(
            "calls", {"id": f"c{number}", "from": "A", "to": "B", "after": [f"c{number - 1}"][:number]}
        )
    floor.loop.run_for(1)
    floor.command("cancel_call", call="c0")
    assert (floor.code("c1"), floor.code("c1199")) == ("awaited_call_cancelled", "awaited_call_failed")
    assert "has failed" in floor.call("late", "A", "B", after=["c0"]).message


def test_a_cycle_is_refused_and_fails_those_that_waited():
    floor = Floor()
    floor.call("a", "A", "B", after=["c"])
    floor.call("b", "A", "B", after=["a"])
    reply = floor.call("c", "A", "B", after=["b"])
    assert (reply.field, reply.message) == ("after", "it would wait for itself: c > b > a > c")
    assert [floor.state(name) for name in "abc"] == ["failed", "failed", "rejected"]


def test_a_group_gives_its_nearest_open_members_and_spreads_a_crowd():
    floor = grouped()
    floor.call("c1", "A", "East")
    assert floor.status("c1")["stations"] == ["A", "B"]
    floor.call("c2", "A", "East")
    assert floor.status("c2")["stations"] == ["A", "D"]
    floor.command("close_station", station="A")
    floor.call("c3", "West", "East")
    floor.add("v1", "p")
    floor.finish("c3")
    assert floor.handlings()[0] == "pick C"


@pytest.mark.parametrize("obstacle", [{"station": "B"}, {"lane": "dB"}])
def test_a_load_on_its_way_goes_to_another_member_when_its_own_closes(obstacle):
    floor = grouped()
    vehicle = floor.add("v1", "p")
    floor.call("c", "A", "East")
    floor.until(lambda: vehicle.loads)
    floor.command(f"close_{next(iter(obstacle))}", **obstacle)
    floor.finish("c")
    assert (floor.handlings(), floor.status("c")["stations"]) == (["pick A", "drop D"], ["A", "D"])


def test_a_load_is_not_set_down_where_it_lay_while_another_member_is_open():
    floor = grouped()
    floor.call("within", "East", "East"), floor.call("out", "B", "East"), floor.call("in", "East", "B")
    floor.command("close_station", station="C")
    floor.call("later", "West", "West")
    floor.command("open_station", station="C")
    assert all(len({*floor.status(name)["stations"]}) == 2 for name in ("within", "out", "in", "later"))


def test_a_call_waits_while_the_whole_group_is_closed():
    floor = grouped()
    floor.add("v1", "p")
    for station in "BD":
        floor.command("close_station", station=station)
    floor.round("r", "pick A", "scan c", "drop East")
    assert floor.code("r") == "group_closed"
    floor.command("open_station", station="D")
    floor.finish("r")
    assert floor.handlings() == ["pick A", "drop D"]


def test_a_group_gives_only_members_with_a_free_slot():
    slots = {"stations": {name: {"input_slots": 1} for name in "BD"}}
    floor = grouped(sections={"supply": slots})
    floor.add("v1", "p")
    floor.call("c1", "A", "East")
    floor.round("c2", "pick A", "a", "drop East")
    floor.call("c3", "A", "East")
    floor.finish("c1", "c2")
    floor.loop.run_for(100)
    assert (sorted(floor.handlings()[1::2]), floor.code("c3")) == (["drop B", "drop D"], "input_full")
    free = "B" if floor.status("c3")["stations"][1] == "D" else "D"
    floor.loop.send(f"stations/{free}/state", {"inputs": 0})
    floor.finish("c3")
    assert floor.handlings()[-1] == f"drop {free}"


def test_a_call_that_waits_for_another_leaves_it_the_slot():
    floor = Floor(sections={"supply": {"stations": {"B": {"input_slots": 1}}}})
    floor.add("v1", "p")
    floor.call("second", "A", "B", after=["first"], priority=4)
    floor.call("first", "C", "B")
    floor.finish("first")


def named(load, action, station):
    return {"station": station, "action": action, "parameters": {"loadId": load}}


@pytest.mark.parametrize(
    ("stops", "terms", "field", "code"),
    [
        (None, {"size": 3}, "size", "too_large"),
        (None, {"size": 2, "vehicle_type": "default"}, "size", "too_large"),
        (None, {"vehicle_type": "crane"}, "vehicle_type", "unknown_type"),
        (None, {"vehicle": "t1", "vehicle_type": "default"}, "vehicle_type", "not_the_type"),
        (None, {"vehicle": "stranger"}, "vehicle", "not_admitted"),
        (None, {"after": ["x"]}, "after", "waits_for_itself"),
        (["A", "Q"], {}, "stops.1", "unknown_station"),
        (["z"], {}, "stops.0", "unknown_node"),
        (["drop A", "pick B"], {}, "stops.0", "nothing_to_drop"),
        (["pick A", "B"], {}, "stops.0", "never_dropped"),
        ([named("x", "pick", "A"), named("y", "drop", "B")], {}, "stops.1", "nothing_to_drop"),
        (["pick A", named("x", "pick", "C"), named("x", "drop", "B")], {}, "stops.0", "never_dropped"),
        (["pick A"] * 3 + ["drop B"] * 3, {}, "stops", "too_large"),
        (["startCharging A"], {}, "stops.0", "not_a_charger"),
        (["cancelOrder A"], {}, "stops.0", "only_instant"),
        (["A", "D", "A"], {}, "stops.2", "no_way_between"),
        (
            [named(load, action, "A") for action in ("pick", "drop") for load in "xy"],
            {},
            "stops.2",
            "drops_out_of_turn",
        ),
    ],
)
def test_an_impossible_call_is_refused_with_its_cause(stops, terms, field, code):
    floor = grouped(LOOP.replace("h-D", "h>D"), **TYPES, admit=["t1"])
    reply = floor.round("x", *stops, **terms) if stops else floor.call("x", "A", "B", **terms)
    assert (reply.ok, reply.field, floor.state("x"), floor.code("x")) == (False, field, "rejected", code)


@pytest.mark.parametrize(
    "fields",
    [
        {"size": "large", "load": "pallet", "vehicle": 7, "after": "lunch", "stops": 3},
        {"size": 0, "load": {"weight": -1}, "latest_drop": "0001-01-01T00:00:00Z"},
        {
            "size": True,
            "load": {"weight": "heavy"},
            "vehicle_type": ["a"],
            "latest_drop": "soon",
            "stops": ["A"],
        },
    ],
)
def test_a_new_field_of_another_shape_is_ignored_with_a_warning(fields):
    floor = Floor()
    floor.add("v1", "p")
    reply = floor.call("c", "A", "B", **fields)
    assert [each.field for each in reply.warnings] == list(fields)
    assert reply.warnings[0].cause.startswith("the field 'size' is ignored, since it is not a number")
    floor.finish("c")


def test_what_looks_like_a_mistake_is_obeyed_with_a_warning():
    times = {"release": "2031-01-01T08:00:00Z", "latest_drop": "2031-01-01T07:00:00Z"}
    reply = Floor().round("r", "Pick A", "scan c", "Drop B", **times)
    assert reply.ok and "did you mean 'pick'" in reply.warnings[1].cause
    assert [each.field for each in reply.warnings] == ["latest_drop", "stops.0.action", "stops.2.action"]


@pytest.mark.parametrize(
    ("message", "field"),
    [
        ({"from": "A"}, "to"),
        ({"stops": [{"station": "A"}], "size": 0}, "size"),
        ({"from": "A", "to": "B", "stops": [{"station": "A"}]}, ""),
        ({"stops": []}, "stops"),
        ({"stops": [{"station": "A", "node": "a"}]}, "stops.0"),
        ({"stops": [{"station": "A"}], "size": "large"}, "size"),
    ],
)
def test_a_malformed_call_names_its_field(message, field):
    reply = Floor().loop.send("calls", {"id": "x", **message})
    assert (reply.ok, reply.field) == (False, field)
