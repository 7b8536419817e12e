"""A plain function's proof at sizes where the table is chosen, and at sizes that are refused."""

import time

import pytest

from mechaudit import InputError, check, mechanism, replay
from mechaudit.engine.tuning import TUNING

plain = mechanism(problem="one-sided", plain=True)


def serve(left):
    taken = {}
    for agent, ranking in left.items():
        taken[next((house for house in ranking if house not in taken), -1 - agent)] = agent
    return [(agent, house) for house, agent in taken.items() if house >= 0]


@plain
def dictatorship(left, right, rng):
    return serve(left)


@plain
def spiting_the_first(left, right, rng):
    """Only agent 0 can gain, on one profile, and its lie leads into another slice."""
    spite = left == {0: [5, 3, 4, 6], 1: [3, 4, 6, 5], 2: [4, 6, 5, 3]}
    return serve(left)[spite:]


@plain
def last_choices(left, right, rng):
    return serve({agent: ranking[::-1] for agent, ranking in left.items()})


@pytest.mark.nightly
def test_each_profile_is_run_once():
    report = check(dictatorship, 3, m=4, exhaustive=True)
    assert (report.verdict, report.runs) == ("proved", 24**3)


@pytest.mark.nightly
def test_a_lie_across_slices_is_the_same_on_workers():
    here, there = (check(spiting_the_first, 3, m=4, exhaustive=True, jobs=x) for x in (1, 2))
    assert (here.witness, here.runs) == (there.witness, there.runs)
    assert here.witness.agent == 0
    assert replay(here.to_json(), mechanism=spiting_the_first).reproduces


@pytest.mark.nightly
def test_ranks_and_zero_based_labels():
    @mechanism(problem="one-sided", plain=True, labels="zero-based", tables="ranks")
    def by_ranks(left, right, rng):
        return {0: int(left[0].argmin())}

    assert check(by_ranks, 3, m=4, exhaustive=True).verdict == "proved"


def test_orbits_take_a_share_of_the_calls():
    report = check(dictatorship, 3, m=4, exhaustive=True, assume_symmetric="right")
    assert (report.verdict, report.runs) == ("proved-if-symmetric", 24**2)


@pytest.mark.parametrize("n", [6, 30])
def test_a_proof_out_of_reach_is_refused(n):
    with pytest.raises(InputError, match=r"calls, which would take about .* years .* --timeout"):
        check(dictatorship, n, exhaustive=True)


def test_too_little_memory():
    with pytest.raises(InputError, match=r"829 MB of memory where 8.. MB are allowed.* --memory"):
        check(dictatorship, 4, m=5, exhaustive=True, memory=780)


def test_a_slow_function_is_refused_or_refuted(monkeypatch):
    monkeypatch.setattr("mechaudit.engine.table_cost.DAY", 1)
    monkeypatch.setattr(TUNING, "last_look", 3_000)

    def slow(rule):
        return plain(lambda *inputs: time.sleep(0.001) or rule.function(*inputs))

    with pytest.raises(InputError, match=r"13,824 calls.* --jobs"):
        check(slow(dictatorship), 3, m=4, exhaustive=True)
    assert check(slow(last_choices), 3, m=4, exhaustive=True).verdict == "manipulable"


def test_a_quick_lie_comes_before_a_refusal():
    assert check(last_choices, 6, exhaustive=True).verdict == "manipulable"


@pytest.mark.parametrize("n", [4, 6])
def test_a_timeout_ends_incomplete(n):
    assert check(dictatorship, n, exhaustive=True, timeout=0.3).verdict == "incomplete"


@pytest.mark.nightly
def test_the_smallest_size_keeps_what_was_proved(monkeypatch):
    monkeypatch.setattr("mechaudit.engine.table_cost.DAY", 0.5)
    assert check(dictatorship, smallest=True).proved_sizes == [1, 2, 3]
