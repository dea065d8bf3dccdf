"""Writes the stored sample of the present format: `python -m tests.service.sample`.

Run it once for each new format. Samples of released formats are never written again.
"""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from daemon.service.store.migrations import present_format
from daemon.service.store.sqlite import APPLICATION_ID, FILE_NAME
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.base import iso
from schemas.layouts.read import read_layout
from schemas.settings.site import Settings
from tests.brokers import ROOT
from tests.service.virtual import Site

SAMPLES = Path(__file__).parent / "samples"
LAYOUT = ROOT / "daemon" / "examples" / "corridor.lif.json"
CALLS = {"done": ("S0", "S2"), "loaded": ("S2", "S6"), "under way": ("S10", "S8"), "排队": ("S4", "S0")}
SECTIONS = {
    "repair": {
        "parts": {"engine": "fitter"},
        "crews": [{"id": "crew", "trade": "fitter", "at": [0, 0]}],
    },
    "production": {"machines": ["S8"], "depot": "S4"},
    "supply": {
        "sources": {"bolts": "S4"},
        "carriers": {"bin": {"bolts": 50}},
        "stations": {"S2": {"input_slots": 3}},
    },
    "store": {"snapshot_seconds": 20},
}


def settings_for(folder, url=None):
    return Settings.model_validate(
        {"state_dir": folder, **SECTIONS, "store": SECTIONS["store"] | {"url": url}}
    )


def play(folder, url=None):
    """Leaves calls done, loaded, under way and queued, a repair, a job and a demand."""
    layout = read_layout(LAYOUT)
    vehicles = [VdaVehicle("agv1", layout, "s0"), VdaVehicle("agv2", layout, "c6")]
    with closing(Site(settings_for(folder, url), layout, vehicles, iterations=5)) as site:
        loop = site.loop

        def ask(name):
            assert loop.send("calls", {"id": name, "from": CALLS[name][0], "to": CALLS[name][1]}).ok

        loop.run_for(3)
        report = {"at": [3, 4], "importance": 5, "due": iso(loop.now + 7200), "damage": {"engine": 30}}
        assert loop.send("damage", {"id": "tank", **report}).ok
        for name, state in (("done", "done"), ("loaded", "carrying")):
            ask(name)
            assert loop.run_until(lambda name=name, state=state: site.state(name) == state, 300)
        ask("under way")
        loop.run_for(2)
        assert loop.send("commands", {"command": "close_station", "station": "S4", "id": "k"}).ok
        ask("排队")
        assert loop.send("jobs", {"id": "shaft", "operations": [{"S8": 60}]}).ok
        assert loop.send("materials", {"id": "refill", "station": "S2", "materials": {"bolts": 40}}).ok
        assert loop.send("stations/S2/state", {"inputs": 1}).ok
        assert [site.state(name) for name in CALLS] == ["done", "carrying", "assigned", "queued"]
    return vehicles, loop.now


def main():
    with tempfile.TemporaryDirectory() as folder:
        play(Path(folder))
        with closing(sqlite3.connect(Path(folder) / FILE_NAME)) as db:
            head = [
                f"PRAGMA application_id = {APPLICATION_ID};",
                f"PRAGMA user_version = {present_format()};",
            ]
            text = "\n".join([*head, *db.iterdump(), ""])
    SAMPLES.mkdir(exist_ok=True)
    (SAMPLES / f"format-{present_format()}.sql").write_text(text, "utf-8")


if __name__ == "__main__":
    main()
