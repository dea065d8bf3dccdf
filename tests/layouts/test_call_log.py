import json
import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.call_log import LoggedCall, read_call_log
from schemas.errors import InputError
from schemas.layouts.read import read_layout
from tests.layouts.floors import KIVA, line, read, save, seeded

CALLS = [LoggedCall("c1", 0, "A", "C", 2, latest_pickup=90), LoggedCall("c2", 30.5, "C", "A", release=60)]
HEADER = "id,at,from,to,priority,latest_pickup,release\n"
OBJECTS = [
    {"id": "c1", "at": 0, "from": "A", "to": "C", "priority": 2, "latest_pickup": 90, "note": {}},
    {"id": "c2", "at": 30.5, "from": "C", "to": "A", "priority": None, "release": 60},
]


@pytest.fixture
def log(tmp_path):
    layout = read(tmp_path, line())
    return lambda content, **options: read_call_log(save(tmp_path, content), layout, **options)


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "c2,30.5,C,A,,,60\nc1,0,A,C,2,90,\nc1,0,A,C,2,90,\n",
        "Week 5\n\nID;Time;From;To;Priority;Latest pickup;Release\nc1;0;a;c;2,0;90;-\n;;\nc2;30,5;C;A;;;60",
        HEADER + "c1,2030-01-31T08:00:00Z,A,C,2,2030-01-31T09:01:30+01:00,\n"
        "c2,2030-01-31T08:00:30.5Z,C,A,,,2030-01-31T08:01Z",
        HEADER + "c1,31/01/2030 23:59,A,C,2,01/02/2030 00:00:30,\nc2,31/01/2030 23:59:30.5,C,A,,,01/02/2030",
        HEADER + "c1,8:00,A,C,2,8:01:30,\nc2,8:00:30.5,C,A,,,8:01",
        "date," + HEADER + "31.01.2030,c1,8:00,A,C,2,8:01:30,\n31.01.2030,c2,8:00:30.5,C,A,,,8:01",
        HEADER + "c1,1900000000,A,C,2,1900000090,\nc2,1900000030.5,C,A,,,1900000060",
        "编号,时间,起点,终点,优先级,最晚取货时间,释放时间\nc1,0,A,C,2,90,\nc2,30.5,C,A,,,60".encode("gbk"),
        "\n\n".join(map(json.dumps, OBJECTS)),
        OBJECTS,
    ],
    ids=["clean", "german", "iso", "british", "clock", "date column", "unix", "chinese", "lines", "array"],
)
def test_every_form_gives_the_same_calls(log, content):
    assert log(content) == CALLS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER, "holds no calls"),
        (HEADER + "c1,0,A,CC", "line 2: to: the layout has no station 'CC'"),
        (HEADER + "c1,0,A", "line 2: to: the station is missing"),
        (HEADER + "c1,,A,C", "has no time"),
        (HEADER + "c1,-1,A,C", "negative"),
        (HEADER + "c1,0,A,C,5", "priority: must be 1, 2, 3 or 4"),
        (HEADER + "c1,0,A,C\nc1,1,A,C", "line 3: id: 'c1' already names another call"),
        (HEADER + "c1,01/02/2030 08:00,A,C", "line 2: at: the date '01/02/2030 08:00' is ambiguous"),
        (HEADER + "c1,2030-01-31 08:00,A,C,1,90", "is a number of seconds, but"),
        (HEADER + "c1,23:59,A,C\nc2,0:01,A,C", "past midnight"),
        ("time,from,to\n47514,A,C", "day numbers"),
        ("at;from;to\n1.234;A;C", "ambiguous"),
        ("at,from,to,priorty\n0,A,C,2", "did you mean 'priority'"),
        ('{"at": 0, "from": "A", "to": "C"}\n{"at": NaN}', "line 2: NaN"),
        ("2\n0 0 1 0 0", "says 2 tasks"),
        ("1\n0 0 2 0 0", "line 2: there is no endpoint 2"),
    ],
    ids=range(16),
)
def test_a_bad_log_says_why(log, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        log(content)


def test_ids_are_data(log):
    names = ["任务\xa01", "a/+/#", "=1+1", "👨\u200d🔧"]
    assert [call.id for call in log(HEADER + "".join(f"{name},0,A,C\n" for name in names))] == names


def test_a_zone_accounts_for_summer_time(log):
    calls = log("at,from,to\n2030-03-31 01:30,A,C\n2030-03-31 03:30,C,A", zone=ZoneInfo("Europe/Berlin"))
    assert [(call.id, call.at) for call in calls] == [("0", 0), ("1", 3600)]


def test_kiva_tasks_count_endpoints(tmp_path):
    layout = read(tmp_path, KIVA)
    calls = read_call_log(save(tmp_path, "2\n0\t1\t0\t0\t0\n5 0 1 0 0\n"), layout)
    assert calls == [LoggedCall("0", 0, "2,0", "0,1"), LoggedCall("1", 5, "0,1", "2,0")]


def test_the_example(examples):
    assert len(read_call_log(examples / "calls.csv", read_layout(examples / "workshop.lif.json"))) == 60


def test_the_public_tasks(public_data):
    folder = public_data / "mapd" / "kiva_small"
    calls = read_call_log(folder / "kiva-1.task", read_layout(folder / "kiva-10-500-5.map"))
    assert (len(calls), calls[0]) == (500, LoggedCall("0", 0, "15,20", "16,2"))


@seeded
@given(
    st.lists(st.integers(0, 10**7), min_size=1, max_size=6).map(sorted),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["%Y-%m-%d %X", "%d.%m.%Y %X", "%d %b %Y %X"]),
)
def test_any_dated_log_counts_from_its_first_call(log, seconds, delimiter, spelling):
    dates = [(datetime(2030, 1, 1) + timedelta(seconds=second)).strftime(spelling) for second in seconds]
    rows = [("at", "from", "to"), *((date, "A", "C") for date in dates)]
    calls = log("\n".join(map(delimiter.join, rows)))
    assert [call.at for call in calls] == [second - seconds[0] for second in seconds]


@seeded
@given(
    st.sampled_from([HEADER + "c1,0,A,C,2,90,5", "\n".join(map(json.dumps, OBJECTS)), "1\n0 0 1 0 0"]),
    st.integers(1, 100),
    st.text('019-.,;:"{}[]e\n A', max_size=4),
)
def test_a_damaged_log_is_sound_or_refused(log, text, place, other):
    place = len(text) - 1 - place % len(text)
    try:
        calls = log(text[:place] + other + text[place + 1 :])
    except InputError as error:
        assert "file" in error.field
    else:
        assert all(call.at >= 0 and {call.origin, call.target} <= {"A", "C"} for call in calls)
