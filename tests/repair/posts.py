"""Small problems and command posts that can be worked out by hand: a kilometre takes a minute."""

from datetime import UTC, datetime

from daemon.sim.crews import SimulatedCrew
from daemon.sim.loop import START, Loop
from daemon.sim.repair import command_post
from schemas.base import iso, parse
from schemas.repair import Problem
from schemas.settings.repair import RepairSettings

PRICES = {"importance": 1, "count": 0.1, "lateness": 0.04}
PARTS = {"engine": "power", "gearbox": "power", "radio": "comms"}


def crew(name, at=(0, 0)):
    return {"id": name, "trade": name.split("-")[0], "at": at}


def report(name, at, due=1000, importance=1, reported=0, **damage):
    return {
        "id": name,
        "at": at,
        "due": due,
        "importance": importance,
        "reported": reported,
        "damage": damage,
    }


def problem(*reports, crews=("power", "comms"), **changes):
    crews = [crew(each) if isinstance(each, str) else each for each in crews]
    fields = {"kind": "repair", "end": 1000, "speed": 1, "parts": PARTS, "crews": crews, "reports": reports}
    return parse(Problem, fields | changes)


def at(minute):
    return iso(START + 60 * minute)


def minute(instant):
    return round((datetime.fromisoformat(instant).timestamp() - START) / 60, 1)


class Post(Loop):
    def __init__(self, crews=("power", "comms"), simulated=False, loop=None, zone=UTC, **section):
        crews = [crew(each) if isinstance(each, str) else each for each in crews]
        self.section = {
            "parts": PARTS,
            "crews": crews,
            "speed_kmh": 60,
            "notice_seconds": 0.1,
            "prices": None if "weights" in section else PRICES,
        }
        self.section |= section
        actors = [SimulatedCrew(each["id"]) for each in crews if simulated]
        options = {"iterations": 6} | (loop or {})
        super().__init__(lambda: command_post(parse(RepairSettings, self.section), zone), actors, **options)
        self.run_for(0)

    def report(self, name, place, due=1000, importance=1, **damage):
        message = {"id": name, "at": place, "due": at(due), "importance": importance, "damage": damage}
        reply = self.send("damage", message)
        assert reply.ok, reply
        return message

    def says(self, name, state, **fields):
        reply = self.send(f"crews/{name}/state", {"state": state, **fields})
        assert reply.ok, reply

    def command(self, name, **fields):
        return self.send("commands", {"command": name, **fields})

    def until(self, minute):
        self.run_for(START + 60 * minute - self.now)

    def status(self, name):
        return self.retained["damage", name, "status"]

    def assignment(self, name):
        return self.retained["crews", name, "assignment"]

    def route(self, name):
        return [stop["report"] for stop in self.assignment(name)["stops"]]

    def completion(self, name):
        return minute(self.status(name)["completion"])

    def alerts(self):
        return [alert.kind for alert in self.desk.alerts(self.now)]

    @property
    def desk(self):
        return self.core.desks["repair"]
