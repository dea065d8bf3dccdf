"""A cell plan as production jobs for the running daemon."""

from schemas.base import MAX_ID_LENGTH, Json, iso
from schemas.cell import Plan, Problem
from schemas.errors import InputError
from solvers.cell.checker import replay

_SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("min", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hour", "hours"), 3600),
}


def jobs(problem: Problem, plan: Plan, start: float | None = None, batch: str | None = None) -> list[Json]:
    """One `jobs` message for each part, in the order of loading, bound to the machine that the plan gives it.

    With `start`, in seconds since the epoch, each is released when the plan picks it up. Ids begin with
    `batch`, or else the problem's name; a repeated id is the same job, so a second run needs another batch.
    Raises `Violation` if the plan does not fit the problem.
    """
    replay(problem, plan)
    unit = _SECONDS_IN.get(problem.time_unit.strip().lower())
    if unit is None:
        raise InputError(f"the daemon needs s, min or h, but found {problem.time_unit!r}", "time_unit")
    times = {each.id: each.time for each in problem.part_types}
    loads = [move for route in plan.routes for move in route if move.action == "load"]
    prefix = (batch or problem.name or "cell")[: MAX_ID_LENGTH // 2]
    messages = []
    for number, move in enumerate(sorted(loads, key=lambda move: move.pickup), 1):
        part = plan.allocation[move.machine]
        message: Json = {
            "id": f"{prefix}-{number:0{len(str(len(loads)))}}-{part}"[:MAX_ID_LENGTH],
            "from": problem.load,
            "to": problem.unload,
            "operations": [{move.machine: times[part] * unit}],
        }
        if start is not None:
            message["release"] = iso(start + move.pickup * unit)
        messages.append(message)
    return messages
