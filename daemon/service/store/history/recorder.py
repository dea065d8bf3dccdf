"""Notes the facts of each batch. It runs on the loop, so it only compares and appends.

A fact is a list of its name, its time and its values; `Digest` has a method for each name.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

from daemon.core.effects import Effects
from daemon.core.engine import Core
from daemon.core.events import Event, Planned, Received, Started
from daemon.service.encoding import to_text
from daemon.service.logs import warn_throttled
from daemon.service.store.history import terms
from schemas.base import Json

if TYPE_CHECKING:
    from daemon.core.fleet.desk import FleetDesk

# Facts about vehicles wait this long for company, and a kill loses them. Facts about work never wait.
_GATHER_SECONDS = 1.0
_BY_RECORD = {"call": "calls", "job": "jobs", "repair_report": "reports"}
_BY_TOPIC = {"calls": "calls", "jobs": "jobs", "damage": "reports"}
_BY_FIELD = {"call": "calls", "job": "jobs", "report": "reports"}
_ENDED = {"done", "cancelled", "failed", "rejected", "withdrawn", "expired"}
# The kind of work, the state of being out and its reason, and where an assignment names the work.
_OUTAGES = {
    "machines": ("jobs", "down", "machine_down", "queue", "job"),
    "crews": ("reports", "unavailable", "crew_unavailable", "stops", "report"),
}
_CREW_REMARKS = {"travelling": "story_crew_sets_off", "working": "story_crew_begins"}


class Recorder:
    """One for each core. A core that starts says all that it knows again, and the digest expects that."""

    def __init__(self, core: Core) -> None:
        self._floor = None
        if fleet := cast("FleetDesk | None", core.desks.get("fleet")):
            from daemon.core.fleet.status.observer import FloorObserver

            self._floor = FloorObserver(fleet.parts)
        self._facts: list[tuple[Any, ...]] = []
        self._urgent = self._first = True
        self._written = self._time = 0.0
        self._statuses: dict[tuple[str, str], tuple[Any, ...]] = {}
        """Of open work."""
        self._described: set[tuple[str, str]] = set()
        self._reached: set[str] = set()
        self._units: dict[tuple[str, str], tuple[str, str | None]] = {}
        """Each crew's and machine's state, and the work that it has in hand."""
        self._first_work: dict[tuple[str, str], str] = {}
        """What each is at, or would begin next."""
        self._machine_of: dict[str, str] = {}
        self._shown: Json | None = None

    def observe(self, events: Sequence[Event], effects: Effects, now: float) -> str | None:
        """The facts to commit with this batch, if any are due."""
        self._time = round(now * 100) / 100
        due = not 0 <= now - self._written < _GATHER_SECONDS
        try:
            if self._first or Started in map(type, events):
                self._note_start(events)
            if effects.records or effects.publications:
                self._note_work(events, effects, now)
            self._note_floor(events, effects, due)
        except Exception:
            warn_throttled("a batch is missing from the history", exc_info=True)
        self._first = False
        if not (due or self._urgent):
            return None
        facts, self._facts, self._urgent, self._written = self._facts, [], False, now
        return to_text([self._time, facts])

    def _note(self, name: str, *values: object) -> None:
        self._facts.append((name, self._time, *values))
        self._urgent = True

    def _note_start(self, events: Sequence[Event]) -> None:
        self._note("start", any(type(event) is Started and event.reloaded for event in events))
        for (group, name), (state, _) in self._units.items():
            self._note("unit", group, name, state)
        if self._floor:
            self._floor.forget()
            self._shown = None

    def _note_work(self, events: Sequence[Event], effects: Effects, now: float) -> None:
        ended = []
        for (record_kind, name), record in effects.records.items():
            if record and (kind := _BY_RECORD.get(record_kind)):
                end = record.get("closed") if kind == "reports" else record["ended"]
                # Ended work may be stored again, and must count once.
                was_open = (kind, name) in self._statuses or record["received"] == now or self._first
                if not end or (end == now and was_open):
                    self._describe(kind, name, record, now)
                    ended += [(kind, name, record)] * bool(end)
        for place, reply in effects.replies.items():
            if type(event := events[place]) is Received and event.topic == "commands":
                self._note_command(event, reply.ok)
            elif type(event) is Received and event.topic == "crews/+/state" and reply.ok:
                self._note_finish(event)
        statuses = []
        for topic, payload, _ in effects.publications:
            if topic[0] in _BY_TOPIC and payload and payload.get("state", "done") not in _ENDED:
                statuses.append((_BY_TOPIC[topic[0]], topic[1], payload))
            elif topic[0] in ("crews", "machines") and topic[-1] == "assignment":
                self._note_unit(topic[0], topic[1], payload)
        proposed = bool(statuses) and any(type(event) is Planned for event in events)
        for kind, name, status in statuses:
            self._note_status(kind, name, status, proposed)
        for kind, name, record in ended:
            self._note("end", kind, name, terms.outcome(kind, record))
            self._statuses.pop((kind, name), None)
            self._described.discard((kind, name))
            if kind == "calls":
                self._reached.discard(name)

    def _describe(self, kind: str, name: str, record: Json, now: float) -> None:
        key, floor = (kind, name), self._floor if kind == "calls" else None
        reached = floor and (record["picked"] or record["done"]) and name not in self._reached
        # Times and priorities can be amended, so they are noted again when they count.
        if (
            key not in self._described
            or reached
            or (not floor and (record.get("ended") or record.get("closed")))
        ):
            self._described.add(key)
            asked = terms.of_call(record, floor.latest_pickup(record)) if floor else terms.of(kind, record)
            self._note("terms", kind, name, record["received"], asked)
        if floor and reached:
            self._reached.add(name)
            self._note("reached", name, round(floor.arrival(record, now), 2))

    def _note_status(self, kind: str, name: str, status: Json, proposed: bool) -> None:
        state = status["state"]
        if kind == "calls":
            who = status.get("vehicle")
        elif kind == "jobs":
            who = self._machine_of.get(name) if state == "working" else None
            who = [who or status.get("place"), status["done"]]
        else:
            who = ", ".join(sorted(set(status.get("crews", {}).values())))
        gist = (state, who, status.get("code"), status.get("subjects"), status.get("causes"))
        if gist != self._statuses.get((kind, name)):
            self._statuses[kind, name] = gist
            reason = gist[2] and {"code": gist[2], "subjects": gist[3], "causes": gist[4]}
            self._note("status", kind, name, state, who, reason, proposed)

    def _note_command(self, event: Received, ok: bool) -> None:
        for field, kind in _BY_FIELD.items() if isinstance(event.data, dict) else ():
            name = event.data.get(field)
            if isinstance(name, str) and (kind, name) in self._statuses:
                command = str(event.data.get("command"))[:100]
                # Without tokens, all that is known of a sender is the way by which it came.
                named = event.by not in ("", "http")
                said = ["story_command_by", command, event.by] if named else ["story_command", command]
                self._note("remark", kind, name, said if ok else ["story_command_refused", said])

    def _note_finish(self, event: Received) -> None:
        in_hand = self._units.get(("crews", event.subject), ("", None))[1]
        if event.data.get("state") == "finished" and (report := event.data.get("report") or in_hand):
            self._note("remark", "reports", str(report), ["story_crew_finished", event.subject])

    def _note_outage(self, group: str, name: str, state: str, assignment: Json | None) -> None:
        """Work that is planned anew at once never has the breakdown for its reason."""
        kind, out, code, listed, key = _OUTAGES[group]
        first = self._first_work.pop((group, name), None)
        if state == out and first:
            self._note("remark", kind, first, [code, name])
        elif state != out and assignment:
            ahead = [*filter(None, [assignment.get("current")]), *assignment[listed][:1]]
            if ahead:
                self._first_work[group, name] = ahead[0][key]

    def _note_unit(self, group: str, name: str, assignment: Json | None) -> None:
        before = self._units.pop((group, name), ("", None))
        state, work = (assignment or {}).get("state", ""), None
        self._note_outage(group, name, state, assignment)
        if assignment and group == "machines":
            work = assignment.get("current", {}).get("job")
        elif assignment and state in _CREW_REMARKS and assignment["stops"]:
            work = assignment["stops"][0]["report"]
            if (state, work) != before and before[0]:
                self._note("remark", "reports", work, [_CREW_REMARKS[state], name])
        if group == "machines" and work != before[1]:
            if before[1] and self._machine_of.get(before[1]) == name:
                del self._machine_of[before[1]]
            if work:
                self._machine_of[work] = name
        if state:
            self._units[group, name] = state, work
        if state != before[0]:
            self._note("unit", group, name, state)

    def _note_floor(self, events: Sequence[Event], effects: Effects, due: bool) -> None:
        if (floor := self._floor) is None:
            return
        routine = due or self._shown is None
        if routine and (shown := floor.floor()) != self._shown:
            self._shown = shown
            self._facts.append(("floor", self._time, shown))
        for change in floor.changes(events, effects.records, routine, self._time):
            self._facts.append(("vehicle", self._time, *change))
