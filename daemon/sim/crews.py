"""A simulated repair crew, and what can go wrong for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from daemon.sim.actors import SITE, Message
from schemas.repair_messages import Assignment, CrewState, Visit
from schemas.topics import Topics

NOTICE = 0.01
"""Seconds. Longer than the rounding of an instant on the wire; in virtual time a search needs no more."""
_TOPICS = Topics(SITE)


@dataclass(frozen=True)
class Mishap:
    """Befalls a crew at one of its repairs."""

    repair: int
    """Counted from 0."""
    late_seconds: float = 0.0
    away_seconds: float = 0.0
    """It drops out for so long; for good, if that is infinite."""
    lacks_part: bool = False
    """It finds on arrival that it has no spare for the first part."""


class SimulatedCrew:
    """Goes where its assignment says, takes as long as that expects, and reports each step."""

    def __init__(self, name: str, mishaps: Sequence[Mishap] = (), topics: Topics = _TOPICS) -> None:
        self.name = name
        self.subscriptions = [topics.build("crews", name, "assignment")]
        self.done: list[Visit] = []
        """Its finished repairs, with their true times."""
        self._topic = topics.build("crews", name, "state")
        self._mishaps = {mishap.repair: mishap for mishap in mishaps}
        self._taken: tuple[str, str | None, float] | None = None
        self._visit: Visit | None = None
        self._begun = 0
        self._agenda: list[CrewState] = []

    @property
    def next_wake(self) -> float:
        return (self._agenda[0].time or 0.0) if self._agenda else math.inf

    def receive(self, message: Message, now: float) -> Sequence[Message]:
        first = next(iter(Assignment.model_validate(message.payload).stops), None)
        if self._agenda and self._agenda[0].state in ("began", "lacks") and (visit := self._visit):
            if first and not self._is_new(first) and first.at == visit.at:
                # It may have to wait for other crews, or take another road.
                if abs(first.begin - visit.begin) > NOTICE / 4:
                    self._set_out(first.model_copy(update={"via": visit.via}), now, visit.depart)
                return ()
            # It has been called back, or the equipment is elsewhere.
            self._agenda, self._taken = [], None
        if not self._agenda and first and first.state == "travelling" and self._is_new(first):
            self._set_out(first, now, now)
        return ()

    def wake(self, now: float) -> Sequence[Message]:
        messages = []
        while self.next_wake <= now:
            step = self._agenda.pop(0)
            self._begun += step.state in ("began", "lacks")
            if step.state == "finished" and self._visit:
                self.done.append(self._visit)
            messages.append(Message(self._topic, step.model_dump(mode="json", exclude_defaults=True)))
        return messages

    def _is_new(self, stop: Visit) -> bool:
        """An assignment may have been written before the daemon heard of the last repair."""
        return (stop.report, stop.trade, stop.depart) != self._taken

    def _set_out(self, stop: Visit, now: float, depart: float) -> None:
        self._taken = stop.report, stop.trade, stop.depart
        begin, work = max(now, stop.begin), stop.finish - stop.begin
        mishap = self._mishaps.get(self._begun, Mishap(self._begun))
        halfway, finish = begin + work / 2, begin + work + mishap.late_seconds
        self._visit = stop.model_copy(update={"depart": depart, "begin": begin, "finish": finish})
        if mishap.lacks_part:
            self._agenda = [CrewState(state="lacks", report=stop.report, part=stop.parts[0], time=begin)]
            return
        steps = [CrewState(state="began", report=stop.report, trade=stop.trade, time=begin, at=stop.at)]
        if mishap.late_seconds:
            steps.append(CrewState(state="late", report=stop.report, time=halfway, expected_finish=finish))
        if not mishap.away_seconds:
            steps.append(CrewState(state="finished", report=stop.report, trade=stop.trade, time=finish))
        else:
            steps.append(CrewState(state="unavailable", time=halfway))
            if math.isfinite(mishap.away_seconds):
                steps.append(CrewState(state="back", time=halfway + mishap.away_seconds))
        self._agenda = steps
