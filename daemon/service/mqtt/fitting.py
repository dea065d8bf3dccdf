"""Shortens a payload that is too large for the broker, where its reader can do without the end."""

from collections.abc import Callable

from daemon.core.effects import Topic
from daemon.service.encoding import to_text
from schemas.base import Json

# By a topic's first and last level: the list whose later entries come with another message.
_OUTLOOKS = {
    ("vehicles", "assignment"): "queue",
    ("vehicles", "path"): "nodes",
    ("machines", "assignment"): "queue",
    ("crews", "assignment"): "stops",
    ("commands", "reply"): "warnings",
}


def fit_publication(topic: Topic, payload: Json, most_bytes: int) -> bytes:
    """What cannot be shortened enough is returned too large."""
    whole = _encode(payload)
    if len(whole) <= most_bytes or not (name := _OUTLOOKS.get((topic[0], topic[-1]))):
        return whole
    entries = payload.get(name) or []

    def keeping(count: int) -> Json:
        released = {"released": min(payload["released"], count)} if "released" in payload else {}
        omitted = payload.get("omitted", 0) + len(entries) - count
        return {**payload, name: entries[:count], **released, "omitted": omitted}

    return _longest(keeping, 1, len(entries), most_bytes) if entries else whole


def fit_order(payload: Json, most_bytes: int) -> bytes:
    """VDA 5050 lets an order's horizon end anywhere. Its base is never cut."""
    whole = _encode(payload)
    if len(whole) <= most_bytes or "nodes" not in payload:
        return whole
    nodes, edges = payload["nodes"], payload["edges"]
    base = max(1, sum(node["released"] for node in nodes))
    return _longest(
        lambda count: {**payload, "nodes": nodes[:count], "edges": edges[: count - 1]},
        base,
        len(nodes),
        most_bytes,
    )


def _longest(keeping: Callable[[int], Json], least: int, most: int, most_bytes: int) -> bytes:
    while least < most:
        middle = (least + most + 1) // 2
        if len(_encode(keeping(middle))) <= most_bytes:
            least = middle
        else:
            most = middle - 1
    return _encode(keeping(least))


def _encode(payload: Json) -> bytes:
    return to_text(payload).encode()
