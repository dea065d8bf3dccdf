"""Messages that a standby got over HTTP, on their way to the active daemon, and the replies."""

import json
import secrets
from typing import NamedTuple

from pydantic import TypeAdapter

from daemon.core.effects import Reply
from daemon.service.encoding import to_text
from daemon.service.store.postgres.connection import Connection

_REPLY = TypeAdapter(Reply)


class Message(NamedTuple):
    topic: str
    payload: bytes
    subject: str
    by: str


def post(connection: Connection, message: Message, seconds: float) -> int:
    """Returns its number. If no daemon has taken it within the time, none will."""
    number = secrets.randbits(62)
    text = json.dumps([message.topic, message.payload.hex(), message.subject, message.by])
    connection.run(
        [
            ("DELETE FROM forwarded WHERE expires < now() - interval '1 minute'", [()]),
            ("INSERT INTO forwarded VALUES (?, now() + ? * interval '1 s', ?)", [(number, seconds, text)]),
        ]
    )
    return number


def waiting(connection: Connection) -> dict[int, Message]:
    rows = connection.rows(
        "SELECT id, message FROM forwarded WHERE reply IS NULL AND expires > now() ORDER BY expires LIMIT 200"
    )
    found = {}
    for number, text in rows:
        topic, payload, subject, by = json.loads(text)
        found[number] = Message(topic, bytes.fromhex(payload), subject, by)
    return found


def answer(connection: Connection, replies: dict[int, Reply]) -> None:
    rows = [(to_text(reply._asdict()), number) for number, reply in replies.items()]
    connection.run([("UPDATE forwarded SET reply = ? WHERE id = ?", rows)])


def collect(connection: Connection, numbers: list[int]) -> dict[int, Reply]:
    query = "DELETE FROM forwarded WHERE id = ANY(?::bigint[]) AND reply IS NOT NULL RETURNING id, reply"
    return {number: _reply(text) for number, text in connection.rows(query, numbers)}


def _reply(text: str) -> Reply:
    """In an upgrade it may come from a release whose replies have other fields."""
    return _REPLY.validate_python(
        {key: value for key, value in json.loads(text).items() if key in Reply._fields}
    )
