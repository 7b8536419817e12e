"""`assert_truthful`: what a failure shows and saves, and that it never passes on nothing."""

import doctest
import pickle
import shlex
from pathlib import Path

import pytest
from mechaudit_strategies import ManipulableError, assert_truthful, assertion

from mechaudit import InputError, MechanismError, ParameterError, mechanism, replay
from tests.strategies.effort import SEED, UNSHRUNK


def failure_of(rule, n=3, **options):
    with pytest.raises(ManipulableError) as failure:
        assert_truthful(rule, n, settings=UNSHRUNK, seed=SEED, **options)
    return failure.value


def test_a_failure_prints_the_witness_and_a_command_that_replays_it(cli):
    failure = failure_of("boston")
    assert isinstance(failure, AssertionError)
    assert str(failure).startswith(str(failure.report))
    assert all(f"\n  {row} " in str(failure) for row in ("liar", "truth", "lie", "gain"))
    assert failure.path.parent == Path(".hypothesis", "witnesses")
    command = shlex.split(str(failure).partition("Run: mechaudit")[2])
    assert cli(*command).code == 1
    assert cli(*command, "--mechanism", "deferred-acceptance").code == 0


def test_a_witness_is_named_by_its_content():
    first, again, other = (failure_of("greedy", n).path for n in (3, 3, 4))
    assert first == again != other


def test_the_witness_goes_where_it_is_asked_to():
    assert failure_of("greedy", save="my lies/one.json").path == Path("my lies/one.json")
    assert replay("my lies/one.json").reproduces


def test_a_witness_that_cannot_be_saved_is_still_shown():
    Path("file").touch()
    failure = failure_of("greedy", save="file/witness.json")
    assert failure.path is None
    assert "gains by lying" in str(failure)
    assert "was not saved" in str(failure)


def test_a_local_function_gets_a_hint_for_replay():
    @mechanism(problem="matching", plain=True)
    def last_choice(rankings, rng):
        return [(0, rankings[0][-1])]

    failure = failure_of(last_choice)
    assert "--mechanism FILE.py:NAME" in str(failure)
    assert replay(failure.path, mechanism=last_choice).reproduces


def test_a_failure_survives_the_trip_from_a_worker():
    failure = failure_of("greedy")
    copy = pickle.loads(pickle.dumps(failure))
    assert (str(copy), copy.path) == (str(failure), failure.path)


def test_truncation_is_among_the_lies():
    witness = failure_of("deferred-acceptance", 2, incomplete=True).report.witness
    assert witness.misreport == witness.profile[witness.agent][:1]


def test_honest_opponents_come_with_their_weights():
    witness = failure_of("greedy", 4, k=1, opponents="honest").report.witness
    for row, ranking in zip(witness.weights, witness.profile, strict=True):
        assert list(ranking) == sorted(ranking, key=lambda other: -row[other])


def test_lies_beyond_the_budget_are_drawn():
    @mechanism(problem="matching", plain=True)
    def rewards_a_new_favourite(rankings, rng):
        favourite = rankings[0][0]
        return [(0, rankings[0][-1] if favourite == 1 else 1)]

    failure = failure_of(rewards_a_new_favourite, 7, agents=[0], budget=2)
    assert replay(failure.path, mechanism=rewards_a_new_favourite).reproduces


def test_the_notions_differ():
    @mechanism(problem="matching")
    def shuffles_the_report(prefs, coins):
        return [(0, coins.choice(list(prefs.ranking(0))))]

    assert failure_of(shuffles_the_report).report.notion == "universal"
    assert assert_truthful(shuffles_the_report, 3, notion="expectation", max_examples=20).examples
    assert failure_of("rsd-densest", 6, notion="expectation").report.notion == "expectation"


def test_a_crash_is_a_fault_with_its_input():
    @mechanism(problem="matching")
    def crashes(prefs, coins):
        return [(0, {1: 1}[prefs.top(0, prefs.agents)])]

    with pytest.raises(MechanismError, match="KeyError") as fault:
        assert_truthful(crashes, 3, settings=UNSHRUNK)
    assert fault.value.input["profile"][0][0] == 2


def test_sizes_that_are_refused_or_admit_no_lie_are_left_out():
    @mechanism(problem="matching")
    def even_only(prefs, coins):
        if len(prefs.agents) % 2:
            raise ParameterError("n must be even")
        return []

    assert assert_truthful(even_only, range(2, 6), max_examples=10).sizes == {(4, 0)}


def test_a_seed_fixes_the_examples():
    first, again, other = (assert_truthful("rsd", max_examples=10, seed=s) for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        ("rsd", {"n": 2}, "nobody has a lie to tell"),
        ("hybrid-densest", {"k": 9}, "every size is refused"),
        ("rsd", {"max_examples": 0}, "max_examples"),
        ("rsd", {"settings": 500}, "hypothesis.settings"),
        ("rsd", {"notion": "mean"}, "notion"),
        ("probabilistic-serial", {"notion": "universal", "settings": UNSHRUNK}, "lottery"),
        (lambda prefs, coins: [], {}, "is no mechanism"),
    ],
)
def test_what_cannot_be_tested_is_an_error(rule, options, message):
    with pytest.raises(InputError, match=message):
        assert_truthful(rule, **options)


def test_the_docstring():
    failed, tried = doctest.testmod(assertion)
    assert tried
    assert not failed
