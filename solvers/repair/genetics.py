"""The paper's chromosome and its operators. It has a row for each trade, which orders all the reports."""

from solvers.evolution.archive import Entries
from solvers.evolution.lean import inlined, lean_kernel
from solvers.evolution.random import Rng, below, uniform
from solvers.kernel import Flags, Floats, Ints
from solvers.repair.arrays import FAR, NEVER, NONE, Field, Schedule
from solvers.repair.edits import append, clear, offer, prune
from solvers.repair.evaluation import evaluate
from solvers.repair.links import may_take
from solvers.repair.timing import start_of, timing

INSERT, SWAP, REVERSE = range(3)


@lean_kernel
def decode(field: Field, tasks: Ints, genes: Ints, plan: Schedule, elite: Entries, score: Floats) -> None:
    """Each task goes to the crew that finishes it first; what the end of the operation cuts off is dropped.

    `tasks` gives the task, or NONE, by trade and report.
    """
    clear(field, plan)
    for trade in range(len(genes)):
        for report in genes[trade]:
            task = tasks[trade, report]
            crew = NONE if task == NONE else _soonest(field, plan, task)
            if crew != NONE:
                append(field, plan, task, crew)
    prune(field, plan, True)
    evaluate(field, plan, score)
    offer(elite, plan, score)


@inlined
def _soonest(field: Field, plan: Schedule, task: int) -> int:
    soonest, chosen = NEVER, NONE
    for crew in range(len(plan.length)):
        if may_take(field, plan, task, crew):
            times = timing(field, plan, crew, task, start_of(field, plan, crew, plan.length[crew]), -FAR)
            if times.fits and times.finish < soonest:
                soonest, chosen = times.finish, crew
    return chosen


@lean_kernel
def cross(mother: Ints, father: Ints, child: Ints, taken: Flags, rng: Rng) -> None:
    """Row by row, at one point or two: a stretch of the mother's, and the rest in the father's order."""
    reports = mother.shape[1]
    for trade in range(len(mother)):
        high = 1 + below(rng, reports)
        low = below(rng, high) if uniform(rng) < 0.5 else 0
        for position in range(reports):
            child[trade, position] = mother[trade, position]
            taken[mother[trade, position]] = low <= position < high
        position = 0
        for report in father[trade]:
            if not taken[report]:
                if position == low:
                    position = high
                child[trade, position] = report
                position += 1


@lean_kernel
def disturb(genes: Ints, move: int, rng: Rng) -> None:
    """One of the three neighbourhoods, in every row."""
    for trade in range(len(genes)):
        row = genes[trade]
        first, second = below(rng, len(row)), below(rng, len(row))
        low, high = min(first, second), max(first, second)
        while low < high:
            other = high - 1 if move == INSERT else low
            row[other], row[high] = row[high], row[other]
            if move == SWAP:
                break
            high -= 1
            if move == REVERSE:
                low += 1
