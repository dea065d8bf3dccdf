"""The pages that print one of the code's lists: metrics, alerts, reasons, findings and headings."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import yaml

from daemon.layout_check.findings import PROBLEMS, WARNINGS
from daemon.service.catalogue import ALERTS, GROUPS, metric_type
from docs.generate.markdown import one_line, table
from schemas.reasons import building, fleet, production, repair
from schemas.sheets.words import WORDS

_RULES = Path(__file__).parents[2] / "deploy" / "prometheus" / "alerts.yml"


def metrics() -> Iterator[str]:
    yield "# Metrics"
    yield (
        "Look up what `/metrics` serves here. Every name has the prefix `dispatchd_`. A counter or a "
        "histogram appears with its first sample. No label holds the id of a call or a vehicle, so series "
        "do not grow with the work. The usual `process_*` metrics are there too."
    )
    for title, group in GROUPS.items():
        yield f"## {title}"
        yield table(
            ("Name", "Type", "Meaning"), ((f"`{name}`", metric_type(name), group[name]) for name in group)
        )


def alerts() -> Iterator[str]:
    yield "# Alerts"
    yield (
        "Look up what an alert means, and what to do about it. The dashboard and `dispatchd status` name "
        "the vehicle, crew or station that it is about."
    )
    yield "## The daemon's alerts"
    yield "The metric `dispatchd_alerts` counts them by `kind`."
    yield _meanings("Kind", ALERTS)
    yield "## Prometheus rules"
    yield "`deploy/prometheus/alerts.yml` has the thresholds. Fit them to your site."
    groups = yaml.safe_load(_RULES.read_text(encoding="utf-8"))["groups"]
    yield table(
        ("Rule", "Severity", "Fires when", "For", "What to do"),
        (
            (
                f"`{rule['alert']}`",
                rule["labels"]["severity"],
                _summary(rule["annotations"]["summary"]),
                rule.get("for", ""),
                rule["annotations"]["description"],
            )
            for group in groups
            for rule in group["rules"]
        ),
    )


def _summary(template: str) -> str:
    text = template.partition(": ")[2].replace(" ({{ $labels.kind }})", "")
    text = text.replace("{{ $labels.", "`<").replace(" }}", ">`")
    return text[0].upper() + text[1:]


def reasons() -> Iterator[str]:
    yield "# Reasons"
    yield (
        "Look up why something waits, was refused or has failed. A status gives its `reason` as an English "
        "sentence, whose wording may change. Programs read the `code` beside it, which does not. `subjects` "
        "are the ids and numbers that stand for `{0}`, `{1}` and so on below, and `causes` are the reasons "
        "behind it. A reason from a store of format 1 has the code `recorded` until it changes."
    )
    yield (
        '```json\n{"state": "queued", "reason": "no vehicle is available: agv1 is silent", '
        '"code": "no_vehicle_available",\n'
        ' "causes": [{"code": "silent", "subjects": ["agv1"], "causes": []}]}\n```'
    )
    for title, words in (
        ("Calls, vehicles and traffic", fleet.WORDS),
        ("Doors, lifts and the alarm", building.WORDS),
        ("Production and supply", production.WORDS),
        ("Repair", repair.WORDS),
    ):
        yield f"## {title}"
        yield table(("Code", "Sentence"), ((f"`{code}`", english) for code, (english, _) in words.items()))


def findings() -> Iterator[str]:
    yield "# Findings of a layout check"
    yield (
        "Look up what [`dispatchd layout check`](../guides/layouts.md) has found. The *working floor* of a "
        "vehicle type is the part with most stations in which it can go round for ever, loaded and empty. "
        "Closed lanes count as absent."
    )
    yield "## Problems"
    yield "These stop operation, or part of it, and the exit code is 1."
    yield _meanings("Kind", PROBLEMS)
    yield "## Warnings"
    yield _meanings("Kind", WARNINGS)


def headings() -> Iterator[str]:
    yield "# Headings of tables"
    yield (
        "Look up how a column of a [table](../guides/tables.md) may be headed. Every field of a "
        "[message](topics.md) goes by its own name, and these also by everyday words."
    )
    for topic, columns in WORDS.items():
        yield f"## `{topic}`"
        yield table(
            ("Field", "Also headed"),
            ((f"`{name}`", one_line(words.headings)) for name, words in columns.items() if words.headings),
        )


def _meanings(first: str, meanings: Mapping[str, str]) -> str:
    return table((first, "Meaning"), ((f"`{name}`", text) for name, text in meanings.items()))
