"""The stops of a call, and what follows from their order."""

from collections.abc import Sequence
from typing import NamedTuple

from schemas.base import Json
from schemas.layout import Layout


class CallStop(NamedTuple):
    kind: str
    """`pick`, `drop` or any other action type. Empty where the vehicle only has to get there."""
    station: str
    """Empty on a bare node."""
    node: str = ""
    group: str = ""
    """That of which `station` is the member now chosen."""
    parameters: Json | None = None
    """Those that the call gives, its load's among them."""
    confirm: bool = False

    @property
    def place(self) -> str:
        return self.station or self.node

    @property
    def moves_load(self) -> bool:
        return self.kind in ("pick", "drop")

    @property
    def load_id(self) -> str:
        return str(self.parameters.get("loadId", "")) if self.parameters else ""

    @property
    def may_move_load(self) -> bool:
        """A person or a maker's own action may put a load on or take one off."""
        return self.confirm or self.kind not in ("", "pick", "drop", "startCharging", "stopCharging")

    def nodes(self, layout: Layout, vehicle_type: str) -> tuple[str, ...]:
        """Those on which that type may do it. Empty if it may not."""
        if self.station and self.moves_load:
            return layout.handling_nodes(self.station, self.kind, vehicle_type)
        nodes = self.any_nodes(layout)
        chargers = layout.chargers_for(vehicle_type) if self.kind == "startCharging" else nodes
        return tuple(node for node in nodes if node in chargers and layout.nodes[node].rule(vehicle_type))

    def any_nodes(self, layout: Layout) -> tuple[str, ...]:
        if not self.station:
            return (self.node,)
        station = layout.stations[self.station]
        if self.moves_load:
            return station.pick_nodes if self.kind == "pick" else station.drop_nodes
        return tuple(dict.fromkeys((*station.pick_nodes, *station.drop_nodes)))


def trip(origin: str, destination: str) -> list[CallStop]:
    return [CallStop("pick", origin), CallStop("drop", destination)]


def loads_after(stops: Sequence[CallStop]) -> list[int]:
    """How many of the call's loads are on board after each stop.

    Picks and drops need not pair off. The last drop leaves nothing on board, unless the load is for a
    person to take, and a drop leaves something if another follows before the next pick.
    """
    counts, count = [], 0
    for index, stop in enumerate(stops):
        if stop.kind == "pick":
            count += 1
        elif stop.kind == "drop":
            rest = stops[index + 1 :]
            following = next((each.kind for each in rest if each.moves_load), "")
            keeps = following or any(each.may_move_load for each in rest)
            count = max(count - 1, int(following == "drop")) if keeps else 0
        counts.append(count)
    return counts


def drops_of(stops: Sequence[CallStop], last_first: bool) -> dict[int, int]:
    """By the index of a pick, that of the first drop which is meant for its load."""
    on_board: list[int] = []
    drops = {}
    for index, stop in enumerate(stops):
        if stop.kind == "pick":
            on_board.insert(0 if last_first else len(on_board), index)
        elif stop.kind == "drop":
            if stop.load_id:
                meant = [
                    pick for name in (stop.load_id, "") for pick in on_board if stops[pick].load_id == name
                ]
            else:
                named = {each.load_id for each in stops[index:] if each.kind == "drop"} - {""}
                meant = [pick for pick in on_board if stops[pick].load_id not in named] or on_board
            if meant:
                drops[meant[0]] = index
                on_board.remove(meant[0])
    return drops
