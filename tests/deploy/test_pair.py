"""The files for a pair."""

import re
import sys
from pathlib import Path

import yaml

from deploy import credentials
from tests.deploy.parts import DEPLOY, UNIT, needs, read_yaml, run, unit_variables
from tests.deploy.test_files import COMPOSE, IMAGE_VARIABLES, kustomize, load, manifests

DROP_IN = DEPLOY / "systemd" / "pair.conf"


def test_the_daemons_accept_the_settings_of_compose(tmp_path):
    pair = yaml.safe_load((DEPLOY / "compose.pair.yaml").read_text().replace("!override", ""))
    assert credentials.main(["--secrets", str(tmp_path / "secrets")]) == 0
    assert (tmp_path / pair["secrets"]["store-password"]["file"]).read_text()
    database, (job,) = pair["services"]["postgres"], read_yaml("prometheus/pair.yml")["scrape_configs"]
    for target in job["static_configs"][0]["targets"]:
        daemon = pair["services"][target.partition(":")[0]]
        variables = IMAGE_VARIABLES | COMPOSE["services"]["dispatchd"]["environment"] | daemon["environment"]
        store, given = (
            load(DEPLOY / "site/site.toml", variables, "/run/secrets").store,
            database["environment"],
        )
        assert store.url == f"postgresql://{given['POSTGRES_USER']}@postgres/{given['POSTGRES_DB']}"
        assert (store.password_file, daemon["networks"]) == (
            Path(given["POSTGRES_PASSWORD_FILE"]),
            database["networks"],
        )


@needs("systemd-analyze")
def test_systemd_and_the_daemon_accept_the_drop_in(tmp_path):
    unit, folder = tmp_path / UNIT.name, tmp_path / f"{UNIT.name}.d"
    unit.write_text(UNIT.read_text().replace("/opt/dispatchd/bin/dispatchd", sys.executable))
    folder.mkdir()
    (folder / DROP_IN.name).write_text(DROP_IN.read_text())
    assert DROP_IN.name not in run("systemd-analyze", "verify", unit).stderr
    added = re.findall(
        r"(?m)^Environment=(DISPATCHD_\w+)=(.*)", DROP_IN.read_text().replace("%d", "/secrets")
    )
    store = load(DEPLOY / "site/site.toml", unit_variables("/secrets") | dict(added), "/secrets").store
    assert store.url and store.password_file == Path("/secrets/store-password")


def test_kubernetes_has_two_daemons_and_no_volume():
    built = manifests(run(*kustomize(), DEPLOY / "kubernetes/plant1-pair").stdout)
    assert "persistentvolumeclaim" not in str(built).lower()
    (spec,) = (each["spec"] for each in built if each["kind"] == "StatefulSet")
    (container,) = spec["template"]["spec"]["containers"]
    assert (spec["replicas"], container["readinessProbe"]["httpGet"]["path"]) == (2, "/readyz")
    variables = IMAGE_VARIABLES | {each["name"]: each["value"] for each in container["env"]}
    store = load(DEPLOY / "kubernetes/plant1-pair/site.toml", variables, "/run/dispatchd").store
    assert store.url and store.password_file == Path("/run/dispatchd/store-password")
