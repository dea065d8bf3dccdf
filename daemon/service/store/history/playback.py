"""What the floor looked like over some minutes, as a track for each vehicle."""

from collections import defaultdict
from typing import Any

from daemon.service.store.history.reader import Reader, worded
from schemas.base import Json, iso

LONGEST_SECONDS = 600
# So that a vehicle which is between two places at the end of the span can be drawn on its way.
_BEYOND_SECONDS = 15


def playback(reader: Reader, start: float, end: float) -> Json:
    """A `Playback` as plain data, since it has very many rows."""
    tracks: defaultdict[str, dict[str, list[list[Any]]]] = defaultdict(
        lambda: {"places": [], "conditions": []}
    )
    floors: list[list[Any]] = []
    reasons: dict[str, tuple[int, Json]] = {}
    limit = end + _BEYOND_SECONDS - start

    def put(rows: list[list[Any]], time: float, values: list[Any], *, repeats: bool) -> None:
        if time > limit or (rows and rows[-1][1:] == values and not repeats):
            return
        if time <= 0:
            rows.clear()
        rows.append([round(time, 2), *values])

    for at, reel in reader.reels(start, end + _BEYOND_SECONDS):
        offset = at - start
        for after, name, *place in reel["places"]:
            # The same place again says that it still stood there. A reel's opening says no such thing.
            put(tracks[name]["places"], offset + after, place, repeats=after != 0)
        for after, name, *condition, said in reel["conditions"]:
            if said and str(said) not in reasons:
                reasons[str(said)] = len(reasons), worded(said)
            values = [*condition, reasons[str(said)][0] if said else None]
            put(tracks[name]["conditions"], offset + after, values, repeats=False)
        for after, floor in reel["floors"]:
            if floor:
                put(floors, offset + after, [floor], repeats=False)
    return {
        "from": iso(start),
        "until": iso(max(start, min(end, reader.progress.last))),
        "vehicles": {
            name: track for name, track in tracks.items() if track["places"] and track["conditions"]
        },
        "floors": floors,
        "reasons": [words for _, words in reasons.values()],
    }
