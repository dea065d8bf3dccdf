"""Times as people write them are read rightly, or refused with the cause."""

import re
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.call_log import read_call_log
from schemas.errors import InputError
from tests.layouts.floors import line, read, save, seeded
from tests.tables.books import NOW, messages


@pytest.fixture
def log(tmp_path):
    layout = read(tmp_path, line())

    def calls(header, *rows):
        text = "\n".join([f"from;to;{header}", *(f"A;C;{row}" for row in rows)])
        return read_call_log(save(tmp_path, text), layout)

    return calls


def instant(topic, header, row, field):
    start = {"calls": ("from;to", "A;B"), "damage": ("id;engine", "r;5")}[topic]
    (message,) = messages(topic, f"{start[0]};{header}\n{start[1]};{row}")
    return f"{datetime.fromisoformat(message[field]).astimezone(NOW.tzinfo):%F %T}".removesuffix(":00")


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time", "08.00", "08.30"),
        ("time", "08,00", "08,30"),
        ("time", "0800", "0830"),
        ("time", "0945", "1015"),
        ("time", "080000", "083000"),
        ("time", "08-00-00", "08-30-00"),
        ("time", "8h00", "8h30"),
        ("time", "11:45 am", "12.15 p.m."),
        ("时间", "下午3点", "下午3点半"),
        ("Time (hh.mm)", "14.00", "14.30"),
        ("Time (hhmm)", "1400", "1430"),
        ("Time (mm:ss)", "00:00", "30:00"),
        ("Time (s)", "0", "1800"),
        ("时间（分钟）", "0", "30"),
        ("time/h", "0", "0,5"),
        ("time", "0 min", "0.5 h"),
        ("time", "2030-01-31 08.00", "2030-01-31 08.30"),
        ("time", "2030-01-31 08-00-00", "2030-01-31 08-30-00"),
        ("time", "2030-01-31 0800", "2030-01-31 0830"),
        ("time", "20300131T080000Z", "20300131T093000+01"),
        ("time", "Thu 31/01/2030 23:45", "Fri 01/02/2030 00:15"),
        ("time", "Thursday, 31 January 2030 23:45", "Friday, February 1, 2030 12:15 AM"),
        ("time", "2030年1月31日 星期四 23:45", "2030年2月1日(周五) 0:15"),
        ("time", "31.01.30 23:45", "01.02.30 00:15"),
        ("time", "30-01-31 23:45", "30-02-01 00:15"),
        ("time", "31-Jan-30 23:45", "01-Feb-30 00:15"),
        ("time (mm/dd/yy)", "01/02/30 23:45", "01/03/30 00:15"),
        ("time", "47514,33333", "47514,35417"),
        ("Date;Time", "31.01.2030;23.45", "01.02.2030;00.15"),
        ("日期;时间", "20300131;2345", "20300201;0015"),
        ("Call date;Call time", "47514;23:45", "47515;0:15"),
    ],
)
def test_two_calls_are_half_an_hour_apart(log, header, first, second):
    assert [call.at for call in log(header, first, second)] == [0, 1800]


