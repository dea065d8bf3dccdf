"""A cell's sweep as a table."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from schemas.cell import Plan, Problem
from schemas.result import Result
from solvers.cell.solve import smallest_fleet


def report(problem: Problem, result: Result[Plan], deadline: float | None = None) -> Group:
    """For a rich console. `*` marks the chosen plan."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for head in ("Vehicles", f"Makespan ({problem.time_unit})", "Gain", "Lower bound"):
        table.add_column(Text(head.replace(" ", "\n", 1)), justify="right", no_wrap=True)
    table.add_column("Best\nallocation", overflow="fold")
    table.add_column("Worst\nallocation", overflow="fold")
    table.add_column("Its\nmakespan", justify="right", no_wrap=True)
    before = None
    for index, plan in enumerate(result.plans):
        makespan = plan.objectives["makespan"]
        cells = (
            f"{'* ' if index == result.chosen else ''}{len(plan.routes)}",
            _time(makespan),
            f"{_time(before - makespan)} ({1 - makespan / before:.0%})" if before else "",
            "" if plan.lower_bound is None else _time(plan.lower_bound),
            by_group(problem, plan.allocation),
            by_group(problem, plan.worst.allocation) if plan.worst else "",
            _time(plan.worst.makespan) if plan.worst else "",
        )
        table.add_row(*map(Text, cells))
        before = makespan
    groups = ", ".join("+".join(group) for group in problem.machine_groups)
    notes = [f"An allocation gives the part types of {groups}."]
    if deadline is not None:
        notes.append(verdict(result.plans, deadline, problem.time_unit))
    return Group(table, *map(Text, notes))


def by_group(problem: Problem, allocation: Mapping[str, str]) -> str:
    return " ".join(allocation[group[0]] for group in problem.machine_groups)


def verdict(plans: Sequence[Plan], deadline: float, unit: str) -> str:
    """The smallest fleet that meets the deadline, and whether the bounds rule out a smaller one."""
    index, due = smallest_fleet(plans, deadline), f"the deadline of {_time(deadline)} {unit}"
    if index is None:
        found = f"No plan with up to {len(plans[-1].routes)} vehicles meets {due}."
        missed = plans[-1]
    else:
        found = f"The smallest fleet that meets {due} is {len(plans[index].routes)}."
        if index == 0:
            return found
        missed = plans[index - 1]
    if missed.lower_bound is not None and missed.lower_bound > deadline:
        return f"{found} The lower bound proves that {len(missed.routes)} cannot."
    return f"{found} The lower bound does not rule out {len(missed.routes)}; a longer search may find a plan."


def _time(value: float) -> str:
    return f"{round(value, 2):,.12g}"
