"""Topics, limits, the clock and the metrics' text."""

import json
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from daemon.core.effects import Sample
from daemon.service.clock import Clock
from daemon.service.metrics import Metrics
from schemas.errors import InputError
from schemas.limits import RateLimit, decode
from schemas.topics import Topics

seeded = settings(derandomize=True, deadline=None)
names = st.text(st.sampled_from("/+#%2F $\0\n\U0001ffff车") | st.characters(codec="utf-8"), min_size=1)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | names,
    lambda inner: st.lists(inner) | st.dictionaries(names, inner),
    max_leaves=8,
)


@seeded
@given(names, names)
def test_any_id_is_one_level_and_comes_back(site, name):
    topics = Topics(site)
    topic = topics.build("crews", name, "state")
    assert topic.count("/") == 5
    assert not set(topic) & set("+#\0\n\U0001ffff")
    assert topics.inbound(topic) == ("crews/+/state", name)


def test_other_topics_are_not_inbound():
    topics = Topics("一厂 east")
    assert topics.inbound("dispatch/v1/一厂 east/calls") == ("calls", "")
    for other in ("dispatch/v1/west/calls", topics.build("calls", "c", "status"), topics.build("status")):
        assert topics.inbound(other) is None


@seeded
@given(values, st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_json_in_any_marked_encoding_is_read(value, encoding):
    assert decode(json.dumps(value, ensure_ascii=False).encode(encoding)) == value


@seeded
@given(values, st.binary(max_size=4), st.integers(0, 30))
def test_a_spoilt_message_is_refused_or_can_be_written_again(value, noise, place):
    whole = json.dumps(value).encode()
    with suppress(InputError):
        assert json.dumps(
            decode(whole[:place] + noise + whole[place:]), allow_nan=False, ensure_ascii=False
        ).encode()


@pytest.mark.parametrize(
    ("payload", "message"),
    [
        (b"", "empty"),
        (b"[" * 33 + b"]" * 33, "nested more than 32"),
        (b"[" * 100_000, "nested more than 32"),
        (b" " * 2**20 + b"1", "the limit is 1,048,576"),
        (b'{"a": [0, -Infinity]}', "a.1: expected a finite number"),
        (b'{"a": 1e999}', "a: expected a finite number"),
        (b'{"a": 1' + b"0" * 400 + b"}", "a: expected a finite number"),
        (b'{"a": 1' + b"0" * 150 + b"e0200}", "a: expected a finite number"),
        ('{"id": "叉车"}'.encode("gbk"), "not UTF-8"),
        (b'"\\ud800"', "not valid JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_message_beyond_the_limits_is_refused(payload, message):
    with pytest.raises(InputError, match=re.escape(message)):
        decode(payload)


def test_the_deepest_allowed_message_is_read():
    assert decode(b"[[]," + b"[" * 31 + b"]" * 32)


def test_the_rate_limit_refills_and_keeps_keys_apart():
    limit = RateLimit(per_second=2, burst=2)
    assert [limit.allows("a", now) for now in (0, 0, 0, 0.4, 0.5, 0.5)] == [
        True,
        True,
        False,
        False,
        True,
        False,
    ]
    assert limit.allows("b", 0.5)


def test_the_clock_smooths_small_steps_and_tells_of_leaps():
    times = {"wall": 1000.0, "steady": 0.0}
    clock = Clock(lambda: times["wall"], lambda: times["steady"])

    def after(seconds, jump=0):
        times.update(wall=times["wall"] + seconds + jump, steady=times["steady"] + seconds)
        return clock.now()

    assert (after(10, jump=-4), clock.setback) == (1009, 0)
    assert (after(600), clock.jumped()) == (times["wall"], False)
    assert (after(1, jump=3600), clock.jumped(), clock.jumped()) == (times["wall"], True, False)
    assert (after(1, jump=-60), clock.jumped(), clock.setback) == (times["wall"], True, 60)
    assert (after(1000), clock.setback) == (times["wall"], 0)
    clock.resume(times["wall"] + 30)
    assert (clock.now(), clock.setback) == (times["wall"], 30)
    clock.resume(times["wall"] + 3)
    assert clock.now() == times["wall"] + 3


def test_samples_of_any_name_become_counters_histograms_and_gauges():
    metrics = Metrics()
    for value in (1, 45):
        metrics.add(Sample("novel_total", value, (("kind", 'a"\n'),)))
        metrics.add(Sample("novel_seconds", value))
    families = text_string_to_metric_families(metrics.text([Sample("novel_level", 3)]).decode())
    found = {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}
    assert found["dispatchd_novel_total", 'a"\n'] == found["dispatchd_novel_seconds_sum",] == 46
    assert [found["dispatchd_novel_seconds_bucket", edge] for edge in ("0.0", "1.0", "60.0", "+Inf")] == [
        0,
        1,
        2,
        2,
    ]
    assert found["dispatchd_novel_level",] == 3
