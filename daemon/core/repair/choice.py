"""The commander's choice as it stands at a given time."""

import math

from daemon.core.repair.board import Board
from daemon.core.repair.records import MINUTE
from schemas.repair import Factors
from schemas.repair_messages import Choice, Weights
from solvers.repair.workspace import DEFAULT_PRICES


def current(board: Board) -> Choice:
    choice = board.post.choice or board.settings
    return choice if choice.prices or choice.weights else Choice(prices=Factors(**DEFAULT_PRICES))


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
    factors = weights_at(board, now) or current(board).prices
    assert factors
    if factors.by_name() != board.post.factors:
        board.update(factors=factors.by_name(), implied_prices=None, orders=board.post.orders + 1)
        board.replan()


def prices(board: Board) -> dict[str, float]:
    """With lateness by the second. Until a search has scaled weights, they stand in as prices."""
    return board.post.implied_prices or board.post.factors | {
        "lateness": board.post.factors["lateness"] / MINUTE
    }
