"""The warehouse of the latency benchmark and, as a program, its bare echo."""

import asyncio
import json
import socket
import sqlite3
import sys
from itertools import product

import aiomqtt

_METRES = 2.0
_BAYS = {(1, 2): (-1, 0), (3, 2): (1, 0), (2, 1): (0, -1), (2, 3): (0, 1)}


def write_site(folder, blocks):
    """An odd number of blocks a side, between one-way streets. Each has two stations and two parking bays."""
    side, lanes, stations, parking = 4 * blocks + 1, [], [], []
    for row, column in product(range(side), repeat=2):
        here = (row, column)
        if row % 4 == 0 and column + 1 < side:
            lanes.append((here, (row, column + 1))[:: -1 if row % 8 else 1])
        if column % 4 == 0 and row + 1 < side:
            lanes.append((here, (row + 1, column))[:: 1 if column % 8 else -1])
        if step := _BAYS.get((row % 4, column % 4)):
            street = (row + step[0], column + step[1])
            lanes += [(here, street), (street, here)]
            (stations if step[0] else parking).append(_name(here))
    floor = {
        "layoutId": "warehouse",
        "nodes": [
            {
                "nodeId": _name(at),
                "mapId": "floor",
                "nodePosition": {"x": _METRES * at[1], "y": _METRES * at[0]},
            }
            for at in sorted({start for start, _ in lanes})
        ],
        "edges": [
            {"edgeId": f"e{number}", "startNodeId": _name(start), "endNodeId": _name(end)}
            for number, (start, end) in enumerate(lanes)
        ],
        "stations": [{"stationId": node, "interactionNodeIds": [node]} for node in stations],
    }
    (folder / "floor.json").write_text(json.dumps({"layouts": [floor]}))
    (folder / "site.toml").write_text(f'layout = "floor.json"\n[floor]\nparking = {json.dumps(parking)}\n')
    return folder / "site.toml", stations


def _name(cell):
    return f"n{cell[0]}-{cell[1]}"


async def echo(port, path):
    """The least that a durable dispatcher must do."""
    db = sqlite3.connect(path, isolation_level=None)
    db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE calls (body)")
    no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client("127.0.0.1", int(port), socket_options=no_delay) as client:
        await client.subscribe("dispatch/v1/test/calls", 1)
        await client.publish("dispatch/v1/test/status", '{"state": "online"}', 1)
        async for message in client.messages:
            db.execute("INSERT INTO calls VALUES (?)", (message.payload,))
            answer = json.dumps({"call": json.loads(message.payload)["id"], "queue": []})
            await client.publish("dispatch/v1/test/vehicles/echo/assignment", answer, 1)


if __name__ == "__main__":
    asyncio.run(echo(*sys.argv[1:]))
