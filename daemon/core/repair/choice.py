"""The commander's choice as it stands at a given time."""

import math

from daemon.core.repair.board import Board
from daemon.core.repair.records import MINUTE
from schemas.repair_messages import Choice, Weights

_TURN_ROUND_MINUTES = 15.0


def current(board: Board) -> Choice:
    return board.post.choice or board.settings


def by_urgency(board: Board) -> bool:
    """Whether nobody has stated prices or weights."""
    return not (current(board).prices or current(board).weights)


def turn_round(board: Board) -> float:
    """The lateness that turning a crew round has to save. A plan that is approved is kept to."""
    minutes = board.settings.turn_round_minutes
    if minutes == "never" or needs_approval(board) or (minutes is None and not by_urgency(board)):
        return math.inf
    return (_TURN_ROUND_MINUTES if minutes is None else minutes) * MINUTE


def needs_approval(board: Board) -> bool:
    return board.settings.approval if board.post.approval is None else board.post.approval


def weights_at(board: Board, now: float) -> Weights | None:
    """Before the first set begins, it holds already."""
    ordered = sorted(current(board).weights, key=lambda each: each.since or 0.0)
    begun = [each for each in ordered if (each.since or 0.0) <= now]
    return begun[-1] if begun else ordered[0] if ordered else None


def next_change(board: Board, now: float) -> float:
    return min(
        (each.since for each in current(board).weights if each.since and each.since > now), default=math.inf
    )


def follow(board: Board, now: float) -> None:
    """Starts a search when other prices or weights have come into force."""
    stated = weights_at(board, now) or current(board).prices
    factors = stated.by_name() if stated else {}
    if factors != board.post.factors:
        board.needs.clear()
        board.update(factors=factors, implied_prices=None, orders=board.post.orders + 1)
        board.replan()


def prices(board: Board) -> dict[str, float] | None:
    """With lateness by the second. Until a search has scaled weights, they stand in as prices."""
    if not board.post.factors:
        return None
    return board.post.implied_prices or board.post.factors | {
        "lateness": board.post.factors["lateness"] / MINUTE
    }
