"""The contract that every entry keeps, the registry, and `mechaudit list`."""

import math
import random
import re
from fractions import Fraction
from pathlib import Path

import pytest

import mechaudit
from mechaudit import InputError, Lottery, ParameterError, mechanism, mechanisms
from mechaudit.mechanisms import entry_of, resolve
from tests.mechanisms.helpers import market_for, outcome, random_profile

ENTRIES = mechaudit.catalogue()
NAMES = [entry.name for entry in ENTRIES]
CHOOSERS = ["greedy", "sd", "rsd", "house-sd", "house-rsd", "bipartite-greedy"]


def pairs_of(result):
    return list(result.shares) if isinstance(result, Lottery) else result


@pytest.mark.parametrize("entry", ENTRIES, ids=NAMES)
def test_an_entry_describes_its_mechanism(entry):
    assert resolve(entry.name) is entry.mechanism
    assert getattr(mechanisms, entry.name.replace("-", "_")) is entry.mechanism
    assert entry.mechanism.name == entry.mechanism.reference == entry.name
    assert list(entry.parameters) == [each.name for each in entry.mechanism.parameters]
    assert entry.summary.endswith(".")
    claimed = [entry.claimed_ratio(n) for n in (6, 12)]
    assert (claimed == [None, None]) == (entry.ratio == "none claimed")


@pytest.mark.parametrize("entry", ENTRIES, ids=NAMES)
def test_full_lists_give_an_outcome_of_full_size(entry):
    for n in range(3, 14):
        profile = random_profile(market_for(entry.name, n), n)
        for seed in (0, 1):
            if entry.problem == "subgraph":
                assert all(len(outcome(entry.name, profile, seed, k=k)) == k for k in (1, 2, 3, n))
            elif entry.problem == "clustering":
                sizes = sorted(map(len, outcome(entry.name, profile, seed, k=2)))
                assert sizes == [n // 2, (n + 1) // 2]
            elif isinstance(result := outcome(entry.name, profile, seed), Lottery):
                assert sum(result.shares.values()) == n
            else:
                assert len(result) == (n // 2 if entry.problem == "matching" else n)


@pytest.mark.parametrize("entry", ENTRIES, ids=NAMES)
def test_any_market_gives_a_valid_outcome(entry):
    for seed in range(60):
        rng = random.Random(seed)
        n, m, options = rng.randint(3, 7), rng.randint(1, 7), {"incomplete": seed % 3 > 0}
        if entry.problem.endswith("sided"):
            n, options["capacities"] = n - 2, tuple(rng.randint(0, 3) for _ in range(m))
        profile = random_profile(market_for(entry.name, n, m, **options), seed)
        result = outcome(entry.name, profile, seed)
        if entry.problem == "subgraph":
            assert len(result) == len(outcome(entry.name, random_profile(profile.market, -1)))
        if "capacities" in options and not options["incomplete"]:
            placed = sum(result.shares.values()) if isinstance(result, Lottery) else len(result)
            assert placed == min(n, sum(options["capacities"]))


@pytest.mark.parametrize("name", [*CHOOSERS, *NAMES[NAMES.index("deferred-acceptance") :]])
def test_no_pair_forms_unless_a_chooser_listed_it(name):
    for seed in range(60):
        profile = random_profile(market_for(name, 5, incomplete=True), seed)
        lists = profile.rankings
        for a, b in pairs_of(outcome(name, profile, seed)):
            assert b in lists[a] or (name == "bipartite-greedy" and a in lists[b])
            assert name in CHOOSERS or resolve(name).problem == "one-sided" or a in lists[b]


@pytest.mark.parametrize("name", [e.name for e in ENTRIES if "k" in e.parameters])
@pytest.mark.parametrize("k", [0, -1, 7, 1.5, "two", True])
def test_an_impossible_k_is_refused(name, k):
    with pytest.raises(ParameterError, match=r"k, the number of \w+, must be a whole number from"):
        outcome(name, random_profile(market_for(name, 6), 0), k=k)


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("greedy", {"priority": [1, 1]}, "names an agent twice"),
        ("greedy-random-mix", {"priority": [9]}, "agents 0 to 5, not 9"),
        ("house-sd", {"priority": [6]}, "agents 0 to 5, not 6"),
        ("greedy-densest", {"k": 2, "beta": 3}, "beta must be a number from 1 to 2"),
        ("greedy-densest", {"k": 4, "beta": 2}, "8 members of 6 agents"),
        ("greedy-densest", {"beta": 1.5}, "pass --k"),
        ("bipartite-mix", {"alpha": 0.25}, "try bipartite-walk"),
        ("edge-mix", {"alpha": 2}, "alpha must be a number from 0 to 1"),
        ("probabilistic-serial", {"exact": "yes"}, "true or false"),
        ("tour-from-matching", {"matcher": "boston"}, "boston solves two-sided"),
        ("tour-from-matching", {"matcher": [1]}, "must name a matching mechanism"),
        ("tour-from-matching", {"matcher": "gredy"}, "did you mean 'greedy'"),
    ],
)
def test_bad_parameters_get_one_clear_line(name, params, message):
    with pytest.raises(InputError, match=message):
        outcome(name, random_profile(market_for(name, 6), 0), **params)


