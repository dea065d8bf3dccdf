"""The CSV in a spreadsheet, and as a call log."""

import csv
import io
import json
from zoneinfo import ZoneInfo

import pytest
from typer.testing import CliRunner

from daemon.cli.main import build
from daemon.service.store.history import reader
from schemas.base import iso
from schemas.call_log import read_call_log
from schemas.errors import InputError
from schemas.files.tables import Verbatim, write_rows
from schemas.layouts.read import read_layout
from tests.history.shift import Shift
from tests.service.stores import Place
from tests.web.sites import LAYOUT

IDS = ["007", "=1+1", '一号, "急"', "1-2", "12345678901234567890", "1E5", "@x", "MAR1", "true", "12"]


@pytest.mark.parametrize(
    ("text", "written"),
    [
        *(
            (each, f'="{each}"')
            for each in ("007", "1-2", "3/4", "1E5", "SEPT2", "8:30", "1.50", "5%", "FALSE")
        ),
        *(
            (each, f'="{each}"')
            for each in ("2月3日", "１２", " a", "'a", "2030-01-01T08:00Z", "123456789012")
        ),
        *((each, f"'{each}") for each in ("=1+1", "-1", "@a", '="1"')),
        *((each, each) for each in ("12", "agv1", "E1", "T2", "一号", '1"2', "c-1")),
    ],
)
def test_text_is_guarded_where_a_spreadsheet_would_change_it(text, written):
    write_rows(file := io.StringIO(newline=""), [[Verbatim(text)]])
    assert next(csv.reader([file.getvalue()])) == [written]


def test_calls_come_back_from_the_file_as_they_were_asked(place, tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "_ROWS_AT_ONCE", 3)
    stops = [{"station": "A", "action": "pick"}, {"node": "c"}, {"station": "B", "action": "drop"}]
    with Shift(place, fleet={"discovery_seconds": 0, "types": {"default": {"handling_seconds": 1}}}) as site:
        start = site.loop.now
        for name in IDS:
            site.call(name)
        site.loop.run_for(5)
        times = {"release": 50, "latest_pickup": 90, "latest_drop": 400}
        terms = {"load": {"id": "0042", "weight": 12.5}, "size": 0.5, "vehicle": "agv1", "after": ["007"]}
        site.call("all", "C", "D", priority=3, **terms, **{key: iso(start + at) for key, at in times.items()})
        site.send("calls", id="round", stops=stops)
        site.call("gone")
        site.send("commands", command="cancel_call", call="gone")
        site.finish(*IDS, "all", "round")
        (tmp_path / "calls.csv").write_bytes(content := site.csv(zone=ZoneInfo("Asia/Shanghai")))
        assert b"\r\ngone," in site.csv(states=())
    assert content.startswith(b"\xef\xbb\xbfid,at (UTC+08:00),")
    assert ",2030-01-01 08:00:01," in content.decode()
    calls = {call.id: call for call in read_call_log(tmp_path / "calls.csv", LAYOUT)}
    assert sorted(calls) == sorted([*IDS, "all", "round"])
    full = calls["all"]
    assert (full.at, full.origin, full.target, full.priority, full.terms) == (5, "C", "D", 3, terms)
    assert {name: getattr(full, name) for name in times} == times
    assert (calls["round"].terms, calls["007"].terms, calls["007"].latest_pickup) == (
        {"stops": stops},
        {},
        None,
    )


def test_one_more_vehicle_is_two_commands(tmp_path, examples, caplog, capsys):
    def run(*arguments):
        return CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False)

    floor, log = examples / "corridor.lif.json", tmp_path / "day.csv"
    with Shift(Place(tmp_path), ("s0",), read_layout(floor)) as site:
        site.call("a", "S0", "S2")
        site.call("b", "S10", "S8")
        site.finish("a", "b")
        waited = site.summary().work["calls"].wait.mean
        run("export", "calls", "--state-dir", tmp_path, "--day", "2030-01-01", "-o", log)
        assert (
            "holds no calls" in run("export", "calls", "--state-dir", tmp_path, "--day", "yesterday").stderr
        )
        for wrong in (["--day", "soon"], ["--state", "lost"], ["-o", tmp_path / "dispatchd.sqlite"]):
            with pytest.raises(InputError):
                run("export", "calls", "--state-dir", tmp_path, *wrong)
    played = run("simulate", "--layout", floor, "--calls", log, "--vehicles", 2)
    assert "not used" not in played.stderr + capsys.readouterr().err + caplog.text
    figures = json.loads(played.stdout)["figures"]
    assert figures["done"] == 2
    assert figures["wait_mean"] < waited
