"""The command post's state. Each change goes through it, and is stored."""

import math
from datetime import tzinfo
from typing import TYPE_CHECKING

from daemon.core.effects import Outbox, Records
from daemon.core.repair.records import HOUR, MINUTE, NO_FRONT, Crew, Front, Post, Report
from daemon.core.repair.rota import Rota
from schemas.errors import InputError
from schemas.repair import Position, form_of
from schemas.settings.repair import RepairSettings
from solvers.repair.ground import Ground
from solvers.repair.situation import Need
from solvers.roads.ways import Ways, check_near, load_ways

if TYPE_CHECKING:
    from daemon.core.repair.outlook import Outlook

_REPORT, _CREW, _POST, _FRONT = "repair_report", "repair_crew", "repair_post", "repair_front"
# The commander may still be looking at an earlier one.
_FRONTS_KEPT = 8
# In the year 2999: no time may be planned that cannot be written.
_LAST_INSTANT = 3.25e10


def _arrival(report: Report) -> tuple[float, str]:
    return report.received, report.id


class Board:
    def __init__(self, settings: RepairSettings, out: Outbox, zone: tzinfo, ways: Ways | None) -> None:
        self.settings = settings
        self.out = out
        ways = ways or load_ways(
            settings.roads, settings.travel, settings.form, 1.0, settings.road_speeds_kmh
        )
        check_near(ways, settings.places, settings.max_snap_km)
        self.ground = Ground(
            settings.speed_kmh / HOUR,
            settings.terrain,
            settings.fatigue / MINUTE,
            ways,
            {depot.id: depot.at for depot in settings.depots},
            settings.restock_minutes * MINUTE,
        )
        self.rota = Rota(settings.crews, zone)
        self.open: dict[str, Report] = {}
        self.closed: dict[str, Report] = {}
        self.crews: dict[str, Crew] = {}
        self.post = Post()
        self.fronts: dict[int, Front] = {}
        self.needs_plan = False
        """Whether the plan must be mended before this batch ends."""
        self.needs_publishing = True
        self.unpublished: set[str] = set()
        """Closed reports whose status has changed."""
        self.needs: dict[str, tuple[Report, object, Need]] = {}
        """The solver's form of each open report, with what it was made from."""
        self.published: dict[tuple[str, str], object] = {}
        """What each open report's status and each crew's assignment was last made from."""
        self.completed = False
        """Whether this batch has completed a report."""
        self.outlook: Outlook | None = None
        """Of the plan in force, as it was last mended."""
        self.reviewed: dict[str, object] = {}
        """By crew: the report and the visit in hand that were last found to agree."""
        self.surveys = 0
        """Counts the times that all ways have been searched anew."""
        self.next_shift_change = math.inf
        self._in_order = False

    def restore(self, records: Records) -> None:
        for key, record in records.get(_REPORT, {}).items():
            report = Report.model_validate(record)
            (self.closed if report.outcome else self.open)[key] = report
        self.crews = {key: Crew.model_validate(record) for key, record in records.get(_CREW, {}).items()}
        for crew in self.all_crews():
            if crew.hand and not crew.hand.trade:
                self.crews[crew.id] = crew.but(hand=crew.hand.but(trade=crew.trade))
        self.post = Post.model_validate(records.get(_POST, {}).get("post", {}))
        self.fronts = {int(key): Front.model_validate(each) for key, each in records.get(_FRONT, {}).items()}
        self.unpublished = set(self.closed)
        places = [*(crew.at for crew in self.crews.values()), *(each.facts.at for each in self.open.values())]
        if any(form_of(place) != self.settings.form for place in places):
            cause = f"the stored positions are not in {self.settings.form}; use a new state folder"
            raise InputError(cause, "repair.positions")

    @property
    def front(self) -> Front:
        return self.fronts[max(self.fronts)] if self.fronts else NO_FRONT

    def report(self, name: str) -> Report | None:
        return self.open.get(name) or self.closed.get(name)

    def open_reports(self) -> list[Report]:
        """In an order that a restart does not change."""
        if not self._in_order:
            self.open = {report.id: report for report in sorted(self.open.values(), key=_arrival)}
            self._in_order = True
        return list(self.open.values())

    def all_crews(self) -> list[Crew]:
        return [self.crews[name] for name in sorted(self.crews)]

    def limit(self, report: Report) -> float:
        """No repair is planned to be completed later."""
        end, most = self.settings.end, self.settings.max_lateness_minutes
        end = _LAST_INSTANT if end is None else end
        return end if most is None else min(end, report.facts.due + most * MINUTE)

    def check_position(self, at: Position | None, field: str = "at") -> None:
        if at is not None and form_of(at) != self.settings.form:
            shape = "[x, y] in kilometres" if self.settings.form == "km" else '{"lat": .., "lon": ..}'
            raise InputError(f"this site gives positions as {shape}", field)

    def put_report(self, report: Report) -> None:
        if report == self.report(report.id):
            return
        self.closed.pop(report.id, None)
        if report.outcome:
            self.open.pop(report.id, None)
            self.closed[report.id] = report
        else:
            last = next(reversed(self.open.values()), report) if report.id not in self.open else report
            self.open[report.id] = report
            self._in_order &= _arrival(last) <= _arrival(report)
        if report.outcome:
            self.unpublished.add(report.id)
            self.needs.pop(report.id, None)
            self.published.pop(("damage", report.id), None)
        self.out.store(_REPORT, report.id, report.model_dump(exclude_defaults=True))
        self.needs_publishing = True

    def forget_report(self, name: str) -> None:
        del self.closed[name]
        self.unpublished.discard(name)
        self.out.store(_REPORT, name, None)
        self.out.clear(("damage", name, "status"))

    def change_crew(self, crew: Crew, **changes: object) -> None:
        if any(getattr(crew, name) != value for name, value in changes.items()):
            self.put_crew(crew.but(**changes))

    def put_crew(self, crew: Crew, shown: bool = True) -> None:
        """`shown` is whether anything that is published depends on the change."""
        if crew != self.crews.get(crew.id):
            self.crews[crew.id] = crew
            self.out.store(_CREW, crew.id, crew.model_dump(exclude_defaults=True))
            self.needs_publishing |= shown

    def forget_crew(self, name: str) -> None:
        del self.crews[name]
        self.published.pop(("crews", name), None)
        self.reviewed.pop(name, None)
        self.out.store(_CREW, name, None)
        self.out.clear(("crews", name, "assignment"))

    def update(self, **changes: object) -> None:
        if any(getattr(self.post, name) != value for name, value in changes.items()):
            self.post = self.post.but(**changes)
            # Routes are plain data already, and are never changed in place.
            record = self.post.model_dump(exclude_defaults=True, exclude={"routes"})
            self.out.store(_POST, "post", record | {"routes": self.post.routes})
            self.needs_publishing = True

    def put_front(self, front: Front) -> None:
        self.fronts[front.number] = front
        self.out.store(_FRONT, str(front.number), front.model_dump())
        if self.fronts.pop(front.number - _FRONTS_KEPT, None):
            self.out.store(_FRONT, str(front.number - _FRONTS_KEPT), None)
        self.needs_publishing = True

    def retime(self) -> None:
        """Times have moved. Whether that deserves a search is up to the re-planning rule."""
        self.needs_plan = True
        if self.settings.replan == "event":
            self.update(revision=self.post.revision + 1)

    def replan(self) -> None:
        """The work, the crews or the orders have changed: that deserves a search under any rule."""
        self.needs_plan = True
        self.update(revision=self.post.revision + 1, declined=False)
