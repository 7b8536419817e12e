"""Every built-in mechanism, fuzzed where its entry says that it is truthful and where it is not."""

import pytest
from mechaudit_strategies import ManipulableError, assert_truthful

from mechaudit import InputError, catalogue, replay
from mechaudit.model.problems import problem_named
from tests.strategies.effort import SCALE, SEED, UNSHRUNK, nightly

# Each has a quick case of its problem and its kind.
LONG = [
    "school-ttc",
    "top-trading-cycles",
    "house-rsd",
    "eadam",
    "house-random",
    "round-robin",
    "greedy-random-mix",
]


def entries(*kinds):
    chosen = [entry for entry in catalogue() if entry.truthful in kinds]
    return pytest.mark.parametrize("entry", chosen, ids=lambda entry: entry.name)


def truthful_scopes(entry):
    bipartite = problem_named(entry.problem).bipartite
    if entry.truthful == "honest":  # Only when the matching is perfect.
        sizes = (3, 4) if bipartite else (4, 6, 8)
        return [{"n": n, "opponents": "honest"} for n in sizes]
    if bipartite:
        real = {"incomplete": "if lists are full" not in entry.truthfulness, "capacity": range(3)}
        return [{"n": range(1, 6), "agents": "left", **each} for each in ({}, real)]
    return [{"n": range(3, 9)}]


def assert_found(entry, **scope):
    n = 4 if problem_named(entry.problem).bipartite else 6
    with pytest.raises(ManipulableError) as failure:
        assert_truthful(entry.name, n, settings=UNSHRUNK, seed=SEED, **scope)
    assert replay(failure.value.path).reproduces
    return failure.value.report


def test_every_entry_is_of_a_kind_that_is_tested_here():
    assert {entry.truthful for entry in catalogue()} == {"yes", "honest", "left", "no", "n/a"}


@pytest.mark.nightly_cases(*LONG)
@entries("yes", "honest", "left")
def test_no_lie_pays_where_none_should(entry):
    for scope in truthful_scopes(entry):
        tried = assert_truthful(entry.name, max_examples=15 * SCALE, seed=SEED, **scope)
        assert tried.examples >= 10 * SCALE


@entries("no", "honest", "left")
def test_a_lie_is_found_and_replays(entry):
    report = assert_found(entry)
    assert entry.truthful != "left" or report.witness.agent in report.market.right


@entries("n/a")
def test_a_rule_without_reports_is_refused(entry):
    with pytest.raises(InputError, match="nobody reports"):
        assert_truthful(entry.name)


@nightly
@entries("yes")
def test_no_lie_pays_in_expectation(entry):
    tried = assert_truthful(entry.name, 4, notion="expectation", max_examples=SCALE, seed=SEED)
    assert tried.covered == tried.searches > 0


@nightly
@entries("no")
def test_a_lie_is_found_among_honest_opponents(entry):
    assert assert_found(entry, opponents="honest").witness.weights is not None
