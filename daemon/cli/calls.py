"""The options that `dispatchd submit call` and `submit round` share, and the message that they make."""

import uuid
from typing import Annotated, Any

import typer

from schemas.errors import InputError

Name = Annotated[
    str | None, typer.Option("--id", metavar="ID", help="A repeated id is the same call. Default: a new one.")
]
Priority = Annotated[int, typer.Option(metavar="N", help="1 to 4.")]
LatestPickup = Annotated[str | None, typer.Option(metavar="INSTANT", help="ISO 8601.")]
Release = Annotated[str | None, typer.Option(metavar="INSTANT", help="No pickup before this.")]
Stops = Annotated[
    list[str],
    typer.Argument(metavar="STOP...", help="STATION or @NODE, then perhaps :ACTION and :confirm. Or JSON."),
]
_TERMS = ("size", "latest_drop", "vehicle", "vehicle_type", "after", "load.id", "load.type", "load.weight")
Terms = Annotated[
    list[str] | None,
    typer.Option("--with", metavar="FIELD=VALUE", help=f"Any of {', '.join(_TERMS)}. May be repeated."),
]


def message(
    name: str | None, priority: int, latest_pickup: str | None, release: str | None, terms: list[str] | None
) -> dict[str, Any]:
    call: dict[str, Any] = {
        "id": f"call-{uuid.uuid4().hex[:12]}" if name is None else name,
        "priority": priority,
    }
    call |= {key: when for key, when in (("latest_pickup", latest_pickup), ("release", release)) if when}
    for term in terms or ():
        key, _, text = term.partition("=")
        key = key.replace("-", "_")
        if key not in _TERMS or not text:
            raise InputError(f"expected FIELD=VALUE with one of {', '.join(_TERMS)}, not {term!r}", "--with")
        if key == "after":
            call.setdefault(key, []).extend(filter(None, map(str.strip, text.split(","))))
        elif key.startswith("load."):
            call.setdefault("load", {})[key.removeprefix("load.")] = _value(key, text)
        else:
            call[key] = _value(key, text)
    return call


def read_stops(texts: list[str]) -> list[Any]:
    from schemas.sheets.cells import stop_from_text

    try:
        return [stop_from_text(text) for text in texts]
    except ValueError as error:
        raise InputError(str(error), "STOP") from None


def _value(key: str, text: str) -> object:
    """The daemon would only warn of another shape, and carry the call out without it."""
    from datetime import datetime

    from schemas.calls import MAX_SIZE, MAX_WEIGHT

    try:
        if key == "latest_drop":
            datetime.fromisoformat(text)
        if key not in ("size", "load.weight"):
            return text
        number = float(text)
        if 0 < number <= MAX_SIZE if key == "size" else 0 <= number <= MAX_WEIGHT:
            return number
    except ValueError:
        pass
    shapes = {"latest_drop": "ISO 8601", "size": "a number above 0 and up to a million"}
    raise InputError(f"{key} must be {shapes.get(key, 'a number of kilograms')}, not {text!r}", "--with")
