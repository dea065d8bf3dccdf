"""What it costs, in seconds of driving, to end a route on each node."""

import math
from typing import NamedTuple

import numpy as np

from daemon.core.traffic.floor import Floor, Profile
from solvers.kernel import Flags, Floats
from solvers.routing.graph import Graph
from solvers.routing.refuges import Regions, choose_refuges, in_blocks, regions, through_traffic
from solvers.routing.search import GO, STAY

_IN_A_BLOCK = 3600.0  # a last resort, but no reason to push another vehicle away
_NOT_NAMED = 600.0
_CUT_OFF = 300.0  # behind a closure or an obstacle, from where there is no way back for now
_IN_THE_WAY = 120.0  # others cannot get past
_STATION = 60.0
_CHARGER = 30.0
_DETOUR = 15.0  # others can get round
_CRAMPED = 10.0  # others can get past, but not turn beside it
_NO_REFUGE = 5.0
# A vehicle with work to do usually gets more before it has finished, so that end need only be near.
_PROVISIONAL = 0.05
_SURCHARGE = 0.25  # the share of the cost of driving that is not its time
_CANDIDATES = 1000
_ANYWHERE = (-1,)


class Ends(NamedTuple):
    prices: Floats
    """By GO or STAY, and node."""
    togo: Floats


class _Survey(NamedTuple):
    regions: Regions
    prices: Floats
    leads_home: Flags | None
    """By pose, for a vehicle that has them."""


