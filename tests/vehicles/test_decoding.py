import json
import math

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.vehicles.driver import Driver
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.limits import Limits
from schemas.settings.fleet import FleetSettings
from schemas.vehicles import Connection, Factsheet, VehicleState

DRIVER = Driver(Layout("empty", {}, {}, {}), FleetSettings())
STATE = {
    "version": "2.1.0",
    "timestamp": "2030-01-01T00:00:01.5Z",
    "orderId": "o1",
    "orderUpdateId": 3,
    "lastNodeId": "a",
    "lastNodeSequenceId": 2,
    "nodeStates": [{"sequenceId": 6}, {"sequenceId": 4}],
    "actionStates": [{"actionId": "p", "actionStatus": "WAITING"}],
    "agvPosition": {"x": 1, "y": 2, "theta": 0.5, "mapId": "m", "positionInitialized": True},
    "batteryState": {"batteryCharge": 40, "charging": False},
    "safetyState": {"eStop": "NONE", "fieldViolation": False},
    "operatingMode": "SEMIAUTOMATIC",
    "driving": True,
    "errors": [],
}


def state(**changes):
    return DRIVER.decode("uagv/v2/acme/agv1/state", STATE | changes)


def error(kind, level="WARNING", **references):
    listed = [{"referenceKey": key, "referenceValue": value} for key, value in references.items()]
    return {"errorType": kind, "errorLevel": level, "errorReferences": listed}


def captured(public_data, name):
    lines = (public_data / "vda5050/captures" / f"{name}.jsonl").read_text().splitlines()
    events = [DRIVER.decode(line["topic"], line["payload"]) for line in map(json.loads, lines)]
    return [event for event in events if event]


def test_a_state_becomes_a_report():
    assert state() == VehicleState(
        *("agv1", "uagv/v2/acme/agv1", "2.1.0", "a", (1, 2), 0.5, "m", "o1", 3, 2, 4, {"p": "WAITING"}),
        driving=True,
        battery=40,
        stamp=1893456001.5,
    )


def test_the_names_of_3_0_are_read():
    report = DRIVER.decode(
        "vda5050/v3/acme/r/state",
        {
            "lastNodeId": "a",
            "mobileRobotPosition": {"x": 1, "y": 2, "theta": 0, "mapId": "m", "localized": True},
            "powerSupply": {"stateOfCharge": 55, "charging": True},
            "safetyState": {"activeEmergencyStop": "REMOTE"},
            "instantActionStates": [{"actionId": "c", "actionStatus": "RUNNING"}],
            "errors": [error("NO_ORDER_TO_CANCEL", actionId="c")],
            "loads": [],
        },
    )
    assert (report.version, report.position, report.battery, report.loaded) == ("3.0.0", (1, 2), 55, False)
    assert report.charging and report.halted and report.actions == {"c": "RUNNING"}
    assert [(fault.type, fault.action) for fault in report.faults] == [("noOrderToCancel", "c")]


@pytest.mark.parametrize(
    "change", [{"x": math.nan}, {"y": math.inf}, {"x": 1e300}, {"x": None}, {"positionInitialized": False}]
)
def test_a_doubtful_position_is_none_and_the_rest_still_counts(change):
    report = state(agvPosition=STATE["agvPosition"] | change)
    assert (report.position, report.theta, report.node) == (None, None, "a")


@pytest.mark.parametrize(("level", "read"), [(math.nan, None), (-1, None), (101, 100), ("20", 20)])
def test_battery_levels(level, read):
    assert state(batteryState={"batteryCharge": level}).battery == read


def test_modes():
    assert state(operatingMode="TEACH_IN").mode == "TEACH_IN"
    intervened = state(operatingMode="INTERVENED")
    assert intervened.mode == "INTERVENED"


def test_errors_are_told_apart():
    errors = [
        error("orderUpdateError", orderId="o2", orderUpdateId="7"),
        error("validationError", topic="instantActions"),
        error("UNSUPPORTED_PARAMETER", "CRITICAL"),
        error("bumper", "CRITICAL"),
    ]
    faults = state(errors=errors).faults
    assert [fault.refusal for fault in faults] == [True, False, True, False]
    assert not any(fault.fatal for fault in faults) and faults[3].level == "CRITICAL"
    assert (faults[0].order, faults[0].update) == ("o2", 7)


def test_a_flood_of_warnings_does_not_hide_a_fatal_error():
    faults = state(errors=[error("motor", "FATAL")] + [error("dust" * 500)] * 900).faults
    assert len(faults) == 50 and any(fault.fatal for fault in faults)
    assert max(len(fault.type) for fault in faults) == 200


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("lastNodeId", "a\x00"),
        ("lastNodeId", "\ud800"),
        ("orderId", "x" * 201),
        ("orderUpdateId", -1),
        ("lastNodeSequenceId", math.nan),
        ("nodeStates", [{"sequenceId": 2}] * 10_001),
        ("version", "1.1.0"),
    ],
    ids=range(7),
)
def test_a_refusal_names_the_field(field, value):
    with pytest.raises(InputError) as refused:
        state(**{field: value})
    assert refused.value.field == field


