import pytest

from tests.brokers import MOSQUITTO, Broker, Watcher
from tests.service.stores import Place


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


@pytest.fixture(params=["sqlite", "postgres"])
def place(request, tmp_path):
    """Where a store can be, for the tests that hold on both databases."""
    return Place(tmp_path, request.getfixturevalue("postgres").url if request.param == "postgres" else None)
