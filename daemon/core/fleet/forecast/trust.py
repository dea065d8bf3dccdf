"""How often each kind of forecast has lately come true. All are scored, whether they were acted on or not."""

from dataclasses import dataclass, field
from typing import Literal

Basis = Literal["one_gap", "weak", "fair", "strong", "skipped", "follows", "told"]
_RHYTHMS: tuple[Basis, ...] = ("one_gap", "weak", "fair", "strong")
_EVIDENCE = (0.0, 3.0, 6.0)
_AT_FIRST: dict[Basis, float] = {
    "one_gap": 0.2,
    "weak": 0.35,
    "fair": 0.5,
    "strong": 0.9,
    "skipped": 0.4,
    "follows": 0.75,
    "told": 0.75,
}
_LEARNING_RATE = 0.12
TRUSTED = 0.6
"""Below this chance a forecast moves no vehicle."""


def basis_of(evidence: float) -> Basis:
    """Of a rhythm."""
    return _RHYTHMS[sum(evidence > each + 1e-9 for each in _EVIDENCE)]


@dataclass
class Trust:
    chances: dict[Basis, float] = field(default_factory=dict)

    def chance(self, basis: Basis) -> float:
        return self.chances.get(basis, _AT_FIRST[basis])

    def score(self, basis: Basis, came: bool) -> None:
        """A rhythm's hit also speaks for those with more evidence, and its miss against those with less."""
        kinds: tuple[Basis, ...] = (basis,)
        if basis in _RHYTHMS:
            rank = _RHYTHMS.index(basis)
            kinds = _RHYTHMS[rank:] if came else _RHYTHMS[: rank + 1]
        for kind in kinds:
            self.chances[kind] = self.chance(kind) + _LEARNING_RATE * (came - self.chance(kind))
