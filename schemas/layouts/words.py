"""What free-text names say about a place. No format has a field for it."""

import re

_CHARGING = re.compile(r"(re)?charg(e|er|ers|ing)(station|point|position)?|lade(station|punkt)")
_PARKING = re.compile(r"park(ing|platz|position)?")
_PICKING = re.compile(r"pick(up)?|load(ing)?")
_DROPPING = re.compile(r"drop(off)?|unload(ing)?")


def _says(pattern: re.Pattern[str], chinese: tuple[str, ...], text: str) -> bool:
    # Whole words only: a "discharge" station is no charger.
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", text)
    return any(pattern.fullmatch(word.lower()) for word in words) or any(word in text for word in chinese)


def means_charging(text: str) -> bool:
    return _says(_CHARGING, ("充电",), text)


def means_parking(text: str) -> bool:
    return _says(_PARKING, ("停车", "待命"), text)


def means_picking(text: str) -> bool:
    return _says(_PICKING, ("取货", "装货"), text)


def means_dropping(text: str) -> bool:
    return _says(_DROPPING, ("放货", "卸货"), text)
