"""From store format 1 to 2: a call has stops, a reason has a code, and each part of the fleet its records."""

from schemas.base import Json

_OFF_ROUTE = " (off its route)"


def to_format_2(records: dict[str, dict[str, Json]]) -> None:
    for call in records.get("call", {}).values():
        call["stops"] = [["pick", call.pop("lies_at")], ["drop", call.pop("heading")]]
        call["held"], call["reason"] = _recorded(call["held"]), _recorded(call["reason"])
        call["done"] = int(call["state"] == "carrying")
        del call["too_far_for"]
    for entry in (*records.get("job", {}).values(), *records.get("material", {}).values()):
        entry["reason"] = _recorded(entry["reason"])
    routes, moving = records.get("traffic_route", {}), records.get("traffic_vehicle", {})
    _merge_stand_ins(routes, moving)
    for record in moving.values():
        _traffic(record)
    vehicles = records.get("vehicle", {})
    out_of_service = [name for name, old in sorted(vehicles.items()) if not old["in_service"]]
    for name, old in list(vehicles.items()):
        carries = old["call"] and records["call"][old["call"]]["state"] == "carrying"
        for kind, body in _vehicle(old, routes.get(name), moving.get(name), carries).items():
            records.setdefault(kind, {})[name] = body
    if switches := records.get("fleet", {}).pop("switches", None):
        records["fleet"] |= {
            "controls": _only(switches, "paused", "closed_stations", "prices")
            | {"out_of_service": out_of_service},
            "arrivals": _only(switches, "listen_until", "expected", "factsheets"),
            "ids": {"last": switches["last_id"]},
        }


def _only(record: Json, *keys: str) -> Json:
    return {key: record[key] for key in keys}


def _recorded(text: str | None, vehicle: str = "") -> Json | None:
    return {"code": "recorded", "subjects": [f"{vehicle} {text}".strip()], "causes": []} if text else None


def _purpose(key: str) -> list[str]:
    kind, _, call = key.partition(":")
    return [kind, call]


def _node(route: Json, record: Json) -> str:
    return str(route["nodes"][record["passed"] - route["first"]])


def _merge_stand_ins(routes: dict[str, Json], moving: dict[str, Json]) -> None:
    """Format 1 held the place of a vehicle off its route with a second vehicle. Now it holds both itself."""
    for name in [
        name for name in moving if name.endswith(_OFF_ROUTE) and name.removesuffix(_OFF_ROUTE) in moving
    ]:
        owner, stand_in = name.removesuffix(_OFF_ROUTE), moving.pop(name)
        held = {*moving[owner]["also"], *stand_in["also"], _node(routes.pop(name), stand_in)}
        moving[owner]["also"] = sorted(held - {_node(routes[owner], moving[owner])})
        moving[owner]["overlaps"] += stand_in["overlaps"]
        for other, record in moving.items():
            record["overlaps"] = sorted(
                {owner if each == name else each for each in record["overlaps"]} - {other}
            )


def _traffic(record: Json) -> None:
    record["retired"], record["immobile"] = False, _recorded(record["immobile"])
    record["purposes"] = [[number, *_purpose(key)] for number, key in record.pop("keys")]
    record["stops"] = [[_purpose(key), *rest] for key, *rest in record["stops"]]
    for key in ("trouble", "waiting"):
        record[key] = record[key] and [_recorded(record[key][0]), *record[key][1:]]


def _vehicle(old: Json, route: Json | None, moving: Json | None, carries: bool) -> dict[str, Json]:
    """The battery's estimate starts afresh, since format 1 counted standby drain into it."""
    name, battery = old["id"], old["battery"]
    stray = [["", "", None, 0.0, _recorded(old["cargo"], name)]] if old["cargo"] else []
    claim = None
    if old["placed"]:
        node = _node(route, moving) if route and moving else ""
        claim = [node, [old["between"]] if old["between"] else [], bool(old["between"]), None]
    return {
        "vehicle": _only(old, "id", "heard", "fresh", "lost", "factsheet", "type", "measures")
        | {
            "state": old["report"],
            "composed": old["heard"],
            "claim": claim,
            "loads": [["", old["call"], 0]] if carries else stray,
        },
        "vehicle_orders": _link(old),
        "vehicle_path": {"first_step": old["first_step"]},
        "vehicle_condition": {
            "immobile": _recorded(old["immobile"], name),
            "unfit": _recorded(old["unfit"], name),
            "stalled": old["stalled"],
        },
        "vehicle_work": _only(old, "queue", "sets_off")
        | {"in_hand": old["call"], "reached": old["approached"] and _purpose(old["approached"])},
        "vehicle_charge": _only(battery, "charger", "broken")
        | {"needed": battery["charger"] and battery["needed"]},
    }


def _link(old: Json) -> Json:
    order, cancel = old["order"], old["requests"].get("cancelOrder")
    if order:
        waiting, stop = order["unacknowledged"], order["stop"]
        first = waiting["waypoints"][0] if waiting else order["last"]
        order |= {
            "first": first if order["update"] else first | {"actions": []},
            "previous": "" if order["accepted"] else old["report"]["order"],
            "copies": order.pop("tries") + 1,
            "sent": old["ordered"],
            "confirmations": int(not waiting),
            "stop": stop
            and _only(stop, "step", "action", "begun")
            | {
                "purpose": _purpose(stop["key"]),
                "load": ["", _purpose(stop["key"])[1], 0] if stop["action"] else None,
            },
        }
    phase = (
        "cancelling" if cancel else "idle" if not order else "sent" if order["unacknowledged"] else "running"
    )
    return _only(old, "ordered", "paused_by_us", "refusals", "refusal", "resting") | {
        "phase": phase,
        "order": order,
        "requests": {kind: _only(request, "sent", "tries") for kind, request in old["requests"].items()},
        "cancels": {cancel["id"]: cancel["sent"]} if cancel else {},
    }