@pytest.mark.parametrize(
    ("header", "row", "allowed"),
    [
        ("time;deadline", "23:50;00:20", 1800),
        ("date;time;deadline", "2030-01-31;23:50;00:20", 1800),
        ("time;deadline", "2030-01-31 23:50;00:20", 1800),
        ("time;deadline", "23:50;24:20", 1800),
        ("time;deadline", "08:30;08:00", -1800),
        ("time;Deadline (min)", "08:00;30", 1800),
        ("time;Due date;Due time", "2030-01-31 08:00;2030-02-01;08:00", 86_400),
        ("time;Due date", "2030-01-31 23:30;2030-01-31", 1800),
    ],
)
def test_a_deadline_follows_its_call(log, header, row, allowed):
    (call,) = log(header, row)
    assert call.latest_pickup - call.at == allowed


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["1400", "1430"], "may be a clock time"),
        (["8.00", "8.30"], "may be a clock time"),
        (["0800", "0875"], "'0875' is no clock time"),
        (["0,33333", "0,35417"], "shares of a day"),
        (["Mon 2030-01-31 08:00"], "2030-01-31 is a Thursday"),
        (["01/02/30 08:00"], "is ambiguous"),
        (["01/02/2030", "13/02/2030", "02/13/2030"], "write 2030-02-01 or 2030-01-02"),
        (["31 Jan 08:00"], "not a date"),
        (["March 2030"], "not a date"),
        (["2030-02-30"], "not a date"),
        (["2030-01-02 08:00 CST"], "not a date"),
        (["2030-01-31 25:00"], "not a date"),
        (["5 kg"], "does not fit"),
    ],
)
def test_a_doubtful_time_is_refused(log, rows, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        log("time", *rows)


def test_plain_numbers_under_at_stay_seconds(log, caplog):
    assert [call.at for call in log("at", "600", "900")] == [600, 900]
    assert "read as seconds" in caplog.text


@pytest.mark.parametrize(
    ("topic", "header", "row", "field", "expected"),
    [
        ("calls", "release", "90", "release", "2030-01-31 22:01:30"),
        ("calls", "release", "21:00", "release", "2030-01-31 21:00"),
        ("calls", "release", "06:00", "release", "2030-02-01 06:00"),
        ("calls", "release (UTC)", "15:00", "release", "2030-01-31 23:00"),
        ("calls", "release", "2030-01-02 08:00 GMT+7", "release", "2030-01-02 09:00"),
        ("calls", "release", "01/02/30 08:00", "release", None),
        ("calls", "release", "31/01/30 08:00", "release", "2030-01-31 08:00"),
        ("calls", "release", "14:00", "release", None),
        ("calls", "time", "23:00", "release", "2030-01-31 23:00"),
        ("calls", "time", "23:00", "latest_pickup", "2030-01-31 23:00"),
        ("calls", "date;ready at;deadline", "2030-02-05;23:50;00:20", "latest_pickup", "2030-02-06 00:20"),
        ("calls", "date;ready at;due (min)", "2030-02-05;14:00;30", "latest_pickup", "2030-02-05 14:30"),
        ("calls", "time;release;deadline", "2030-02-05 0:10;23:50;0:20", "latest_pickup", "2030-02-06 00:20"),
        ("calls", "release;deadline", "5-Feb-30 08:00;5-Feb-30", "latest_pickup", "2030-02-06 00:00"),
        ("calls", "release", "2030年2月5日 晚上1点", "release", None),
        ("calls", "release (min)", "0:30", "release", None),
        ("damage", "reported;due", "06:00;23:00", "reported", "2030-01-31 06:00"),
        ("damage", "reported;due", "21:50;01:00", "due", "2030-02-01 01:00"),
        ("damage", "due", "2 h", "due", "2030-02-01 00:00"),
        ("damage", "due", "120", "due", None),
        ("damage", "due", "47515", "due", "2030-02-02 00:00"),
    ],
)
def test_a_sent_table_is_placed_by_the_sites_clock(topic, header, row, field, expected):
    if expected:
        assert instant(topic, header, row, field) == expected
    else:
        with pytest.raises(InputError, match=f"line 2: {field}"):
            instant(topic, header, row, field)


def test_a_date_holds_for_the_rows_below_it(caplog):
    found = messages("calls", "from,to,date,time\nA,B,2030-02-05,08:00\nA,B,,09:00")
    assert found[1]["release"] == "2030-02-05T01:00:00.000Z"
    assert "that of the row above" in caplog.text


def test_a_plan_for_a_later_day_is_not_sent_for_today(caplog):
    with pytest.raises(InputError, match="a title names a later day"):
        messages("calls", "2030年2月5日 搬运计划\nfrom,to,time\nA,B,23:00")
    assert messages("calls", "Printed 30.01.2030\nfrom,to,time\nA,B,23:00")
    assert "above the header: 'Printed 30.01.2030'" in caplog.text


@seeded
@given(
    st.datetimes(datetime(2000, 1, 1), datetime(2060, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%a %d %b %Y", "%b %d, %Y", "%Y年%m月%d日"]),
    st.sampled_from(["%X", "%H.%M.%S", "%H%M%S", "%I:%M:%S %p", "%H时%M分%S秒"]),
)
def test_any_date_survives_its_spelling_or_is_refused(moment, day, clock):
    try:
        found = instant("calls", "release", moment.strftime(f"{day} {clock}"), "release")
    except InputError:
        assert "%b" in day and clock in ("%H%M%S", "%H时%M分%S秒")
    else:
        assert found == f"{moment:%F %T}".removesuffix(":00")
