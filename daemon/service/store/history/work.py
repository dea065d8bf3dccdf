"""One call, job or report, as the history has it."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from daemon.service.store.history.causes import is_loss
from schemas.base import Json

Why = list[Any]
"""A reason: its code, its subjects, and then the reasons behind it."""

_MOST_STEPS, _MOST_REMARKS = 120, 40
_BRIEF_SECONDS = 2.0
_FIXED_TERMS = {"from", "to", "stops", "after", "load.id", "load.type", "load.weight"}


def why(reason: Json | None) -> Why | None:
    if not reason:
        return None
    return [reason["code"], *(reason.get("subjects") or ()), *map(why, reason.get("causes") or ())]


class Step(NamedTuple):
    after: float
    """Seconds after the work was received."""
    state: str
    who: Any
    """A call's vehicle, a report's crews, or a job's place and how many operations are behind it."""
    why: Why | None
    proposed: bool
    """It came with a plan of the optimiser."""


@dataclass
class Work:
    kind: str
    id: str
    received: float
    terms: Json = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    omitted: int = 0
    remarks: list[tuple[float, Why]] = field(default_factory=list)
    lost: dict[str, float] = field(default_factory=dict)
    """Seconds, by the code of the reason."""
    worst: dict[str, list[Any]] = field(default_factory=dict)
    """Likewise by code, while it is open: the length, start and reason of the longest wait."""
    began: float | None = None
    """When its first stop or its repair began."""
    wait: float = 0.0
    late: float = 0.0
    ended: float = 0.0
    finish: float | None = None
    """Of a repair, by the crew's word."""
    state: str = ""
    by: str | None = None
    why: Why | None = None
    noted: float = 0.0
    """Up to when `lost` is counted."""

    @classmethod
    def read(cls, body: Json) -> "Work":
        work = cls(**body)
        work.steps = [Step(*step) for step in work.steps]
        return work

    def body(self) -> Json:
        return {name: value for name, value in vars(self).items() if value or name == "received"}

    @property
    def ready(self) -> float:
        return float(self.terms.get("release") or self.terms.get("reported") or self.received)

    @property
    def duration(self) -> float:
        return round(max(0.0, (self.finish or self.ended) - self.ready), 2)

    @property
    def deadline(self) -> float:
        """For its end."""
        return float(self.terms.get("latest_drop") or self.terms.get("due") or math.inf)

    @property
    def has_deadline(self) -> bool:
        return not self.terms.keys().isdisjoint(("latest_pickup", "latest_drop", "due"))

    def describe(self, received: float, terms: Json) -> None:
        """A call's record forgets what was asked as the call goes on, so the first word on that stands."""
        if self.kind == "calls" and self.terms:
            terms = {name: value for name, value in terms.items() if name not in _FIXED_TERMS}
            terms |= {name: value for name, value in self.terms.items() if name in _FIXED_TERMS}
        if shift := self.received - round(received, 2):
            if self.terms:
                # The clock was set back, and the core has moved the work with it.
                self.noted, self.began = self.noted - shift, self.began and self.began - shift
            else:
                # It was open before the history began.
                self.steps = [step._replace(after=step.after + shift) for step in self.steps]
        self.received, self.terms = round(received, 2), terms

    def reach(self, time: float) -> None:
        if self.began is None:
            time = max(time, self.received)
            self.began, self.wait = time, round(max(0.0, time - self.ready), 2)
            self.late = max(0.0, time - self.terms.get("latest_pickup", time))

    def remark(self, time: float, said: Why) -> None:
        if said[0] in ("story_crew_begins", "story_crew_finished"):
            self.by = ", ".join(sorted({*(self.by or "").split(", "), said[1]} - {""}))
        self.remarks = [*self.remarks[1 - _MOST_REMARKS :], (round(time - self.received, 2), said)]

    def step(self, time: float, state: str, who: Any, reason: Why | None, proposed: bool) -> None:
        reason = reason or (["story_crew_awaited"] if state == "planned" else None)
        steps, step = self.steps, Step(round(time - self.received, 2), state, who, reason, proposed)
        if steps and steps[-1][1:4] == step[1:4]:
            return
        self._count_until(time)
        if state == "repairing":
            self.reach(time)
        elif self.kind == "calls" and state != "queued":
            self.by = who or self.by
        if len(steps) > 1 and steps[-2][1:4] == step[1:4] and step.after - steps[-1].after < _BRIEF_SECONDS:
            steps.pop()
            return
        steps.append(step)
        if len(steps) > _MOST_STEPS:
            self._thin()

    def end(self, time: float, outcome: Json) -> None:
        self._count_until(time)
        self.ended, self.state, self.why = time, outcome["state"], why(outcome["reason"])
        self.by, self.noted = outcome.get("by") or self.by, 0.0
        if self.state == "done":
            self.finish = outcome.get("finish")
            self.late += max(0.0, (self.finish or time) - self.deadline)
        self.wait, self.late = round(self.wait, 2), round(self.late, 2)

    def _count_until(self, time: float) -> None:
        seconds, self.noted = time - max(self.noted, self.ready), time
        if not self.steps or seconds <= 0:
            return
        last = self.steps[-1]
        if self.kind == "jobs" and last.state == "waiting":
            self.wait += seconds
        if last.why and is_loss(code := last.why[0]):
            self.lost[code] = round(self.lost.get(code, 0) + seconds, 2)
            if seconds > self.worst.get(code, [0])[0]:
                self.worst[code] = [round(seconds, 2), round(time - seconds, 2), last.why]

    def _thin(self) -> None:
        """Drops the briefest step, and by choice one that only gives another reason."""
        steps = self.steps

        def worth(place: int) -> tuple[bool, float]:
            return steps[place].state != steps[place - 1].state, steps[place + 1].after - steps[place].after

        del steps[min(range(1, len(steps) - 1), key=worth)]
        self.omitted += 1
