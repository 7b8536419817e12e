"""The rules for ties and single-peaked lists, and each command under a domain."""

import itertools
import json
import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mechaudit_strategies import (
    PropertyError,
    assert_property,
    assert_truthful,
    misreports,
    profiles,
)

import mechaudit
from mechaudit import InputError, check
from mechaudit.engine.orders import Knowledge, highest_bit
from mechaudit.mechanisms import crawler, dichotomous_priority, rank_assignment, svensson_sd
from mechaudit.model.domains import NAMED, Domain, ranked
from mechaudit.model.exact import mask_of
from mechaudit.model.problems import market_of
from mechaudit.results.synthesis import Synthesis

DEPARTMENT = Path(__file__).parents[2] / "examples" / "department"
TIED = {"ann": [["x", "y"], "z"], "bo": ["x", "y", "z"], "cy": ["x", "y", "z"]}


@pytest.mark.parametrize(
    ("rule", "domain", "n", "count", "truthful", "efficient"),
    [
        ("svensson-sd", "weak", 3, "2,197", True, True),
        ("house-sd", "weak", 3, "2,197", True, False),
        ("dichotomous-priority", "dichotomous", 3, "512", True, True),
        ("crawler", "single-peaked", 4, "4,096", True, True),
        ("crawler", "strict", 3, "216", False, True),
    ],
)
def test_what_the_literature_says(rule, domain, n, count, truthful, efficient):
    for name, holds in (("truthful", truthful), ("efficient", efficient)):
        report = check(rule, n, domain=domain, property=name, exhaustive=True)
        assert (report.verdict == "proved") == holds
        assert f"{count} profiles" in report.scope


def test_svenssons_rule_gives_each_in_turn_the_best_tier_that_is_left():
    rng, houses = random.Random(0), "wxyz"
    for _ in range(40):
        levels = {a: {x: rng.randrange(3) for x in houses} for a in "abcd"}
        lists = {
            a: [[x for x in houses if own[x] == k] for k in sorted({*own.values()})]
            for a, own in levels.items()
        }
        every = itertools.permutations(houses)
        best = min([levels[a][x] for a, x in zip("abcd", each, strict=True)] for each in every)
        assert [levels[a][x] for a, x in svensson_sd(lists, domain="weak")] == best


def test_the_priority_rule_moves_earlier_agents_and_never_drops_them():
    lists = {"a": [["x", "y"]], "b": ["x"], "c": ["y"]}
    assert dichotomous_priority(lists, domain="dichotomous") == [("a", "y"), ("b", "x")]


def test_owners_crawl_and_so_do_not_trade_in_cycles():
    lists = {"a": ["z", "y", "x"], "b": ["z", "y", "x"], "c": ["x", "y", "z"]}
    market = {"left": lists, "right": ["x", "y", "z"]}
    assert mechaudit.run(crawler, market).named == [("a", "y"), ("b", "z"), ("c", "x")]
    assert ("a", "z") in mechaudit.run("top-trading-cycles", market).named
    owned = market | {"owns": {"b": "x", "a": "y", "c": "z"}}
    assert ("a", "z") in mechaudit.run(crawler, owned).named


@pytest.mark.parametrize("name", ["truthful", "efficient"])
@pytest.mark.parametrize(
    "shape", [{"n": 2, "m": 4}, {"n": 4, "m": 3}, {"n": 3, "capacity": (2, 0, 2)}]
)
def test_the_crawler_keeps_its_properties_with_more_or_fewer_seats(name, shape):
    report = check(crawler, domain="single-peaked", property=name, exhaustive=True, **shape)
    assert report.verdict == "proved"


def test_tied_options_cost_the_best_of_their_places():
    lists = {"a": [["x", "y", "z"]], "b": ["x", "z", "y"], "c": ["y", "x", "z"]}
    assert rank_assignment(lists, domain="weak") == [("a", "z"), ("b", "x"), ("c", "y")]


def test_the_department_is_placed_with_its_ties():
    roles = ["capacity=Max students", "minimum=Min students", "group=Supervisor"]
    files = {"capacities": DEPARTMENT / "projects.csv", "groups": DEPARTMENT / "supervisors.csv"}
    roles.append("fixed=Pre-assigned")
    instance = mechaudit.read_instance(
        DEPARTMENT / "survey.csv", "one-sided", column=roles, **files
    )
    result = mechaudit.run(rank_assignment, instance, domain="weak")
    total = 0
    for agent, project in result.outcome:
        if agent not in result.market.fixed:
            better = itertools.takewhile(lambda tier: project not in tier, instance.tiered(agent))  # noqa: B023
            total += 1 + sum(map(len, better))
    assert (len(result.outcome), total) == (60, 82)
    report = check(
        "house-sd", instance=instance, domain="weak", all=True, params={"mandatory": True}
    )
    assert (report.manipulators, report.undecided) == ([], [])


@pytest.mark.parametrize("short", [False, True])
@pytest.mark.parametrize("name", NAMED)
def test_a_domain_answers_alike_whether_it_is_listed_or_not(name, short, monkeypatch):
    short |= name == "dichotomous"
    market = market_of("one-sided", 1, 4, incomplete=short).amended(domain=Domain(name))
    options, nobody, rng = market.options(0), market.size, random.Random(0)
    whole = Knowledge.initial(market, 0)
    monkeypatch.setattr("mechaudit.model.domains.FEW_LISTS", 1)
    for _ in range(150):
        listed, unlisted = whole, Knowledge.initial(market, 0, answers_only=True)
        for _ in range(7):
            asked = [*rng.sample(options, rng.randint(1, 3)), *[nobody] * short]
            among = mask_of(asked) | rng.choice([0, highest_bit(nobody)])
            answers = listed.answers(asked, among)
            assert unlisted.answers(asked, among) == answers
            best = rng.choice(answers)
            listed, unlisted = listed.with_best(best, among), unlisted.with_best(best, among)
            preferred = rng.sample([*options, *[nobody] * short], 4 + short)
            assert unlisted.example(preferred, nobody) in listed.lists(preferred, nobody)
    reached = [every[0]] if (every := market.domain_lists(0)) else []
    for each in reached:
        reached += set(market.domain.neighbours(each, options, short)).difference(reached)
    assert set(reached) == set(every)


