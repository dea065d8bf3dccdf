"""The story of one call, job or report, in sentences that both languages have."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import cast

from daemon.service.store.history.causes import cause_of
from daemon.service.store.history.digest import Progress
from daemon.service.store.history.reader import worded
from daemon.service.store.history.work import Step, Why, Work
from schemas.history import EndedWork, Line, Story, WorkKind

_Told = tuple[float, Why, float | None]
"""When, what, and for how long."""
_NOTICED_SECONDS = 1.0
_BEFORE = Step(0, "", None, None, False)


def listed(work: Work) -> EndedWork:
    return EndedWork(
        id=work.id,
        state=work.state,
        received=work.received,
        ended=work.ended,
        by=work.by,
        wait=work.wait if work.began or work.kind == "jobs" else None,
        duration=work.duration,
        late=work.late,
        **worded(work.why),
    )


def story(work: Work, progress: Progress) -> Story:
    end = work.ended or progress.until
    remarks: list[_Told] = [(work.received + after, said, None) for after, said in work.remarks]
    gaps: list[_Told] = [
        (max(start, work.received), ["story_gap"], stop - start)
        for start, stop in progress.gaps
        if start < end and stop > work.received
    ]
    middle = sorted(
        [*remarks, *_steps(work, end), *_moments(work, end), *gaps], key=lambda told: round(told[0], 2)
    )
    told: list[_Told] = [(work.received, _opening(work), None), *middle]
    if work.omitted:
        told.append((end, ["story_omitted", work.omitted], None))
    if work.ended:
        told += [(end, said, None) for said in ([f"story_{work.state}"], work.why) if said]
    causes: defaultdict[str, float] = defaultdict(float)
    for code, seconds in work.lost.items():
        causes[cause_of(code)] += seconds
    lost = sorted(causes.items(), key=lambda each: -each[1])
    deadlines = ("latest_pickup", "latest_drop", "due")
    return Story(
        kind=cast(WorkKind, work.kind),
        id=work.id,
        state=work.state or (work.steps[-1].state if work.steps else "waiting"),
        by=work.by,
        deadlines={name: work.terms[name] for name in deadlines if name in work.terms},
        lines=[_line(*each) for each in told],
        lost=[_line(end, [cause], seconds) for cause, seconds in lost if seconds >= _NOTICED_SECONDS],
    )


def _line(time: float, said: Why, seconds: float | None) -> Line:
    return Line(at=time, seconds=seconds and round(max(0.0, seconds), 2), **worded(said))


def _opening(work: Work) -> Why:
    terms = work.terms
    if "stops" in terms:
        places = (stop.get("station") or stop["node"] for stop in terms["stops"])
        return ["story_round", " → ".join(places), terms["priority"]]
    if "from" in terms:
        return ["story_call", terms["from"], terms["to"], terms["priority"]]
    if terms.get("operations"):
        return ["story_job", terms["operations"]]
    if "damage" in terms:
        return ["story_report", ", ".join(terms["damage"]), f"{terms['importance']:g}"]
    return ["story_received"]


def _moments(work: Work, end: float) -> Iterator[_Told]:
    """What no change of status shows."""
    terms = work.terms
    if terms.get("release", end) < end:
        yield terms["release"], ["story_released"], None
    if work.kind == "calls" and work.began:
        yield work.began, ["story_reached", work.by or ""], None
    if terms.get("latest_pickup", end) < (work.began or end):
        yield max(terms["latest_pickup"], work.received), ["story_pickup_missed"], None
    if work.deadline < min(work.finish or end, end):
        yield max(work.deadline, work.received), ["story_deadline_missed"], None


def _steps(work: Work, end: float) -> Iterator[_Told]:
    ends = [*(work.received + step.after for step in work.steps[1:]), end]
    for (before, step), until in zip(pairwise([_BEFORE, *work.steps]), ends, strict=False):
        time = work.received + step.after
        changes = _job_changes(before, step) if work.kind == "jobs" else _changes(before, step)
        yield from ((time, said, None) for said in changes)
        if step.why and (until - time >= _NOTICED_SECONDS or (until == end and not work.ended)):
            yield time, step.why, until - time


def _changes(before: Step, step: Step) -> Iterator[Why]:
    """Of a call or a report."""
    if step.who and step.who != before.who and step.state != "queued":
        is_call = step.state in ("assigned", "carrying")
        first = "story_assigned" if is_call else "story_planned"
        said = ["story_reassigned", before.who, step.who] if before.who and is_call else [first, step.who]
        if step.state != "repairing" or not before.who:
            yield ["story_proposed", said] if step.proposed and before.who else said
    if step.state == before.state:
        return
    if step.state == "carrying":
        yield ["story_carrying", step.who]
    elif (before.state, step.state) == ("carrying", "assigned"):
        yield ["story_unloaded", step.who]
    elif step.state not in ("assigned", "planned"):
        yield [f"story_{step.state}"]


def _job_changes(before: Step, step: Step) -> Iterator[Why]:
    place, done = step.who
    if before.who and done > before.who[1]:
        yield ["story_operation_done", done - 1]
    if step.state == "working" and (before.state != "working" or before.who != step.who):
        yield ["story_working", place, done]
    elif step.state == "moving" and (before.state != "moving" or before.who != step.who):
        yield ["story_moving", place]