class Parking:
    def __init__(self, floor: Floor, doorways: Flags, thrift: float) -> None:
        self._floor, self._thrift = floor, thrift
        self._surveys: dict[tuple[Profile, int], _Survey] = {}
        self._ends: dict[tuple[Profile, int, bool, tuple[int, ...]], Ends] = {}
        self._revision = floor.revision
        number, layout = floor.network.node_number, floor.layout
        self._cabins = [number[node] for lift in layout.lifts.values() for node in lift.nodes]
        self._blocked = doorways.copy()
        self._blocked[[number[node] for node in (*layout.parking, *layout.chargers)]] = False
        self._blocked[[*self._cabins, *(number[node] for node in in_blocks(layout))]] = True
        self._no_standing, self._in_a_block = list[int](), self._blocked

    @property
    def in_a_block(self) -> Flags:
        """By node: a vehicle that stands there is in a doorway, or holds a one-vehicle block."""
        if len(self._in_a_block) != self._floor.size:
            self._in_a_block = self._in_a_block[self._floor.network.base_node]
        return self._in_a_block

    def set_no_standing(self, nodes: list[int]) -> bool:
        """These are the layout's own nodes. True if that is news."""
        if news := nodes != self._no_standing:
            self._no_standing, self._ends, self._in_a_block = nodes, {}, self._blocked.copy()
            self._in_a_block[nodes] = True
        return news

    def ends(self, profile: Profile, loaded: bool, origin: int, idle: bool) -> Ends:
        """A vehicle may stay on `origin`, but never goes where it could not get back from."""
        floor, load = self._floor, profile.load(loaded)
        if self._revision != floor.revision:
            self._revision, self._ends = floor.revision, {}
        (label, home), prices, _ = self._survey(profile, load)
        origins = (
            floor.network.with_poses(origin, profile.kind) if origin < len(floor.layout.nodes) else [origin]
        )
        key = (profile, load, idle, self._ways_back(profile, load, [at for at in origins if not home[at]]))
        if key not in self._ends:
            prices = prices.copy()
            if profile.seconds is not profile.open_seconds:
                prices[GO] += _CUT_OFF * ~regions(floor.network, profile.seconds[load]).home
            if not idle:
                # The other prices add up to less than that of not being named, which is dropped here.
                prices[GO], prices[STAY] = (prices[GO] % _NOT_NAMED) * _PROVISIONAL, 0.0
                prices[GO, self.in_a_block] += _IN_A_BLOCK * _PROVISIONAL
            else:
                prices[:, self.in_a_block] += _IN_A_BLOCK
            prices[GO, np.isin(floor.network.base_node, self._cabins + self._no_standing)] = math.inf
            if key[3] != _ANYWHERE:
                prices[GO, ~home & ~np.isin(label, key[3])] = math.inf
            if load and (kind := profile.kind):
                narrow = [at for at, pose in enumerate(kind.poses.poses, kind.first_node) if not pose.full]
                prices[:, narrow] = math.inf
            self._ends[key] = Ends(prices, self._togo(prices[GO], profile.seconds[load], idle))
        return self._ends[key]

    def _togo(self, prices: Floats, seconds: Floats, idle: bool) -> Floats:
        """The search takes all of it for driving, which costs extra, and would stop short of a dear goal."""
        cheapest = self._floor.distances.to_cheapest
        togo = cheapest(prices, seconds)[0]
        if idle and np.any((togo >= _CUT_OFF) & (togo < math.inf)):
            unavoidable = cheapest(prices, np.where(seconds < math.inf, 1e-6, math.inf))[0]
            togo = togo - _SURCHARGE * np.where(unavoidable < math.inf, unavoidable, 0.0)
        return togo

    def is_clear(self, profile: Profile, loaded: bool, node: int) -> bool:
        """One that stays there for good takes no station or charger, and others can get past it."""
        price = self._survey(profile, profile.load(loaded)).prices[GO, node] % _NOT_NAMED
        return bool(price < _CHARGER and not self.in_a_block[node])

    def _ways_back(self, profile: Profile, load: int, origins: list[int]) -> tuple[int, ...]:
        """The regions beside home in which a route from these nodes may end."""
        if not origins:
            return ()
        (label, _), _, leads_home = self._survey(profile, load)
        if leads_home is None:
            return (int(label[origins[0]]),)
        # A heading that no lane leads back to is no region to stay in, unless there is nothing else.
        sizes = np.bincount(label)
        own = sorted({int(label[at]) for at in origins if sizes[label[at]] > 1})
        if own or leads_home[origins].any():
            return tuple(own)
        return _ANYWHERE

    def _survey(self, profile: Profile, load: int) -> _Survey:
        floor, survey = self._floor, self._surveys.get((profile, load))
        if survey is None or survey.prices.shape[1] != floor.size:
            prices = self._prices_by_pose(profile, load)
            found, leads_home = regions(floor.network, profile.open_seconds[load]), None
            if profile.kind:
                homes = np.flatnonzero(found.home).tolist()
                leads_home = floor.distances.to_nodes(homes, profile.open_seconds[load])[0] < math.inf
            survey = self._surveys[profile, load] = _Survey(found, prices, leads_home)
        return survey

    def _prices_by_pose(self, profile: Profile, load: int) -> Floats:
        """Refuges are chosen on the layout itself, with a disc as wide as the outline."""
        network, kind, radius = self._floor.network, profile.kind, profile.radius
        if kind and (outline := kind.poses.steering.outline):
            radius = max(abs(y) for _, y in outline) + kind.poses.steering.margin
        graph = network.plain.graph(radius) if network.kinds else self._floor.graph
        prices = self._prices(graph, profile.plain_seconds[load], radius).take(network.base_node, axis=1)
        if kind and kind.outlined:
            prices[:, self._cramped(profile)] += _CRAMPED
        return prices

    def _cramped(self, profile: Profile) -> Flags:
        """By node: one who stands there keeps its own kind from a pose or a move somewhere else."""
        floor, first_near = self._floor, self._floor.graph.first_near[: self._floor.size + 1]
        lanes, first = floor.network.lanes, profile.kind.first_node if profile.kind else 0
        usable = (profile.open_seconds < math.inf).any(axis=0)
        # From an unknown heading every move begins with a full turn, but such moves are rare.
        usable &= lanes["start"] >= first + len(floor.layout.nodes)
        in_use = np.zeros(floor.size + len(lanes), bool)
        in_use[np.concatenate([lanes["end"][usable], floor.size + lanes["twin"][usable]])] = True
        source, near = (
            np.repeat(np.arange(floor.size), np.diff(first_near)),
            floor.graph.near[: first_near[-1]],
        )
        cramped = np.zeros(floor.size, bool)
        cramped[source[in_use[near["place"]] & (near["gap"] > -math.inf) & (near["gap"] < 0)]] = True
        return cramped

    def _prices(self, graph: Graph, seconds: Floats, radius: float) -> Floats:
        network, layout = self._floor.network.plain, self._floor.layout
        prices = np.zeros((2, len(layout.nodes)))
        # Being in the way costs only the driving that it takes to move aside.
        if self._thrift:
            traffic = through_traffic(network, graph, seconds, radius)
            refuge = np.zeros(len(traffic), bool)
            refuge[choose_refuges(network, graph, seconds, radius, traffic, _CANDIDATES)] = True
            prices += np.where(traffic > 0, np.where(refuge, _DETOUR, _IN_THE_WAY), 0.0)
            prices[GO] += _NO_REFUGE * ~refuge
            prices[GO, network.station_nodes] += _STATION
            prices *= self._thrift
        prices[:, [network.node_number[node] for node in layout.chargers]] += _CHARGER
        if layout.parking:
            prices += _NOT_NAMED
            prices[:, [network.node_number[node] for node in layout.parking]] = 0.0
        return prices
