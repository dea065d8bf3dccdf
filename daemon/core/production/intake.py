"""Takes jobs in, and changes them as senders and planners ask."""

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from daemon.core.fleet.verbs import Fleet
from daemon.core.production.machines import Machines
from daemon.core.production.shop import JobRecord, Shop
from daemon.core.production.trips import Trips
from schemas.errors import InputError
from schemas.production import AboutJob, AboutOperation, AmendJob, PinOperation, ProductionJob
from schemas.reasons.reason import Refused, because
from schemas.settings.production import ProductionSettings

_Operations = list[dict[str, float]]
_TERMS = [name for name in ProductionJob.model_fields if name != "id"]


class Intake:
    def __init__(
        self, settings: ProductionSettings, shop: Shop, machines: Machines, trips: Trips, fleet: Fleet | None
    ) -> None:
        self._settings, self._shop, self._machines = settings, shop, machines
        self._trips, self._fleet = trips, fleet

    def check_restored(self) -> None:
        """The site file and the layout may have changed since the last run."""
        shop, known = self._shop, self._machines
        for job in shop.open.values():
            places = [job.place, *filter(None, [job.target])]
            lacks = [f"station {name!r}" for name in places if not known.is_station(name)]
            lacks += ["vehicles"] * bool(self._fleet is None and (job.target or job.trip))
            named = (name for each in job.operations[job.done :] for name in each)
            lacks += [f"the machine {name!r}" for name in named if not known.exists(name)]
            if lacks:
                raise InputError(
                    f"the open job {job.id!r} needs {lacks[0]}, which the site lacks; "
                    "finish or cancel it with the old site file and layout first"
                )
        for name in [name for name in shop.machines if not known.exists(name)]:
            shop.drop_machine(name)

    def job(self, message: ProductionJob, _: str, now: float) -> str:
        """An open job that is sent again takes on what differs from its last message."""
        shop, said = self._shop, message.model_dump(mode="json", by_alias=False, exclude_defaults=True)
        if (job := shop.open.get(message.id)) and said != job.said:
            changed = [name for name in _TERMS if said.get(name) != job.said.get(name)]
            self._change(job, {name: getattr(message, name) for name in changed}, now)
            job.said = said
            shop.revise(job.id, message)
            shop.save(job)
            return f"job {job.id} is amended"
        if answer := shop.answer_repeat(message.id, message, "job"):
            return answer
        origin, release = message.origin or self._settings.depot or "", message.release or now
        job = JobRecord(message.id, [], origin, message.target, now, release, message.due, message.rush)
        job.weight, job.family, job.resume = message.weight, message.family, message.resume
        try:
            if len(shop.open) >= self._settings.max_open_jobs:
                raise Refused(because("too_many_jobs", self._settings.max_open_jobs))
            job.awaits = self._awaited(job, message.after)
            job.operations, job.said = self._usable(job, message.operations), said
        except Refused as refusal:
            job.state, job.reason, job.ended = "rejected", refusal.reason, now
            raise
        finally:
            shop.enter(job)
            shop.save(job)
        self._plan_for(job)
        return f"job {job.id} is accepted"

    def amend(self, command: AmendJob, now: float) -> str:
        job = self._shop.require_open(command.job)
        changes = {name: getattr(command, name) for name in _TERMS if name in command.model_fields_set}
        if not changes:
            raise InputError(
                "say what to change: due, weight, rush, release, operations, family, after, resume or to"
            )
        self._change(job, changes, now)
        return f"job {job.id} is amended"

    def pin(self, command: PinOperation, now: float) -> str:
        job, index = self._operation(command), command.index
        if command.machine not in job.operations[index]:
            choice = ", ".join(job.operations[index])
            raise InputError(
                f"operation {index} cannot run on {command.machine!r}, only on {choice}", "machine"
            )
        self._change(job, {"pinned": job.pinned | {index: command.machine}}, now)
        return f"operation {index} of job {job.id} is pinned to {command.machine}"

    def unpin(self, command: AboutOperation, now: float) -> str:
        job = self._operation(command)
        job.pinned.pop(command.index, None)
        self._plan_for(job)
        return f"operation {command.index} of job {job.id} is not pinned"

    def rush(self, command: AboutJob, now: float) -> str:
        job = self._shop.require_open(command.job)
        job.rush = True
        self._plan_for(job)
        return f"job {job.id} is a rush job"

    def cancel(self, command: AboutJob, now: float) -> str:
        job = self._shop.require_open(command.job)
        job.withdrawn = True
        self._plan_for(job)
        self._trips.call_off(job, now)
        self._trips.conclude(job, now)
        return f"job {job.id} is cancelled" + (
            "" if job.ended else " once its machine or vehicle lets go of it"
        )

    def _operation(self, command: AboutOperation) -> JobRecord:
        job = self._shop.require_open(command.job)
        if command.index >= len(job.operations):
            raise InputError(f"job {job.id!r} has the operations 0 to {len(job.operations) - 1}", "index")
        if command.index < job.done + bool(job.work):
            raise InputError(f"operation {command.index} of job {job.id!r} has begun", "index")
        return job

    def _plan_for(self, job: JobRecord) -> None:
        for name in (name for operation in job.operations[job.done :] for name in operation):
            self._shop.machine(name)
        self._shop.save(job)
        self._shop.replan = True

    def _change(self, job: JobRecord, changes: dict[str, Any], now: float) -> None:
        """All of the changes, or none."""
        if job.withdrawn:
            raise InputError(f"job {job.id!r} is being cancelled", "job")
        begun = bool(job.done or job.work or job.rest or job.in_slot or self._trips.under_way(job))
        # A job from before messages were kept has nothing to compare its origin with.
        if changes.pop("origin", job.place) != job.place and job.said:
            raise InputError("where a part lay cannot be amended; cancel the job and send another", "from")
        if "release" in changes:
            release = changes["release"] or now
            changes["release"] = release if release > now else min(job.release, now)
            if begun and release > now:
                raise InputError(f"job {job.id!r} has begun, so it cannot be released later", "release")
        if "after" in changes:
            changes["awaits"] = self._awaited(job, changes.pop("after"))
            if begun and changes["awaits"]:
                raise InputError(f"job {job.id!r} has begun, so it cannot wait for others", "after")
        if "operations" in changes:
            changes["pinned"] = _moved_pins(job, changes["operations"])
        draft = replace(job, **changes)
        changes["operations"] = self._usable(draft, self._keep_begun(job, draft.operations))
        if job.rest and changes["operations"][job.done :][:1] != [job.operations[job.done]]:
            raise InputError(f"operation {job.done} has begun, and cannot be changed", "operations")
        for name, value in changes.items():
            setattr(job, name, value)
        self._plan_for(job)
        self._trips.conclude(job, now)

    def _keep_begun(self, job: JobRecord, operations: _Operations) -> _Operations:
        """The record may lack machines of the message, so it is the message that has to hold the record."""
        count = job.done + bool(job.work)
        for index, begun in enumerate(job.operations[:count]):
            if index >= len(operations) or not begun.items() <= operations[index].items():
                raise InputError(f"operation {index} has begun, and cannot be changed", "operations")
        return job.operations[:count] + operations[count:]

    def _awaited(self, job: JobRecord, names: list[str]) -> list[str]:
        """Those that are still open."""
        shop, met = self._shop, job.said.get("after", ())
        for name in names:
            if (other := shop.get(name)) is None and name not in met:
                raise Refused(because("awaited_job_unknown", name), "after")
            if other and other.withdrawn and other.ended is None:
                raise Refused(because("awaited_job_cancelled", name), "after")
            if other and other.state in ("cancelled", "failed"):
                raise Refused(because(f"awaited_job_{other.state}", name), "after")
        awaits = [name for name in dict.fromkeys(names) if name in shop.open]
        if awaits and job.id in shop.open:
            try:
                TopologicalSorter(
                    {each.id: each.awaits for each in shop.open.values()} | {job.id: awaits}
                ).prepare()
            except CycleError as error:
                raise InputError(
                    f"jobs would wait for each other: {', '.join(error.args[1][1:])}", "after"
                ) from None
        return awaits

    def _usable(self, job: JobRecord, operations: _Operations) -> _Operations:
        """Without the machines that the part could not get to or away from."""
        self._check_places(job)
        if isinstance(job.family, list) and len(job.family) != len(operations):
            raise Refused(because("families_miscounted", len(job.family), len(operations)), "family")
        first = job.done + bool(job.work)
        for index, options in enumerate(operations[first:], first):
            if meant := self._machines.misspelt(job.family_of(index)):
                raise Refused(because("family_misspelt", job.family_of(index), meant), "family")
            if unknown := [name for name in options if not self._machines.exists(name)]:
                raise Refused(because("unknown_machine", index, unknown[0]), "operations")
            if not options:
                raise Refused(because("no_machine_named", index), "operations")
        pinned = [replace(job, operations=operations).options(index) for index in range(len(operations))]
        for index, options in enumerate(self._reachable(job, pinned, first)[first:], first):
            if not any(self._machines.has_time(job, *option) for option in options.items()):
                raise Refused(because("no_shift_long_enough", index), "operations")
        return self._reachable(job, operations, first)

    def _check_places(self, job: JobRecord) -> None:
        if self._fleet is None and job.target:
            raise Refused(because("nothing_carries"), "to")
        if self._fleet and not job.place:
            raise Refused(because("no_origin"), "from")
        for field, station in (("from", job.place), ("to", job.target)):
            if station and not self._machines.is_station(station):
                raise Refused(because("unknown_station", station), field)

    def _reachable(self, job: JobRecord, operations: _Operations, first: int) -> _Operations:
        operations, places = list(operations), [self._trips.carried_to(job)]
        for index, options in enumerate(operations[first:], first):
            places = [each for each in options if any(self._joined(place, each) for place in places)]
            if not places:
                raise Refused(because("machines_unreachable", index), "operations")
            operations[index] = {machine: options[machine] for machine in places}
        if job.target and not any(self._joined(place, job.target) for place in places):
            raise Refused(because("target_unreachable", job.target), "to")
        onward = [job.target] if job.target else places
        for index in reversed(range(first, len(operations))):
            onward = [
                each for each in operations[index] if any(self._joined(each, place) for place in onward)
            ]
            operations[index] = {machine: operations[index][machine] for machine in onward}
        return operations

    def _joined(self, origin: str, target: str) -> bool:
        return origin == target or self._fleet is None or self._fleet.ever_possible(origin, target)


def _moved_pins(job: JobRecord, operations: _Operations) -> dict[int, str]:
    """A pin follows its operation to a new index, and stays on one whose times or machines were edited."""
    pins = {}
    for index, machine in job.pinned.items():
        if index < job.done + bool(job.work):
            continue
        same = [
            place for place, each in enumerate(operations) if job.operations[index].items() <= each.items()
        ]
        same = [place for place in same if place >= job.done + bool(job.work)]
        alike = len(operations) == len(job.operations)
        edited = alike and not same and machine in operations[index]
        if not (len(same) == 1 or (alike and index in same) or edited):
            raise InputError(f"operation {index} is pinned to {machine!r}; unpin it first", "operations")
        pins[same[0] if len(same) == 1 else index] = machine
    return pins
