"""Rounds of tabu search. They see the machines' queues alone, so trips and calendars are added afterwards."""

import math

import numpy as np

from solvers.evolution.random import Rng
from solvers.jobshop.construct import UNDECIDED, complete, greedy
from solvers.jobshop.graph import Graph, aim_at, graph_of, job_ends
from solvers.jobshop.model import Genome, Shop
from solvers.jobshop.population import Member, measure
from solvers.jobshop.shared_meter import SharedMeter
from solvers.jobshop.tabu import begin_tabu, search_tabu
from solvers.kernel import Ints

MOVES = 100
"""Of one iteration."""
_SLICE = 4000
"""Iterations times operations between two looks at the clock."""
_TENURES = 8, 7
"""The usual least lengths of bans on an order and on a machine."""
_WORK_PRICE = 2.0
_STALL_MOVES = 100
"""Moves for each operation without a better plan, after which a round ends."""


def is_exact(shop: Shop) -> bool:
    """Whether the longest path through the queues is a plan's whole cost."""
    calendars, waits = len(shop.rules.closed) > 1, len(shop.rules.awaited) > 0
    return not (shop.carried or calendars or waits or shop.prices.flow or shop.dated)


def queues_of(shop: Shop, genome: Genome) -> Graph:
    return graph_of(shop, genome.order[genome.order & 1 == 1] >> 1, genome.choice[1::2])


class TabuRounds:
    """Of one thread. A round's `length` is in iterations."""

    def __init__(self, shop: Shop, meter: SharedMeter, rng: Rng, sampler: np.random.Generator) -> None:
        self._shop, self._meter, self._rng, self._sampler = shop, meter, rng, sampler
        self._exact = is_exact(shop)

    def go_on(self, member: Member, length: float) -> Member:
        return self._search(queues_of(self._shop, member.genome), length)

    def start_anew(self, makespan: float, length: float) -> Member:
        delays = self._sampler.uniform(0, makespan / 2, len(self._shop.jobs))
        return self._search(queues_of(self._shop, greedy(self._shop, delays)), length)

    def relink(self, one: Member, other: Member, length: float) -> Member:
        """Starts on the path between two plans. Each job goes about half way, in times and machines."""
        shop = self._shop
        shares = self._sampler.uniform(0.2, 0.8, len(shop.jobs))[shop.operations["job"]]
        order = np.argsort((1 - shares) * one.starts + shares * other.starts, kind="stable")
        taken = self._sampler.random(len(shares)) < shares
        choice = np.where(taken, other.genome.choice[1::2], one.genome.choice[1::2])
        return self._search(graph_of(shop, order, choice), length)

    def catch_up(self, member: Member, length: float) -> Member:
        """Follows the critical paths of late jobs. Most are to gain what they lack; others may lose slack."""
        shop, sampler = self._shop, self._sampler
        graph, slack = queues_of(shop, member.genome), shop.jobs["due"] - member.ends
        late = slack < 0
        lacking = slack.clip(max=0) * (sampler.random(len(slack)) < sampler.uniform(0.2, 1.5))
        spare = sampler.random() * (member.makespan - member.ends) * (late.any() or not shop.prices.flow)
        aim_at(graph, job_ends(graph) + np.where(late, lacking, np.minimum(slack, spare)))
        return self._search(graph, length)

    def _search(self, graph: Graph, length: float) -> Member:
        meter, sampler, operations = self._meter, self._sampler, len(graph.order)
        order, machine = (int(tenure * 2 ** sampler.uniform(-0.5, 0.5)) for tenure in _TENURES)
        tabu = begin_tabu(graph, (order, machine), _WORK_PRICE * sampler.random(), self._rng)
        done, improved, best, stall_limit = 0, 0, math.inf, _STALL_MOVES * operations / MOVES
        while done < length and done - improved < stall_limit and not meter.spent:
            count = meter.allow(math.ceil(min(length - done, stall_limit, _SLICE / operations)))
            made = search_tabu(tabu, count * MOVES, meter.floor if self._exact else -math.inf)
            done += count
            if (found := float(tabu.status[0]["best"])) < best:
                best, improved = found, done
            meter.count(max(1, math.ceil(made / MOVES)))
            if made < count * MOVES:
                break
        return measure(self._shop, genome_of(self._shop, tabu.best_order, tabu.best_choice), length)


def genome_of(shop: Shop, order: Ints, options: Ints) -> Genome:
    """Each trip comes when its job is ready, and takes the vehicle that can be there first."""
    choice = np.full(2 * len(order), UNDECIDED)
    choice[1::2] = options
    steps = np.stack([2 * order, 2 * order + 1], axis=1).ravel()
    if shop.carried:
        nodes = graph_of(shop, order, options).nodes
        own = nodes[: len(order)]
        ready = nodes["end"][own["job_before"]]
        times = np.stack([ready, np.maximum(ready, own["end"] - own["duration"])], axis=1).ravel()
        steps = np.argsort(times, kind="stable")
    return complete(shop, steps, choice)
