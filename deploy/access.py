"""Turns the list of users into each one's access rules."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from schemas.errors import InputError
from schemas.topics import Topics, escape

_ROLES = Path(__file__).parent / "mosquitto" / "roles.toml"


class User(NamedTuple):
    name: str
    site: str
    role: str
    rules: tuple[str, ...]
    """Lines of Mosquitto's `acl_file`. Its `pattern` lines are of no use: they apply to every role."""


def read_users(path: Path) -> list[User]:
    roles = _read(_ROLES)
    users: dict[str, User] = {}
    owners: dict[str, str] = {}
    for site, table in _read(path).items():
        if not isinstance(table, dict) or not site.strip("."):
            raise InputError("expected a table that is named after a site, such as [plant1]", site)
        prefixes = _prefixes(site, table.pop("vehicle_prefixes", []))
        for prefix in prefixes:
            if owners.setdefault(prefix, site) != site:
                raise InputError(f"{prefix} is taken by {owners[prefix]}; each site needs its own", site)
        if table.get("vehicle") and not prefixes:
            raise InputError("VDA 5050 vehicles need vehicle_prefixes", site)
        for role, maker, member in _members(site, table, roles):
            name = ".".join(quote(part, safe="") for part in (site, role, maker, member) if part)
            if name in users:
                raise InputError(f"the user {name} is there twice", site)
            levels = {"site": Topics(site).prefix[:-1], "maker": escape(maker), "id": escape(member)}
            users[name] = User(name, site, role, _rules(roles[role], prefixes, levels))
    if not users:
        raise InputError(f"{path} names no site")
    return list(users.values())


def _read(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        return tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text; save it as that") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not TOML: {error}") from None


def _names(value: object, field: str) -> list[str]:
    if isinstance(value, list) and all(isinstance(each, str) and each.strip() for each in value):
        return value
    raise InputError('expected a list of names, such as ["a", "b"]', field)


def _prefixes(site: str, value: object) -> list[str]:
    field = f"{site}.vehicle_prefixes"
    prefixes = [prefix.strip("/") for prefix in _names(value, field)]
    if not all(prefix and prefix.isprintable() and not set(prefix) & set("+#") for prefix in prefixes):
        raise InputError("a prefix is the start of a topic, without wildcards, such as uagv/v2", field)
    return prefixes


def _members(site: str, table: dict[str, Any], roles: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    """Role, manufacturer and id."""
    yield "daemon", "", ""
    known = [role for role in roles if role != "daemon"]
    for role, members in table.items():
        field = f"{site}.{role}"
        if role not in known:
            raise InputError(f"unknown role; choose from {', '.join(known)}", field)
        if role == "vehicle" and not isinstance(members, dict):
            raise InputError('name the manufacturer, as in vehicle.acme = ["agv1"]', field)
        for maker, ids in members.items() if role == "vehicle" else [("", members)]:
            yield from ((role, maker, member) for member in _names(ids, field))


def _rules(role: dict[str, list[str]], prefixes: list[str], levels: dict[str, str]) -> tuple[str, ...]:
    return tuple(
        f"topic {access} {topic.format(prefix=prefix, **levels)}"
        for access in ("read", "write")
        for topic in role[access]
        for prefix in (prefixes if "{prefix}" in topic else [""])
    )
