"""Scopes, sampling, `smallest`, and proofs in parts."""

import random

import pytest

from mechaudit import InputError, Lottery, check, mechanism
from mechaudit.api.check import make_task
from mechaudit.engine.orders import edge_order
from mechaudit.engine.verdict import audit
from mechaudit.inputs.samplers import SAMPLERS, sample_instance
from mechaudit.inputs.weights import metric_violation
from mechaudit.mechanisms import rsd
from mechaudit.model.problems import market_of
from mechaudit.options.check import Settings
from tests.audit.pools import Backwards, cut_finely


@pytest.mark.nightly_cases("serial-tour-options1-40320", "hybrid-densest-options2-35280")
@pytest.mark.parametrize(
    ("name", "options", "runs"),
    [("rsd", {}, 40_320), ("serial-tour", {}, 40_320), ("hybrid-densest", {"k": 4}, 35_280)],
)
def test_the_proofs_at_eight(name, options, runs):
    report = check(name, n=8, exhaustive=True, **options)
    assert (report.verdict, report.runs) == ("proved", runs)
    assert "all 4.2e29 profiles" in report.scope


@pytest.mark.nightly
def test_greedy_depends_on_the_opponents():
    assert check("greedy", n=6, exhaustive=True, opponents="honest").verdict == "proved"
    assert check("greedy", n=6, exhaustive=True).verdict == "manipulable"
    assert check("greedy", n=6, k=2, exhaustive=True, opponents="honest").verdict == "manipulable"


def test_the_scope_says_what_was_pinned():
    instance = {"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]}
    scope = check("rsd", instance=instance, exhaustive=True, coins=7, agents="a,c", k=1).scope
    for words in ("n=3", "k=1", "the given lists", "seed 7", "every false ranking of a, c"):
        assert words in scope
    assert "average" not in scope
    proof = check("deferred-acceptance", n=3, exhaustive=True, agents="left")
    assert "all 46,656 profiles" in proof.scope
    assert "all 125 profiles" in check("sd", n=3, exhaustive=True, incomplete=True).scope


def test_a_sampled_search_is_seeded_and_never_proves():
    first, again, other = (check("rsd", n=20, samples=3, seed=seed) for seed in (1, 1, 2))
    assert (first.verdict, first.tried["samples"]) == ("not-found", 3)
    assert first.tried == again.tried
    witnesses = [check("greedy", n=20, seed=seed).witness for seed in (1, 1, 2)]
    assert witnesses[0] == witnesses[1] != witnesses[2]
    assert other.witness is None


def test_guesses_find_what_the_lazy_budget_cannot_reach():
    @mechanism(problem="matching", plain=True)
    def second_choice(rankings, rng):
        return [(0, rankings[0][1])]

    report = check(second_choice, n=25, samples=1, budget=10, agents=[0])
    assert (report.verdict, report.tried["covered"]) == ("manipulable", 0)


def test_a_huge_walk_is_sampled_first():
    @mechanism(problem="matching", plain=True)
    def second_choice(rankings, rng):
        return [(0, rankings[0][1])]

    assert check(second_choice, n=8, exhaustive=True).verdict == "manipulable"


def test_expectation_beyond_enumeration():
    report = check("rsd", n=20, notion="expectation", samples=2)
    assert (report.verdict, report.tried["screened"]) == ("not-found", True)
    with pytest.raises(InputError, match="ways for the coins"):
        check("rsd-densest", n=24, k=12, notion="expectation")


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("incomplete", [False, True])
@pytest.mark.parametrize("sizes", [("matching", 9, 0), ("two-sided", 5, 4)])
def test_samplers(sampler, incomplete, sizes):
    market, rng = market_of(*sizes, incomplete=incomplete), random.Random(0)
    for _ in range(5):
        instance = sample_instance(market, sampler, rng, honest=True)
        assert edge_order(market, instance.rankings)[1] == []
        assert sampler == "uniform" or metric_violation(instance) is None
    free = [sample_instance(market, sampler, rng) for _ in range(20)]
    cyclic = any(edge_order(market, each.rankings)[1] for each in free)
    assert cyclic == (incomplete or sampler in ("uniform", "ties"))


def test_smallest():
    report = check("greedy", smallest=True, k=1, opponents="honest")
    assert (report.verdict, report.n, report.proved_sizes) == ("manipulable", 4, [2, 3])
    assert "fails at n=4" in str(report)
    report = check("rsd", n=5, smallest=True, k=2)
    assert (report.verdict, report.proved_sizes) == ("proved", [4, 5])
    assert check("rsd", smallest=True, timeout=0.3).verdict == "incomplete"
    with pytest.raises(InputError, match="no n up to 3"):
        check("rsd", n=3, smallest=True, k=2)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rsd", {"n": 5}),
        ("rsd-densest", {"n": 5, "k": 4}),
        ("greedy", {"n": 5}),
        ("greedy", {"n": 4, "opponents": "honest"}),
        ("greedy", {"instance": [[1, 2, 3], [2, 0, 3], [0, 1, 3], [0, 1, 2]], "all": True}),
    ],
)
@pytest.mark.parametrize("workers", [2, 64])
def test_any_pool_gives_the_serial_result(monkeypatch, name, options, workers):
    cut_finely(monkeypatch, executions=12)
    task = make_task(name, Settings(exhaustive=True, **options))
    serial, pooled = audit(task).to_json(), audit(task, Backwards(workers)).to_json()
    assert pooled | {"seconds": 0} == serial | {"seconds": 0}


def test_a_name_is_not_evidence():
    @mechanism(problem="matching", name="rsd")
    def impostor(prefs, coins):
        return [(0, prefs.ranking(0)[-1])]

    impostor.reference = rsd.reference
    assert check(impostor, n=4, exhaustive=True).verdict == "manipulable"


@pytest.mark.nightly
def test_progress_is_reported():
    seen = []
    check("rsd", n=11, exhaustive=True, timeout=1.5, progress=lambda done, text: seen.append(done))
    assert seen
    assert all(0 <= done <= 1 for done in seen)


@pytest.mark.parametrize("exhaustive", [True, False])
def test_an_order_on_edges_is_not_audited_even_where_weights_give_one(exhaustive):
    instance = {"left": ["a", "b"], "right": ["x", "y"], "weights": [[4, 3], [2, 1]]}
    with pytest.raises(InputError, match="nobody reports"):
        check("edge-greedy", instance=instance, exhaustive=exhaustive)


def test_a_huge_weight_that_is_not_at_stake_hides_no_gain():
    @mechanism(problem="matching")
    def rule(prefs, coins):
        return Lottery([(1.0, [(0, 3 if prefs.top(0, prefs.agents) == 1 else 2)])])

    weights = [[0, 10**12, 500, 1], [10**12, 0, 2, 3], [500, 2, 0, 4], [1, 3, 4, 0]]
    assert check(rule, instance={"weights": weights}, exhaustive=True).witness.gain == 499
