import random

import pytest

from schemas.base import iso
from schemas.calls import Assignment, CallStatus, Path
from tests.fleet.floor import Floor


@pytest.mark.parametrize("version", ["2.0.0", "2.1.0", "3.0.0"])
def test_a_load_is_carried(version):
    floor = Floor()
    vehicle = floor.add("v1", "p", version=version)
    floor.call("c1", "A", "D")
    assert floor.status("c1")["vehicle"] == "v1"
    floor.finish("c1")
    states = [each.payload["state"] for each in floor.published if each.topic == ("calls", "c1", "status")]
    assert list(dict.fromkeys(states)) == ["assigned", "carrying", "done"]
    assert floor.handlings() == ["pick A", "drop D"]
    assert not vehicle.refusals


def test_what_is_published_fits_its_schema():
    floor = Floor()
    floor.add("v1", "p")
    floor.call("c1", "A", "D")
    floor.call("c2", "B", "C")
    floor.finish("c1", "c2")
    models = {"status": CallStatus, "assignment": Assignment, "path": Path}
    assert {each.topic[-1] for each in floor.published} == models.keys()
    for topic, payload, _ in floor.published:
        dumped = models[topic[-1]].model_validate(payload).model_dump(mode="json", exclude_unset=True)
        assert dumped == payload


def test_a_plain_vehicle_shares_the_floor():
    floor = Floor()
    floor.add("v1", "A", plain=True)
    floor.add("v2", "B")
    floor.call("c1", "A", "B")
    floor.call("c2", "B", "A")
    floor.finish("c1", "c2")
    assert [len(each.chassis.history.handlings) for each in floor.vehicles.values()] == [2, 2]


def test_a_repeated_id_is_the_same_call():
    floor = Floor()
    floor.add("v1", "p")
    floor.call("c1", "A", "D")
    floor.call("c1", "B", "C")
    floor.finish("c1")
    assert floor.call("c1", "A", "D").message == "call c1 is already done"
    floor.loop.run_for(100)
    assert floor.handlings() == ["pick A", "drop D"]


@pytest.mark.parametrize(
    ("fields", "field", "cause"),
    [
        ({"from": "nowhere"}, "from", "unknown station 'nowhere'"),
        ({"from": "B", "to": "A"}, "to", "no lane lets a loaded vehicle"),
        ({"priority": 5}, "priority", "less than or equal to 4"),
        ({"latest_pickup": "soon"}, "latest_pickup", "ISO 8601"),
        ({"release": 12}, "release", "ISO 8601"),
        ({"id": ""}, "id", "at least 1 character"),
    ],
)
def test_a_bad_call_gets_its_reason_and_disturbs_nothing(fields, field, cause):
    floor = Floor("p-A-a>b-B")
    floor.add("v1", "p")
    floor.call("good", "A", "B")
    assert not floor.loop.send("calls", {"id": "bad", "from": "A", "to": "B", **fields}).ok
    [refusal] = [each.payload for each in floor.published if each.topic == ("rejected",)]
    assert (refusal["topic"], refusal["field"]) == ("calls", field)
    assert cause in refusal["cause"]
    floor.finish("good")


def test_a_rejected_call_can_be_sent_again_mended():
    floor = Floor()
    floor.add("v1", "p")
    floor.call("c1", "a", "D")
    assert floor.status("c1") == {
        "state": "rejected",
        "reason": "unknown station 'a'",
        "code": "unknown_station",
        "subjects": ["a"],
    }
    floor.call("c1", "A", "D")
    floor.finish("c1")


def test_open_calls_are_limited():
    floor = Floor(max_open_calls=1)
    assert floor.call("c1", "A", "B").ok
    assert "limit" in floor.call("c2", "A", "B").message


def test_an_urgent_call_goes_first():
    floor = Floor()
    floor.add("v1", "f")
    floor.call("near", "C", "A")
    floor.call("urgent", "B", "D", priority=4)
    floor.finish("near", "urgent")
    assert floor.handlings()[0] == "pick B"


def test_a_load_is_not_picked_before_its_release():
    floor = Floor()
    vehicle = floor.add("v1", "p")
    ready = floor.loop.now + 200
    floor.call("c1", "A", "B", release=iso(ready))
    floor.loop.run_for(20)
    assert floor.reason("c1") == "the load is not ready yet"
    floor.finish("c1")
    assert ready + 6 <= vehicle.chassis.history.handlings[0].time < ready + 15


def test_no_call_waits_behind_tomorrows():
    floor = Floor(prices={"lateness": 0})
    floor.add("v1", "C")
    floor.call("later", "C", "B", release=iso(floor.loop.now + 1000))
    floor.call("now", "B", "D")
    assert floor.status("later") == {
        "state": "queued",
        "reason": "the load is not ready yet",
        "code": "load_not_ready",
    }
    floor.finish("now", limit=90)
    floor.finish("later")


def test_a_large_fleets_paths_take_turns_and_all_come_out():
    floor = Floor()
    for node in floor.layout.nodes:
        floor.add(node, node)
    assert 0 < sum(topic[-1] == "path" for topic in floor.loop.retained) < len(floor.vehicles)
    floor.loop.run_for(1)
    assert sum(topic[-1] == "path" for topic in floor.loop.retained) == len(floor.vehicles)


