"""A shop's calendars, setups, waits between jobs and room at machines, as arrays."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from schemas.jobshop import Job, Machine, Problem
from solvers.kernel import Floats, Ints

# The setup from one option to the next is `setups[first.row + second.column]`. `unbroken` is the open
# time that an option needs at its start: all of it, or a moment if it may pause.
_OPTION = np.dtype([("unbroken", float), ("row", np.uint32), ("column", np.uint32)], align=True)
_WINDOW = np.dtype([("start", float), ("end", float)])
# A machine has the `row` of its last work and its next closed `window`. If its room is `limited`, the
# entries of `freed` from `taken` up to `freed` are its free places. A job has operations `left`, and may
# have `taken` a place.
_MARKS = np.dtype([(name, np.int32) for name in ("row", "window", "limited", "taken", "freed", "left")])
_NEVER = (np.inf, np.inf)
_MOMENT = 1e-3


class Rules(NamedTuple):
    options: NDArray[Any]
    setups: Floats
    closed: NDArray[Any]
    """Each machine's windows in order, and then one that never comes."""
    awaited: Ints
    first_awaited: Ints
    """By job: where its entries of `awaited` begin."""
    marks: NDArray[Any]
    """By job and machine, at the start."""
    freed: Floats


class Choice(NamedTuple):
    """An operation on one of its machines."""

    job: Job
    number: int
    machine: str
    duration: float


def rules_of(problem: Problem, choices: list[Choice]) -> Rules:
    """`choices` are the shop's options. That of a final delivery names no machine."""
    jobs = len(problem.jobs)
    options, marks = np.zeros(len(choices), _OPTION), np.zeros(jobs + len(problem.locations), _MARKS)
    marks["left"][:jobs] = [len(job.operations) - job.done + problem.return_to_depot for job in problem.jobs]
    by_machine = defaultdict(list)
    for number, choice in enumerate(choices):
        by_machine[choice.machine].append(number)
    setups, closed, freed = [np.zeros(1)], [_NEVER], [0.0]
    for resource, name in enumerate(problem.locations, jobs):
        if not (machine := problem.machines.get(name)):
            continue
        own, numbers = marks[resource], by_machine[name]
        mine = [choices[number] for number in numbers]
        if machine.windows:
            own["window"] = len(closed)
            closed += [*machine.windows, _NEVER]
            options["unbroken"][numbers] = [
                min(each.duration, _MOMENT) if each.job.resumes_on(machine) else each.duration
                for each in mine
            ]
        if machine.setup or machine.setups:
            table, columns = _setup_table(machine, [each.job.family_of(each.number) for each in mine])
            own["row"] = sum(map(len, setups))
            options["column"][numbers], options["row"][numbers] = columns, own["row"] + columns * len(table)
            setups.append(table.ravel())
        if machine.room:
            lying = [number for number, job in enumerate(problem.jobs) if problem.waits_at(job) == name]
            marks["taken"][lying] = 1
            room, held = min(machine.room, len(mine) + len(machine.taken)), sorted(machine.taken)
            own["limited"], own["taken"] = 1, len(freed) + len(lying) + len(held)
            own["freed"] = len(freed) + room + len(held)
            freed += [0.0] * room + held + [0.0] * len(mine)
    numbers_of = {job.id: number for number, job in enumerate(problem.jobs)}
    return Rules(
        options,
        np.concatenate(setups),
        np.array(closed, _WINDOW),
        np.array([numbers_of[name] for job in problem.jobs for name in job.after], np.int64),
        np.cumsum([0, *(len(job.after) for job in problem.jobs)]),
        marks,
        np.array(freed),
    )


def _setup_table(machine: Machine, families: list[str]) -> tuple[Floats, Ints]:
    """With the column of each of `families`. Row 0 is the start, and column 0 the end of all work."""
    columns = {family: column for column, family in enumerate(dict.fromkeys(families), 1)}
    table = np.full((len(columns) + 1, len(columns) + 1), float(machine.setup))
    for row, origin in enumerate([machine.family, *columns]):
        if origin is None:
            table[row] = 0.0
            continue
        for target, time in ({origin: 0.0} | machine.setups.get(origin, {})).items():
            table[row, columns.get(target, 0)] = time
    table[:, 0] = 0.0
    return table, np.array([columns[family] for family in families], np.int64)
