"""A store that has gone back in time is noticed against what vehicles report."""

import json

import pytest

from tests.fleet.floor import Floor


def backup(floor):
    text = json.dumps(floor.loop.records)

    def restore():
        floor.loop.records = json.loads(text)
        floor.loop.crash()

    return restore


def rewound(floor):
    return [alert.cause.code for alert in floor.alerts() if alert.kind == "store_rewound"]


@pytest.fixture
def floor():
    floor = Floor()
    floor.add("one", "p"), floor.add("two", "s")
    floor.loop.run_for(5)
    return floor


def test_work_that_ended_after_the_backup_is_not_done_again(floor):
    floor.command("pause")
    floor.call("c", "A", "B")
    floor.command("resume")
    restore = backup(floor)
    floor.finish("c")
    restore()
    floor.loop.run_for(120)
    floor.loop.crash()
    floor.loop.run_for(120)
    assert (rewound(floor), floor.handlings()) == (["store_behind_vehicle"], ["pick A", "drop B"])
    assert floor.state("c") != "done"
    floor.command("cancel_call", call="c")
    floor.command("resume")
    floor.call("next", "C", "D")
    floor.finish("next")
    assert (rewound(floor), floor.handlings()[2:]) == ([], ["pick C", "drop D"])


def test_a_vehicle_that_was_released_further_than_the_store_knows_is_stopped(floor):
    floor.call("c", "A", "B"), floor.call("d", "B", "A")
    floor.loop.run_for(1)
    restore = backup(floor)
    floor.loop.run_for(6)
    restore()
    floor.loop.run_for(60)
    assert rewound(floor) and floor.instructions("cancelOrder")
    floor.command("resume")
    floor.finish("c", "d")
    assert sorted(floor.handlings()) == ["drop A", "drop B", "pick A", "pick B"]


def test_a_vehicle_that_is_heard_only_after_a_further_restart_still_shows_it(floor):
    restore = backup(floor)
    floor.call("c", "A", "B")
    floor.finish("c")
    floor.loop.run_for(100)
    restore()
    floor.loop.crash()
    floor.loop.run_for(60)
    assert rewound(floor)


def test_restarts_with_a_whole_store_raise_no_alarm(floor):
    floor.call("c", "A", "B"), floor.call("d", "D", "C")
    while floor.state("c") != "done" or floor.state("d") != "done":
        floor.loop.run_for(3.3)
        floor.loop.crash(2)
        floor.loop.run_for(2.1)
        assert rewound(floor) == []
