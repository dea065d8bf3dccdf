import pytest

from tests.brokers import MOSQUITTO, Broker, Watcher


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as running:
        yield running


@pytest.fixture
def mosquitto():
    """For what the embedded broker lacks: MQTT 5, access rules and TLS."""
    if not MOSQUITTO:
        pytest.skip("Mosquitto is not installed")


@pytest.fixture
def wire(broker):
    with Watcher(broker) as watcher:
        yield watcher
