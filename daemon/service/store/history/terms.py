"""What the history keeps of the core's record of a call, a job or a report."""

from schemas.base import Json

_LOAD_PARAMETERS = {"loadId": "load.id", "loadType": "load.type", "weight": "load.weight"}


def of_call(call: Json, latest_pickup: float | None) -> Json:
    """Under the names of a call log's columns, so that the call can be played again."""
    stops = call["stops"]
    asked = {
        "from": call["origin"],
        "to": call["target"],
        "priority": call["priority"],
        "release": call["release"] if call["release"] > call["received"] else None,
        "latest_pickup": latest_pickup,
    }
    if call["special"]:
        asked |= {
            "latest_drop": call["latest_drop"],
            "size": call["size"] if call["size"] != 1 else None,
            "vehicle": call["only_vehicle"],
            "vehicle_type": call["only_type"],
            "after": list(call["after"]) or None,
        }
    listed = [_stop(*stop) for stop in stops]
    if stops[0][0] == "drop":
        # Its load was found on board, which cannot be asked for. The journey can.
        asked["stops"] = [{"station": call["target"]}]
    elif call["is_round"] or any(each.get("parameters", {}).keys() - _LOAD_PARAMETERS for each in listed):
        asked["stops"] = listed
    elif call["special"]:
        asked |= {"from": listed[0]["station"], "to": listed[-1]["station"]}
        asked |= {_LOAD_PARAMETERS[key]: value for key, value in listed[0].get("parameters", {}).items()}
    return _given(asked)


def _stop(kind: str, station: str, node: str, group: str, parameters: Json | None, confirm: bool) -> Json:
    stop = {"station": group or station, "node": node, "action": kind, "parameters": parameters}
    return {key: value for key, value in (stop | {"confirm": confirm}).items() if value}


def of(kind: str, record: Json) -> Json:
    """Of a job or a report."""
    if kind == "jobs":
        return _given(
            {
                "operations": len(record["operations"]),
                "to": record["target"],
                "release": record["release"] if record["release"] > record["received"] else None,
                "due": record["due"],
                "weight": record["weight"],
                "rush": record["rush"] or None,
            }
        )
    details = record.get("details") or {}
    return _given(
        {name: details.get(name) for name in ("at", "importance", "reported", "due", "damage", "note")}
    )


def outcome(kind: str, record: Json) -> Json:
    if kind == "reports":
        return {"state": record["outcome"], "reason": record.get("why"), "finish": record.get("last_finish")}
    return {"state": record["state"], "reason": record["reason"], "by": record.get("vehicle")}


def _given(fields: Json) -> Json:
    return {
        name: round(value, 6) if isinstance(value, float) else value
        for name, value in fields.items()
        if value is not None
    }
