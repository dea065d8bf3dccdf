"""Spans and the limit on size, on facts that can be counted by hand."""

import json
from datetime import UTC
from zoneinfo import ZoneInfo

import pytest

from daemon.service.store.history.reader import Reader
from daemon.service.store.history.summariser import summarise
from daemon.service.store.history.summary import summary
from daemon.service.store.history.tables import TABLES
from daemon.service.store.history.work import Work
from daemon.service.store.journal import Batch
from daemon.sim.loop import START
from tests.service.stores import Place

EVERY, DAYS = 600, 2


def fill(store, megabytes):
    """One call ends 30 s into every tenth minute."""
    store.commit(
        Batch(START, "[]", None), {}, flush=False, facts=json.dumps([START, [["start", START, False]]])
    )
    for day in range(DAYS):
        facts = []
        for number in range(144 * day, 144 * day + 144):
            at, name = START + EVERY * number + 30, f"c{number}"
            facts += [
                ["terms", at, "calls", name, at - 20, {"from": "A", "to": "B", "priority": 1}],
                ["vehicle", at, "agv", ["a", number, 0, 0, 50], ["idle", False, None, None]],
                ["end", at, "calls", name, {"state": "done", "reason": None}],
            ]
        end = START + 86_400 * (day + 1) - 1
        store.commit(Batch(end, "[]", None), {}, flush=False, facts=json.dumps([end, facts]))
        summarise(store.database, megabytes)
    return Reader(store.database)


def expected(figures):
    return sum(figures.start <= START + EVERY * number + 30 < figures.until for number in range(144 * DAYS))


SPANS = [(0, 1e6), (601, 659), (590, 90_100), (3599, 7300), (86_000, 150_000), (170_000, 172_000)]


@pytest.mark.parametrize(
    ("place", "megabytes"), [("sqlite", 100), ("sqlite", 0.1), ("postgres", 0.1)], indirect=["place"]
)
def test_any_span_adds_up_however_much_has_been_dropped(place, megabytes):
    with place.open() as store:
        reader = fill(store, megabytes)
        for zone in (UTC, ZoneInfo("Asia/Kolkata")):
            for first, last in SPANS:
                figures = summary(reader, START + first, START + last, zone)
                assert figures.work["calls"].ended == {"done": expected(figures)}
                assert sum(each.done for point in figures.series for each in point.work.values()) == expected(
                    figures
                )
                assert figures.recorded == pytest.approx(figures.until - figures.start, abs=1)
                assert 0 <= START + first - figures.start < (60 if megabytes > 1 else 86_400)
        assert summary(reader, 0, START - 5, UTC).series == []
        bodies = sum(
            store.database.rows(f"SELECT sum(length(body)) FROM {table}")[0][0] or 0 for table in TABLES
        )
        assert bodies < megabytes * 1e6
        assert (reader.kept.summaries, reader.kept.work > START + 43_200) == (START, megabytes < 1)
        assert reader.find("calls", f"c{144 * DAYS - 1}", None).state == "done"
        assert (reader.find("calls", "c0", None) is None) == (megabytes < 1)


def test_a_clock_that_is_set_back_loses_nothing_and_makes_no_negative_time(tmp_path):
    idle = ["agv", ["a", 0, 0, 0, 50], ["idle", False, None, None]]
    early, late = START + 100, START + 1000
    batches = [
        (
            late,
            [
                ["start", late, False],
                ["vehicle", late, *idle],
                ["terms", late, "jobs", "J", late, {"weight": 1}],
            ],
        ),
        (late + 10, [["status", late, "jobs", "J", "waiting", ["A", 0], {"code": "not_started"}, False]]),
        (early, [["start", early, False], ["vehicle", early, *idle]]),
        (early, [["terms", early, "jobs", "J", early - 10, {"weight": 1}]]),
        (early + 20, [["end", early + 20, "jobs", "J", {"state": "done", "reason": None}]]),
    ]
    with Place(tmp_path).open() as store:
        for at, facts in batches:
            store.commit(Batch(at, "[]", None), {}, flush=False, facts=json.dumps([at, facts]))
            summarise(store.database, 1)
        figures = summary(Reader(store.database), START, START + 2000, UTC)
    assert (figures.recorded, figures.use["vehicles"].seconds) == (30, {"idle": 30})
    assert (figures.work["jobs"].duration.max, figures.work["jobs"].wait.max) == (30, 30)


def test_a_long_story_keeps_its_states_its_longest_wait_and_all_its_lost_time():
    work = Work("calls", "a", 100)
    work.step(100, "assigned", "agv", ["waiting_for_door", "D"], False)
    for number in range(500):
        work.step(200 + 3 * number, "carrying", "agv", ["waiting_for_room", f"n{number}"], False)
    work.end(1700, {"state": "done", "reason": None})
    assert (len(work.steps), work.omitted) == (120, 381)
    assert [step.why[1] for step in work.steps[:2]] == ["D", "n0"]
    assert work.lost == {"waiting_for_door": 100, "waiting_for_room": 1500}
