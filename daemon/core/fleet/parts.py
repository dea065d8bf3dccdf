"""The fleet's parts, each made from those above it. Only the desk and what it hands this to see them all."""

from daemon.core.effects import Outbox
from daemon.core.fleet.assignment.ahead import LookAhead
from daemon.core.fleet.assignment.assigner import Assigner
from daemon.core.fleet.assignment.bars import Bars
from daemon.core.fleet.assignment.charging import Charging
from daemon.core.fleet.assignment.groups import Groups
from daemon.core.fleet.assignment.handling import Handling
from daemon.core.fleet.assignment.itinerary import Itinerary
from daemon.core.fleet.assignment.obstacles import Obstacles
from daemon.core.fleet.assignment.plan import Plan
from daemon.core.fleet.assignment.roster import Roster
from daemon.core.fleet.assignment.situation import Describer
from daemon.core.fleet.assignment.terms import Terms
from daemon.core.fleet.availability import Availability
from daemon.core.fleet.building.building import Building
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.forecast.forecast import Forecast
from daemon.core.fleet.intake import Intake
from daemon.core.fleet.mismatches import Mismatches
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.orders.plain import PlainPaths
from daemon.core.fleet.orders.requests import OperatorActions
from daemon.core.fleet.orders.setbacks import Setbacks
from daemon.core.fleet.orders.vda import VdaOrders
from daemon.core.fleet.orders.writing import OrderWriter
from daemon.core.fleet.records import Archive
from daemon.core.fleet.rewind import RewindWatch
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.supervisor import Supervisor
from daemon.core.fleet.tracking.claims import Claims
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.travel import Travel
from daemon.core.fleet.vetting import Vetting
from daemon.core.fleet.waking import Waking
from daemon.core.traffic.control import Traffic


class Parts:
    def __init__(self, specs: Specs, traffic: Traffic, out: Outbox) -> None:
        self.specs, self.traffic, self.out = specs, traffic, out
        self.archive = archive = Archive(out)
        self.calls = calls = CallBook(out)
        self.controls = controls = archive.single("controls", Controls())

        self.forecast = forecast = Forecast(calls, specs.layout.stations, out)
        self.tracker = tracker = Tracker(specs, archive, out)
        self.claims = claims = Claims(specs, tracker, traffic, archive, out)
        self.travel = travel = Travel(specs, calls, tracker, traffic)

        self.sender = sender = Sender(specs, archive, out)
        self.orders = orders = VdaOrders(specs, sender, out)
        self.setbacks = setbacks = Setbacks(specs, sender, traffic, archive, out)
        self.requests = OperatorActions(specs, sender, archive, out)
        self.writer = writer = OrderWriter(specs, calls, claims.geometry, traffic, sender, orders, setbacks)
        self.plain = plain = PlainPaths(specs, calls, claims, traffic, archive)

        self.availability = able = Availability(
            specs, controls, claims, sender, setbacks, traffic, archive, out
        )
        self.waking = Waking(controls, calls, tracker, sender, able, traffic)
        self.mismatches = Mismatches(specs, archive, out)

        self.plan = plan = Plan(calls, tracker, archive)
        self.bars = bars = Bars(calls, plan, traffic, archive)
        self.charging = Charging(
            specs, controls, tracker, sender, writer, able, plan, travel, traffic, archive, out
        )
        self.handling = handling = Handling(specs, calls, tracker, plan, self.charging, traffic, out)
        self.groups = Groups(specs, controls, calls, tracker, plan, travel, traffic)
        terms = Terms(specs, plan, travel)
        self.roster = roster = Roster(specs, controls, calls, able, plan, travel, traffic)
        describer = Describer(specs, controls, calls, plan, roster, terms, travel)
        obstacles = Obstacles(specs, controls, calls, tracker, able, bars, traffic)
        self.ahead = LookAhead(specs, controls, calls, forecast, plan, travel, traffic)
        self.assigner = Assigner(
            specs, controls, calls, plan, roster, describer, self.ahead, bars, obstacles, out
        )
        self.itinerary = Itinerary(
            specs, controls, calls, plan, self.charging, bars, forecast, travel, traffic
        )

        self.supervisor = Supervisor(
            tracker,
            claims,
            sender,
            orders,
            plain,
            setbacks,
            self.requests,
            plan,
            handling,
            self.charging,
            traffic,
        )
        self.building = Building(specs, controls, tracker, claims, self.supervisor, traffic, out)
        self.rewind = RewindWatch(controls, tracker, sender, plan, self.supervisor, archive, out)
        self.vetting = vetting = Vetting(specs, calls, tracker, travel)
        self.intake = Intake(
            specs, calls, tracker, sender, plan, vetting, self.groups, handling, self.supervisor, traffic
        )