def test_cancelled_while_queued():
    floor = Floor()
    floor.call("c1", "A", "B")
    assert floor.reason("c1") == "no vehicle has reported"
    assert floor.command("cancel_call", call="c1").ok
    floor.add("v1", "p")
    floor.loop.run_for(100)
    assert floor.state("c1") == "cancelled"
    assert not floor.handlings()


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("seconds", range(3, 60, 4))
def test_cancelled_at_any_moment_no_load_is_forgotten(seconds, plain):
    floor = Floor()
    vehicle = floor.add("v1", "p", plain=plain)
    floor.call("c1", "A", "D")
    floor.loop.run_for(seconds)
    accepted = floor.command("cancel_call", call="c1").ok
    floor.loop.run_for(120)
    assert floor.state("c1") == ("cancelled" if accepted else "done")
    assert floor.handlings() in ([[], ["pick A", "drop A"]] if accepted else [["pick A", "drop D"]])
    assert not vehicle.chassis.loaded
    floor.call("c2", "B", "C")
    floor.finish("c2")


def test_a_burst_of_200_calls_is_answered_at_once_and_none_is_lost():
    floor, rng = Floor("A-B\n| |\nC-D-r\n| |\np q", publish_paths=False), random.Random(1)
    for number, node in enumerate("pqr"):
        floor.add(f"v{number}", node)
    calls = [f"c{number}" for number in range(200)]
    for number, call in enumerate(calls):
        origin, target = rng.sample("ABCD", 2)
        floor.loop.post(
            "calls", {"id": call, "from": origin, "to": target}, floor.loop.now + number // 20 / 10
        )
    floor.loop.run_for(1)
    for status in map(floor.status, calls):
        assert status["state"] == ("assigned" if "vehicle" in status else "queued")
        assert "eta" in status
    floor.until(lambda: not floor.loop.core.desks["fleet"].fleet.open_calls, 20_000)
    floor.finish(*calls)
    assert len(floor.handlings()) == 400


def test_a_call_waits_beside_an_idle_vehicle_only_with_a_reason():
    floor = Floor()
    floor.add("v1", "a")
    floor.command("take_out_of_service", vehicle="v1")
    floor.call("c1", "A", "B")
    floor.loop.run_for(30)
    assert floor.status("c1") == {
        "state": "queued",
        "reason": "no vehicle is available: v1 is out of service",
        "code": "no_vehicle_available",
        "causes": [{"code": "out_of_service", "subjects": ["v1"], "causes": []}],
    }
    floor.command("return_to_service", vehicle="v1")
    floor.finish("c1")


def test_a_stale_proposal_is_reconciled():
    floor = Floor(loop={"search_seconds": 7})
    floor.add("v1", "p")
    floor.add("v2", "s")
    for number, (origin, target) in enumerate(["AB", "BC", "CD", "DA", "AC", "BD"]):
        floor.call(f"c{number}", origin, target)
        floor.loop.run_for(3)
    floor.command("cancel_call", call="c5")
    floor.finish("c0", "c1", "c2", "c3", "c4")
    assert floor.state("c5") == "cancelled"


def test_a_dear_reassignment_keeps_a_call_with_its_vehicle():
    def carrier(price):
        floor = Floor(prices={"reassignment": price})
        floor.add("far", "p")
        floor.call("c1", "B", "D")
        floor.add("near", "d")
        floor.finish("c1")
        return floor.status("c1")["vehicle"]

    assert (carrier(0), carrier(1000)) == ("near", "far")


def test_the_baseline_gives_an_idle_vehicle_the_nearest_call_and_looks_no_further():
    floor = Floor(policy="opentcs")
    floor.call("far", "B", "D", priority=4)
    floor.call("near", "C", "A")
    floor.add("v1", "p")
    assert (floor.state("near"), floor.state("far")) == ("assigned", "queued")
    floor.finish("near", "far")


def test_a_day_leaves_no_more_state_than_an_hour():
    floor, sizes = Floor(keep_seconds=1800), []
    floor.add("v1", "p", state_seconds=30)
    for hour in range(24):
        for number in range(4):
            floor.call(f"c{hour}-{number}", *["AB", "BC", "CD", "DA"][number])
            floor.loop.run_for(900)
        # The forecast's memory of calls has a bound of its own, which a day of these does not reach.
        records = [each for kind, each in floor.loop.records.items() if kind != "forecast_arrival"]
        sizes.append((sum(map(len, records)), len(floor.loop.retained)))
    assert len(floor.handlings()) == 192
    assert sizes[-1] == sizes[0]


@pytest.mark.parametrize("plain", [False, True])
def test_a_load_can_be_set_down_where_it_was_picked(plain):
    floor, name = Floor(keep_seconds=0), "货/+#" * 50
    floor.add("车 1", "p", plain=plain)
    floor.call(name, "A", "A")
    floor.finish(name)
    assert floor.handlings() == ["pick A", "drop A"]


def test_a_clock_that_is_years_behind_does_not_outrank_a_priority():
    floor = Floor()
    floor.add("v1", "f")
    floor.call("skewed", "C", "A", latest_pickup="1970-01-02T00:00:00Z")
    floor.call("urgent", "B", "D", priority=4)
    floor.call("someday", "A", "B", release="2999-01-01T00:00:00Z")
    floor.finish("skewed", "urgent")
    assert floor.handlings() == ["pick B", "drop D", "pick C", "drop A"]
