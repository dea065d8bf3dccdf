"""How fast one vehicle's battery drains while it drives."""

from dataclasses import dataclass

from schemas.vehicles import VehicleState

_PRIOR_SHARE = 0.1  # the stated range weighs as much as driving this share of it
_LEAST, _MOST = 0.5, 4.0  # times the stated drain
_HALF_LIFE = 86_400.0
_JUMP = 15.0  # per cent; some vehicles report only 20 or 80


@dataclass(slots=True)
class Gauge:
    used: float = 0.0
    driven: float = 0.0
    """Per cent and metres of the recent past."""
    since: float = 0.0
    """When they were last faded."""
    level: float | None = None
    """At the start of the stretch that it is driving. None while it stands, so standby drain never counts."""

    def read(self, state: VehicleState, metres: float, full_range: float, now: float) -> None:
        """Rises count as well as falls, so that a wobbling gauge cancels out."""
        level = None if state.charging else state.battery
        if metres and level is not None and self.level is not None and abs(self.level - level) < _JUMP:
            kept = self._kept(now) * (0.5 if self.driven > full_range else 1.0)
            self.used, self.driven = self.used * kept + self.level - level, self.driven * kept + metres
            self.since = now
        if metres or self.level is None or not state.driving:
            self.level = level if state.driving else None

    def drain(self, full_range: float, now: float) -> float:
        """Per cent a metre. It returns to the stated drain with time, so a wrong estimate cannot last."""
        stated, kept, prior = 100 / full_range, self._kept(now), _PRIOR_SHARE * full_range
        estimate = (stated * prior + self.used * kept) / (prior + self.driven * kept)
        return min(_MOST * stated, max(_LEAST * stated, estimate))

    def _kept(self, now: float) -> float:
        return float(0.5 ** (max(0.0, now - self.since) / _HALF_LIFE))
