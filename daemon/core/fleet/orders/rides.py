"""Changes a vehicle's map in a lift, for types that take an instant action in place of an edge."""

from daemon.core.fleet.orders.evidence import backoff
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.orders.link import LONGEST_FLIGHT, latest
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.model import Step


class Rides:
    def __init__(self, specs: Specs, sender: Sender) -> None:
        self._specs, self._sender = specs, sender

    def takes_action(self, vehicle: Vehicle, step: Step) -> bool:
        """Whether the step is a ride that no order may contain."""
        layout = self._specs.layout
        is_ride = layout.lifts and step.lane and layout.lanes[step.lane].lift
        return bool(is_ride) and self._specs.model(vehicle.type).map_change != "edge"

    def change_map(self, vehicle: Vehicle, step: Step, now: float) -> None:
        """Asks again only after a state that was written late enough, and shows a failure or nothing."""
        link, state = self._sender.links[vehicle.id], vehicle.state
        if link.map_changes and link.cabin == step.node:
            last, sent = [*link.map_changes.items()][-1]
            waits = vehicle.composed < sent + backoff(self._specs, len(link.map_changes))
            if waits or state.actions.get(last, "FAILED") != "FAILED":
                return
        node, kind = self._specs.layout.nodes[step.node], self._specs.model(vehicle.type).map_change
        if kind == "enableMap":
            version = dict(state.maps).get(node.map, "")
            name = self._sender.once(vehicle, "enableMap", now, mapId=node.map, mapVersion=version)
        else:
            pose = {"x": node.x, "y": node.y, "theta": state.theta or 0.0, "mapId": node.map}
            name = self._sender.once(vehicle, "initPosition", now, **pose, lastNodeId=node.id)
        if name:
            link.cabin = node.id
            link.map_changes = dict(latest(link.map_changes.items(), (name, now)))
            self._sender.links.save(vehicle.id)

    def settled_at(self, vehicle: Vehicle, now: float) -> float:
        """When it may leave the cabin: a copy that came later would put it back there in its own mind."""
        link = self._sender.links[vehicle.id]
        if not link.map_changes:
            return now
        obeyed = len(link.map_changes) == 1 and vehicle.claim and vehicle.claim.node == link.cabin
        unanswered = [sent for name, sent in link.map_changes.items() if name not in vehicle.state.actions]
        if unanswered and not obeyed and now < max(unanswered) + LONGEST_FLIGHT:
            return max(unanswered) + LONGEST_FLIGHT
        link.map_changes, link.cabin = {}, ""
        self._sender.links.save(vehicle.id)
        return now
