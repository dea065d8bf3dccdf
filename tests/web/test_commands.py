"""`dispatchd status`, `submit`, `cancel` and `command`, against a real daemon."""

import json
import sys

import pytest

from daemon.cli.main import main
from daemon.web.message_file import command_from, read_messages
from schemas.errors import InputError
from schemas.files.tables import TableOptions
from tests.brokers import free_port
from tests.web.sites import EVERY_DESK, OPERATOR, TOKENS, VIEWER, Site

CALLS = [{"id": "甲", "from": "A", "to": "B"}, {"id": "f2", "from": "C", "to": "D"}]
CELL = {
    "kind": "cell",
    "name": "cell",
    "time_unit": "s",
    "locations": ["A", "B", "D"],
    "travel_time": [[0, 1, 1], [1, 0, 1], [1, 1, 0]],
    "load": "A",
    "unload": "D",
    "machine_groups": [["B"]],
    "max_vehicles": 1,
    "part_types": [{"id": "P", "count": 2, "time": 30}],
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), http=TOKENS, **EVERY_DESK) as running:
        yield running


@pytest.fixture
def run(site, monkeypatch, capsys):
    monkeypatch.setenv("DISPATCHD_URL", site.url)
    monkeypatch.setenv("DISPATCHD_TOKEN", OPERATOR)

    def dispatchd(*arguments):
        monkeypatch.setattr(sys, "argv", ["dispatchd", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return dispatchd


def test_a_call_is_submitted_shown_and_cancelled(site, run):
    code, out, _ = run("submit", "call", "A", "B", "--priority", 3)
    name = out.strip()
    assert (code, site.status("calls", name)["state"]) == (0, "queued")
    assert f"  {name}: no vehicle has reported" in run("status")[1].splitlines()
    calls = json.loads(run("status", "--json")[1])["views"]["fleet"]["calls"]
    assert [call["priority"] for call in calls if call["id"] == name] == [3]

    code, out, errors = run("cancel", "unheard-of", name)
    assert (code, out) == (2, f"call {name} is cancelled\n")
    assert "unheard-of" in errors


def test_a_refused_message_does_not_hold_up_the_file(site, run, tmp_path):
    file = tmp_path / "calls.json"
    file.write_text(json.dumps([CALLS[0], {"id": "bad", "from": "A", "to": "Z"}, CALLS[1]]))
    assert run("submit", "file", "calls", file) == (
        2,
        "甲\nf2\n",
        "dispatchd: refused: message 2: to: unknown station 'Z'\n",
    )


def test_a_table_is_sent_and_a_refusal_names_its_line(site, run, tmp_path):
    (file := tmp_path / "calls.csv").write_text("Ticket;From;To\nt1;A;B\nt2;A;Z\n", "utf-8-sig")
    assert run("submit", "file", "calls", file, "--column", "id=Ticket") == (
        2,
        "t1\n",
        f"dispatchd: refused: {file}, line 3: to: unknown station 'Z'\n",
    )
    assert site.status("calls", "t1")["state"] == "queued"


def test_a_sites_parts_may_head_columns_and_a_dry_run_sends_nothing(site, run, tmp_path):
    (file := tmp_path / "damage.csv").write_text("id,x,y,importance,due,Engine\nr,1,2,3,2130-01-31 08:00,20")
    code, out, _ = run("submit", "file", "damage", file, "--dry-run")
    assert (code, json.loads(out)["damage"], site.status("damage", "r")) == (0, {"engine": 20}, {})
    assert run("submit", "file", "damage", file)[:2] == (0, "r\n")
    assert site.status("damage", "r")


def test_any_command_is_sent(site, run):
    assert run("command", "close_lane", "lane=bc", "both_ways=false")[:2] == (0, "closed: bc\n")
    assert run("command", "set_repair_choice", 'weights={"count": 1}')[0] == 0
    assert site.view("repair").weights.count == 1
    assert command_from("cancel_call", ["call=1.50", "id=true"]) == {
        "command": "cancel_call",
        "call": "1.50",
        "id": "true",
    }


def test_a_cells_plan_becomes_jobs(site, run, tmp_path):
    problem, result = tmp_path / "cell.json", tmp_path / "plan.json"
    problem.write_text(json.dumps(CELL))
    assert run("solve", problem, "--iterations", 5, "-o", result)[0] == 0
    assert run("submit", "cell", problem, result, "--batch", "monday")[:2] == (0, "monday-1-P\nmonday-2-P\n")
    assert site.view("production").open_jobs == 2
    assert run("cancel", "--kind", "job", "monday-2-P")[0] == 0
    assert "has plans for" in run("submit", "cell", problem, result, "--vehicles", 99)[2]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["command", "pouse"], "choose from"),
        (["command", "close_lane", "lane=bc", "bothways=false"], "close_lane has id, lane, both_ways"),
        (["submit", "file", "call", "x.json"], "no inbound topic"),
        (["submit", "file", "calls", "no-such-file.json"], "no-such-file.json"),
        (["submit", "call", "A", "B", "--release", "tomorrow"], "ISO 8601"),
        (["cancel", "x", "--kind", "load"], "choose from"),
        (["status", "--url", "ftp://127.0.0.1"], "expected an address"),
        (["status", "--url", "http://me:secret@127.0.0.1"], "--token-file"),
    ],
)
def test_slips_are_named(run, arguments, cause):
    code, out, errors = run(*arguments)
    assert (code, out) == (2, "")
    assert cause in errors


def test_tokens_and_addresses_that_do_not_serve_are_named(run, tmp_path, monkeypatch):
    (file := tmp_path / "token").write_text(VIEWER + "\r\n", encoding="utf-16")
    assert run("status", "--token-file", file)[0] == 0
    assert "may only look" in run("command", "pause", "--token-file", file)[2]
    assert "no daemon answers" in run("status", "--url", f"127.0.0.1:{free_port()}")[2]
    monkeypatch.delenv("DISPATCHD_TOKEN")
    assert "DISPATCHD_TOKEN" in run("status")[2]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("as_lines", [False, True])
def test_files_of_messages_are_read_as_people_save_them(tmp_path, encoding, as_lines):
    lines = "\r\n\r\n".join(json.dumps(call, ensure_ascii=False) for call in CALLS)
    (file := tmp_path / "calls").write_bytes(
        (lines if as_lines else json.dumps(CALLS, indent=1)).encode(encoding)
    )
    assert [message for _, message in read_messages(file, "calls", TableOptions(), None)] == CALLS


@pytest.mark.parametrize(
    ("text", "cause"), [('{"id": 1}\n{"id": \n', "line 2"), ("[{}, 3]", "message 2"), ("", "empty")]
)
def test_a_broken_file_is_refused_whole(tmp_path, text, cause):
    (file := tmp_path / "calls").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_messages(file, "calls", TableOptions(), None)
