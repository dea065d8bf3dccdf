import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from deploy import credentials
from deploy.access import read_users
from schemas.settings.site import Settings
from schemas.settings.sources import gather
from tests.brokers import ROOT
from tests.deploy.parts import DEPLOY, UNIT, needs, read_yaml, run, unit_variables

DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
IMAGE_VARIABLES = dict(re.findall(r"(DISPATCHD_\w+)=(\S+)", DOCKERFILE))
COMPOSE = read_yaml("compose.yaml")
USERS = DEPLOY / "mosquitto" / "users.toml"


def manifests(text):
    return list(yaml.safe_load_all(text))


def load(config, variables, secrets_folder):
    """Checks the settings against the broker's list of users and the secrets that are made."""
    # Unknown variables are let through for Kubernetes's sake, so a misspelt one would go unseen.
    names = {name.removeprefix("DISPATCHD_").split("__")[0].lower() for name in variables}
    assert names <= {*Settings.model_fields, "config", "numba_cache_dir"}
    settings = gather(Settings, config, variables, {})
    tokens = settings.http.tokens
    assert {name: token.role for name, token in tokens.items()} == {
        "viewer": "viewer",
        "operator": "operator",
    }
    assert settings.broker.password_file == Path(secrets_folder, "broker-password")
    assert all(token.token_file == Path(secrets_folder, f"{name}-token") for name, token in tokens.items())
    assert settings.broker.username in {user.name for user in read_users(USERS) if user.site == settings.site}
    prefixes = tomllib.loads(USERS.read_text())[settings.site]["vehicle_prefixes"]
    assert list(settings.broker.vehicle_prefixes) == prefixes
    assert settings.broker.address.port == 1884
    assert settings.state_dir == Path("/var/lib/dispatchd/state")
    assert f" {settings.layout}\n" in DOCKERFILE
    return settings


def test_all_yaml_parses():
    paths = [*DEPLOY.rglob("*.yaml"), *DEPLOY.rglob("*.yml")]
    texts = [path.read_text().replace("!override", "") for path in paths]
    assert texts and all(isinstance(each, dict) for text in texts for each in manifests(text))


def test_the_daemon_accepts_the_settings_of_compose():
    variables = IMAGE_VARIABLES | COMPOSE["services"]["dispatchd"]["environment"]
    settings = load(DEPLOY / "site/site.toml", variables, "/run/secrets")
    assert settings.broker.address.host in COMPOSE["services"]
    (job,) = read_yaml("prometheus/prometheus.yml")["scrape_configs"]
    assert job["static_configs"] == [
        {
            "targets": [f"dispatchd:{settings.http.address.port}"],
            "labels": {"job": "dispatchd", "site": settings.site},
        }
    ]


def test_the_daemon_accepts_the_settings_of_the_unit():
    settings = load(DEPLOY / "site/site.toml", unit_variables("/credentials"), "/credentials")
    assert settings.http.address.loopback


@pytest.mark.parametrize("site", ["plant1", "plant2"])
def test_the_daemon_accepts_the_settings_of_kubernetes(site):
    found = manifests((DEPLOY / "kubernetes/daemon/daemon.yaml").read_text())
    (daemon,) = (each for each in found if each["kind"] == "StatefulSet")
    (container,) = daemon["spec"]["template"]["spec"]["containers"]
    variables = IMAGE_VARIABLES | {each["name"]: each["value"] for each in container["env"]}
    mounts = {each["name"]: each["mountPath"] for each in container["volumeMounts"]}
    assert load(DEPLOY / "kubernetes" / site / "site.toml", variables, mounts["secrets"]).site == site
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert container["image"] == COMPOSE["services"]["dispatchd"]["image"] == f"dispatchd:{version}"


def test_compose_stays_on_loopback_and_finds_its_files(tmp_path):
    assert credentials.main(["--secrets", str(tmp_path / "secrets")]) == 0
    assert all((tmp_path / secret["file"]).is_file() for secret in COMPOSE["secrets"].values())
    for service in COMPOSE["services"].values():
        assert all(port.startswith("127.0.0.1:") and "1884" not in port for port in service["ports"])
        for source in (volume.split(":")[0] for volume in service["volumes"]):
            assert (DEPLOY / source).exists() if source.startswith(".") else source in COMPOSE["volumes"]


def kustomize():
    """Google's `kubectl` is a wrapper that asks a cluster for its version, so one beside it is preferred."""
    if not (found := shutil.which("kubectl")):
        pytest.skip("kubectl is not installed")
    return max(Path(found).resolve().parent.glob("kubectl.1.*"), default=found), "kustomize"


def test_kubernetes_has_one_daemon_a_site_and_one_broker():
    built = manifests(run(*kustomize(), DEPLOY / "kubernetes").stdout)
    named = {
        (each["kind"], each["metadata"].get("namespace"), each["metadata"]["name"]): each for each in built
    }
    sets = {key[1]: each["spec"] for key, each in named.items() if key[0] == "StatefulSet"}
    assert set(sets) == {"dispatchd-broker", "dispatchd-plant1", "dispatchd-plant2"}
    for namespace, spec in sets.items():
        assert ("Namespace", None, namespace) in named
        assert spec["replicas"] == 1
        for volume in spec["template"]["spec"]["volumes"]:
            if "configMap" in volume:
                assert ("ConfigMap", namespace, volume["configMap"]["name"]) in named
            if claim := volume.get("persistentVolumeClaim"):
                modes = named["PersistentVolumeClaim", namespace, claim["claimName"]]["spec"]["accessModes"]
                assert modes == ["ReadWriteOncePod"]


@needs("systemd-analyze")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/dispatchd/bin/dispatchd", sys.executable))
    # An unknown key is only a warning.
    assert UNIT.name not in run("systemd-analyze", "verify", unit).stderr


def test_the_entry_point_puts_the_kernels_where_numba_can_write(tmp_path):
    (tmp_path / "kernels").mkdir()
    (tmp_path / "kernels" / "kernel.nbi").write_text("compiled")
    command = [shutil.copy(DEPLOY / "entrypoint.sh", tmp_path), "--help"]
    variables = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}"}
    assert "kernels" in run(*command, env=variables | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}).stdout
    assert (tmp_path / "cache" / "kernel.nbi").read_text() == "compiled"

    blocked = variables | {"NUMBA_CACHE_DIR": str(tmp_path / "entrypoint.sh" / "cache")}
    refused = subprocess.run(command, env=blocked, capture_output=True, text=True)
    assert refused.returncode == 2 and "mount a tmpfs" in refused.stderr
