"""Bugs in the core and in optimisers cost no work."""

import itertools
import threading
import time

from tests.brokers import wait_for
from tests.service.ledger import Ledger, Running, assembler, call


class Optimiser:
    def __init__(self, behave=lambda task, budget: None):
        self.behave, self.budgets, self.warm = behave, [], False

    def warm_up(self):
        self.warm = True

    def improve(self, task, budget):
        self.budgets.append(budget.seconds)
        cost = self.behave(task, budget) or 1.0
        return {"calls": task, "iterations": 7, "objectives": {"cost": cost}}


def test_the_event_that_breaks_the_core_is_refused_and_its_neighbours_are_kept(tmp_path, broker, wire):
    with Running(tmp_path, broker) as running:
        running.online()

        def send_as_one_batch():
            for number in range(9):
                wire.publish("calls", call(f"c{number}", "crash" if number == 4 else "B")).wait_for_publish()

        running.ask(send_as_one_batch)
        wire.wait("calls/c8/status", number=7)
        assert "set it aside" in wire.wait("rejected", topic="calls")["cause"]
        assert sorted(running.desk.calls) == [f"c{number}" for number in range(9) if number != 4]
        assert running.alerts() == ["core_fault"]
    with Running(tmp_path, broker) as again:
        again.online()
        wire.publish("calls", call("next"))
        wire.wait("calls/next/status", number=8)
        assert again.metric("core_faults_total") == 0


def test_a_vehicle_whose_reports_break_the_core_is_not_heard_for_a_while(tmp_path, broker, wire):
    with Running(tmp_path, broker) as running:
        running.online()
        wire.publish("vehicles/bad/position", {"node": "crash"})
        wire.wait("rejected", topic="vehicles/bad/position")
        wire.publish("vehicles/bad/position", {"node": "crash"})
        wire.publish("vehicles/good/position", {"node": "n"})
        wire.wait("vehicles/good/path", node="n")
        assert running.metric("core_faults_total") == 2


def test_a_core_that_cannot_start_holds_work_instead_of_refusing_it(tmp_path, broker, wire):
    broken = threading.Event()

    class Fragile(Ledger):
        def settle(self, now):
            assert not broken.is_set()
            super().settle(now)

    with Running(tmp_path, broker, assembler(desk=Fragile)) as running:
        running.online()
        broken.set()
        wire.publish("calls", call("c"))
        wait_for(lambda: "cannot start" in running.gateway.unready())
        broken.clear()
        wire.wait("calls/c/status", state="queued")
        assert wire.all("rejected") == []


def test_a_call_is_answered_at_once_and_improved_after(tmp_path, broker, wire):
    go = threading.Event()
    optimiser = Optimiser(lambda task, budget: go.wait(30))
    with Running(tmp_path, broker, assembler(optimiser)) as running:
        assert running.online() and optimiser.warm
        wire.publish("calls", call("a"))
        wait_for(lambda: optimiser.budgets)
        wire.publish("calls", call("b"))
        wire.wait("calls/b/status", state="queued")
        go.set()
        wire.wait("calls/b/status", state="assigned")
        assert running.metric("solver_iterations_total") >= 14
        assert running.metric('solver_objective{desk="ledger",objective="cost"}') == 1


def test_searches_lengthen_while_they_improve_and_then_stop(tmp_path, broker, wire):
    costs = itertools.chain([9.0, 8.0], itertools.repeat(7.0))
    optimiser = Optimiser(lambda task, budget: next(costs))
    planner = {"first_seconds": 1, "longest_seconds": 1000}
    with Running(tmp_path, broker, assembler(optimiser), planner=planner) as running:
        running.online()
        wire.publish("calls", call("a"))
        wait_for(lambda: len(optimiser.budgets) >= 6)
        time.sleep(0.3)
        assert optimiser.budgets == [1, 2, 4, 8, 16, 32]


def test_a_change_interrupts_a_long_search(tmp_path, broker, wire):
    costs = itertools.count(1)

    def search(task, budget):
        if budget.seconds > 100:
            wait_for(budget.interrupted)
        return next(costs)

    optimiser = Optimiser(search)
    with Running(tmp_path, broker, assembler(optimiser), planner={"longest_seconds": 1000}) as running:
        running.online()
        wire.publish("calls", call("a"))
        wait_for(lambda: max(optimiser.budgets, default=0) > 100)
        wire.publish("calls", call("b"))
        assert wire.wait("calls/b/status", state="assigned")


def test_a_crashed_optimiser_leaves_the_plan_and_is_tried_again(tmp_path, broker, wire):
    optimiser = Optimiser(lambda task, budget: 1 / 0)
    with Running(tmp_path, broker, assembler(optimiser)) as running:
        running.online()
        wire.publish("calls", call("a"))
        wait_for(lambda: running.alerts() == ["solver_failed"])
        wire.wait("calls/a/status", state="queued")
        optimiser.behave = lambda task, budget: None
        wire.wait("calls/a/status", state="assigned")
        wait_for(lambda: not running.alerts())


def test_a_hung_optimiser_holds_up_neither_work_nor_the_stop(tmp_path, broker, wire, monkeypatch):
    monkeypatch.setattr("daemon.service.loop.planner.OVERRUN_SECONDS", 0.05)
    end = threading.Event()
    with Running(tmp_path, broker, assembler(Optimiser(lambda task, budget: end.wait(100)))) as running:
        running.online()
        wire.publish("calls", call("a"))
        wait_for(lambda: running.metric('solver_failures_total{cause="overrun"'))
        wire.publish("calls", call("b"))
        assert wire.wait("calls/b/status")["state"] == "queued"
    end.set()
