"""Which heading of a table stands for which column."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from schemas.errors import InputError
from schemas.files.dates import read_format
from schemas.files.text import loosely, shown
from schemas.files.units import Unit, find_unit

_BRACKETED = re.compile(r"(.+?)\s*[(\[【]([^()\[\]]*)[)\]】][\s*:]*", re.DOTALL)
_SUFFIXED = re.compile(r"(.+?)(?: in |[\s/_,]+)([^\s/_,]+)", re.DOTALL)
_MEMBER = re.compile(r"(.+?)\s*(?:[.:]\s*(.+)|#?(\d{1,3}))")
_OF_A_STEP = re.compile(r"^(?:op|operation|step|工序) ?(\d{1,3})[ _:]*([^\d_: ].*)", re.IGNORECASE)
_CHINESE = re.compile("[\u4e00-\u9fff]+")
_HARMLESS_NOTES = re.compile(r"|-|optional|required|必填|选填|可选|[01] ?(?:-|–|~|\.\.|to) ?[14]")


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    headings: Sequence[str] = ()
    """Others that it may have. Where a table has several of them, the earliest here is taken."""
    unit: Unit | None = None
    """What its numbers are wanted in. A heading may name another unit of the same measure."""
    numeric: bool = False
    """Whether a note in its heading could change what the cells mean."""
    members: str = ""
    """`names` or `numbers`, if it may be spread over headings such as `damage: engine` or `step 2`."""


class Heading(NamedTuple):
    position: int
    text: str
    note: str = ""
    """What follows the name, mostly in brackets: a unit, a zone, or a format such as `hh.mm`."""


def heading_key(heading: str) -> str:
    """ "Latest pickup", "latest_pickup" and "latestPickup" are one heading."""
    return re.sub(r"[\W_]", "", loosely(heading))


def parse_choices(pairs: Iterable[str]) -> dict[str, str]:
    """The headings that `--column FIELD=HEADING` gives, by column."""
    chosen: dict[str, str] = {}
    for pair in pairs:
        name, equals, heading = map(str.strip, pair.partition("="))
        if not equals:
            raise InputError(f"expected FIELD=HEADING, as in from=Source, not {shown(pair)}", "--column")
        if name in chosen:
            raise InputError(f"{shown(name)} is given twice", "--column")
        chosen[name] = heading
    return chosen


class Vocabulary:
    """The columns of one kind of table. `chosen` overrides their headings; an empty one drops a column."""

    def __init__(self, columns: Iterable[Column], chosen: Mapping[str, str] | None = None) -> None:
        self.columns = {column.name: column for column in columns}
        self.chosen = dict(chosen or {})
        for name in self.chosen:
            if name not in self.columns and not self.column(name).members:
                known = ", ".join(name for name in self.columns if not name.endswith(".date"))
                raise InputError(f"there is no field {shown(name)}; choose from {known}", "--column")
        ranked = [
            (rank, heading_key(heading), column.name)
            for column in self.columns.values()
            for rank, heading in enumerate((column.name, *column.headings))
        ]
        self._known = {key: (rank, name) for rank, key, name in sorted(ranked, reverse=True)}

    def column(self, name: str) -> Column:
        """Also of a member, such as `damage.engine`."""
        return self.columns.get(name) or self.columns.get(name.partition(".")[0]) or Column(name)

    def match(self, texts: Sequence[str]) -> dict[str, list[Heading]]:
        """For each column the headings that fit it best. More than one is a tie."""
        found = {name: list(_chosen(texts, wanted)) for name, wanted in self.chosen.items() if wanted}
        taken = {heading.position for headings in found.values() for heading in headings}
        ranks: dict[str, tuple[bool, int]] = {}
        for index, text in enumerate(texts):
            if index in taken or not (reading := next(self._readings(text), None)):
                continue
            name, rank, note = reading
            standing = (bool(note), rank)
            if name in self.chosen or standing > ranks.get(name, standing):
                continue
            tied = found[name] if ranks.get(name) == standing else []
            found[name], ranks[name] = [*tied, Heading(index, text, note)], standing
        return {name: headings for name, headings in found.items() if headings}

    def knows(self, text: str) -> bool:
        return heading_key(text) in self._known

    def understands(self, name: str, note: str) -> bool:
        column, unit = self.column(name), find_unit(note)
        if not column.numeric or _HARMLESS_NOTES.fullmatch(loosely(note)):
            return True
        if unit:
            return column.unit is not None and unit.measure == column.unit.measure
        translation = self._known.get(heading_key(note), (0, ""))[1] == name
        return translation or (column.unit is not None and read_format(note) is not None)

    def nearest(self, text: str, absent: Iterable[str], *, by_name: bool = False) -> str | None:
        """The absent column that a heading may be meant for: by any of its headings, or only by its name."""
        wanted = set(absent) - set(self.chosen)
        keys = [key for key, (rank, name) in self._known.items() if name in wanted and not (by_name and rank)]
        close = get_close_matches(heading_key(_split(text)[0]), keys, n=1, cutoff=0.85)
        return self._known[close[0]][1] if close else None

    def _readings(self, text: str) -> Iterator[tuple[str, int, str]]:
        """The column, the heading's rank among those of the column, and its note."""
        stem, note = _split(text)
        # "Op 2 machine" is the member "machine 2".
        stem = _OF_A_STEP.sub(r"\2 \1", stem)
        languages = [_CHINESE.sub("", stem), "".join(_CHINESE.findall(stem))]
        # A heading such as "minutes" is its own unit.
        spellings = [
            (text, text if len(text) > 3 and text.endswith("s") and find_unit(text) else ""),
            (stem, note),
        ]
        # Of a heading in both languages, either half will do.
        if all(map(heading_key, languages)) and len(heading_key(languages[0])) > 1:
            spellings += [(half, note) for half in languages]
        for spelling, its_note in spellings:
            if (known := self._known.get(heading_key(spelling))) and self.understands(known[1], its_note):
                yield known[1], known[0], its_note
        if (member := _MEMBER.fullmatch(stem)) and (known := self._known.get(heading_key(member[1]))):
            rank, name = known
            kind = "numbers" if (member[3] or member[2]).isdecimal() else "names"
            if self.columns[name].members in (kind, "names" if member[2] else kind) and self.understands(
                name, note
            ):
                yield f"{name}.{member[3] or member[2]}", rank, note


def _split(text: str) -> tuple[str, str]:
    """The name and the note."""
    text = unicodedata.normalize("NFKC", text).strip()
    if match := _BRACKETED.fullmatch(text):
        return match[1], match[2].strip()
    if (match := _SUFFIXED.fullmatch(text)) and (find_unit(match[2]) or match[2].upper() == "UTC"):
        return match[1], match[2]
    return text, ""


def _chosen(texts: Sequence[str], wanted: str) -> list[Heading]:
    """`wanted` may add a note that the table's heading lacks."""
    stem, note = _split(wanted)
    for key, name in ((loosely, wanted), (heading_key, wanted), (heading_key, stem)):
        if found := [
            Heading(index, text, note)
            for index, text in enumerate(texts)
            if key(text) and key(text) == key(name)
        ]:
            return found
    return [
        Heading(index, text, note or _split(text)[1])
        for index, text in enumerate(texts)
        if text and loosely(_split(text)[0]) == loosely(stem)
    ]
