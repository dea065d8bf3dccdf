"""The core: events and the time go in, effects come out."""

import math
from collections.abc import Sequence
from datetime import UTC, tzinfo
from typing import Protocol

from daemon.core.desk import Desk, Handler
from daemon.core.effects import Effects, Outbox, Records, Reply
from daemon.core.events import Clearing, Event, Planned, Received, Reloaded, Started, Tick, VehicleEvent
from daemon.core.reloads import COMMAND, ChangingFloor, Reloads
from schemas.base import Json, digest, parse
from schemas.commands import Command, CommandReply, Rejection
from schemas.errors import InputError, Superseded
from schemas.unknown_fields import Ignored, unknown_fields, unknown_keys

_REMEMBERED_COMMANDS = 1000
_LONGEST_TEXT = 1000
_SECTIONS = {
    "damage": "repair",
    "crews": "repair",
    "jobs": "production",
    "machines": "production",
    "materials": "supply",
    "stations": "supply",
}


class Listener(Protocol):
    def hear(self, event: VehicleEvent, now: float) -> None: ...


class Core:
    """Made by `daemon.core.assembly.assemble`. One task owns it; desks settle in the order given."""

    def __init__(
        self,
        desks: Sequence[Desk],
        out: Outbox,
        fleet: Listener | None = None,
        zone: tzinfo = UTC,
        floor: ChangingFloor | None = None,
    ) -> None:
        self.desks = {desk.name: desk for desk in desks}
        self.out = out
        self.topics = {topic: handler for desk in desks for topic, handler in desk.topics().items()}
        self.commands = {name: handler for desk in desks for name, handler in desk.commands().items()}
        self.reloads = Reloads(floor, out)
        self.commands[COMMAND] = Handler(Command, self.reloads.ask)
        self._fleet = fleet
        self._zone = zone
        self._answered: dict[str, Json] = {}

    def restore(self, records: Records) -> None:
        self._answered = dict(sorted(records.get("command", {}).items(), key=lambda item: item[1]["at"]))
        # Before the routes are back, so that barring the floor again is no news to any of them.
        self.reloads.restore(records)
        # Later desks serve earlier ones, so they are restored first.
        for desk in reversed(self.desks.values()):
            desk.restore(records)

    def checkpoint(self) -> Effects:
        """The records that are still missing for a restored core to go on exactly as this one."""
        for desk in self.desks.values():
            desk.checkpoint()
        return self.out.take()

    def handle(self, events: Sequence[Event], now: float) -> Effects:
        """A burst is one batch, and makes one re-plan. `now` never runs backwards in one core."""
        for place, event in enumerate(events):
            if isinstance(event, Received):
                self.out.effects.replies[place] = self._receive(event, now)
            elif isinstance(event, Planned):
                self.desks[event.desk].adopt(event.proposal, now)
            elif isinstance(event, Started):
                self._start(event, now)
            elif isinstance(event, Clearing):
                self.reloads.clear_floor(event.change)
            elif isinstance(event, Reloaded):
                self._answer_reload(event)
            elif isinstance(event, Tick):
                for desk in self.desks.values():
                    desk.tick(now)
            elif self._fleet:
                self._fleet.hear(event, now)
        for desk in self.desks.values():
            desk.settle(now)
        return self.out.take()

    def next_wake(self, now: float) -> float:
        return min((desk.next_wake(now) for desk in self.desks.values()), default=math.inf)

    def _start(self, event: Started, now: float) -> None:
        for desk in self.desks.values():
            if not event.reloaded:
                desk.was_deaf(now)
            desk.started(now)
            if event.rewound:
                desk.rewound()

    def _receive(self, event: Received, now: float) -> Reply:
        try:
            if not isinstance(event.data, dict):
                raise InputError("expected a JSON object")
            if event.topic == "commands":
                return self._command(event, now)
            handler = self.topics.get(event.topic)
            if handler is None:
                section = _SECTIONS.get(event.topic.split("/")[0])
                needs = f"[{section}] section in its site file" if section else "layout"
                raise InputError(f"this site takes no such messages: it has no {needs}")
            message = parse(handler.model, event.data, self._zone)
            answer = handler.handle(message, event.subject, now) or ""
            return Reply(True, answer, warnings=tuple(unknown_fields(message, event.data)))
        except Superseded as error:
            # The work exists, so to a sender who waits for an answer this is no failure.
            told = self._refuse(event, error)
            return Reply(True, told.message, warnings=(Ignored(field=told.field, cause=told.message),))
        except InputError as error:
            return self._refuse(event, error)

    def _refuse(self, event: Received, error: InputError) -> Reply:
        topic = event.topic.replace("+", event.subject)
        # A misspelt field is often why a needed one is missing.
        slips = [each.cause for each in self._unknown_keys(event) if each.nearest][:3]
        field, cause = error.field[:_LONGEST_TEXT], "; ".join([error.cause[:_LONGEST_TEXT], *slips])
        self.out.publish(("rejected",), Rejection(topic=topic, field=field, cause=cause))
        self.out.sample("refused_messages_total", topic=event.topic)
        return Reply(False, cause, field)

    def _unknown_keys(self, event: Received) -> list[Ignored]:
        if not isinstance(event.data, dict):
            return []
        is_command = event.topic == "commands"
        handler = (
            self.commands.get(str(event.data.get("command"))) if is_command else self.topics.get(event.topic)
        )
        return unknown_keys(handler.model, event.data) if handler else []

    def _command(self, event: Received, now: float) -> Reply:
        head = parse(Command, event.data)
        if head.id in self._answered:
            reply = self._answer_again(head.id, head.command, event)
        else:
            reply = self._carry_out(head.command, event, now)
            self.out.note("command", command=head.command, by=event.by, ok=reply.ok, reply=reply.message)
            if head.id is not None:
                self._remember(head.id, self._digest(head.command, event), reply, now)
        if not (head.command == COMMAND and reply.ok and self.reloads.owes_answer(head.id)):
            self._publish_reply(head.id, head.command, reply)
        return reply

    def _publish_reply(self, key: str | None, command: str, reply: Reply) -> None:
        warnings = list(reply.warnings) or None
        answer = CommandReply(id=key, command=command, ok=reply.ok, message=reply.message, warnings=warnings)
        self.out.publish(("commands", key or "-", "reply"), answer)

    def _answer_reload(self, event: Reloaded) -> None:
        """A reload that has to wait is answered twice. A repeated command gets the latest answer."""
        reply = Reply(event.outcome != "refused", event.message[:_LONGEST_TEXT])
        self.out.note("reload", warning=not reply.ok, outcome=event.outcome, reply=reply.message)
        if not reply.ok:
            self._refuse(Received("commands", None), InputError(reply.message))
        for key in self.reloads.answer(event):
            self._publish_reply(key, COMMAND, reply)
            if key is not None and key in self._answered:
                self._answered[key] = self._answered[key] | {"reply": [reply.ok, reply.message, reply.field]}
                self.out.store("command", key, self._answered[key])

    def _answer_again(self, key: str, name: str, event: Received) -> Reply:
        first = self._answered[key]
        reply = Reply(*first["reply"])
        if "digest" not in first:
            cause = f"the id {key!r} was used before the upgrade; this command is not carried out"
            return reply._replace(warnings=(Ignored(field="id", cause=cause),))
        if first["digest"] != self._digest(name, event):
            cause = f"the id {key!r} was used for another command; send this one with a new id"
            return self._refuse(event, InputError(cause, "id"))
        return reply._replace(warnings=tuple(self._unknown_keys(event))) if reply.ok else reply

    def _digest(self, name: str, event: Received) -> str:
        try:
            return digest(parse(self.commands[name].model, event.data, self._zone))
        except (KeyError, InputError):
            return digest(event.data)

    def _carry_out(self, name: str, event: Received, now: float) -> Reply:
        try:
            handler = self.commands.get(name)
            if handler is None:
                raise InputError(
                    f"unknown command {name!r}; known here: {', '.join(self.commands)}", "command"
                )
            command = parse(handler.model, event.data, self._zone)
            answer = handler.handle(command, now) or "done"
            return Reply(True, answer, warnings=tuple(unknown_fields(command, event.data)))
        except InputError as error:
            return self._refuse(event, error)

    def _remember(self, key: str, said: str, reply: Reply, now: float) -> None:
        self._answered[key] = {"reply": [reply.ok, reply.message, reply.field], "at": now, "digest": said}
        self.out.store("command", key, self._answered[key])
        if len(self._answered) > _REMEMBERED_COMMANDS:
            oldest = next(iter(self._answered))
            del self._answered[oldest]
            self.out.store("command", oldest, None)
