"""What it costs, in seconds of driving, to end a route on each node."""

import math
from typing import NamedTuple

import numpy as np

from daemon.core.traffic.floor import Floor, Profile
from solvers.kernel import Flags, Floats
from solvers.routing.refuges import Regions, choose_refuges, in_blocks, regions, through_traffic
from solvers.routing.search import GO, STAY

_IN_A_BLOCK = 3600.0  # a last resort, but no reason to push another vehicle away
_NOT_NAMED = 600.0
_CUT_OFF = 300.0  # behind a closure or an obstacle, from where there is no way back for now
_IN_THE_WAY = 120.0  # others cannot get past
_STATION = 60.0
_CHARGER = 30.0
_DETOUR = 15.0  # others can get round
_NO_REFUGE = 5.0
# A vehicle with work to do usually gets more before it has finished, so that end need only be near.
_PROVISIONAL = 0.05
_CANDIDATES = 1000


class Ends(NamedTuple):
    prices: Floats
    """By GO or STAY, and node."""
    togo: Floats


class _Survey(NamedTuple):
    regions: Regions
    prices: Floats


class Parking:
    def __init__(self, floor: Floor, doorways: Flags) -> None:
        self._floor = floor
        self._surveys: dict[tuple[Profile, int], _Survey] = {}
        self._ends: dict[tuple[Profile, int, bool, int], Ends] = {}
        self._revision = floor.revision
        number, layout = floor.network.node_number, floor.layout
        self._cabins = [number[node] for lift in layout.lifts.values() for node in lift.nodes]
        self.in_a_block = doorways.copy()
        """By node: a vehicle that stands there is in a doorway, or holds a one-vehicle block."""
        self.in_a_block[[number[node] for node in (*layout.parking, *layout.chargers)]] = False
        self.in_a_block[[*self._cabins, *(number[node] for node in in_blocks(layout))]] = True
        self._as_built, self._no_standing = self.in_a_block.copy(), list[int]()

    def set_no_standing(self, nodes: list[int]) -> bool:
        """True if that is news."""
        if news := nodes != self._no_standing:
            self._no_standing, self._ends, self.in_a_block = nodes, {}, self._as_built.copy()
            self.in_a_block[nodes] = True
        return news

    def ends(self, profile: Profile, loaded: bool, origin: int, idle: bool) -> Ends:
        """A vehicle may stay on `origin`, but never goes where it could not get back from."""
        floor, load = self._floor, profile.load(loaded)
        if self._revision != floor.revision:
            self._revision, self._ends = floor.revision, {}
        (label, home), prices = self._survey(profile, load)
        key = (profile, load, idle, -1 if home[origin] else int(label[origin]))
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
            prices[GO, self._cabins + self._no_standing] = math.inf
            prices[GO, ~home & (label != key[3])] = math.inf
            self._ends[key] = Ends(prices, floor.distances.to_cheapest(prices[GO], profile.seconds[load])[0])
        return self._ends[key]

    def is_clear(self, profile: Profile, loaded: bool, node: int) -> bool:
        """One that stays there for good takes no station or charger, and others can get past it."""
        price = self._survey(profile, profile.load(loaded)).prices[GO, node] % _NOT_NAMED
        return bool(price < _CHARGER and not self.in_a_block[node])

    def _survey(self, profile: Profile, load: int) -> _Survey:
        if (profile, load) not in self._surveys:
            floor, seconds = self._floor, profile.open_seconds[load]
            prices = (
                np.zeros((2, floor.size)) if floor.classic else self._prices(seconds, profile.body.radius)
            )
            self._surveys[profile, load] = _Survey(regions(floor.network, seconds), prices)
        return self._surveys[profile, load]

    def _prices(self, seconds: Floats, radius: float) -> Floats:
        network, graph, layout = self._floor.network, self._floor.graph, self._floor.layout
        traffic = through_traffic(network, graph, seconds, radius)
        refuge = np.zeros(len(traffic), bool)
        refuge[choose_refuges(network, graph, seconds, radius, traffic, _CANDIDATES)] = True
        prices = np.tile(np.where(traffic > 0, np.where(refuge, _DETOUR, _IN_THE_WAY), 0.0), (2, 1))
        prices[GO] += _NO_REFUGE * ~refuge
        prices[GO, network.station_nodes] += _STATION
        prices[:, [network.node_number[node] for node in layout.chargers]] += _CHARGER
        if layout.parking:
            prices += _NOT_NAMED
            prices[:, [network.node_number[node] for node in layout.parking]] = 0.0
        return prices
