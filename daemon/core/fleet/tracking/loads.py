"""The loads on a vehicle, and what its states say of each."""

from collections.abc import Sequence
from typing import NamedTuple

from schemas.reasons.reason import Reason
from schemas.vehicles import VehicleState


class Load(NamedTuple):
    id: str = ""
    """As the vehicle knows it. Empty if it was never told one."""
    call: str = ""
    pick: int | None = None
    """The stop of that call at which it was picked. None for a load that was found on board."""
    weight: float = 0.0
    stray: Reason | None = None
    """Why it may be on board although it belongs to no open call."""


def senses(state: VehicleState, loads: Sequence[Load], load: Load) -> bool | None:
    """Whether that load is on board beside the rest of `loads`. None if the state does not tell."""
    others = [each.id for each in loads if each != load]
    if not (others and state.loaded):
        return state.loaded
    if not state.loads:
        return None
    if load.id and load.id not in others and {*state.loads} <= {load.id, *others}:
        return load.id in state.loads
    return len(state.loads) > len(others)


def missing(state: VehicleState, loads: Sequence[Load]) -> list[Load]:
    """Those that the state shows to be gone. A count alone does not tell which of several that is."""
    if not state.loaded:
        return list(loads) if state.loaded is False else []
    if len(loads) < 2 or not state.loads:
        return []
    if all(state.loads) and {*state.loads} <= {each.id for each in loads}:
        return [each for each in loads if each.id and each.id not in state.loads]
    strays = [each for each in loads if each.stray]
    return strays if len(state.loads) == len(loads) - len(strays) else []


def unexplained(state: VehicleState, loads: Sequence[Load], shares: bool) -> list[str]:
    """The ids of what is on board beside `loads`. A count proves nothing: a load may be listed in parts."""
    if not state.loaded:
        return []
    named = list(dict.fromkeys(filter(None, state.loads))) if shares else []
    if not loads:
        return named or [""]
    known = {each.id for each in loads}
    return [name for name in named if name not in known] if known <= {*named} else []


def unloads(loads: Sequence[Load], name: str, last_first: bool) -> Load | None:
    """Of a call's loads, the one that a drop takes off. If it gives a `name`, none that has another."""
    in_turn = [each for each in (loads[::-1] if last_first else loads) if not name or each.id in (name, "")]
    return next((each for each in in_turn if name and each.id == name), in_turn[0] if in_turn else None)
