"""The units that headings and cells name, in English and Chinese."""

from typing import NamedTuple

from schemas.files.text import loosely


class Unit(NamedTuple):
    measure: str
    size: float
    """In the measure's SI unit."""


SECOND, MINUTE, DAY = Unit("time", 1), Unit("time", 60), Unit("time", 86_400)
KILOMETRE, KILOGRAM, DEGREE, WHOLE = Unit("length", 1000), Unit("mass", 1), Unit("angle", 1), Unit("share", 1)

_SPELLINGS = {
    Unit("time", 0.001): "ms millisecond milliseconds 毫秒",
    SECOND: "s sec secs second seconds 秒 秒钟",
    MINUTE: "min mins minute minutes 分 分钟",
    Unit("time", 3600): "h hr hrs hour hours 时 小时",
    DAY: "d day days 天",
    Unit("length", 1): "m metre metres meter meters 米",
    KILOMETRE: "km kilometre kilometres kilometer kilometers 公里 千米",
    Unit("mass", 0.001): "g 克",
    KILOGRAM: "kg kilogram kilograms 公斤 千克",
    Unit("mass", 1000): "t tonne tonnes 吨",
    DEGREE: "° deg degree degrees 度",
    Unit("share", 0.01): "% percent",
}
_UNITS = {name: unit for unit, names in _SPELLINGS.items() for name in names.split()}


def find_unit(text: str) -> Unit | None:
    return _UNITS.get(loosely(text).removeprefix("in ").removeprefix("单位:").rstrip("."))
