"""A few trials. `python -m benchmarks faults` plays thousands; `python -m tests.trials SEED` shows one."""

import pytest

from tests.trials.trial import run_impatient_trial, run_trial


@pytest.mark.parametrize("seed", range(10))
def test_the_three_properties_hold_under_all_faults(seed):
    assert run_trial(seed).findings == []


@pytest.mark.parametrize("seed", range(6))
def test_a_full_floor_does_all_the_calls_that_it_can(seed):
    assert run_trial(seed, faulty=False).findings == []


def test_the_first_property_fails_when_a_timeout_frees_a_base():
    def breaks(seed):
        kinds = {finding.kind for finding in run_impatient_trial(seed).findings}
        return "release" in kinds and not run_trial(seed, ordinary=True).findings

    assert any(map(breaks, range(60)))


def test_a_seed_repeats_exactly():
    assert run_trial(4) == run_trial(4)


@pytest.mark.parametrize(
    "seed",
    [1590, 1664, 1723, 1812, 1181, 1349, 780],
    ids=[
        "returns after a locate",
        "steered off its pick",
        "rolls along a curve",
        "located with an order in flight",
        "an idle vehicle on the only way out of an overlap",
        "a call behind a stuck one",
        "steered across a lane with its order",
    ],
)
def test_rare_cases_stay_safe_and_finish(seed):
    assert run_trial(seed, ordinary=True).findings == []


@pytest.mark.parametrize(
    "seed", [1390, 1648], ids=["an old sighting after a reboot", "moved a little after a locate"]
)
def test_rare_cases_with_every_kind_of_work(seed):
    assert run_trial(seed).findings == []
