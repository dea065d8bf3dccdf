import json
import random
from itertools import accumulate
from types import SimpleNamespace

import pytest

from daemon.core.effects import Outbox
from daemon.core.fleet.forecast.forecast import ARRIVALS, MOST_OPEN_CALLS, Forecast
from daemon.core.fleet.forecast.patterns import follower, rhythm
from daemon.core.fleet.forecast.series import Template


class Site:
    def __init__(self, records=None, stations="ABCD"):
        self.out, self.calls = Outbox(), SimpleNamespace(open={})
        self.forecast, self.records = Forecast(self.calls, stations, self.out), records or {}
        self.forecast.restore(json.loads(json.dumps(self.records)))

    def play(self, events):
        """Each is a time, with a trip such as `AB` or the station of a drop."""
        for time, what in sorted(events):
            self.forecast.lapse(time)
            call = Template(what[0], what[-1]).call("c", time)
            call.ready = True
            if len(what) == 2:
                self.forecast.note_call(call, time)
            else:
                self.forecast.note_drop(call, None, time)
            self.forecast.store()
        for (kind, key), record in self.out.take().records.items():
            self.records.setdefault(kind, {})[key] = record
        return self

    def expected(self, most=10):
        found = self.forecast.expected(1e9, most)
        return [("".join(each.template[:2]), round(each.prediction.time)) for each in found]


def beats(trip, first, takt, count):
    return [(first + takt * number, trip) for number in range(count)]


def poisson(seed, gap, count):
    rng = random.Random(seed)
    return list(accumulate(rng.expovariate(1 / gap) for _ in range(count)))


def test_a_rhythm_outlasts_a_break_and_gives_way_to_a_new_takt():
    times = [0, 61, 119, 180, 241, 300, 2100, 2160]
    assert rhythm("A", times).lag == pytest.approx(60, abs=1)
    assert rhythm("A", times + [2160 + 95 * number for number in range(1, 9)]).lag == pytest.approx(95)


def test_a_rhythm_is_expected_two_beats_ahead_once_it_has_proved_itself():
    assert Site().play(beats("AB", 0, 100, 3)).expected() == []
    assert Site().play(beats("AB", 0, 100, 6)).expected() == [("AB", 600), ("AB", 700)]


def test_two_takts_from_one_station_are_told_apart_by_target():
    site = Site().play(beats("AB", 0, 100, 10) + beats("AC", 30, 137, 7))
    assert site.expected(2) == [("AC", 989), ("AB", 1000)]


def test_one_takt_with_changing_targets_is_one_series():
    targets = random.Random(1).choices("BCD", k=12)
    site = Site().play((50 * number, "A" + each) for number, each in enumerate(targets))
    assert [time for _, time in site.expected()] == [600, 650]


def test_a_call_follows_a_drop_even_with_several_parts_under_way():
    drops = poisson(3, 60, 40)
    site = Site().play([(time, "B") for time in drops] + [(time + 150, "BC") for time in drops[:-2]])
    assert site.expected() == [("BC", round(time + 150)) for time in drops[-2:]]


def test_unrelated_series_follow_nothing():
    causes = {str(seed): poisson(seed, 60, 16) for seed in range(30)}
    assert sum(follower(poisson(100 + seed, 60, 16), causes) is not None for seed in range(50)) <= 1


def test_random_calls_are_hardly_ever_expected_but_have_a_rate():
    site, rng, acted = Site(), random.Random(0), 0
    for time in (times := poisson(1, 20, ARRIVALS + 100)):
        acted += bool(site.play([(time, "".join(rng.sample("ABCD", 2)))]).expected())
    assert acted < 0.05 * len(times)
    assert site.forecast.background(times[-1], False).rate == pytest.approx(1 / 20, rel=0.3)
    assert len(site.records["forecast_arrival"]) == ARRIVALS


def test_forecasts_that_fail_are_not_trusted_until_some_have_come_true_again():
    site = Site().play(beats("AB", 0, 100, 8) + beats("BC", 20, 100, 8) + beats("CD", 40, 100, 8))
    assert site.forecast.lapse(2000) and site.expected() == []
    assert site.play([(3000, "AB")]).expected() == []
    assert site.play(beats("AB", 3100, 100, 4)).expected(1) == [("AB", 3500)]


def test_a_restart_keeps_what_was_learnt_and_does_not_score_what_it_missed():
    site = Site().play(beats("AB", 0, 100, 8) + beats("BC", 20, 100, 8) + beats("CD", 40, 100, 8))
    again = Site(site.records)
    assert again.expected() == site.expected() != []
    assert {trip for trip, _ in Site(site.records, "ABC").expected()} == {"AB", "BC"}
    again.forecast.was_deaf(3000)
    assert again.play([(3000, "AB")]).expected(1) == [("AB", 3100)]


def test_nothing_is_learnt_under_a_deep_backlog():
    site = Site()
    site.calls.open = range(MOST_OPEN_CALLS + 1)
    assert site.play(beats("AB", 0, 100, 8)).records == {}
