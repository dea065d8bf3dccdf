import pytest
from pydantic import ValidationError

from schemas.base import iso
from schemas.errors import InputError
from tests.fleet.floor import Floor, crash_everywhere
from tests.supply.shift import Shift

SHOP = """
S-a-b-c-d-Z
  | | | |
  A B U p
"""
STORES = {
    "sources": {"bolts": "S", "paint": "S"},
    "carriers": {"bin": {"bolts": 50}, "crate": {"bolts": 200, "paint": 4}},
}


class Plant(Floor):
    def __init__(self, stations=None, picture=SHOP, **supply):
        super().__init__(picture, sections={"supply": {**STORES, "stations": stations or {}, **supply}})
        self.add("v1", "p")

    def demand(self, materials, **fields):
        return self.loop.send("materials", {"id": "d1", "station": "A", "materials": materials, **fields})

    def say(self, station, **fields):
        return self.loop.send(f"stations/{station}/state", fields)

    def station(self, name):
        return self.loop.retained["stations", name, "status"]


@pytest.mark.parametrize(("carrier", "loads", "stock"), [("bin", 5, 250), (None, 2, 400)])
def test_demand_becomes_whole_carrier_loads(carrier, loads, stock):
    plant = Plant()
    plant.demand({"bolts": 201}, carrier=carrier)
    plant.demand({"bolts": 201}, carrier=carrier)
    calls = plant.loop.retained["materials", "d1", "status"]["calls"]
    plant.finish(*calls)
    assert plant.handlings() == ["pick S", "drop A"] * loads
    assert plant.loop.retained["materials", "d1", "status"] == {
        "state": "done",
        "calls": calls,
        "delivered": loads,
    }
    assert plant.station("A")["materials"] == {"bolts": {"stock": stock}}


@pytest.mark.parametrize(
    ("materials", "fields", "cause"),
    [
        ({"bolts": 1, "nuts": 1}, {}, "unknown material 'nuts'"),
        ({"bolts": 1}, {"carrier": "sack"}, "unknown carrier 'sack'"),
        ({"paint": 1}, {"carrier": "bin"}, "the carrier 'bin' does not hold 'paint'"),
        ({"bolts": 1}, {"station": "X"}, "unknown station 'X'"),
        ({"paint": 4000}, {}, "that takes 1000 loads, and the limit is 500"),
    ],
)
def test_a_bad_demand_is_refused_by_name_and_orders_nothing(materials, fields, cause):
    plant = Plant()
    assert plant.demand(materials, **fields).message == cause
    assert plant.loop.retained["materials", "d1", "status"]["reason"] == cause
    assert not plant.loop.core.desks["fleet"].fleet.open_calls


def test_a_load_for_a_full_input_waits_in_the_buffer_and_a_full_buffer_holds_the_next():
    plant = Plant({"A": {"input_slots": 1}}, buffer="U", buffer_slots=1)
    for name in ("c1", "c2", "c3"):
        plant.call(name, "Z", "A")
    plant.loop.run_for(300)
    assert sorted(plant.handlings()) == ["drop A", "drop U", "pick Z", "pick Z"]
    assert (plant.state("c2"), plant.reason("c2")) == ("queued", "the input of A is full")
    assert plant.reason("c3") == "the input of A is full, and the buffer is full"
    assert plant.station("U")["inputs"] == {"used": 1, "coming": 0, "capacity": 1}
    plant.say("A", taken=1)
    plant.say("A", taken=1)
    plant.loop.run_for(300)
    assert plant.handlings()[4:] == ["pick U", "drop A", "pick Z", "drop U"]
    plant.say("A", taken=2)
    plant.finish("c1", "c2", "c3")


def test_a_load_meant_for_the_buffer_goes_straight_if_the_slot_comes_free_in_time():
    plant = Plant({"A": {"input_slots": 1}}, buffer="U")
    plant.say("A", inputs=1)
    plant.call("c1", "S", "A")
    plant.loop.run_for(3)
    plant.say("A", inputs=0)
    plant.finish("c1")
    assert plant.handlings() == ["pick S", "drop A"]


def test_a_cancelled_load_keeps_its_slot_in_the_buffer_until_it_is_fetched():
    plant = Plant({"A": {"input_slots": 1}}, buffer="U", buffer_slots=1)
    plant.say("A", inputs=1)
    plant.call("c1", "Z", "A")
    plant.loop.run_for(200)
    plant.command("cancel_call", call="c1")
    assert (plant.reason("c1"), plant.station("U")["inputs"]["used"]) == ("the load lies at U", 1)
    plant.call("c2", "U", "Z")
    plant.finish("c2")
    plant.loop.run_for(1)
    assert plant.station("U")["inputs"]["used"] == 0


def test_a_full_output_is_cleared_first():
    def first_pick(outputs):
        plant = Plant({"A": {"output_slots": 2}})
        plant.call("near", "Z", "B")
        plant.call("far", "A", "S")
        plant.say("A", outputs=outputs)
        plant.finish("near", "far")
        return plant.handlings()[0]

    assert (first_pick(1), first_pick(2)) == ("pick Z", "pick A")


