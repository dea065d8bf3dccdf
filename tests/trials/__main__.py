"""Plays trials and lists their findings. For one seed it also prints the floor, and all that is said."""

import argparse
import json
import math

from daemon.sim.loop import START
from tests.trials.trial import Trial


class Transcript:
    subscriptions = ("#",)
    next_wake = math.inf

    def __init__(self, trial):
        self._trial, self._faults, self._said = trial, [], {}

    def receive(self, message, now):
        if self._faults != (faults := list(self._trial.faults.under_way)):
            self._faults = faults
            print(f"{now - START:7.2f} faults: {', '.join(map(' '.join, faults))}")
        topic, payload = message.topic.split("/", 3)[-1], message.payload
        if message.topic.startswith("dispatch/"):
            text = json.dumps({key: value for key, value in payload.items() if key != "eta"})
        else:
            text = _SUMMARIES.get(topic.rpartition("/")[2], _body)(payload)
        if not topic.endswith("path") and (self._said.get(topic) != text or topic == "commands"):
            self._said[topic] = text
            down = "" if self._trial.loop.up else "(daemon down) "
            print(f"{now - START:7.2f} {down}{topic} {payload.get('timestamp', '')[14:22]} {text}")
        return ()


def _body(payload):
    header = ("headerId", "timestamp", "version", "manufacturer", "serialNumber")
    return json.dumps({key: value for key, value in payload.items() if key not in header})


def _nodes(nodes):
    return " ".join(
        ("{}" if node["released"] else "({})").format(
            node["nodeId"] + "".join(f":{each['actionType']}" for each in node["actions"])
        )
        for node in nodes
    )


def _pose(payload):
    pose = payload.get("agvPosition") or payload.get("mobileRobotPosition")
    return (
        f"({pose['x']:.2f}, {pose['y']:.2f})" if pose else f"+{payload.get('distanceSinceLastNode', 0):.2f}"
    )


def _state(state):
    actions = (*state["actionStates"], *state.get("instantActionStates", ()))[-4:]
    words = [f"{state['orderId']}/{state['orderUpdateId']} at {state['lastNodeId']!r}", _pose(state)]
    words += [f"[{_nodes(state['nodeStates'])}]", state["operatingMode"].replace("AUTOMATIC", "")]
    words += [name for name in ("driving", "paused", "loads") if state.get(name)]
    words += [f"{each['actionType']}#{each['actionId'][-4:]}={each['actionStatus'][:4]}" for each in actions]
    return " ".join([*words, *(f"!{error['errorDescription']}" for error in state["errors"][-2:])])


_SUMMARIES = {
    "state": _state,
    "visualization": _pose,
    "order": lambda order: f"{order['orderId']}/{order['orderUpdateId']} {_nodes(order['nodes'])}",
    "instantActions": lambda sent: " ".join(
        f"{a['actionType']}#{a['actionId'][-4:]}" for a in sent["actions"]
    ),
}


def describe(trial):
    layout = trial.layout
    print("nodes", *(f"{node.id}({node.x}, {node.y})" for node in layout.nodes.values()))
    print("lanes", *(lane.id + "~" * bool(lane.bends) for lane in layout.lanes.values()))
    print(
        "stations", *layout.stations, "parking", layout.parking, "chargers", layout.chargers, *layout.blocks
    )
    for vehicle in trial.fleet:
        print(vehicle.name, "on", vehicle.chassis.node, vehicle.traits)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tests.trials", description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, nargs="?", default=1)
    parser.add_argument("--no-faults", action="store_true", help="tiny, full floors on which nothing fails")
    parser.add_argument("--ordinary", action="store_true", help="only single loads from station to station")
    parser.add_argument("--method", choices=["auto", "window"], default="auto", help="of traffic control")
    arguments = parser.parse_args()
    failed = 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        trial = Trial(seed, not arguments.no_faults, arguments.ordinary, arguments.method)
        if arguments.count == 1:
            describe(trial)
            trial.loop.add(Transcript(trial))
        try:
            findings = trial.run().findings
        except Exception:
            print(f"seed {seed} has raised:", flush=True)
            raise
        failed += bool(findings)
        for finding in findings[: None if arguments.count == 1 else 1]:
            print(f"seed {seed}: {finding.kind} at {finding.seconds} s: {finding.text}", flush=True)
    print(f"{failed} of {arguments.count} failed")
    raise SystemExit(bool(failed))
