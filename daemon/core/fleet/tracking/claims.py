"""Keeps traffic control told of all the floor that each vehicle may be on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from daemon.core.effects import Outbox
from daemon.core.fleet.records import Archive
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking import footing
from daemon.core.fleet.tracking.footing import TOLERANCE, Claim, Evidence, others
from daemon.core.fleet.tracking.geometry import Foot, Geometry, Pose, to_segment
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.model import Step
from schemas.layout import Lane

_JITTER = 0.05  # metres; a position that changes by less keeps its claim


class Change(NamedTuple):
    placed: bool = False
    """Its route is gone, and begins anew where it stands."""
    endangered: Sequence[str] = ()
    """Vehicles whose base runs into its claim."""
    off_base: float = 0.0
    """Metres from what it was released."""


@dataclass
class Sizes:
    largest_radius: float = 0.0


class Claims:
    def __init__(
        self, specs: Specs, tracker: Tracker, traffic: Traffic, archive: Archive, out: Outbox
    ) -> None:
        self._specs, self._vehicles, self._traffic, self._out = specs, tracker.vehicles, traffic, out
        self.geometry = Geometry(specs.layout)
        self.sizes = archive.single("sizes", Sizes())

    def evidence(self, vehicle: Vehicle) -> Evidence:
        state, word = vehicle.state, vehicle.located
        if word:
            return Evidence(
                word.node or state.node, Pose(word.position, word.map), steered=not vehicle.automatic
            )
        seen = vehicle.sighting or state
        pose = seen.position and self.geometry.pose(seen.position, seen.map, state.node)
        outdated = state.node == vehicle.outdated_node
        return Evidence(state.node, pose, state.distance, not vehicle.automatic, state.driving, outdated)

    def knows_place(self, vehicle: Vehicle) -> bool:
        seen, claim = self.evidence(vehicle), vehicle.claim
        if seen.pose or not (claim and seen.outdated):
            return bool(seen.pose) or seen.node in self.geometry.nodes
        return seen.node in (claim.node, *claim.also)

    def passed(self, vehicle: Vehicle, number: int | None, loaded: bool, now: float) -> bool:
        """Frees the base behind a step that it has reported. False if that is no news."""
        news = vehicle.claim and number is not None and number > self._traffic.last_passed(vehicle.id)
        base = self._traffic.base(vehicle.id) if news else ()
        index = min((number or 0) - base[0].number, len(base) - 1) if news else 0
        # A vehicle may report a node before it is there, while its body still reaches the lanes behind.
        if (
            index > 0
            and vehicle.state.driving
            and base[index].lane
            and vehicle.state.position
            and self._beside(vehicle, base[index:])[1]
        ):
            index -= 1
        lanes = (step.lane for step in base[1 : index + 1] if step.lane)
        metres = sum(self.geometry.lanes[lane].length for lane in lanes)
        vehicle.gauge.read(vehicle.state, metres, self._specs.model(vehicle.type).range, now)
        if index <= 0:
            return False
        if metres:
            self._out.sample("distance_metres_total", metres, load="loaded" if loaded else "empty")
        vehicle.claim, vehicle.claimed_at, vehicle.beside = Claim(base[index].node), None, ()
        self._traffic.passed(vehicle.id, base[index].number, now)
        self._vehicles.save(vehicle.id)
        return True

    def ridden(self, vehicle: Vehicle) -> int | None:
        """The number of its next step, if that is a released ride in a lift and it reports the new floor."""
        lane = self._traffic.next_lane(vehicle.id) if self._specs.layout.lifts and vehicle.claim else None
        if lane is None or not self.geometry.lanes[lane].lift:
            return None
        seen, cabin = self.evidence(vehicle), self.geometry.nodes[self.geometry.lanes[lane].end]
        there = seen.pose.map == cabin.map if seen.pose else seen.node == cabin.id
        return self._traffic.last_passed(vehicle.id) + 1 if there else None

    def follow(self, vehicle: Vehicle, elsewhere: Sequence[str]) -> Change:
        """For a vehicle that may still drive its base. `elsewhere` are nodes that it names beyond that."""
        if vehicle.claim is None:
            return Change()
        if not (elsewhere or self._traffic.also(vehicle.id)) and self._is_on_next_lane(vehicle):
            return Change()
        gap, beside = self._beside(vehicle, self._traffic.base(vehicle.id), vehicle.claim.also)
        vehicle.beside = tuple(beside)
        if gap and vehicle.claim.between and vehicle.claimed_at and (pose := self.evidence(vehicle).pose):
            # Its order began beside the lanes, where it stood.
            gap = min(
                gap, to_segment(pose.point, vehicle.claimed_at, self.geometry.point(vehicle.claim.node)).gap
            )
        return Change(False, self._hold(vehicle, vehicle.claim, *beside, *elsewhere), gap)

    def stand(
        self, vehicle: Vehicle, elsewhere: Sequence[str], void: bool, loaded: bool, now: float
    ) -> Change:
        """For a vehicle that drives nothing of its base. If that is `void`, it never will."""
        before, seen, specs = vehicle.claim, self.evidence(vehicle), self._specs
        vehicle.type = specs.stated_type(vehicle.id, vehicle.factsheet) or vehicle.type
        resized = vehicle.measures != repr(specs.body(vehicle.type, vehicle.factsheet))
        still = seen.pose and vehicle.claimed_at and math.dist(seen.pose.point, vehicle.claimed_at) < _JITTER
        moved_on = before and seen.pose and seen.pose.map not in (None, self.geometry.nodes[before.node].map)
        # The node that it was to drive on to may have been taken since, and then it has to back out.
        wait = self._traffic.wait(vehicle.id) if before and before.between else None
        still = still and not (wait and wait.reason.code == "overlaps")
        claim = before
        if void or resized or moved_on or not still:
            base = [step.node for step in self._traffic.base(vehicle.id)] if before and void else []
            claim = self._standing(vehicle, seen, base)
            if claim and vehicle.beside and not seen.pose:
                claim = claim._replace(also=others(claim.node, *claim.also, *vehicle.beside), between=True)
            vehicle.claimed_at, vehicle.beside = seen.pose.point if seen.pose else None, ()
            if seen.pose:
                self._vehicles.unsaved.add(vehicle.id)
        if claim != before:
            vehicle.claim = claim
            self._vehicles.save(vehicle.id)
        if claim is None:
            self._traffic.remove(vehicle.id)
            return Change(before is not None)
        if before and not (void or resized) and (claim.node, claim.between) == (before.node, before.between):
            change = Change(False, self._hold(vehicle, claim, *elsewhere))
        else:
            change = Change(True, self._place(vehicle, claim, elsewhere, loaded, now))
        self._traffic.set_point(
            vehicle.id, None if elsewhere or vehicle.withdrawn or vehicle.is_adrift else vehicle.claimed_at
        )
        return change

    def withdraw(self, vehicle: Vehicle, keep: bool) -> None:
        """Keeps its present base in its claim whatever follows, or lets go of what was kept."""
        base = [step.node for step in self._traffic.base(vehicle.id)] if keep and vehicle.claim else []
        vehicle.withdrawn = tuple(sorted({*vehicle.withdrawn, *base})) if keep else ()
        self._vehicles.save(vehicle.id)

    def reconsider(self, vehicle: Vehicle) -> None:
        """The next `stand` makes its claim anew, although it has not moved."""
        vehicle.claimed_at = None

    def fit_layout(self, vehicle: Vehicle) -> None:
        """After a restore. Traffic control has forgotten a vehicle whose node is gone."""
        claim, nodes = vehicle.claim, self.geometry.nodes
        if claim and vehicle.id in self._traffic:
            also = tuple(node for node in claim.also if node in nodes)
            lane = claim.lane if claim.lane in self.geometry.lanes else None
            vehicle.claim = Claim(self._traffic.steps(vehicle.id)[0].node, also, claim.between, lane)
            radius = self._specs.body(vehicle.type, vehicle.factsheet).radius
            self.sizes.largest_radius = max(self.sizes.largest_radius, radius)
        elif claim:
            vehicle.claim = vehicle.claimed_at = None

    def _standing(self, vehicle: Vehicle, seen: Evidence, base: list[str]) -> Claim | None:
        def is_open(lane: Lane) -> bool:
            claims = (other.claim for other in self._vehicles.values() if other is not vehicle)
            return lane.id not in self._traffic.closed and all(not at or at.node != lane.end for at in claims)

        setting = footing.Setting(self._reach(vehicle), vehicle.claim, base, is_open)
        claim = footing.standing_claim(self.geometry, seen, setting)
        vehicle.disputed = False
        own = vehicle.sighting or vehicle.state
        if vehicle.located and vehicle.located.contradicted and own.position:
            pose = self.geometry.pose(own.position, own.map, vehicle.state.node)
            if reported := footing.standing_claim(self.geometry, seen._replace(pose=pose), setting):
                claim = footing.widened(claim, (reported.node, *reported.also)) if claim else reported
                vehicle.disputed = True
        elif seen.pose and not vehicle.located:
            # A vehicle that a person drives in from outside is not expected to be on the lanes.
            vehicle.position_proved |= bool(claim or (seen.steered and not vehicle.claim))
            trusted = vehicle.position_proved and not vehicle.state.position_unsure
            if not trusted and not (claim and seen.node in (claim.node, *claim.also)):
                blind = seen._replace(pose=None, outdated=vehicle.claim is not None)
                if named := footing.standing_claim(self.geometry, blind, setting):
                    vehicle.disputed = seen.node in self.geometry.nodes or claim is None
                    if vehicle.disputed:
                        claim = footing.widened(named, (claim.node, *claim.also) if claim else ())
        if claim and vehicle.plain and seen.node in claim.also:
            # Its path has to begin on the node that it names.
            return Claim(seen.node, others(seen.node, claim.node, *claim.also), True)
        return claim

    def _is_on_next_lane(self, vehicle: Vehicle) -> bool:
        """The answer for nearly every state, without reading its route."""
        lane, seen = self._traffic.next_lane(vehicle.id), self.evidence(vehicle)
        if lane is None or seen.pose is None:
            return seen.pose is None and not seen.steered
        return self.geometry.to_lane(seen.pose, self.geometry.lanes[lane]).gap <= TOLERANCE

    def _beside(
        self, vehicle: Vehicle, base: Sequence[Step], also: Sequence[str] = ()
    ) -> tuple[float, list[str]]:
        """How far it is from these steps, and the nodes that it needs beside them."""
        geometry, seen = self.geometry, self.evidence(vehicle)
        if seen.pose is None:
            # Nothing shows that it has come back from where it was last seen, or was steered to.
            steered = footing.neighbours(geometry, seen.node) if seen.steered and seen.moving else []
            return math.inf if steered else 0.0, sorted({*vehicle.beside, *steered})
        foot: Foot = geometry.to_node(seen.pose, base[0].node)
        for name in filter(None, (step.lane for step in base[1:])) if foot.gap > TOLERANCE else ():
            foot = min(foot, geometry.to_lane(seen.pose, geometry.lanes[name]))
        for lane in geometry.lanes_among([base[0].node, *also]) if also and foot.gap > TOLERANCE else ():
            foot = min(foot, geometry.to_lane(seen.pose, lane))
        if foot.gap <= TOLERANCE:
            return 0.0, []
        held = {*also, *(step.node for step in base)}
        return foot.gap, footing.touched(geometry, seen.pose, held, foot, self._reach(vehicle))

    def _hold(self, vehicle: Vehicle, claim: Claim, *more: str) -> list[str]:
        return self._traffic.hold_also(vehicle.id, self._also(vehicle, claim, more))

    def _also(self, vehicle: Vehicle, claim: Claim, more: Sequence[str]) -> tuple[str, ...]:
        known = (node for node in (*more, *vehicle.withdrawn) if node in self.geometry.nodes)
        return others(claim.node, *claim.also, *known)

    def _place(
        self, vehicle: Vehicle, claim: Claim, more: Sequence[str], loaded: bool, now: float
    ) -> list[str]:
        vehicle.type = vehicle.type or self._specs.type_at(claim.node)
        body, also = self._specs.body(vehicle.type, vehicle.factsheet), self._also(vehicle, claim, more)
        vehicle.measures = repr(body)
        self.sizes.largest_radius = max(self.sizes.largest_radius, body.radius)
        self._vehicles.save(vehicle.id)
        self._out.note("vehicle placed", vehicle=vehicle.id, node=claim.node, also=also)
        return self._traffic.place(vehicle.id, body, claim.node, now, loaded=loaded, also=also)

    def _reach(self, vehicle: Vehicle) -> float:
        radius = self._specs.body(vehicle.type or self._specs.types[0], vehicle.factsheet).radius
        return radius + max(radius, self.sizes.largest_radius)
