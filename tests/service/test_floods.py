"""Bad and excessive input gets a reason, and disturbs nothing else."""

import asyncio
import json
import random

from daemon.core.assembly import assemble
from daemon.core.events import Received
from daemon.service.inbox import Entry, Inbox
from daemon.sim.mqtt import MqttLoop
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.layouts.read import read_layout
from schemas.vehicles import Connection, Fault, VehicleState
from tests.brokers import Watcher, wait_for
from tests.service.ledger import Running, call


def malformed(rng, name):
    """Some carry the id of a valid call that is still to come."""
    whole = json.dumps({"id": name, "from": "S0", "to": "S2"}).encode()
    return rng.choice(
        [
            whole[: rng.randrange(1, len(whole))],
            b"\xff" + rng.randbytes(rng.randrange(60)),
            b"[" * 500,
            b"null",
            whole.replace(b"}", b', "priority": NaN}'),
            whole.replace(b"}", b', "priority": 1e999}'),
            whole.replace(b"}", b', "priority": 9}'),
            whole.replace(b"}", b', "release": "yesterday"}'),
            whole.replace(b'"from"', b'"form"'),
            json.dumps(call("\ud800")).encode(),
            json.dumps(call("a\nb")).encode(),
        ]
    )


async def test_ten_thousand_malformed_messages_change_no_valid_calls_outcome(
    mosquitto, tmp_path, examples, broker
):
    rng, layout = random.Random(1), read_layout(examples / "corridor.lif.json")
    trips = [rng.sample(sorted(layout.stations), 2) for _ in range(5)]
    vehicles = [VdaVehicle("agv0", layout, "s0"), VdaVehicle("agv1", layout, "s10")]
    stage = asyncio.create_task(MqttLoop(vehicles, broker.host, broker.port, time_lapse=50).run())
    topics = [
        f"dispatch/v1/test/{name}"
        for name in ("calls", "calls", "commands", "jobs", "vehicles/agv1/position")
    ]
    topics.append(f"{vehicles[0].address}/state")

    def story():
        watcher = Watcher(broker, filters=["dispatch/+/+/calls/+/status"])
        with (
            Running(tmp_path, broker, assemble, layout, fleet={"discovery_seconds": 0}) as running,
            watcher as wire,
        ):
            running.online()
            for number, (origin, target) in enumerate(trips):
                for _ in range(2000):
                    wire.client.publish(rng.choice(topics), malformed(rng, f"c{number}"), qos=1)
                wire.publish("calls", {"id": f"c{number}", "from": origin, "to": target}).wait_for_publish()
            for number in range(len(trips)):
                wire.wait(f"calls/c{number}/status", 200, state="done")
            wait_for(lambda: running.metric("refused_messages_total") >= 10_000)
            assert (running.metric("refused_messages_total"), running.alerts()) == (10_000, [])

    await asyncio.to_thread(story)
    stage.cancel()
    handled = sorted(
        (each.action, each.node.upper()) for one in vehicles for each in one.chassis.history.handlings
    )
    assert handled == sorted(pair for trip in trips for pair in zip(("pick", "drop"), trip, strict=True))


def test_each_refusal_names_topic_field_and_cause(tmp_path, broker, wire):
    cases = [
        ("calls", b"{", "", "not valid JSON"),
        ("calls", b'{"priority": NaN}', "priority", "finite"),
        ("calls", b" " * 2000, "", "limit is 1,024"),
        ("calls", b'{"id": "c", "from": "A"}', "to", "required"),
        ("damage", b"{}", "", "[repair]"),
        ("vehicles/v/position", b'{"node": "n", "battery": 500}', "battery", "100"),
        ("vehicles//position", b'{"node": "n"}', "id", "at least 1"),
    ]
    with Running(tmp_path, broker, limits={"message_bytes": 1024}) as running:
        running.online()
        for count, (topic, payload, field, cause) in enumerate(cases):
            wire.publish(topic, payload)
            (refusal,) = wait_for(lambda count=count: wire.all("rejected")[count:])
            assert (refusal["topic"], refusal["field"]) == (topic, field)
            assert cause in refusal["cause"]


