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
BASES = tuple(_AT_FIRST)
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
        """A rhythm with more evidence is never trusted less than one with less."""
        chance = self.chances[basis] = self.chance(basis) + _LEARNING_RATE * (came - self.chance(basis))
        if basis in _RHYTHMS:
            rank = _RHYTHMS.index(basis)
            self.chances |= {each: min(chance, self.chance(each)) for each in _RHYTHMS[:rank]}
            self.chances |= {each: max(chance, self.chance(each)) for each in _RHYTHMS[rank:]}
