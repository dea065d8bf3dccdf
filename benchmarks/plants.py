"""The four layouts on which fleets are measured."""

from functools import cache
from typing import NamedTuple

from benchmarks.harness import EXAMPLES, public_data
from schemas.layout import Layout
from schemas.layouts.read import read_layout


class Plant(NamedTuple):
    name: str
    file: str
    vehicles: int
    busy: float
    """Calls an hour that keep its fleet busy, but not swamped."""

    @property
    def layout(self) -> Layout:
        return _read(self.file)


PLANTS = (
    Plant("aodon-g2", "opentcs/aodon-g2-v002.xml", 6, 200),
    Plant("openTCS Demo-01", "opentcs/demo-01-v7.xml", 4, 75),
    Plant("KIT", "lif/kit-robofleet5050.json", 6, 500),
    Plant("corridor", "corridor.lif.json", 3, 125),
)


@cache
def _read(file: str) -> Layout:
    return read_layout(public_data("layouts", file) if "/" in file else EXAMPLES / file)
