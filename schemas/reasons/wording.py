"""The words for every code. `{0}` and `{1}` stand for subjects, `{causes}` for the reasons behind it."""

from typing import NamedTuple

from schemas.reasons import building, fleet, history, production, repair


class Wording(NamedTuple):
    english: str
    chinese: str


TABLES = (
    # A store of format 1 holds finished sentences, which are passed on as they are.
    {"recorded": ("{0}", "{0}")},
    fleet.WORDS,
    building.WORDS,
    production.WORDS,
    repair.WORDS,
    history.WORDS,
)
WORDING = {code: Wording(*words) for table in TABLES for code, words in table.items()}