def test_calls_beyond_the_rate_are_refused(tmp_path, broker, wire):
    with Running(tmp_path, broker, limits={"burst": 3, "messages_per_second": 0.001}) as running:
        running.online()
        for number in range(5):
            wire.publish("calls", call(f"c{number}"))
        wire.wait("calls/c2/status")
        wait_for(lambda: len(wire.all("rejected")) == 2)
        assert "send it again later" in wire.latest["rejected"]["cause"]
        assert len(running.desk.calls) == 3


def test_a_call_overtakes_a_flood_of_positions(mosquitto, tmp_path, broker):
    filters = ["dispatch/+/+/calls/+/status", "dispatch/+/+/vehicles/+/path"]
    with Running(tmp_path, broker) as running, Watcher(broker, filters=filters) as wire:
        running.online()

        def flood_while_the_daemon_is_busy():
            for number in range(5000):
                sent = wire.publish("vehicles/v/position", {"node": "n", "x": number})
            sent.wait_for_publish()
            wire.publish("calls", call("c")).wait_for_publish()

        running.ask(flood_while_the_daemon_is_busy)
        wire.wait("vehicles/v/path", x=4999)
        topics = [topic for topic, _ in wire.messages]
        assert topics.index("calls/c/status") < 5
        assert running.metric("coalesced_reports_total") > 2500


def through_inbox(*events):
    inbox = Inbox(max_vehicles=10)
    for event in events:
        inbox.put_report("v", event)
    return [entry.event for entry in inbox.take(1)]


def report(**fields):
    return VehicleState("v", "uagv/v2/m/v", **fields)


def test_a_large_fleet_takes_turns_and_no_report_is_acknowledged_before_its_batch():
    inbox, taken = Inbox(max_vehicles=1000), []
    for number in range(250):
        inbox.put_receipt(number)
        inbox.put_report(f"v{number}", report(stamp=1))
    sizes = []
    while inbox:
        batch = inbox.take(1)
        taken += [entry.vehicle for entry in batch if entry.event]
        assert all(f"v{entry.acknowledge}" in taken for entry in batch if not entry.event)
        sizes.append(len(batch))
        if len(sizes) == 1:
            inbox.put_report("v0", report(stamp=2))
            inbox.put_report("v249", report(stamp=2))
    assert taken == [f"v{number}" for number in (*range(250), 0)]
    assert sizes == [100, 100, 50 + 250, 1]


def test_only_the_newest_of_plain_progress_is_kept():
    reports = [report(node=f"n{n}", actions={"a": "RUNNING"}, stamp=n) for n in range(100)]
    assert through_inbox(*reports) == reports[-1:]


def test_what_a_later_report_no_longer_says_is_kept():
    for first in (
        report(actions={"pick": "FINISHED"}),
        report(faults=(Fault("orderError", refusal=True),)),
        report(mode="MANUAL"),
        report(stamp=5.0),
        Connection("v", "uagv/v2/m/v", "broken"),
    ):
        assert through_inbox(first, report(node="n")) == [first, report(node="n")]


def test_a_flood_of_distinct_reports_is_bounded_and_loses_no_end_state_or_refusal():
    refusals = [Fault("orderError", refusal=True, update=n) for n in range(200)]
    kept = through_inbox(*(report(actions={f"a{n}": "FAILED"}, faults=(refusals[n],)) for n in range(200)))
    assert len(kept) <= 8
    assert {action for each in kept for action in each.actions} == {f"a{n}" for n in range(200)}
    assert {fault for each in kept for fault in each.faults} == set(refusals)


def test_a_plain_vehicles_arrivals_and_loads_are_kept():
    said = [{"node": "a", "x": 1}, {"node": "a", "x": 2}, {"node": "a", "loaded": True}, {"node": "b"}]
    kept = through_inbox(*(Received("vehicles/+/position", data, "v") for data in said))
    assert [event.data for event in kept] == said[1:]


def test_work_leaves_in_order_and_in_bounded_batches():
    inbox, entries = Inbox(10), [Entry(Received("calls", number)) for number in range(120)]
    for entry in entries:
        inbox.put_work(entry)
    batches = [inbox.take(50) for _ in range(3)]
    assert [entry for batch in batches for entry in batch] == entries
    assert max(map(len, batches)) == 50
