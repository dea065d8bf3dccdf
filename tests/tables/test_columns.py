"""Which row is the header, what its headings stand for, and what is said of the rest."""

import re
from datetime import date, datetime, time, timedelta

import pytest

from schemas.errors import InputError
from tests.tables.books import messages, workbook

CALL = {"id": "c1", "from": "A", "to": "B"}
ROWS = [["id", "from", "to"], ["c1", "A", "B"]]


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize(
    "above",
    [
        "",
        "sep=,\nCalls of week 5,,\n\n",
        "From,1 May 2030,To,7 May 2030\n",
        "From:,01.05.2030,To:,07.05.2030\n",
        "From,Hall A,To,Hall B\n",
    ],
)
def test_a_title_is_never_the_header(delimiter, above):
    text = f"{above} ID ,From,To,\n,,\nc1,A, B ,\n ID ,From,To,\n# end"
    assert messages("calls", text.replace(",", delimiter)) == [CALL]


@pytest.mark.parametrize(
    "header",
    [
        "Task No.,From station,To station",
        "任务编号,起始工位,目标工位",
        "编号 ID,起点 (From),终点/To",
        "id*,Pickup,Drop-off",
    ],
)
def test_everyday_headings(header, caplog):
    assert messages("calls", f"{header}\nc1,A,B") == [CALL]
    assert not caplog.messages


def test_every_unused_column_is_named(caplog):
    assert messages("calls", "id,Source,from,to,Remark,\nc1,ERP,A,B,x,y") == [CALL]
    assert "columns not used: 'Source', 'Remark', 'column F'" in caplog.text


def test_any_heading_can_be_chosen_or_left_out(caplog):
    text = "Nr,Woher,Wohin,Bis,priority\nc1,A,B,90,high"
    columns = {"from": "Woher", "to": "wohin", "latest_pickup": "Bis (min)", "priority": ""}
    assert messages("calls", text, **columns) == [CALL | {"latest_pickup": "2030-01-31T15:30:00.000Z"}]
    assert "not used: 'priority'" in caplog.text


def test_a_row_of_units_counts_and_one_of_totals_is_named(caplog):
    (call,) = messages("calls", "id,from,to,release\n,,,(h)\nc1,A,B,2\nTotal,,,2")
    assert call["release"] == "2030-01-31T16:00:00.000Z"
    assert "line 4: the row of totals is not used" in caplog.text


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        ("id,from,whither\n1,2,3", {}, "line 1: the header lacks 'to'; it has 'id', 'from', 'whither'"),
        ("1,2\n3,4", {}, "no header row"),
        ("From,1 May 2030,To,7 May 2030\nc1,A,B,", {}, "no header row"),
        ("from,to,To\n", {}, "two columns stand for 'to'"),
        ("from,to\nA,B,5", {}, "line 2: the row has more cells"),
        ('from,to\n"A,B\nB,A', {}, "not closed"),
        ("from,to,priorty\nA,B,2", {}, "did you mean 'priority'"),
        ("from,to,release (kg)\nA,B,2", {}, "did you mean 'release'"),
        ("from,to\nA,B", {"release": "Ready"}, "the header lacks 'Ready'"),
        ("from,to\nA,B", {"colour": "to"}, "there is no field 'colour'"),
        ("id,from,to\nc,A,B\nid,to,from", {}, "line 3: a second table"),
        ("id,from,to\n2.02612E+17,A,B", {}, "has rounded"),
        ("from,to,priority\nA,B,高", {}, "from 1 to 4, the most urgent"),
        ("from,to\n", {}, "no rows"),
        ("id,from,to\n,A,B", {}, "line 2: id: the cell is empty"),
        ("from,to,priority\nA,B,2.5", {}, "line 2: priority"),
    ],
)
def test_a_broken_table_says_why(text, columns, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        messages("calls", text, **columns)


def test_a_row_of_dashes_is_no_call_but_stations_may_be_named_like_units():
    assert messages("calls", "```\nid,from,to,priority\n,,,-\nc1,A,B,\n```") == [CALL]
    assert messages("calls", "id,from,to\nh,S,M") == [{"id": "h", "from": "S", "to": "M"}]


def test_rows_without_ids_get_new_ones(caplog):
    first, second = (messages("calls", "from,to\nA,B\nA,B") for _ in range(2))
    assert len({call["id"] for call in first + second}) == 4
    assert "makes new work" in caplog.text


def test_a_workbooks_first_fitting_sheet_is_read_unless_one_is_named(caplog):
    book = workbook(Cover=[["Week 5"]], Monday=ROWS, Tuesday=[ROWS[0], [7, 1, 2.0]])
    assert messages("calls", book) == [CALL]
    assert "sheets not used: 'Cover', 'Tuesday'" in caplog.text
    assert messages("calls", book, sheet="tuesday") == [{"id": "7", "from": "1", "to": "2"}]
    with pytest.raises(InputError, match="the workbook has 'Cover', 'Monday', 'Tuesday'"):
        messages("calls", book, sheet="Friday")


@pytest.mark.parametrize(
    "cells",
    [
        (None, datetime(2030, 2, 1, 8, 30)),
        (date(2030, 2, 1), time(8, 30)),
        (datetime(2030, 2, 1), timedelta(hours=8.5)),
        (47515, 0.3541666667),
        (None, 47515.3541666667),
        (None, time(8, 30)),
        (date(2030, 2, 1), 8.3),
    ],
)
def test_a_workbooks_dates_and_times(cells):
    (call,) = messages("calls", workbook(Calls=[[*ROWS[0], "Date", "Release"], [*ROWS[1], *cells]]))
    assert call["release"] == "2030-02-01T00:30:00.000Z"


def test_a_cell_that_is_merged_downwards_holds_for_each_row():
    book = workbook(lambda book: book["Calls"].merge_cells("B2:B3"), Calls=[*ROWS, ["c2", None, "C"]])
    assert [call["from"] for call in messages("calls", book)] == ["A", "A"]


@pytest.mark.parametrize(("cell", "cause"), [("#REF!", "shows the error #REF!"), ("=1+1", "has no result")])
def test_a_cell_without_a_value_is_not_taken_as_empty(cell, cause):
    with pytest.raises(InputError, match=f"sheet 'Calls', row 2: priority: .*{cause}"):
        messages("calls", workbook(Calls=[[*ROWS[0], "priority"], [*ROWS[1], cell]]))


def test_hidden_rows_are_named(caplog):
    book = workbook(lambda book: setattr(book["Calls"].row_dimensions[2], "hidden", True), Calls=ROWS)
    assert messages("calls", book) == [CALL]
    assert "hidden rows are read too, the first being row 2" in caplog.text


def test_a_damaged_or_vast_workbook_is_refused():
    with pytest.raises(InputError, match="damaged or cut short"):
        messages("calls", workbook(Calls=ROWS)[:-200])
    with pytest.raises(InputError, match="spans more than"):
        messages("calls", workbook(lambda book: book["Calls"].cell(900_000, 9000, 1), Calls=ROWS))
