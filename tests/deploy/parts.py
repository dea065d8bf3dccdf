"""The files of deploy/, and the real programs that run them on loopback."""

import re
import shutil
import socket
import subprocess

import pytest
import yaml

from deploy import credentials
from tests.brokers import MOSQUITTO, ROOT, Broker, Watcher, free_port

DEPLOY = ROOT / "deploy"
UNIT = DEPLOY / "systemd" / "dispatchd.service"


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def read_yaml(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def unit_variables(secrets):
    """As systemd would set them, with `secrets` for the folder of credentials."""
    found = re.findall(r"^Environment=(\w+)=(.*)", UNIT.read_text(), re.MULTILINE)
    return {name: value.replace("%d", str(secrets)) for name, value in found}


class SiteBroker(Broker):
    """Mosquitto with the shipped configuration. Only its paths and addresses are changed."""

    def __init__(self, folder, users=DEPLOY / "mosquitto" / "users.toml"):
        if not MOSQUITTO:
            pytest.skip("mosquitto is not installed")
        self.secrets = folder / "secrets"
        assert credentials.main(["--users", str(users), "--secrets", str(self.secrets)]) == 0
        self.daemon_port = free_port()
        shipped = (DEPLOY / "mosquitto" / "mosquitto.conf").read_text()
        for old, new in {
            "/mosquitto/secrets": self.secrets / "broker",
            "/mosquitto/data": folder,
            # The base class opens the first listener.
            "\nlistener 1883\n": "\n",
            "\nlistener 1884\n": f"\nlistener {self.daemon_port} 127.0.0.1\n",
        }.items():
            assert old in shipped
            shipped = shipped.replace(old, str(new))
        super().__init__(folder, shipped)

    def _listening(self):
        with socket.socket() as probe:
            return super()._listening() and probe.connect_ex((self.host, self.daemon_port)) == 0

    def password(self, user):
        site, _, rest = user.partition(".")
        path = f"daemons/{site}/broker-password" if rest == "daemon" else f"users/{user}"
        return (self.secrets / path).read_text()

    def watcher(self, user):
        """Hears all that the user may."""
        password = self.password(user)
        return Watcher(self, "plant1", ["#"], lambda client: client.username_pw_set(user, password))
