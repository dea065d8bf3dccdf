import json
import re
import shutil
import sys
from pathlib import Path

import httpx
import pytest
import yaml

from daemon.service.catalogue import HELP
from tests.brokers import ROOT, Program, free_port, wait_for
from tests.deploy.parts import DEPLOY, needs, read_yaml, run

RULE_TESTS = Path(__file__).parent / "alerts.test.yml"
RULES = [rule for group in read_yaml("prometheus/alerts.yml")["groups"] for rule in group["rules"]]
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/dispatchd.json").read_text())
QUERIES = [target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", [])]
EXPRESSIONS = QUERIES + [rule["expr"] for rule in RULES]
# These appear with their first sample, which a short demo may not reach.
LATE = re.compile(
    r"_ended_total|refused_|call_wait_seconds_b|call_lateness|traffic_wait_seconds_b|job_flow|distance_metres"
    r"|repair_(reports_closed|importance|lateness)|dispatchd_alerts"
    # These exist only on PostgreSQL.
    r"|dispatchd_(active|standbys|lease_epoch)"
)


def scrape_config(folder, target):
    config = read_yaml("prometheus/prometheus.yml")
    (folder / "token").write_text("the demo asks for none")
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    (job,) = config["scrape_configs"]
    job["authorization"]["credentials_file"] = str(folder / "token")
    job["static_configs"][0]["targets"] = [target]
    path = folder / "prometheus.yml"
    path.write_text(yaml.safe_dump(config))
    return path


@needs("promtool")
def test_promtool_accepts_the_configuration(tmp_path):
    done = run("promtool", "check", "config", scrape_config(tmp_path, "127.0.0.1:8080"))
    assert f"{len(RULES)} rules found" in done.stdout


@needs("promtool")
def test_each_alert_fires_for_a_bad_site_and_not_for_a_good_one(tmp_path):
    # promtool compares every annotation, and the cases should not have to repeat the advice.
    rules = [rule | {"annotations": {"summary": rule["annotations"]["summary"]}} for rule in RULES]
    (tmp_path / "alerts.yml").write_text(yaml.safe_dump({"groups": [{"name": "all", "rules": rules}]}))
    run("promtool", "test", "rules", shutil.copy(RULE_TESTS, tmp_path))
    assert re.findall(r"alertname: (\w+)", RULE_TESTS.read_text()) == [rule["alert"] for rule in RULES]


def test_each_alert_has_its_advice():
    assert [rule["alert"] for rule in RULES if not rule["annotations"].get("description")] == []


def test_the_daemon_knows_every_metric_and_kind_of_alert_that_is_used():
    text = "\n".join(EXPRESSIONS)
    names = {re.sub(r"_(bucket|sum|count)$", "", name) for name in re.findall(r"dispatchd_(\w+)", text)}
    assert names and names <= set(HELP)
    source = "".join(path.read_text() for path in (ROOT / "daemon").rglob("*.py"))
    kinds = "|".join(re.findall(r'kind=~?"([^"]+)"', text)).split("|")
    assert [kind for kind in kinds if f'"{kind}"' not in source] == []


def test_the_dashboard_covers_each_desk_for_one_site():
    rows = {panel["title"] for panel in DASHBOARD["panels"] if panel["type"] == "row"}
    assert rows >= {"Fleet", "Repair", "Production", "Supply", "Service"}
    assert len({panel["id"] for panel in DASHBOARD["panels"]}) == len(DASHBOARD["panels"])
    assert all(query.count("{") == query.count('site="$site"') > 0 for query in QUERIES)


@pytest.fixture
def prometheus(tmp_path):
    """Its API, once it listens. It scrapes a demo."""
    demo, address = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
    flags = [f"--config.file={scrape_config(tmp_path, demo)}", f"--storage.tsdb.path={tmp_path / 'data'}"]
    show = [sys.executable, "-m", "daemon", "demo", "--http", demo]
    # The demo's embedded broker takes 1883 if that is free, and its state goes to TMPDIR.
    with (
        Program(show, tmp_path / "demo.log", {"TMPDIR": str(tmp_path)}) as site,
        Program(["prometheus", *flags, f"--web.listen-address={address}"], tmp_path / "log") as server,
        httpx.Client(base_url=f"http://{address}/api/v1/", trust_env=False, timeout=60) as api,
    ):
        wait_for(lambda: "Server is ready" in server.log, what=lambda: server.log)
        wait_for(lambda: "Ready." in site.log, 240, lambda: site.log)
        yield api


@needs("prometheus")
def test_every_query_and_rule_runs_on_the_demo(prometheus):
    def get(path, **parameters):
        reply = prometheus.get(path, params=parameters).json()
        assert reply["status"] == "success", (parameters, reply)
        return reply["data"]

    def ask(query):
        return get("query", query=query.replace("$site", "plant1").replace("$__rate_interval", "1m"))[
            "result"
        ]

    # Besides the dashboard's queries, what each rule compares has to exist.
    watched = re.findall(r"\b(?:dispatchd_|process_|up\b)\w*(?:\{.*?\})?", " ".join(r["expr"] for r in RULES))
    empty = [query for query in QUERIES + watched if not LATE.search(query)]

    def all_have_data():
        while empty and ask(empty[-1]):
            empty.pop()
        return not empty

    wait_for(all_have_data, 120, lambda: f"data for {[query for query in empty if not ask(query)]}")
    for expression in EXPRESSIONS:
        ask(expression)

    def evaluated():
        rules = [rule for group in get("rules")["groups"] for rule in group["rules"]]
        return [rule["health"] for rule in rules] == ["ok"] * len(RULES)

    wait_for(evaluated, what="the rules")
    selector = re.fullmatch(r"label_values\((.*), site\)", DASHBOARD["templating"]["list"][1]["query"])[1]
    assert get("label/site/values", **{"match[]": selector}) == ["plant1"]
