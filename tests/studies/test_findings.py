import csv
import io

import pytest
from rich.console import Console

from daemon.plots.sizing import draw
from daemon.studies.findings import MEASURES, Goal, Trial, conclude, estimate
from daemon.studies.sizing_report import report, write_csv


def runs(vehicles, wait, utilisation=0.5, spread=1, done=100, **other):
    figures = dict.fromkeys(MEASURES, 1) | {"utilisation": utilisation, "calls": 100, "done": done}
    return [
        Trial(
            vehicles=vehicles,
            seed=seed,
            figures=figures | {"wait_p95": wait + spread * (seed - 1)},
            **{"sound": True} | other,
        )
        for seed in range(3)
    ]


FALLING = [*runs(1, 900, 0.99), *runs(2, 110, 0.9), *runs(3, 70), *runs(4, 60), *runs(5, 65)]


def test_the_interval_is_that_of_students_t():
    # The tables give t = 2.776 for four degrees of freedom; the standard error is the root of a half.
    found = estimate([8, 9, 10, 11, 12])
    assert (found.low, found.mean, found.high) == pytest.approx((8.037, 10, 11.963), abs=1e-3)
    assert estimate([0.1, 0.9], most=1).model_dump() == {"mean": 0.5, "low": 0, "high": 1}


@pytest.mark.parametrize(
    ("trials", "goal", "fleet", "words"),
    [
        (FALLING, Goal(), 3, "near the best of the study (60 s)"),
        (FALLING, Goal(max_wait=120), 3, "utilisation of 85%"),
        (FALLING, Goal(max_wait=120, max_utilisation=0.95), 2, "within 120 s"),
        (FALLING, Goal(max_wait=71), 4, "its whole interval"),
        (FALLING, Goal(max_wait=61), None, "A fleet of 4 does on average"),
        (FALLING, Goal(max_wait=30), None, "more vehicles did not help"),
        (FALLING[:9], Goal(max_wait=30), None, "Try larger fleets"),
        (FALLING[:9], Goal(), 3, "try larger ones"),
        (runs(1, 5, done=40) + runs(2, 50), Goal(max_wait=60), 2, "smallest"),
        (runs(1, 5, sound=False) + runs(2, 50), Goal(max_wait=60), 2, "smallest"),
        (runs(1, 5, done=0), Goal(), None, "No fleet got through"),
    ],
)
def test_the_recommendation_and_its_reason(trials, goal, fleet, words):
    study = conclude("floor", trials, goal)
    assert study.recommended == fleet and words in study.reason


def test_names_are_neither_formulas_nor_markup(tmp_path):
    study = conclude(
        "=$a^$", FALLING + runs(6, 5, done=99, sound=False, undone={"[/b]": "queued: blocked"}), Goal()
    )
    write_csv(study, tmp_path / "study.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "study.csv").read_text("utf-8-sig"))))
    assert [rows[2][name] for name in ("layout", "recommended", "wait_p95")] == ["'=$a^$", "True", "70.0"]
    console = Console(file=io.StringIO(), width=80)
    console.print(report(study))
    assert all(text in console.file.getvalue() for text in ("70.0 ± 2.5", "99% !", "call [/b] is queued"))
    draw(study, tmp_path / "study.svg")
    assert all(text in (tmp_path / "study.svg").read_text() for text in ("=$a^$", "recommended", "stalled"))