@pytest.mark.parametrize(
    ("name", "n", "params", "ratio"),
    [
        ("random", 6, {}, 2),
        ("random", 6, {"k": 2}, None),
        ("greedy-random-mix", 7, {}, None),
        ("hybrid-densest", 8, {"k": 3}, None),
        ("random-densest", 8, {"k": 3}, None),
        ("greedy-densest", 8, {"k": 4, "beta": 1.5}, Fraction(16, 9)),
        ("random-clusters", 7, {"k": 2}, None),
        ("stitched-tour", 6, {}, Fraction(32, 13)),
        ("clusters-from-matching", 12, {"matcher": "greedy-then-random"}, Fraction(16, 5)),
        ("clusters-from-matching", 6, {"matcher": "greedy-then-random"}, None),
        ("densest-from-matching", 8, {"k": 4, "matcher": mechanisms.rsd}, 4),
        ("densest-from-matching", 8, {"k": 4, "matcher": "random"}, None),
        ("tour-from-matching", 4, {}, 4),
        ("tour-from-matching", 4, {"matcher": "rule.py:mine"}, None),
        ("house-rsd", 4, {}, pytest.approx(1 + math.sqrt(2))),
        ("house-rsd", 3, {"alpha": 0.5}, None),
        ("bipartite-greedy", 4, {"k": 1}, 10),
        ("bipartite-greedy", 4, {}, 2),
        ("bipartite-mix", 4, {"alpha": 1}, Fraction(9, 5)),
        ("bipartite-walk", 4, {}, Fraction(5, 2)),
        ("bipartite-walk", 4, {"alpha": 1}, None),
        ("edge-greedy", 4, {"k": 1}, 4),
        ("edge-mix", 4, {}, Fraction(5, 3)),
        ("edge-mix", 4, {"alpha": 0.5}, None),
    ],
)
def test_a_ratio_is_claimed_only_under_the_papers_assumptions(name, n, params, ratio):
    assert entry_of(name).claimed_ratio(n, params=params) == ratio


def test_few_ratios_survive_unequal_sides_or_the_loss_of_the_metric():
    assert [e.name for e in ENTRIES if e.problem.endswith("sided") and e.claimed_ratio(4, 8)] == []
    without_metric = [e.name for e in ENTRIES if e.claimed_ratio(12, metric=False)]
    assert without_metric == ["greedy", "greedy-tour"]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ("rds", "did you mean 'rsd'"),
        ("rule.py", "must name a function too"),
        ("missing.py:rule", "there is no file"),
        (len, "put @mechanism"),
        (None, "pass a name"),
    ],
)
def test_resolve_explains_what_it_cannot_find(asked, message):
    with pytest.raises(InputError, match=message):
        resolve(asked)


def test_a_users_function_inherits_no_claims_from_its_name():
    assert entry_of(mechanism("matching", name="rsd")(lambda prefs, coins: [])) is None
    assert entry_of(resolve("mechaudit.mechanisms:rsd")).name == "rsd"
    assert entry_of("mechaudit.mechanisms.broken:sd_by_popularity") is None


def test_the_manual_has_each_entry_under_its_problem_and_truthfulness():
    page = (Path(__file__).parents[2] / "docs" / "catalogue.md").read_text(encoding="utf-8")
    shown = {
        name: (problem, column)
        for problem, *cells in re.findall(r"^\| `([\w-]+)`:.*\|(.*)\|(.*)\|(.*)\|$", page, re.M)
        for column, cell in enumerate(cells)
        for name in re.findall(r"`([\w-]+)`", cell)
    }
    columns = {"yes": 0, "no": 2}
    reported = [entry for entry in ENTRIES if entry.truthful != "n/a"]
    assert shown == {e.name: (e.problem, columns.get(e.truthful, 1)) for e in reported}


def test_list_prints_the_catalogue(cli):
    assert [row["name"] for row in cli("list", "--json").json] == NAMES
    shown = cli("list", "tour", "rsd")
    headings = [line for line in shown.out.splitlines() if line and not line.startswith(" ")]
    assert (shown.code, len(headings), headings[0]) == (0, 5, "rsd (matching)")
    assert "Theorem 3.9" in shown.out
    *lines, _, hint = cli("list").out.splitlines()
    assert [line.split()[:2] for line in lines] == [[e.name, e.problem] for e in ENTRIES]
    assert "list NAME" in hint
    unknown = cli("list", "tours")
    assert (unknown.code, "did you mean 'tour'" in unknown.err) == (2, True)
