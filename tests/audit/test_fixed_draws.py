"""A verdict on one draw, or on lists whose ties stay in place, says so wherever it is shown."""

import random

import pytest

import mechaudit
from mechaudit import check, compare, mechanism

STUDENTS = {"ann": ["A", "B", "C"], "bo": ["A", "B", "C"], "cy": ["B", "A", "C"]}
IN_PLACE = "judged with the ties in place"


def drawn(seed):
    return mechaudit.read_instance(STUDENTS, "two-sided", priority="lottery", tie_seed=seed)


@mechanism(problem="one-sided", plain=True)
def seeded(left, right, rng):
    return list(zip(left, random.Random(7).sample(list(right), len(left)), strict=True))


@pytest.mark.nightly
def test_a_grid_names_a_constant_seed_beside_its_proof():
    grid = compare([seeded, "house-sd"], n=2, property="truthful")
    assert [cell.verdict for cell in grid.cells] == ["proved", "proved"]
    (note,) = grid.fixed_draws()
    assert "seeded, not covered: other seeds: the rule uses only the constant seed 7" in note
    assert "house-sd" not in note
    assert "only the constant seed 7" in " ".join(str(grid).split())
    assert "only the constant seed 7" in mechaudit.to_html(grid.to_json())


def test_a_grid_names_one_draw_of_ties_for_the_rules_that_read_them():
    grid = compare(["boston", "house-sd"], instance=drawn(2), property="truthful")
    assert grid.cell("boston", "truthful").verdict == "proved"
    assert grid.fixed_draws() == [
        "For boston, not covered: other ways to break the institutions' ties: they were broken by "
        "one fixed draw of lots (--tie-seed 2). --tie-break single or multiple covers them."
    ]


def test_no_draw_is_fixed_once_the_lottery_is_audited():
    assert check(seeded, 2, exhaustive=True, open_seeds=True).fixed_draws is None
    assert "fixed_draws" not in check("boston", instance=drawn(None), exhaustive=True).to_json()


@pytest.mark.parametrize("seed", [None, 1])
def test_a_scope_says_that_stability_is_not_judged_by_the_lots(seed):
    """By the lots, Boston is unstable here whenever the loser at A is ahead of cy at B."""
    report = check("boston", instance=drawn(seed), exhaustive=True, property="stable")
    assert report.verdict == "proved"
    assert IN_PLACE in report.scope
    assert IN_PLACE not in check("boston", instance=drawn(seed), exhaustive=True).scope


def test_a_scope_without_ties_speaks_of_none():
    assert IN_PLACE not in check("boston", 2, exhaustive=True, property="stable").scope


@pytest.mark.parametrize(("agents", "empty"), [([1], True), ([0, 2], True), ([0, 1], False)])
def test_a_scope_says_when_equal_treatment_has_nobody_to_compare(agents, empty):
    report = check("boston", 2, exhaustive=True, property="equal-treatment", agents=agents)
    assert ("nothing is compared" in report.scope) == empty


FIRST = random.randrange(2)


@mechanism(problem="one-sided")
def drawn_in_a_test_file(prefs, coins):
    return [(FIRST, prefs.top(FIRST, prefs.right))]


def test_a_file_that_pytest_has_rewritten_is_loaded_again():
    (fixed,) = check(drawn_in_a_test_file, 2, exhaustive=True).fixed_draws
    assert fixed.startswith("only the draw made while test_fixed_draws.py was loaded")