@pytest.mark.parametrize("domain", NAMED)
def test_samples_of_a_market_that_is_too_large_to_list(domain):
    report = check("house-sd", 25, domain=domain, samples=1, budget=6)
    assert report.verdict == "not-found"
    report = check("house-random", 25, domain=domain, property="efficient", samples=3)
    assert mechaudit.replay(report.to_json()).exit_code == 1


def test_a_lie_may_break_a_tie_among_25_options(tmp_path, cli):
    @mechaudit.mechanism("one-sided")
    def decided_first(prefs, coins):
        """Whoever has the fewest favourites picks first."""
        free, pairs = set(prefs.right), []
        for agent in sorted(prefs.left, key=lambda a: len(prefs.best(a, prefs.right))):
            pairs.append((agent, prefs.top(agent, free)))
            free.remove(pairs[-1][1])
        return pairs

    x, y, *rest = (f"item{k}" for k in range(25))
    lists = {"ann": [[x, y], rest], "bo": [x, y, rest], "cy": [y, x, rest]}
    report = check(decided_first, instance=lists, domain="weak", all=True)
    assert (report.manipulators, report.witness.misreport_tiers[0]) == ([0], (3,))
    assert "item0 = item1 > item2 = item3" in str(report)
    assert "item0 > item1 > item2 = item3" in str(report)


def test_a_list_outside_the_domain_is_refused_by_name():
    lists = {"left": {"ann": ["x", "y", "z"], "bo": ["x", "z", "y"]}, "right": ["x", "y", "z"]}
    with pytest.raises(InputError, match=r"bo's list, x > z > y, lies outside .* single-peaked"):
        mechaudit.run("house-sd", lists, domain="single-peaked")
    with pytest.raises(InputError, match=r"ann's list, x = y > z, .* those of bo, cy"):
        check("house-sd", instance=TIED, domain="dichotomous")


def test_notes_say_what_became_of_the_ties(tmp_path, cli):
    (file := tmp_path / "tied.json").write_text(json.dumps({"left": TIED, "right": [*"xyz"]}))
    assert "--domain weak" in cli("run", "house-sd", "--instance", file).err
    assert "--domain weak" in check("house-sd", instance=file).scope
    kept = cli("check", "house-sd", "--instance", file, "--domain", "weak")
    assert "ties in 1 list kept" in kept.err
    assert "by lot" not in kept.err + kept.out
    assert cli("ratio", "house-sd", "--n", "2", "--domain", "weak").code == 2


@pytest.mark.nightly
def test_compare_and_batch_take_the_domain(tmp_path, cli):
    asked = {"property": "efficient", "n": 2, "domain": "weak", "exhaustive": True}
    table = mechaudit.compare(["house-sd", "svensson-sd"], **asked)
    assert "domain weak" in str(table)
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in asked.items())
    (file := tmp_path / "plan.toml").write_text(f'[[audit]]\nmechanism = "house-sd"\n{keys}')
    assert "violated" in cli("batch", file, "--out", tmp_path / "out").out


@pytest.mark.nightly_cases("dichotomous-True", "single-peaked-True")
@pytest.mark.parametrize(
    ("domain", "lottery"),
    [
        ("weak", False),
        ("dichotomous", True),
        ("single-peaked", True),
        (lambda x: len(x) == 2, False),
    ],
)
def test_a_synthesized_rule_is_saved_with_its_domain(domain, lottery, tmp_path):
    asked = {"m": 3, "require": "truthful,efficient", "domain": domain, "lottery": lottery}
    found = mechaudit.synthesize("one-sided", 2, **asked)
    found.save(file := tmp_path / "rule.json")
    assert Synthesis.from_json(json.loads(file.read_text())).rule.keys() == found.rule.keys()
    report = check(str(file), property="efficient", exhaustive=True)
    assert report.verdict == "proved"
    assert f"all {len(found.rule)} profiles" in report.scope


@pytest.mark.nightly
def test_with_ties_no_efficient_rule_is_proof_against_every_coalition():
    """Ehlers, Coalitional Strategy-Proof House Allocation. With strict lists, dictators are."""
    asked = {"require": "efficient,strongly-group-truthful"}
    assert mechaudit.synthesize("one-sided", 3, **asked).verdict == "exists"
    found = mechaudit.synthesize("one-sided", 3, domain="weak", **asked)
    assert found.verdict == "impossible"
    assert " = " in str(found)
    assert mechaudit.replay(json.loads(json.dumps(found.to_json()))).reproduces


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.data(), st.sampled_from(NAMED), st.sampled_from([3, 12]))
def test_strategies_stay_in_the_domain(data, domain, m):
    instance = data.draw(profiles("one-sided", n=2, m=m, domain=domain))
    truth, lie = instance.rankings[0], data.draw(misreports(instance, 0))
    assert truth == ranked(instance.tiered(0)) != lie
    assert all(instance.market("one-sided").allows(0, each) for each in (truth, lie))


def test_assertions_take_the_domain(tmp_path):
    assert assert_truthful(crawler, 4, domain="single-peaked", max_examples=10).examples == 10
    with pytest.raises(PropertyError, match=" = "):
        assert_property("house-sd", "efficient", 2, domain="weak", save=tmp_path / "found.json")
