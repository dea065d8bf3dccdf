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
from daemon.core.fleet.tracking.geometry import Geometry, Pose
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.body import Body
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.model import Step
from daemon.core.traffic.stances import Stance
from schemas.layout import Lane
from schemas.segments import Foot, to_segment

_JITTER = 0.05  # metres; a position that changes by less keeps its claim


class Change(NamedTuple):
    placed: bool = False
    """Its route is gone, and begins anew where it stands."""
    endangered: Sequence[str] = ()
    """Vehicles whose base runs into its claim."""
    off_base: float = 0.0
    """Metres from what it was released."""


_NO_CHANGE = Change()


@dataclass
class Sizes:
    largest_radius: float = 0.0


class Claims:
    def __init__(
        self, specs: Specs, tracker: Tracker, traffic: Traffic, archive: Archive, out: Outbox
    ) -> None:
        self._specs, self._vehicles, self._traffic, self._out = specs, tracker.vehicles, traffic, out
        self.geometry = Geometry(specs.layout)
        self.moves = 0
        """Raised whenever a vehicle's route may begin on another node."""
        self.sizes = archive.single("sizes", Sizes())
        traffic.prepare(specs.stated_bodies())  # a core is assembled off the event loop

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
        name, before = vehicle.id, vehicle.claim
        last = self._traffic.last_passed(name) if before and number is not None else 0
        count, node, metres = self._driven(vehicle, number - last) if before and number else (0, "", 0.0)
        vehicle.gauge.read(vehicle.state, metres, self._specs.model(vehicle.type).range, now)
        if not (count and before):
            return False
        if metres:
            self._out.sample("distance_metres_total", metres, load="loaded" if loaded else "empty")
        vehicle.claim, vehicle.claimed_at, vehicle.beside = Claim(node), None, ()
        self._traffic.passed(name, last + count, now)
        self.moves += 1
        if metres and not (before.also or before.between):
            self._vehicles.save_progress(name)
        else:
            self._vehicles.save(name)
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
            return _NO_CHANGE
        askew = self._is_askew(vehicle, vehicle.claim)
        if not (askew or elsewhere or self._traffic.also(vehicle.id)) and self._is_on_next_lane(vehicle):
            return _NO_CHANGE
        gap, beside = self._beside(vehicle, self._traffic.base(vehicle.id), vehicle.claim.also)
        vehicle.beside = tuple(beside)
        if gap and vehicle.claim.between and vehicle.claimed_at and (pose := self.evidence(vehicle).pose):
            # Its order began beside the lanes, where it stood.
            gap = min(
                gap, to_segment(pose.point, vehicle.claimed_at, self.geometry.point(vehicle.claim.node)).gap
            )
        loose = self._traffic.bearings.is_outlined(vehicle.id) and bool(askew or gap or elsewhere)
        more = (*beside, *elsewhere, *(self._base_within_reach(vehicle) if loose else ()))
        return Change(False, self._hold(vehicle, vehicle.claim, *more, loose=loose), gap)

    def stand(
        self, vehicle: Vehicle, elsewhere: Sequence[str], void: bool, loaded: bool, now: float
    ) -> Change:
        """For a vehicle that drives nothing of its base. If that is `void`, it never will."""
        before, seen, specs = vehicle.claim, self.evidence(vehicle), self._specs
        vehicle.type = specs.stated_type(vehicle.id, vehicle.factsheet) or vehicle.type
        resized = vehicle.measures != self._body(vehicle).measures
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
            self.moves += 1
            return Change(before is not None)
        sure = not (elsewhere or vehicle.withdrawn or vehicle.is_adrift)
        stance = self._stance(vehicle, claim, seen, void, bool(elsewhere or vehicle.withdrawn))
        same = before and (claim.node, claim.between) == (before.node, before.between)
        if same and not (void or resized or self._has_turned(vehicle, claim, elsewhere, stance)):
            change = Change(False, self._hold(vehicle, claim, *elsewhere))
        else:
            change = Change(True, self._place(vehicle, claim, elsewhere, stance, loaded, now))
        self._traffic.set_point(vehicle.id, vehicle.claimed_at if sure else None, stance.heading)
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

    def _driven(self, vehicle: Vehicle, count: int) -> tuple[int, str, float]:
        """How many of so many reported steps are free behind it, the node of the last, and their metres."""
        if count <= 0:
            return 0, "", 0.0
        state, geometry = vehicle.state, self.geometry
        # Nearly always it is one move, and the vehicle is right on its node.
        name = self._traffic.next_lane(vehicle.id) if count == 1 else None
        if name and not (vehicle.located or vehicle.sighting):
            lane = geometry.lanes[name]
            end = geometry.nodes[lane.end]
            if not state.position or (
                state.map == end.map and math.dist(state.position, (end.x, end.y)) <= TOLERANCE
            ):
                return 1, end.id, lane.length
        base = self._traffic.base(vehicle.id)
        count = min(count, len(base) - 1)
        # A vehicle may report a node before it is there, while its body still reaches the lanes behind.
        on_its_way = count and state.driving and base[count].lane and state.position
        if on_its_way and self._beside(vehicle, base[count:])[1]:
            count -= 1
        metres = sum(geometry.lanes[step.lane].length for step in base[1 : count + 1] if step.lane)
        return count, base[count].node, metres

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
        lane, own = self._traffic.next_lane(vehicle.id), vehicle.sighting or vehicle.state
        point = None if vehicle.located else own.position
        if lane and point and self.geometry.is_on_lane(point, own.map, lane, TOLERANCE):
            return True
        seen = self.evidence(vehicle)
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
        reach = self._reach(vehicle)
        nodes = footing.touched(geometry, seen.pose, held, foot, reach)
        # When a person lets go of it, it may make straight for its base, across whatever lies between.
        # Before VDA 5050 3.0, a vehicle that is steered shows only as paused.
        goals = [foot, *(geometry.to_node(seen.pose, step.node) for step in base[:2])]
        for goal in goals if seen.steered or vehicle.state.paused else ():
            for passing in footing.way_back(seen.pose, goal, reach) if goal.gap < math.inf else ():
                nearest = goal._replace(gap=math.dist(passing.point, goal.point))
                nodes += footing.touched(geometry, passing, held, nearest, reach)
        return foot.gap, sorted(set(nodes))

    def _body(self, vehicle: Vehicle) -> Body:
        body = self._specs.plain_body if vehicle.plain else self._specs.body
        return body(vehicle.type, vehicle.factsheet)

    def _reported_heading(self, vehicle: Vehicle, pose: Pose | None) -> float | None:
        """Only a state has one, and it counts only if that state is of the same place."""
        position = vehicle.state.position
        return (
            vehicle.state.theta if pose and position and math.dist(position, pose.point) < _JITTER else None
        )

    def _stance(self, vehicle: Vehicle, claim: Claim, seen: Evidence, void: bool, doubtful: bool) -> Stance:
        if doubtful or vehicle.disputed:
            return Stance(None, None, claim.between)
        heading, before = self._reported_heading(vehicle, seen.pose), self._traffic.bearings
        if heading is None and vehicle.automatic and not vehicle.located and self._is_on_base(vehicle, claim):
            heading = before.kept_heading(vehicle.id, void)
        return Stance(seen.pose and seen.pose.point, heading, claim.between)

    def _is_on_base(self, vehicle: Vehicle, claim: Claim) -> bool:
        if vehicle.id not in self._traffic or self._body(vehicle).steering is None:
            return False
        held = {*self._traffic.also(vehicle.id), *(step.node for step in self._traffic.base(vehicle.id))}
        return held >= {claim.node, *claim.also}

    def _has_turned(self, vehicle: Vehicle, claim: Claim, more: Sequence[str], stance: Stance) -> bool:
        """A disc's heading bears on nobody else, so it is read anew only while a person may change it."""
        bearings = self._traffic.bearings
        if vehicle.automatic and not bearings.is_outlined(vehicle.id):
            return False
        return bearings.differs(vehicle.id, self._also(vehicle, claim, more), stance)

    def _is_askew(self, vehicle: Vehicle, claim: Claim) -> bool:
        """Its outline, as it reports it, reaches beyond what it was released."""
        if not self._traffic.bearings.is_outlined(vehicle.id):
            return False
        state, covers = vehicle.state, self._traffic.bearings.covers
        if state.position is None or state.theta is None or vehicle.located:
            return not vehicle.automatic
        return not covers(vehicle.id, claim.also, state.position, state.theta)

    def _base_within_reach(self, vehicle: Vehicle) -> list[str]:
        """The nodes of its base up to the last lane that it may touch."""
        base, pose, geometry = self._traffic.base(vehicle.id), self.evidence(vehicle).pose, self.geometry
        near = [
            index
            for index, step in enumerate(base)
            if step.lane
            and (not pose or geometry.to_lane(pose, geometry.lanes[step.lane]).gap < self._reach(vehicle))
        ]
        return [step.node for step in base[: max(near, default=0) + 1]]

    def _hold(self, vehicle: Vehicle, claim: Claim, *more: str, loose: bool = False) -> list[str]:
        return self._traffic.hold_also(vehicle.id, self._also(vehicle, claim, more), loose)

    def _also(self, vehicle: Vehicle, claim: Claim, more: Sequence[str]) -> tuple[str, ...]:
        known = (node for node in (*more, *vehicle.withdrawn) if node in self.geometry.nodes)
        return others(claim.node, *claim.also, *known)

    def _place(
        self, vehicle: Vehicle, claim: Claim, more: Sequence[str], stance: Stance, loaded: bool, now: float
    ) -> list[str]:
        vehicle.type = vehicle.type or self._specs.type_at(claim.node)
        body, also = self._body(vehicle), self._also(vehicle, claim, more)
        stated = self._specs.model(vehicle.type).polygons[0]
        if stated and vehicle.measures != body.measures and not (body.steering and body.steering.outline):
            why = "its orders cannot carry orientation, rotationAllowed and theta"
            self._out.note("outline not used", warning=True, vehicle=vehicle.id, reason=why)
        vehicle.measures = body.measures
        self.moves += 1
        self.sizes.largest_radius = max(self.sizes.largest_radius, body.radius)
        self._vehicles.save(vehicle.id)
        self._out.note("vehicle placed", vehicle=vehicle.id, node=claim.node, also=also)
        return self._traffic.place(vehicle.id, body, claim.node, now, loaded=loaded, also=also, stance=stance)

    def _reach(self, vehicle: Vehicle) -> float:
        radius = self._specs.body(vehicle.type or self._specs.types[0], vehicle.factsheet).radius
        return radius + max(radius, self.sizes.largest_radius)
