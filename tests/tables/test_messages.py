"""Damage reports, jobs and demands, in each shape that a table can give them."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.base import Id, Instant, Model
from schemas.errors import InputError
from schemas.sheets.messages import MODELS
from tests.layouts.floors import seeded
from tests.tables.books import messages

REPORT = {"id": "r1", "at": [3.5, 8], "damage": {"engine": 90, "radio": 5}}
JOB = {"id": "j1", "operations": [{"M1": 60, "M2": 90}, {"M3": 30}], "rush": True}
DAMAGE_TABLES = [
    'id,at,damage\nr1,"3.5, 8",engine: 90; radio: 5',
    'id;position;damage\nr1;(3,5 / 8);"engine=1,5 h, radio=5"',
    'id,at,damage\nr1,"[3.5,8]","{""engine"": 90, ""radio"": 5}"',
    "id,x (m),y (m),Engine (h),Radio,damage: wheel\nr1,3500,8000,1.5,5,0",
    "id,x,y,part,minutes\nr1,3.5,8,engine,90\n,,,radio,0:05:00",
    "报告编号,横坐标,纵坐标,部件1,修理时间1,部件2,修理时间2（秒）\nr1,3.5,8,engine,90,radio,300",
]
JOB_TABLES = [
    "id,operations,rush\nj1,M1: 60 | M2: 90 > M3: 30,yes",
    "工单号,工艺路线（分钟）,加急\nj1,M1（1）或M2（1.5）→M3（0.5）,是",
    "Job,Op 2,Op 1,Op 3,Urgent\nj1,M3 30,M1 60 / M2 90,,x",
    "Job,Operation,Machine,Processing time (min),rush\nj1,20,M3,0.5,TRUE\nj1,10,M1,1,\nj1,10,M2,1.5,",
]


@pytest.mark.parametrize("table", DAMAGE_TABLES)
def test_a_report_in_any_shape(table, caplog):
    assert messages("damage", table) == [REPORT]
    assert not caplog.messages


@pytest.mark.parametrize("table", JOB_TABLES)
def test_a_job_in_any_shape(table, caplog):
    assert messages("jobs", table) == [JOB]
    assert not caplog.messages


@pytest.mark.parametrize(
    "table",
    [
        "id,Op 1 machine,Op 1 time (min),工序2设备,工序2工时\nj,M1,90,M2,30",
        "id,route\nj,M1(1h30)-M2(30)",
        "id,step,machine,seconds\nj,1.10,M2,30\nj,1.1,M1,5400",
    ],
)
def test_two_steps_stay_two(table):
    assert messages("jobs", table)[0]["operations"] == [{"M1": 5400}, {"M2": 30}]


def test_rows_without_step_numbers_follow_each_other(caplog):
    found = messages("jobs", "job,operation,machine,minutes\na,turn,M1|M2,1\nb,mill,M3,2\na,mill,M3,3")
    assert [job["operations"] for job in found] == [[{"M1": 60, "M2": 60}, {"M3": 180}], [{"M3": 120}]]
    assert "not used: 'operation'" in caplog.text


@pytest.mark.parametrize(
    "table", ["lat;lon\n48,137;-11,5", "纬度（°）;经度（°）\n48.137N;11.5 W", 'at\n"11.5°W, 48.137°N"']
)
def test_a_position_in_degrees(table):
    assert messages("damage", table)[0]["at"] == {"lat": 48.137, "lon": -11.5}


def test_a_reports_window_order_and_spares():
    table = (
        "id,engine,最早开始时间,Latest start,Sequence,spares: engine,备注\nr,5,23:00,0:30,power > comms,2,mud"
    )
    assert messages("damage", table)[0] == {
        "id": "r",
        "damage": {"engine": 5},
        "earliest": "2030-01-31T15:00:00.000Z",
        "latest": "2030-01-31T16:30:00.000Z",
        "sequence": ["power", "comms"],
        "spares": {"engine": 2},
        "note": "mud",
    }


def test_a_jobs_weight_families_and_predecessors():
    table = "id,route,Weight,Family,After,Resume\na,M1 5,2.5,red,,no\nb,M1 5 > M2 5,,red > blue,a,"
    first, second = messages("jobs", table)
    assert (first["weight"], first["family"], first["resume"]) == (2.5, "red", False)
    assert (second["family"], second["after"]) == (["red", "blue"], ["a"])


def test_a_demand():
    assert messages("materials", "id,station,material,qty\nd,W1,bolts,5\nd,W1,nuts,8") == [
        {"id": "d", "station": "W1", "materials": {"bolts": 5, "nuts": 8}}
    ]


@pytest.mark.parametrize(
    ("topic", "table", "cause"),
    [
        ("damage", "id,x,engine\nr,1,5", "needs either x and y, or lat and lon"),
        ("damage", "id,damage\nr,engine", "line 2: damage: expected a name and a number"),
        ("damage", "id,damage\nr,engine 5; engine 6", "'engine' is given twice"),
        ("damage", "id,engine\nr,1:30", "no plain duration"),
        ("damage", "id,engine\nr,5\nPrinted on Monday", "line 3: the row holds nothing but an id"),
        ("damage", "id,part\nr,engine", "no column gives the minutes"),
        ("damage", "id,importance,part,minutes\nr,1,engine,5\nr,2,radio,5", "line 3: importance: it differs"),
        ("jobs", "id,operations,rush\nj,M1: 5,perhaps", "expected yes or no"),
        ("jobs", "id;route\nj;M1: 5, M2: 10", "a comma may mean either"),
        ("jobs", "Piece,step,machine,seconds\np,1,M1,5", "which steps belong together"),
        ("jobs", "id,machine,seconds\nj,M1,", "one is empty"),
        ("jobs", "id,operations\nj,M1: -5", "line 2: operations.0.M1"),
    ],
)
def test_a_broken_row_refuses_the_file(topic, table, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        messages(topic, table)


def test_the_columns_follow_the_model(monkeypatch):
    class Crate(Model):
        colour: Id

    class Richer(MODELS["jobs"]):
        latest_check: Instant | None = None
        cooling_seconds: float = 0
        tools: list[Id] = []
        crate: Crate | None = None

    monkeypatch.setitem(MODELS, "jobs", Richer)
    table = "id,operations,Latest check,Cooling seconds,Tools,Crate colour\nj,M1 5,23:00,2 min,a; b,red"
    assert messages("jobs", table)[0] == {
        "id": "j",
        "operations": [{"M1": 5}],
        "latest_check": "2030-01-31T15:00:00.000Z",
        "cooling_seconds": 120,
        "tools": ["a", "b"],
        "crate": {"colour": "red"},
    }


@seeded
@given(
    st.sampled_from([("damage", each) for each in DAMAGE_TABLES] + [("jobs", each) for each in JOB_TABLES]),
    st.integers(0, 120),
    st.text('019-.,;:"{}[]()|e\n h', max_size=3),
)
def test_a_damaged_table_is_read_or_refused(case, place, other):
    topic, table = case
    try:
        found = messages(topic, table[:place] + other + table[place + 1 :])
    except InputError as error:
        assert error.field.startswith("f")
    else:
        assert all(MODELS[topic].model_validate(message) for message in found)
