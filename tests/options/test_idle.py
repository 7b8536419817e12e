"""An option that can have no effect is accepted, with a note. One that has an effect gets none."""

import random

import pytest

from mechaudit import check, compare, mechanism, ratio, read_instance, run, synthesize
from mechaudit.batch.run import list_batch, run_batch
from mechaudit.options.declaration import NO_EFFECT

LISTS = {"ann": ["A", "B", "C"], "bo": ["A", "B", "C"], "cy": ["B", "A", "C"]}
WEIGHTED = {"left": ["a", "b"], "right": ["x", "y"], "weights": [[2, 1], [2, 1]]}
PROOF = {"n": 2, "exhaustive": True}


@mechanism(problem="one-sided", plain=True)
def seeded_lottery(prefs, right, rng):
    order, taken = list(prefs), {}
    random.Random(7).shuffle(order)
    for agent in order:
        taken[agent] = next(x for x in prefs[agent] if x not in taken.values())
    return taken


def idle(result):
    """The flags that a result calls idle. Its text and its JSON must agree."""
    notes = [note for note in result.to_json().get("notes", ()) if NO_EFFECT in note]
    assert all(note in " ".join(str(result).split()) for note in notes)
    return {note.partition(f" {NO_EFFECT}")[0].split()[-1] for note in notes}


@pytest.mark.parametrize(
    ("rule", "options", "flags"),
    [
        ("house-sd", {"instance": LISTS, "property": "efficient", "budget": 2}, "--budget"),
        ("house-sd", {"instance": LISTS, "property": "non-bossy", "budget": 2}, ""),
        ("house-sd", {"instance": read_instance(LISTS, "one-sided", tie_seed=3)}, "--tie-seed"),
        ("house-sd", {"instance": LISTS, "samples": 5}, "--samples"),
        ("house-rsd", {"instance": LISTS, "samples": 5}, ""),
        ("house-sd", {**PROOF, "samples": 5}, "--samples"),
        ("greedy", {"n": 4, "exhaustive": True, "samples": 5}, "--samples"),
        ("house-sd", {"n": 2, "samples": 2, "jobs": 2}, "--jobs"),
        ("house-sd", {**PROOF, "opponents": "honest"}, "--opponents"),
        ("sd", {**PROOF, "opponents": "honest"}, ""),
        ("boston", {**PROOF, "property": "stable", "notion": "expectation"}, "--notion"),
        ("house-rsd", {**PROOF, "property": "equal-treatment", "notion": "universal"}, "--notion"),
        ("house-rsd", {**PROOF, "property": "efficient", "notion": "expectation"}, ""),
        ("house-sd", {**PROOF, "max_list": 2, "incomplete": True}, "--max-list"),
        ("house-sd", {**PROOF, "max_list": 2}, ""),
        ("house-rsd", {**PROOF, "open_seeds": True}, "--open-seeds"),
        (seeded_lottery, {**PROOF, "open_seeds": True}, ""),
    ],
)
def test_check(rule, options, flags):
    assert idle(check(rule, **options)) == set(flags.split())


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({**PROOF, "samples": 3, "seed": 1}, "--samples --seed"),
        ({"n": 2, "samples": 3, "seed": 1}, ""),
        ({"instance": LISTS, "ignore_weights": True}, "--ignore-weights"),
        ({"instance": WEIGHTED, "weights": "any"}, "--weights"),
        ({"instance": WEIGHTED, "weights": "any", "ignore_weights": True}, ""),
    ],
)
def test_ratio(options, flags):
    assert idle(ratio("house-sd", **options)) == set(flags.split())


def test_run():
    drawn = read_instance(LISTS, "two-sided", priority="lottery")
    assert idle(run("boston", drawn, seed=2)) == {"--seed"}
    assert "--tie-break uses the coins" in run("boston", drawn, seed=2).notes[0]
    assert idle(run("boston", drawn, seed=2, tie_break="single")) == set()
    assert idle(run("house-rsd", LISTS, seed=2)) == set()
    assert idle(run("house-rsd", LISTS, seed=2, coins=1)) == {"--seed"}
    assert idle(run("house-sd", LISTS, coins=1, open_seeds=True)) == {"--coins", "--open-seeds"}


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({"property": "efficient", "assume_symmetric": "right"}, "--assume-symmetric"),
        ({"property": "efficient,truthful", "assume_symmetric": "right"}, ""),
        ({"property": "efficient", "budget": 2, "samples": 2}, "--budget"),
        ({"property": "efficient,truthful", "budget": 2, "samples": 2}, ""),
        ({"property": "efficient", "open_seeds": True}, "--open-seeds"),
    ],
)
def test_compare_notes_what_no_cell_uses(options, flags):
    assert idle(compare(["house-sd", "house-rsd"], n=2, **options)) == set(flags.split())


def test_synthesize():
    asked = {"n": 2, "require": "efficient", "opponents": "honest"}
    found = synthesize("one-sided", **asked, notion="universal")
    assert (
        idle(found) == idle(type(found).from_json(found.to_json())) == {"--opponents", "--notion"}
    )
    assert idle(synthesize("two-sided", **asked)) == set()


@pytest.mark.nightly
def test_plans(tmp_path):
    table = {"mechanisms": "house-sd", "n": 2}
    audit = table | {"property": "efficient", "budget": 2, "samples": 2}
    plan = {"max_list": 1, "n": 3, "audit": [audit], "ratio": [table | PROOF]}
    for result in list_batch(plan), run_batch(plan, tmp_path, jobs=1), run_batch(plan, tmp_path):
        assert idle(result) == {"max_list", "n", "--budget"}


@pytest.mark.parametrize("tie_break", [None, "multiple"])
@pytest.mark.parametrize("students", [3, 9])
def test_run_makes_the_draw_that_check_pinned(students, tie_break):
    lists = {f"s{i}": ["A", "B", "C"] for i in range(students)}
    market = read_instance(lists, "two-sided", priority="lottery")
    outcomes = set()
    for seed in range(4):
        pinned = {"instance": market, "coins": seed, "tie_break": tie_break}
        report = check("boston", property="envy-free", exhaustive=True, **pinned)
        outcomes.add(outcome := run("boston", **pinned).outcome)
        assert outcome == report.witness.outcome
        assert f"run boston --coins {seed} --tie-break {tie_break or 'single'}" in report.notes[-1]
    assert len(outcomes) > 1


def test_run_opens_the_seeds_that_check_opened():
    outcomes = set()
    for seed in range(4):
        pinned = {"instance": LISTS, "coins": seed, "open_seeds": True}
        report = check(seeded_lottery, property="envy-free", exhaustive=True, **pinned)
        outcomes.add(outcome := run(seeded_lottery, **pinned).outcome)
        assert outcome == report.witness.outcome
    assert len(outcomes) > 1
