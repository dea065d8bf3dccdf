"""The history's tables, and how their bodies are packed. All of it is part of the store's format."""

import zlib
from typing import Any

from pydantic_core import from_json, to_json

FIRST_FORMAT = 3
_COLUMNS = {
    "history_facts": "batch bigint PRIMARY KEY, body text NOT NULL",
    "history_state": "key text PRIMARY KEY, body bytea NOT NULL",
    "history_tallies": "width bigint, start bigint, body bytea NOT NULL, PRIMARY KEY (width, start)",
    "history_playback": "start float8 PRIMARY KEY, body bytea NOT NULL",
    "history_work": (
        "ended float8, kind text, id text, batch bigint NOT NULL, state text NOT NULL, "
        "wait float8 NOT NULL, late float8 NOT NULL, body bytea NOT NULL, PRIMARY KEY (ended, kind, id)"
    ),
}
TABLES = tuple(_COLUMNS)
CREATE = [
    *(f"CREATE TABLE IF NOT EXISTS {table} ({columns})" for table, columns in _COLUMNS.items()),
    "CREATE INDEX IF NOT EXISTS history_work_id ON history_work (id)",
]
"""SQLite takes PostgreSQL's names of types."""

# A story is too short to teach zlib its own words. Stored bodies cannot be read with any other list.
_WORDS = (
    b'"latest_drop":"operations":"importance":"damage":"due":"remarks":[["load_not_ready"'
    b'"waiting_for_door""waiting_for_room""no_idle_vehicle"[0.0,"queued",null,"other_calls_first",'
    b'"lost":{"waiting_for_vehicle":{"kind":"calls","id":"received":"terms":{"from":"to":"priority":1,'
    b'"latest_pickup":"release":},"steps":[[0.0,"assigned",null,false],"carrying",null,false],'
    b'"ready":"began":"wait":"late":"ended":"state":"done","by":'
)


def pack(value: object) -> bytes:
    packer = zlib.compressobj(wbits=-15, zdict=_WORDS)
    return packer.compress(to_json(value)) + packer.flush()


def unpack(body: bytes) -> Any:
    return from_json(zlib.decompressobj(-15, _WORDS).decompress(body))
