"""Walks the table of an order's life with states written by hand."""

from dataclasses import replace

import pytest

from daemon.core.assembly import assemble
from daemon.core.events import Received, Started, Tick
from daemon.core.fleet.orders import vda
from daemon.core.fleet.orders.life import LIFE, Action, Evidence, Phase
from schemas.settings.site import Settings
from schemas.vehicles import Connection, Fault, Order, VehicleState
from tests.fleet.floor import CORRIDOR, draw


class Wire:
    """One vehicle on node `a`, which has just been sent towards B."""

    def __init__(self, call=True):
        self.core, self.now = assemble(Settings(), draw(CORRIDOR)), 1e9
        self.parts, self.sent = self.core.desks["fleet"].parts, []
        self.state = VehicleState("v", "uagv/v2/m/v", "2.0.0", node="a", position=(4.0, -2.0))
        self.handle(Started())
        self.says(after=3)
        if call:
            self.handle(Received("calls", {"id": "c", "from": "B", "to": "A"}))

    def handle(self, event):
        self.sent += [send.message for send in self.core.handle([event], self.now).sends]

    def says(self, after=0.1, **fields):
        self.now += after
        self.state = replace(self.state, stamp=self.now, **fields)
        self.handle(self.state)

    def command(self, name, **fields):
        self.handle(Received("commands", {"command": name, **fields}))

    @property
    def order(self):
        return [message for message in self.sent if isinstance(message, Order)][-1]

    def last(self, kind):
        return [message.id for message in self.sent if getattr(message, "type", "") == kind][-1]

    def takes_order(self):
        self.says(order=self.order.id, update=self.order.update, ahead=2, base=("b", "c"))

    def halt(self):
        self.command("close_lane", lane="bc")

    def locate(self):
        self.command("locate_vehicle", vehicle="v", node="a")

    @property
    def phase(self):
        return self.parts.sender.links["v"].phase

    @property
    def base(self):
        return "".join(step.node for step in self.parts.traffic.base("v"))


def a_whole_trip(wire):
    wire.takes_order()
    wire.says(node="b", position=(8.0, -2.0), sequence=2, ahead=4)
    wire.says(update=1, node="d", position=(16.0, -2.0), sequence=6, ahead=8)
    pick = wire.order.waypoints[-1].actions[0].id
    wire.says(update=2, node="B", position=(20.0, -2.0), sequence=8, ahead=None, actions={pick: "FINISHED"})
    assert wire.parts.calls.open["c"].state == "carrying"


def a_refusal(wire):
    refused = wire.order.id
    wire.says(faults=(Fault("orderError", refusal=True, order=refused),))
    assert wire.order.id != refused


def an_order_that_is_never_answered(wire):
    name = wire.order.id
    for _ in range(4):
        wire.says(after=10)
    assert (wire.phase, wire.base) == (Phase.CANCELLING, "abc")
    wire.says(actions={wire.last("cancelOrder"): "FAILED"})
    assert (wire.order.id, len(wire.order.waypoints), wire.base) == (name, 1, "abc")
    wire.command("pause")
    wire.says(order=name)
    assert (wire.phase, wire.base) == (Phase.IDLE, "a")


def a_cancel(wire):
    wire.takes_order()
    wire.halt()
    wire.halt()
    wire.command("pause")
    wire.says(ahead=None, base=(), actions={wire.last("cancelOrder"): "FINISHED"})
    assert (wire.phase, wire.base) == (Phase.IDLE, "a")


def a_reboot(wire):
    wire.takes_order()
    wire.command("pause")
    wire.says(order="", ahead=None, base=())
    assert (wire.phase, wire.base) == (Phase.IDLE, "a")


def manual_mode_before_the_answer(wire):
    wire.says(mode="MANUAL")
    assert (wire.phase, wire.base) == (Phase.CANCELLING, "abc")
    wire.says(position=(0.0, -2.0))
    assert (wire.phase, wire.base) == (Phase.CANCELLING, "abc"), (
        "it may be pushed back before the order arrives"
    )
    wire.says(after=60)
    assert (wire.phase, wire.base) == (Phase.IDLE, "A")


def foreign_orders(wire):
    running = Wire()
    running.takes_order()
    for other in (wire, running, Wire(call=False)):
        other.says(order="theirs", ahead=2, base=("A",))
        assert (other.phase, other.parts.traffic.also("v")) == (Phase.CANCELLING, ("A",))


def an_operators_word(wire):
    running, cancelling = Wire(), Wire()
    running.takes_order()
    cancelling.halt()
    for other in (wire, running, cancelling, Wire(call=False)):
        other.command("pause")
        other.handle(Connection("v", other.state.address, "offline"))
        other.now += 31  # until then an order may still be on its way
        other.locate()
        assert (other.phase, other.base) == (Phase.IDLE, "a")


def a_base_that_was_never_sent(_):
    wire = Wire(call=False)
    wire.says(charging=True)
    wire.handle(Received("calls", {"id": "c", "from": "B", "to": "A"}))
    assert wire.base == "abc"
    wire.command("pause")
    wire.halt()
    assert wire.base == "a"


STORIES = [
    a_whole_trip,
    a_refusal,
    an_order_that_is_never_answered,
    a_cancel,
    a_reboot,
    manual_mode_before_the_answer,
    foreign_orders,
    an_operators_word,
    a_base_that_was_never_sent,
]


def test_the_stories_walk_every_row(monkeypatch):
    walked = set()

    class Watched(dict):
        def __getitem__(self, row):
            walked.add(row)
            return super().__getitem__(row)

    monkeypatch.setattr(vda, "LIFE", Watched(LIFE))
    for story in STORIES:
        story(Wire())
    assert walked == LIFE.keys()


def test_only_proof_frees_a_base_that_was_sent():
    freeing = {
        found for (phase, found), (_, action) in LIFE.items() if action is Action.FREE and phase != "idle"
    }
    assert freeing == {Evidence.VOID, Evidence.OVERRULED}


@pytest.mark.parametrize("halted", [False, True])
def test_an_hour_of_ticks_frees_nothing(halted):
    wire = Wire()
    if halted:
        wire.halt()
    for _ in range(120):
        wire.now += 30
        wire.handle(Tick())
    assert wire.base == "abc"


def test_states_written_before_the_order_do_not_count_against_it():
    wire = Wire()
    count = len(wire.sent)
    for late in range(1, 30):
        wire.now += 1
        wire.handle(replace(wire.state, stamp=wire.state.stamp + late / 1000, header=late))
    assert (wire.phase, len(wire.sent)) == (Phase.SENT, count)


def test_an_overtaken_state_is_dropped_but_a_clock_that_was_set_back_is_not():
    wire = Wire(call=False)
    wire.says(header=10)
    earlier = replace(wire.state, stamp=wire.now - 20, node="A", position=(0.0, -2.0))
    wire.handle(replace(earlier, header=9))
    assert wire.base == "a"
    wire.handle(replace(earlier, header=11))
    assert wire.base == "A"