def test_progress_is_never_assumed():
    assert state(nodeStates=None).ahead is None
    for data in ({}, [], {"lastNodeId": "a", "orderId": "o1"}):
        with pytest.raises(InputError):
            DRIVER.decode("uagv/v2/acme/agv1/state", data)


def test_topics():
    for topic in ("uagv/v2/acme/agv1/order", "other/v2/acme/agv1/state", "state", "uagv/v2/a/b/c/state"):
        assert DRIVER.decode(topic, STATE) is None
    with pytest.raises(InputError, match="serialNumber"):
        DRIVER.decode("uagv/v2/acme//state", STATE)
    assert ("vda5050/v3/+/+/connection", 1) in DRIVER.subscriptions


def test_absurd_factsheet_limits_are_no_limits():
    sheet = {
        "physicalParameters": {"speedMax": math.inf, "width": 0.6, "length": 0.8},
        "protocolLimits": {"maxArrayLens": {"order.nodes": 9, "order.edges": 4, "state.nodeStates": -3}},
    }
    read = DRIVER.decode("uagv/v2/acme/agv1/factsheet", sheet)
    assert (read.speed, read.radius, read.order_nodes, read.base_nodes) == (0, 0.5, 5, 0)


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["x", "errorType"]), inner),
    max_leaves=4,
)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from(sorted(STATE)), JSON)
def test_any_value_in_any_field_is_read_or_refused(field, value):
    try:
        assert state(**{field: value}).vehicle == "agv1"
    except InputError as refusal:
        assert refusal.field.startswith(field)


def test_every_captured_message_is_read(public_data):
    for path in (public_data / "vda5050/captures").glob("*.jsonl"):
        assert {event.vehicle for event in captured(public_data, path.stem)} == {"agv1"}


def test_captured_cancel(public_data):
    reports = [event for event in captured(public_data, "lib-cancel") if isinstance(event, VehicleState)]
    faults = {(f.type, f.refusal, f.order, f.action) for report in reports for f in report.faults}
    assert faults == {
        ("validationError", False, None, None),
        ("noOrderToCancel", False, None, "c2"),
        ("noRouteError", True, "o2", None),
    }
    assert any(report.actions.get("c1") == "FINISHED" and report.ahead is None for report in reports)


def test_captured_will_and_bare_factsheet(public_data):
    events = captured(public_data, "lib-charge-pause-will")
    assert Factsheet("agv1", "uagv/v2/acme/agv1", maker="acme") in events
    assert [event.state for event in events if isinstance(event, Connection)] == ["online", "broken"]


ODD = [None, True, 0, -1, 2.0, 2**32, "", "7", "true", "a\n", "x" * 201, "[", '"', "北", [], {}, [{}], 1e300]


def variations(value):
    """Each part in turn left out, or replaced by something odd."""
    for key in range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ():
        for other in (*ODD, *variations(value[key])):
            changed = value.copy()
            changed[key] = other
            yield changed
        changed = value.copy()
        del changed[key]
        yield changed


def test_the_quick_reader_agrees_with_the_model(monkeypatch):
    def outcome(read, *arguments):
        try:
            return read("uagv/v2/acme/agv1/state", *arguments)
        except InputError as error:
            return error.field, error.cause

    def refuse(*_):
        raise msgspec.ValidationError

    states = list(variations(STATE | {"powerSupply": {"stateOfCharge": 9}, "errors": [error("e", a="b")]}))
    texts = [json.dumps(each, ensure_ascii=False).encode() for each in states]
    from_text = [outcome(DRIVER.read, text, Limits()) for text in texts]
    from_data = [outcome(DRIVER.decode, each) for each in states]
    monkeypatch.setattr(msgspec, "convert", refuse)
    assert from_text == from_data == [outcome(DRIVER.decode, each) for each in states]


@pytest.mark.parametrize(
    ("unused", "cause"),
    [
        (b"[" * 32 + b"]" * 32, "nested"),
        (b'["]", ' * 32 + b"0" + b', "["]' * 32, "nested"),
        (b'["\\"]", ' * 32 + b"0" + b', "\\"["]' * 32, "nested"),
        (b"1e999", "finite"),
        (b'"\xff"', "UTF-8"),
    ],
    ids=range(5),
)
def test_the_limits_hold_for_fields_that_are_skipped(unused, cause):
    text = json.dumps(STATE).encode()[:-1] + b', "information": ' + unused + b"}"
    with pytest.raises(InputError, match=cause):
        DRIVER.read("uagv/v2/acme/agv1/state", text, Limits())
