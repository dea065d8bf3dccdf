"""Machines whose input slots are limited by `[supply]`."""

from tests.production.test_desk import Plant


def plant_with(slots=1, vehicles="p", machines=None, **supply):
    stations = {name: {"input_slots": slots, "output_slots": 1} for name in "ABC"}
    plant = Plant(vehicles=vehicles, machines=machines, supply={"stations": stations, **supply})

    def never_overfull(_events, effects, _now):
        for topic, status, _ in effects.publications:
            if topic[0] == "stations":
                assert status["inputs"]["used"] + status["inputs"]["coming"] <= status["inputs"]["capacity"]

    plant.loop.observers.append(never_overfull)
    return plant


def test_parts_that_flow_in_a_circle_through_single_slots_all_end():
    plant, names = plant_with(vehicles="pZ"), [f"j{number}" for number in range(5)]
    for name, route in zip(names, ("ABA", "BAB", "AB", "BA", "ABC"), strict=True):
        plant.job(name, *({machine: 40} for machine in route))
    plant.finish(*names, limit=3000)


def test_a_part_waits_for_the_slot_that_starting_another_frees():
    plant = plant_with(machines={"A": None})
    plant.job("j1", {"A": 100})
    plant.job("j2", {"A": 200})
    plant.loop.run_for(120)
    assert (plant.handlings(), plant.reason("j2")) == (["pick S", "drop A"], "waiting for a slot at A")
    plant.command("rush_job", job="j2")
    assert [each["job"] for each in plant.queue("A")] == ["j1", "j2"]
    plant.say("A", "started", job="j1", index=0)
    plant.until(lambda: plant.status("j2")["place"] == "A")


def test_the_part_of_a_cancelled_job_keeps_its_slot_until_it_is_reported_taken():
    plant = plant_with(machines={"A": None})
    plant.job("j1", {"A": 100})
    plant.until(lambda: plant.queue("A")[0]["ready"])
    plant.job("j2", {"A": 100})
    plant.command("cancel_job", job="j1")
    plant.loop.run_for(60)
    alerts = plant.loop.core.desks["production"].alerts(plant.loop.now)
    assert ([alert.cause.code for alert in alerts], plant.status("j2")["place"]) == (["input_taken"], "S")
    plant.loop.send("stations/A/state", {"taken": 1})
    plant.until(lambda: plant.queue("A")[0]["ready"])


def test_a_part_leaves_its_slot_when_the_machine_closes_for_long():
    plant = plant_with(machines={"A": None})
    plant.job("j1", {"A": 60, "B": 200})
    plant.until(lambda: plant.queue("A")[0]["ready"])
    plant.command("plan_maintenance", machine="A", until="2030-01-04T00:00:00Z")
    plant.finish("j1")


def test_two_parts_that_are_pinned_crosswise_change_places():
    plant = plant_with(machines={"A": None, "B": None})
    for name in ("j1", "j2"):
        plant.job(name, {"A": 500, "B": 500})
    plant.until(lambda: all(plant.queue(name) and plant.queue(name)[0]["ready"] for name in "AB"))
    first, second = (plant.queue(name)[0]["job"] for name in "AB")
    plant.command("pin_operation", job=first, index=0, machine="B")
    plant.command("pin_operation", job=second, index=0, machine="A")
    plant.until(lambda: (plant.status(first)["place"], plant.status(second)["place"]) == ("B", "A"))


def test_a_part_that_fills_an_output_waits_in_the_buffer():
    plant = plant_with(machines={"B": None}, buffer="Z")
    plant.job("first", {"B": 100})
    plant.until(lambda: plant.queue("B")[0]["ready"])
    plant.job("second", {"A": 5}, {"B": 100})
    plant.until(lambda: plant.status("second")["done"] == 1)
    plant.loop.send("stations/A/state", {"outputs": 1})
    plant.until(lambda: plant.handlings()[-1] == "drop Z")
    plant.say("B", "started", job="first", index=0)
    plant.until(lambda: plant.handlings()[-1] == "drop B" and plant.queue("B")[0]["ready"])
    assert plant.loop.retained["stations", "Z", "status"]["inputs"]["used"] == 0
