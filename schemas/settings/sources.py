"""Merges the site file, the environment and the flags, and names what is misspelt."""

import json
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from schemas.base import Json, M, parse
from schemas.errors import InputError
from schemas.files.documents import read_toml

_PREFIX = "DISPATCHD_"
_SHORTHANDS = {"broker": "url", "http": "listen", "store": "url"}


def gather(model: type[M], config: Path | None, environment: Mapping[str, str], flags: Json) -> M:
    layers = [_from_file(model, config)] if config else []
    layers += _from_environment(model, environment)
    layers += [_expand({name: value}) for name, value in flags.items() if value is not None]
    merged: Json = {}
    for layer in layers:
        merged = _merge(merged, layer)
    settings = parse(model, merged)
    # Instants without a zone are in the site's, which is known to be valid only now.
    zone = getattr(settings, "timezone", "UTC")
    return settings if zone == "UTC" else parse(model, merged, ZoneInfo(zone))


def _from_file(model: type[BaseModel], config: Path) -> Json:
    document = read_toml(config)
    try:
        checked: Json = _check(model, _expand(document), (), config.parent)
    except InputError as error:
        raise InputError(f"{config}: {error}") from None
    return checked


def _from_environment(model: type[BaseModel], environment: Mapping[str, str]) -> Iterator[Json]:
    for variable, text in sorted(environment.items()):
        if not variable.startswith(_PREFIX) or not text:
            continue
        names = variable.removeprefix(_PREFIX).lower().split("__")
        if len(names) == 1 and names[0] not in model.model_fields:
            _refuse_near_miss(model, variable)
            continue
        try:
            yield _check(model, _expand(_nest(model, names, text)), (), Path())
        except InputError as error:
            raise InputError(f"{variable}: {error}") from None


def _refuse_near_miss(model: type[BaseModel], variable: str) -> None:
    """Other variables share the prefix, such as those that Kubernetes makes for a service of this name."""
    known = [_PREFIX + "__".join(names).upper() for names in _names(model)]
    if close := get_close_matches(variable, known, 1, cutoff=0.92):
        raise InputError(f"unknown setting; did you mean {close[0]}?", variable)


def _nest(kind: Any, names: list[str], text: str) -> Any:
    if names:
        return {names[0]: _nest(_member(kind, names[0]), names[1:], text)}
    if not (_is_section(kind) or get_origin(kind) in (dict, list, tuple)):
        return text
    if text.lstrip().startswith(("[", "{")):
        try:
            return json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid JSON: {error}") from None
    return [part.strip() for part in text.split(",")] if get_origin(kind) in (list, tuple) else text


def _expand(layer: Json) -> Json:
    return {
        name: {_SHORTHANDS[name]: value} if name in _SHORTHANDS and isinstance(value, str) else value
        for name, value in layer.items()
    }


def _check(kind: Any, value: Any, path: tuple[str, ...], folder: Path) -> Any:
    """Refuses unknown names, and makes paths relative to `folder`."""
    if kind is Path and isinstance(value, str):
        if "\0" in value:
            raise InputError("a path may not hold a null character", ".".join(path))
        return folder / (Path(value).expanduser() if value.startswith("~/") else value)
    if isinstance(value, list) and get_origin(kind) in (list, tuple):
        return [_check(_bare(get_args(kind)[0]), item, path, folder) for item in value]
    if not isinstance(value, dict):
        return value
    if _is_section(kind):
        for name in value.keys() - _fields(kind).keys():
            raise InputError(f"unknown setting{_advice(kind, name)}", ".".join((*path, name)))
    return {name: _check(_member(kind, name), item, (*path, name), folder) for name, item in value.items()}


def _advice(section: type[BaseModel], name: str) -> str:
    if close := get_close_matches(name.lower(), _fields(section), 1, cutoff=0.7):
        return f"; did you mean {close[0]}?"
    for names in _names(section):
        if names[-1] == name:
            return f"; did you mean {'.'.join(names)}?"
    return f"; known here: {', '.join(section.model_fields)}"


def _names(section: type[BaseModel]) -> Iterable[tuple[str, ...]]:
    for name, kind in _fields(section).items():
        yield (name,)
        if _is_section(kind):
            yield from ((name, *rest) for rest in _names(kind))


def _fields(section: type[BaseModel]) -> dict[str, Any]:
    return {
        spelling: _bare(field.annotation)
        for name, field in section.model_fields.items()
        for spelling in (name, field.alias or name)
    }


def _member(kind: Any, name: str) -> Any:
    if _is_section(kind):
        return _fields(kind).get(name)
    return _bare(get_args(kind)[1]) if get_origin(kind) in (dict, Mapping) else None


def _bare(kind: Any) -> Any:
    """Without `| None` and annotations."""
    if get_origin(kind) is Annotated:
        return _bare(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        options = [option for option in get_args(kind) if option is not NoneType]
        return _bare(options[0]) if len(options) == 1 else kind
    return kind


def _is_section(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _merge(under: Json, over: Json) -> Json:
    merged = dict(under)
    for name, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(under.get(name), dict)
        merged[name] = _merge(under[name], value) if both_tables else value
        if name in ("password_file", "token_file") and name.removesuffix("_file") not in over:
            merged.pop(name.removesuffix("_file"), None)
    return merged
