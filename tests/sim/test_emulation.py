import asyncio
import json
from contextlib import asynccontextmanager

import aiomqtt
import pytest

from daemon.sim import emulation
from daemon.sim.census import Census
from daemon.sim.emulation import Emulation, Options
from schemas.errors import InputError
from schemas.settings.service import BrokerSettings
from schemas.topics import Topics
from tests.building.houses import tower, with_door
from tests.sim.floors import line
from tests.web.sites import Site

HOUSE = with_door(tower(), "gate", "Aa1", "aA1")
REAL = "uagv/v2/acme/fork7/connection"


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(emulation, "LISTEN_SECONDS", 0.2)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), HOUSE) as site:
        yield site


def emulate(daemon, lines, options=None, layout=HOUSE, **changes):
    broker = BrokerSettings(url=f"mqtt://{daemon.service.broker_address}")
    settings = daemon.settings.model_copy(update={"broker": broker} | changes)
    return Emulation(settings, layout, options or Options(2, time_lapse=50), lines.append)


@asynccontextmanager
async def playing(site, options=None):
    lines, stop = [], asyncio.Event()
    task = asyncio.create_task(emulate(site, lines, options).run(stop))

    async def said(text):
        assert await emulation._until(lambda: task.done() or any(text in each for each in lines), 60), lines
        if task.done():
            task.result()

    try:
        await said("Ready.")
        yield said
    finally:
        stop.set()
        await asyncio.wait([task])
    task.result()


async def connection(site, state):
    async with aiomqtt.Client(*site.service.broker_address) as client:
        await client.publish(REAL, state and json.dumps({"connectionState": state}), 1, retain=True)


async def test_a_load_goes_through_a_door_and_a_lift_and_nothing_is_left_behind(site):
    async with playing(site, Options(2, rate=1, time_lapse=50)) as said:
        site.send("calls", {"id": "up", "from": "A1", "to": "B2"})
        await said("delivered up")
        await said("call sim-")
    fleet = site.view("fleet")
    assert not fleet.vehicles and not fleet.open_calls


async def test_it_keeps_away_from_real_vehicles_unless_told(site):
    with pytest.raises(InputError, match=r"has appeared \(fork7\)"):
        async with playing(site) as said:
            await connection(site, "OFFLINE")
            await said("never said: it ends first")
    assert not site.view("fleet").vehicles
    with pytest.raises(InputError, match=r"live site: it has vehicles that are not simulated \(fork7\)"):
        await emulate(site, []).run(asyncio.Event())
    async with playing(site, Options(1, allow_others=True)):
        assert [each.id for each in site.view("fleet").vehicles] == ["sim1"]
    await connection(site, None)


async def test_a_wrong_site_or_layout_is_named(site, monkeypatch):
    monkeypatch.setattr(emulation, "DAEMON_SECONDS", 0.5)
    with pytest.raises(InputError, match="online there: test; name it with --site"):
        await emulate(site, [], site="other").run(asyncio.Event())
    lines = []
    with pytest.raises(InputError, match="does not find sim1, sim2 on its lanes"):
        await emulate(site, lines, layout=line()).run(asyncio.Event())
    assert "doors or lifts gate, x," in lines[0]
    assert not site.view("fleet").vehicles


def test_a_broker_on_another_machine_has_to_be_repeated(cli, examples):
    environment = {"DISPATCHD_BROKER__URL": "mqtt://plant.invalid"}
    result = cli("emulate", "--layout", examples / "workshop.lif.json", env=environment)
    assert result.returncode == 2 and "--broker mqtt://plant.invalid:1883" in result.stderr


def test_the_census_tells_leftovers_from_signs_of_life():
    census = Census(Topics("a"), ["uagv/v2"])
    for name in ("sim1", "tug", "fork7"):
        census.hear(f"dispatch/v1/a/vehicles/{name}/assignment", {})
    census.hear("uagv/v2/sim/tug/connection", {"connectionState": "ONLINE"})
    census.hear("dispatch/v1/a/doors/D1/state", {"state": "closed"})
    for name, state in (("a", "online"), ("b", "online"), ("c", "offline")):
        census.hear(f"dispatch/v1/{name}/status", {"state": state})
    assert census.leftovers == {"sim1", "tug"}
    assert [sign.partition("(")[2] for sign in census.signs_of_life("a")] == ["fork7)", "D1)", "b)"]
