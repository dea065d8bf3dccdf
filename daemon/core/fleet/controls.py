"""What operators have set. Only their commands write it, the doors, and the watch on the store."""

from dataclasses import dataclass, field

from daemon.core.fleet.calls.call import CallRecord
from schemas.reasons.reason import Reason, because
from schemas.settings.fleet import Prices


@dataclass
class Controls:
    paused: bool = False
    rewound: Reason | None = None
    """Why the fleet has paused itself."""
    alarm: bool = False
    paused_vehicles: list[str] = field(default_factory=list)
    out_of_service: list[str] = field(default_factory=list)
    closed_stations: list[str] = field(default_factory=list)
    blocked_stations: dict[str, Reason] = field(default_factory=dict)
    """Those whose door cannot be used, and why."""
    prices: dict[str, float] = field(default_factory=dict)
    """Changes to the site file's prices."""

    def prices_over(self, prices: Prices) -> Prices:
        return prices.model_copy(update=self.prices)

    def is_shut(self, station: str) -> bool:
        return station in self.closed_stations or station in self.blocked_stations

    def why_held(self, call: CallRecord) -> Reason | None:
        """Why no vehicle may go to its next stop: an earlier call, a closed station, or another desk."""
        if call.after:
            return because("awaits_call", call.after[0])
        shut = self.closed_stations or self.blocked_stations
        for stop in call.stops_ahead[: 1 if call.begun else None] if shut else ():
            if stop.station in self.blocked_stations:
                return self.blocked_stations[stop.station]
            if stop.station in self.closed_stations:
                closed = because("station_closed", stop.station)
                return because("group_closed", stop.group, closed) if stop.group else closed
        return call.held if call.held and not call.begun else None


def switched(names: list[str], name: str, on: bool) -> list[str]:
    return [each for each in names if each != name] + [name] * on