@pytest.mark.parametrize(("replenish", "starves"), [("ahead", False), ("on_empty", True)])
def test_consumption_is_replenished(replenish, starves):
    plant, consumed, starved = Plant({"A": {"material_slots": {"bolts": 2}}}, replenish=replenish), 0, []
    plant.until(lambda: not plant.station("A")["starved"])
    for _ in range(200):
        consumed += min(5, plant.station("A")["materials"]["bolts"]["stock"])
        plant.say("A", consumed={"bolts": consumed})
        plant.loop.run_for(5)
        starved.append(plant.station("A")["starved"])
    assert any(starved) == starves
    assert consumed > 600


def test_a_total_that_falls_needs_a_count():
    plant = Plant()
    plant.say("A", consumed={"bolts": 30}, stock={"bolts": 250})
    assert "send `stock` with it" in plant.say("A", consumed={"bolts": 10}).message
    assert plant.say("A", consumed={"nuts": 10}).message == "unknown material 'nuts'"
    plant.say("A", consumed={"bolts": 0}, stock={"bolts": 240})
    plant.say("A", consumed={"bolts": 15})
    assert plant.station("A")["materials"]["bolts"]["stock"] == 225
    assert plant.station("A")["inputs"]["used"] == 2


def test_a_site_file_that_cannot_work_is_refused():
    with pytest.raises(InputError, match="'X' is not a station"):
        Plant({"X": {}})
    with pytest.raises(ValidationError, match="'nuts' is not among the sources"):
        Plant({"A": {"material_slots": {"nuts": 1}}})


def test_a_crash_at_every_journal_position():
    def begin():
        plant = Plant({"A": {"input_slots": 1}}, "p-S-A\n  |\n  U", buffer="U")
        plant.loop.post("materials", {"id": "d1", "station": "A", "materials": {"paint": 8}})
        plant.loop.post("stations/A/state", {"consumed": {"paint": 4}}, plant.loop.now + 50)
        return plant

    def finish(plant):
        plant.until(lambda: plant.loop.retained.get(("materials", "d1", "status"), {}).get("state") == "done")

    def check(plant):
        assert sorted(plant.handlings()) == ["drop A", "drop A", "drop U", "pick S", "pick S", "pick U"]

    assert crash_everywhere(begin, finish, check) > 30


def test_a_shift_with_tight_slots():
    ahead, on_empty = Shift("ahead").run(0.45), Shift("on_empty").run(0.45)
    for shift in (ahead, on_empty):
        assert (shift.overflows, shift.floor.overlaps()) == (0, [])
        assert shift.buffered > 0
        assert shift.longest_pause < 1200
    assert ahead.starved_seconds < on_empty.starved_seconds


def test_a_kept_slot_that_the_station_finds_full_is_given_up():
    plant = Plant({"A": {"input_slots": 1}})
    plant.call("c1", "S", "A")
    plant.say("A", inputs=1)
    plant.loop.run_for(100)
    assert (plant.handlings(), plant.reason("c1")) == ([], "the input of A is full")


def test_a_load_at_a_closed_station_keeps_no_slot():
    plant = Plant({"A": {"input_slots": 1}})
    plant.call("c1", "S", "A")
    plant.command("close_station", station="S")
    plant.call("c2", "Z", "A")
    plant.finish("c2")
    assert plant.reason("c1") == "station S is closed"


def test_a_load_from_a_stations_output_to_its_input_takes_a_slot():
    plant = Plant({"A": {"input_slots": 1}})
    plant.call("c1", "A", "A")
    plant.call("c2", "Z", "A")
    plant.loop.run_for(200)
    assert plant.handlings() == ["pick A", "drop A"]


def test_one_stamp_from_the_future_does_not_silence_a_station():
    plant = Plant({"A": {"input_slots": 2}})
    plant.say("A", inputs=2, at="2999-01-01T00:00:00Z")
    plant.say("A", inputs=1, at=iso(plant.loop.now))
    assert "older" in plant.say("A", inputs=0, at=iso(plant.loop.now - 5)).message
    assert plant.station("A")["inputs"]["used"] == 1


def test_the_books_of_a_station_that_reports_nothing_stay_bounded():
    plant = Plant()
    plant.say("A", stock={"paint": 4000})
    plant.demand({"paint": 4})
    plant.finish("d1.1")
    plant.loop.run_for(1)
    assert plant.station("A")["materials"]["paint"]["stock"] == 4004
    assert len(plant.loop.records["station"]["A"]["piles"]["paint"]["carriers"]) == 1000


def test_a_vehicle_waits_at_the_source_before_stock_is_ordered():
    plant, used = Plant({"A": {"material_slots": {"bolts": 2}}}, replenish="ahead"), 0
    plant.until(lambda: len(plant.handlings()) == 2)
    plant.say("A", consumed={"bolts": 0})
    while sum(topic[0] == "calls" for topic in plant.loop.retained) == 1:
        plant.loop.run_for(5)
        plant.say("A", consumed={"bolts": (used := used + 3)})
    assert plant.visits("v1")[-1] == "S" and len(plant.handlings()) == 2
