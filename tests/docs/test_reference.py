"""The generated pages are current, and the lists that they print agree with the code that uses them."""

import re
from pathlib import Path

from daemon.layout_check.findings import PROBLEMS, WARNINGS
from daemon.service.catalogue import ALERTS, HELP, metric_type
from docs.generate.pages import COMMAND, FOLDER, pages
from schemas.settings.site import Settings

ROOT = Path(__file__).parents[2]


def source(folder):
    return "".join(path.read_text() for path in sorted((ROOT / folder).rglob("*.py")))


def test_the_generated_pages_are_current():
    stale = [name for name, text in pages().items() if (FOLDER / name).read_text() != text]
    assert not stale, f"renew them with: {COMMAND}"


def test_every_setting_is_described():
    schema = Settings.model_json_schema()
    bare = [
        f"{model['title']}.{name}"
        for model in (schema, *schema["$defs"].values())
        for name, field in model["properties"].items()
        if not field.get("description")
    ]
    assert not bare, "put a docstring under each"


def test_every_metric_is_listed_with_the_type_that_it_is_recorded_as():
    recorded = re.findall(r'(Sample|\.sample|metrics\.(?:set|observe|count))\(\s*"(\w+)"', source("daemon"))
    assert len(recorded) > 50
    for call, name in recorded:
        level = "gauge" if call in ("Sample", "metrics.set") else "histogram"
        assert name in HELP and metric_type(name) == ("counter" if name.endswith("_total") else level), name


def test_every_kind_of_alert_is_listed():
    raised = set(re.findall(r'Alert(?:\.of)?\(\s*"(\w+)"', source("daemon")))
    assert raised | {"door", "lift"} == set(ALERTS)


def test_every_finding_of_a_layout_check_is_listed():
    text = source("daemon/layout_check")
    assert set(re.findall(r'(?:Finding|about_\w+)\(\s*"(\w+)"', text)) <= {*PROBLEMS, *WARNINGS}
    assert [kind for kind in (*PROBLEMS, *WARNINGS) if text.count(f'"{kind}"') < 2] == []
