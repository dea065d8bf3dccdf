import math

import pytest

from daemon.core.desk import Desk, Handler
from daemon.core.effects import Outbox
from daemon.core.engine import Core
from daemon.sim.actors import Message, Script, matches
from daemon.sim.loop import START, Loop
from schemas.calls import Call

PREFIX = "dispatch/v1/default/"


class Tally(Desk):
    """Counts calls, rings 5 s after each, and has an optimiser that echoes its task."""

    name = "tally"

    def __init__(self, out):
        super().__init__(out)
        self.calls, self.bell, self.log = [], math.inf, []

    def topics(self):
        return {"calls": Handler(Call, self.take)}

    def take(self, call, _, now):
        self.calls.append(call.id)
        self.revision += 1
        self.bell = now + 5
        self.out.store("call", call.id, {"at": (now,)})

    def restore(self, records):
        self.calls = list(records.get("call", ()))

    def tick(self, now):
        self.log.append(("tick", now - START))
        self.bell = math.inf

    def next_wake(self, now):
        return self.bell

    def settle(self, now):
        self.out.retain(("tally", "a/b"), {"count": len(self.calls)})

    def optimiser(self, seed):
        return self

    def warm_up(self):
        pass

    def task(self, now):
        return len(self.calls) or None

    def improve(self, task, budget):
        return {"seen": task, "iterations": budget.iterations}

    def adopt(self, proposal, now):
        self.log.append((proposal["seen"], now - START))


def build():
    out = Outbox()
    return Core([Tally(out)], out)


def call(name):
    return {"id": name, "from": "a", "to": "b"}


def calls(*times):
    return Script((START + t, Message(PREFIX + "calls", call(f"c{i}"))) for i, t in enumerate(times))


class Ear(Script):
    subscriptions = (PREFIX + "tally/+", PREFIX + "#")

    def __init__(self, answer=False):
        super().__init__(())
        self.heard, self.answer = [], answer

    def receive(self, message, now):
        self.heard.append((message.topic, message.payload["count"]) if "count" in message.payload else None)
        return [Message(PREFIX + "calls", call(f"e{len(self.heard)}"))] if self.answer else []


def test_an_instant_is_one_batch_and_one_search():
    loop = Loop(build, [calls(1, 1, 3)])
    assert not loop.run_until(lambda: False)
    assert loop.core.desks["tally"].log == [(2, 1), (3, 3), ("tick", 8)]


def test_a_slow_search_gives_a_stale_answer_and_is_run_again():
    loop = Loop(build, [calls(1, 2)], search_seconds=2)
    loop.run_for(6)
    assert loop.core.desks["tally"].log == [(1, 3), (2, 5)]
    assert loop.elapsed == 6


def test_run_until_stops_at_the_condition():
    loop = Loop(build, [calls(1, 20, 30)], latency=0.5)
    assert loop.run_until(lambda: loop.retained["tally", "a/b"]["count"] == 2, 100)
    assert loop.elapsed == 20.5


def test_a_crash_keeps_the_records_and_the_messages_sent_meanwhile():
    loop = Loop(build, [calls(1, 3)])
    first = loop.core
    loop.at(START + 2, lambda: loop.crash(down_seconds=10))
    loop.run_for(11)
    assert loop.retained["tally", "a/b"] == {"count": 1}
    loop.run_for(1)
    assert loop.core is not first and loop.core.desks["tally"].calls == ["c0", "c1"]


def test_send_answers_and_a_late_actor_gets_retained_topics_once():
    loop, ear = Loop(build), Ear()
    assert loop.send("calls", call("x")).ok
    assert loop.send("calls", {"id": "y"}).field == "from"
    loop.add(ear)
    loop.send("calls", call("z"))
    assert ear.heard == [(PREFIX + "tally/a%2Fb", 1), (PREFIX + "tally/a%2Fb", 2)]


def test_endless_talk_is_an_error_and_not_a_hang():
    ear = Ear(answer=True)
    ear.subscriptions = (PREFIX + "tally/+",)
    with pytest.raises(RuntimeError, match="never stop"):
        Loop(build, [ear]).run_for(1)


def test_topic_filters():
    assert matches("a/+/c", "a/b/c") and matches("a/#", "a") and matches("#", "a/b")
    assert not (matches("a/+", "a/b/c") or matches("a/#", "ab") or matches("a.c", "abc"))


@pytest.mark.parametrize(("actors", "batches"), [(100, 100), (1000, 51)])
def test_a_large_cast_that_is_out_of_step_is_heard_in_fewer_batches(actors, batches):
    def says(number):
        return Script([(START + 1 + number / actors, Message(PREFIX + "calls", call(f"c{number}")))])

    times = []
    loop = Loop(
        build, map(says, range(actors)), iterations=0, observers=[lambda *each: times.append(each[2])]
    )
    loop.run_for(3)
    assert len(loop.core.desks["tally"].calls) == actors
    assert len(times[1:]) == pytest.approx(batches, abs=1)
