"""What is known of one vehicle. Only the modules of this package write it."""

from dataclasses import dataclass, field

from daemon.core.fleet.tracking.battery import Gauge
from daemon.core.fleet.tracking.footing import Claim
from daemon.core.fleet.tracking.geometry import Point
from daemon.core.fleet.tracking.loads import Load
from schemas.reasons.reason import Reason
from schemas.vehicles import Factsheet, Sighting, VehicleState


@dataclass(frozen=True, slots=True)
class Located:
    """An operator's word on where it stands. It holds until the vehicle reports something new."""

    node: str
    position: Point
    map: str
    reported: tuple[str, Point | None]
    contradicted: bool = False
    """It has since reported a position elsewhere. Either may be wrong, so it holds both."""


@dataclass(slots=True)
class Vehicle:
    id: str
    state: VehicleState
    """The newest valid one."""
    heard: float
    composed: float = 0.0
    """When it wrote that state, by our clock. Earlier than `heard` on a slow link."""
    clock_offset: float | None = None
    rebooted: float = 0.0
    """When its states last began to count anew."""
    fresh: bool = True
    """It has reported since the daemon last gained the broker."""
    lost: float | None = None
    """When it counts as disconnected, unless a state comes first."""
    hibernating: float | None = None
    """Since when."""
    factsheet: Factsheet | None = None
    type: str = ""
    sighting: Sighting | None = None
    """If there is one that is newer than its state, or its state has no position."""
    moved_stamp: float | None = None
    """Of the newest message that gave a position or showed it driving. An older sighting proves nothing."""
    outdated_node: str | None = None
    """The last node that it named while its place was known better. Naming that again proves nothing."""
    position_proved: bool = False
    """Its coordinates are known to be the layout's."""
    disputed: bool = False
    """Its position cannot be trusted, and is not where its last node is. It holds both."""
    located: Located | None = None
    reports_position: bool = False
    """It has done so at some time. One that never does is guided by a line, and only knows nodes."""
    claim: Claim | None = None
    """Beside its base. None while it is off the lanes, and then traffic control does not know it."""
    claimed_at: Point | None = None
    """The position from which the claim was made."""
    beside: tuple[str, ...] = ()
    """Nodes that it holds because it has strayed from its base."""
    measures: str = ""
    """Those with which it was placed. A factsheet or a new site file may bring others."""
    withdrawn: tuple[str, ...] = ()
    """Nodes of a base that was taken back, which it may drive until it is known to have heard of that."""
    loads: tuple[Load, ...] = ()
    """What it has on board, or may have, in the order of loading."""
    gauge: Gauge = field(default_factory=Gauge)

    @property
    def plain(self) -> bool:
        return not self.state.address

    @property
    def stray_load(self) -> Reason | None:
        """Why it may hold a load that belongs to no open call."""
        return next((each.stray for each in self.loads if each.stray), None) if self.loads else None

    @property
    def automatic(self) -> bool:
        return self.state.mode == "AUTOMATIC"

    @property
    def manual(self) -> bool:
        """In a mode that wipes its order."""
        return self.state.mode not in ("AUTOMATIC", "INTERVENED", "STARTUP")

    @property
    def is_adrift(self) -> bool:
        """It is off the node where its route begins, and no order can name the way back there."""
        claim, steers_itself = self.claim, self.plain or self.reports_position or self.sighting
        return bool(claim and claim.between and not claim.lane and not steers_itself)

    def is_silent(self, now: float) -> bool:
        return self.lost is not None and now >= self.lost
