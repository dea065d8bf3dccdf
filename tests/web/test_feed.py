"""The event stream, on a gateway whose view the test changes."""

import asyncio
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.web import feed as feed_module
from daemon.web.feed import Feed
from daemon.web.sheet import Sheet
from schemas.base import Model


class Row(Model):
    id: str
    value: int


class View(Model):
    count: int = 0
    names: list[str] = []
    rows: list[Row] = []


class Gateway:
    reloads = 0

    def __init__(self):
        self.current, self.asked = View(rows=[Row(id="a", value=1), Row(id="b", value=1)]), 0

    def view(self, desk):
        if desk != "fleet":
            return None
        self.asked += 1
        if self.current is None:
            raise ZeroDivisionError("a bug")
        return self.current

    def alerts(self):
        return []

    def roles(self):
        return None

    def unready(self):
        return ""

    def now(self):
        return 0.0


@pytest.fixture
async def feed(monkeypatch):
    monkeypatch.setattr(feed_module, "_FRAME_SECONDS", 0.005)
    monkeypatch.setattr(feed_module, "_SLOWEST_SECONDS", 0)
    made = Feed(gateway := Gateway())
    made.gateway = gateway
    yield made
    made.close()


async def read(events):
    kind, data = (await anext(events)).decode().strip().split("\n")
    return kind.removeprefix("event: "), json.loads(data.removeprefix("data: "))["views"].get("fleet")


def apply(view, change):
    """As docs/reference/api.md tells a client to."""
    for field, value in change.items():
        before = view.get(field)
        if isinstance(before, list) and before and isinstance(before[0], dict):
            rows = {row["id"]: row for row in before}
            value = [rows[row] if isinstance(row, str) else row for row in value]
        view[field] = value


_IDS = st.sampled_from(["a", "b", '"\n', "一"])
_VIEWS = st.builds(
    View,
    count=st.integers(0, 1),
    names=st.lists(_IDS, max_size=2),
    rows=st.lists(st.builds(Row, id=_IDS, value=st.integers(0, 1)), max_size=4),
)


@settings(derandomize=True, deadline=None, max_examples=80)
@given(st.lists(_VIEWS, max_size=6))
def test_the_changes_add_up_to_the_view(views):
    sheet, copy = Sheet(), {}
    for view in views:
        list(sheet.update(view))
        apply(copy, json.loads(sheet.take_changes()))
        assert copy == json.loads(sheet.whole()) == view.model_dump(mode="json")


async def test_only_what_changed_is_sent(feed):
    events = feed.events()
    assert (await read(events))[0] == "state"
    assert await read(events) == ("change", {})
    feed.gateway.current = View(rows=[Row(id="b", value=1), Row(id="a", value=2)])
    assert await read(events) == ("change", {"rows": ["b", {"id": "a", "value": 2}]})
    await events.aclose()


async def test_a_slow_reader_holds_up_nobody_and_gets_the_whole_state(feed):
    slow, *quick = (feed.events() for _ in range(6))
    await asyncio.gather(*map(read, [slow, *quick]))
    for count in range(1, 11):
        feed.gateway.current = View(count=count)
        assert {view["count"] for _, view in await asyncio.gather(*map(read, quick))} == {count}
    assert feed.gateway.asked == 11
    assert await read(slow) == ("state", {"count": 10, "names": [], "rows": []})

    for events in (slow, *quick):
        await events.aclose()
    await asyncio.sleep(0.05)
    assert (feed.watchers, feed.gateway.asked) == (0, 11)


async def test_a_desk_that_fails_does_not_end_the_stream(feed):
    events, working = feed.events(), feed.gateway.current
    await read(events)
    feed.gateway.current = None
    assert await read(events) == ("change", None)
    feed.gateway.current = working
    assert await read(events) == ("change", working.model_dump())
    await events.aclose()


async def test_the_state_is_never_older_than_the_request(feed):
    for count in range(3):
        feed.gateway.current = View(count=count)
        assert json.loads(await feed.state())["views"]["fleet"]["count"] == count
