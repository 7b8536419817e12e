"""Conditional clearing, the fair use of time, and what `compare` says of both."""

import csv
import itertools
import random

import pytest

from mechaudit import check, compare, load_report, mechanism
from mechaudit.mechanisms import deferred_acceptance
from tests.properties.everyone.districts import district

DISTRICT = district(30, 8, seed=1, length=5)
LEFT = {"agents": "left", "all": True}
QUIRKS = {
    "nothing": lambda ranking: False,
    "long": lambda ranking: len(ranking) >= 3,
    "odd": lambda ranking: len(ranking) in (3, 5),
    "even": lambda ranking: len(ranking) % 2 == 0,
    "short": lambda ranking: len(ranking) == 1,
    "falling": lambda ranking: len(ranking) > 2 and ranking[0] > ranking[1] > ranking[2],
    "last is least": lambda ranking: len(ranking) > 1 and ranking[-1] == min(ranking),
}


def allocate(lists, quirk):
    """Serial dictatorship, in which those whose lists have the quirk choose first."""
    got = {}
    for agent in sorted(lists, key=lambda agent: not quirk(lists[agent])):
        got[agent] = next((x for x in lists[agent] if x not in got.values()), None)
    return got


def favouring(quirk, only_at=None):
    @mechanism(problem="one-sided")
    def rule(prefs, coins):
        if only_at not in (None, len(prefs.left)):
            raise ValueError("not my market")
        got = allocate({a: list(prefs.ranking(a)) for a in prefs.left}, quirk)
        return [(agent, x) for agent, x in got.items() if x is not None]

    return rule


def houses(rng, agents, items, length):
    names = [f"x{i}" for i in range(items)]
    left = {f"a{i}": rng.sample(names[: length + 1], length) for i in range(agents)}
    return {"left": left, "right": names, "incomplete": length < items}


def assert_no_gainer_is_cleared(name, seed, short):
    rng, rule = random.Random(f"{name} {seed}"), favouring(QUIRKS[name])
    market = houses(rng, 5, 4, rng.choice([2, 3]) if short else 4)
    report = check(rule, instance=market, all=True, budget=rng.choice([2, 3, 4]))
    lists = {a: [5 + int(x[1:]) for x in each] for a, each in enumerate(market["left"].values())}
    lies = [x for k in range(0 if short else 4, 5) for x in itertools.permutations(range(5, 9), k)]
    gainers = set()
    for agent, held in allocate(lists, QUIRKS[name]).items():
        better = lists[agent][: [*lists[agent], None].index(held)]
        if any(allocate(lists | {agent: lie}, QUIRKS[name])[agent] in better for lie in lies):
            gainers.add(agent)
    conditional = set(report.conditionally_cleared or ())
    assert gainers.isdisjoint({*report.cleared, *conditional})
    assert gainers >= set(report.manipulators)
    assert conditional <= set(report.undecided)
    return conditional


@pytest.mark.parametrize(("name", "short"), [("long", True), ("odd", True), ("falling", False)])
def test_a_rule_that_rewards_odd_lists_gets_no_conditional_clearing(name, short):
    assert not assert_no_gainer_is_cleared(name, 0, short)


@pytest.mark.nightly
@pytest.mark.parametrize("name", QUIRKS)
def test_nobody_who_can_gain_is_cleared_in_many_markets(name):
    cases = itertools.product(range(1, 9), [True, False])
    cleared = [assert_no_gainer_is_cleared(name, *case) for case in cases]
    assert any(cleared) or name != "nothing"
    assert not any(cleared) or name not in ("falling", "last is least")


def test_everyone_gets_an_answer_that_is_not_called_a_proof(tmp_path):
    report = check("deferred-acceptance", instance=DISTRICT, **LEFT, budget=5)
    assert report.conditionally_cleared == report.undecided != []
    assert report.verdict == "not-found"
    assert "naming that option alone" in report.scope
    assert "every profile at 2×2, 3×2, 2×3, 3×3 and" in report.scope
    assert "random small markets, with short lists only for applicants" in report.scope
    report.save(tmp_path / "saved.json")
    assert load_report(tmp_path / "saved.json") == report
    report.save_csv(tmp_path / "table.csv")
    rows = csv.DictReader((tmp_path / "table.csv").read_text().splitlines())
    marked = [(row["agent"], row["can_gain"]) for row in rows if row["conditionally_cleared"]]
    assert marked == [(report.agents[agent], "undecided") for agent in report.undecided]


def test_a_fault_that_this_market_does_not_show_is_seen_in_small_ones():
    market = houses(random.Random(1), 9, 9, 3)
    report = check(favouring(lambda x: x == [4, 3, 5]), instance=market, all=True, budget=3)
    assert report.undecided
    assert (report.manipulators, report.conditionally_cleared) == ([], None)


@pytest.mark.nightly_cases("2", "3")
@pytest.mark.parametrize("seed", range(4))
def test_a_fault_on_one_profile_of_a_size_that_is_covered_is_seen(seed):
    rng = random.Random(seed)
    lists = [rng.sample(range(3, 6), 2) for _ in range(3)]
    lists[2] = lists[0]
    market = houses(rng, 9, 9, 3)

    @mechanism(problem="one-sided")
    def rule(prefs, coins):
        """On these very lists the last agent picks first."""
        rare = all(list(prefs.ranking(a)) == lists[a] for a in prefs.left)
        free, pairs = set(prefs.right), []
        for agent in prefs.left[::-1] if rare else prefs.left:
            if (item := prefs.top(agent, free)) is not None:
                free.remove(item)
                pairs.append((agent, item))
        return pairs

    report = check(rule, instance=market, all=True, budget=3)
    assert report.undecided
    assert "Nobody is conditionally cleared: under this rule" in " ".join(report.notes)


@pytest.mark.parametrize("quirk", ["nothing", "long"])
def test_where_runs_are_dear_most_stop_at_naming_while_the_condition_stands(quirk, monkeypatch):
    monkeypatch.setattr("mechaudit.engine.per_agent.EFFORT", 1)
    monkeypatch.setattr("mechaudit.engine.clearing.SIZES", [])
    market = houses(random.Random(1), 20, 9, 2)
    report = check(favouring(QUIRKS[quirk]), instance=market, all=True)
    monkeypatch.setattr("mechaudit.engine.per_agent.GO_ON_ONE_IN", 1)
    thorough = check(favouring(QUIRKS[quirk]), instance=market, all=True)
    assert report.manipulators == thorough.manipulators
    assert bool(report.manipulators) == (quirk == "long")
    assert report.runs < thorough.runs or report.manipulators


def test_a_fault_that_small_markets_cannot_show_is_seen_in_the_runs():
    rule = favouring(lambda ranking: len(ranking) >= 8 and ranking[0] == 9)
    report = check(rule, instance=houses(random.Random(1), 9, 9, 3), all=True, budget=3)
    assert report.undecided
    assert report.conditionally_cleared is None
    assert "Nobody is conditionally cleared" in str(report)


def test_a_rule_for_one_market_is_tested_only_there():
    rule = favouring(QUIRKS["nothing"], only_at=9)
    report = check(rule, instance=houses(random.Random(1), 9, 9, 3), all=True, budget=3)
    assert report.conditionally_cleared
    assert "tested only on this market" in report.scope


@pytest.mark.parametrize(
    ("more", "flags"), [({"fixed": {"s0": "school0"}}, {}), ({}, {"domain": "weak"})]
)
def test_it_is_not_offered_with_what_small_markets_lack(more, flags):
    report = check("deferred-acceptance", instance=DISTRICT | more, **LEFT, **flags, budget=5)
    assert report.undecided
    assert report.conditionally_cleared is None
    assert any("not offered" in note for note in report.notes)


@pytest.mark.nightly
def test_with_a_lottery_it_speaks_of_the_draws_and_compare_agrees():
    market = DISTRICT | {"right": {x: [list(DISTRICT["left"])] for x in DISTRICT["right"]}}
    options = {"instance": market, "tie_break": "single", "samples": 3, "budget": 5}
    grid = compare(["deferred-acceptance"], property="truthful,stable", timeout=600, **options)
    report = grid.cell("deferred-acceptance", "truthful").report
    assert (report.cleared, len(report.conditionally_cleared)) == ([], 30)
    assert "nobody gains on any of these 3 draws" in " ".join(report.notes)
    text = " ".join(str(grid).split())
    assert "truthful no gain found stable holds on 200 draws" in text
    assert "in 30 proved unable to gain 0 no gain, on a condition 30 still open 0" in text


def test_compare_says_what_priorities_break_by_design():
    market = {"left": {"a": ["x"], "b": ["x"]}, "right": {"x": ["a", "b"]}}
    grid = compare(["deferred-acceptance"], instance=market, property="envy-free", timeout=600)
    assert any(note.startswith("Priorities break envy-free by design") for note in grid.notes)


def test_everyone_gets_a_lie_before_anyone_gets_many_and_a_stop_loses_no_run():
    truth, liars = [list(x) for x in DISTRICT["left"].values()], []
    schools = dict(enumerate(DISTRICT["right"], start=30))

    @mechanism(problem="two-sided")
    def watched(prefs, coins):
        lists = [[schools[x] for x in prefs.ranking(a)] for a in prefs.left]
        told = [(a, tuple(each)) for a, each in enumerate(lists) if each != truth[a]]
        liars.extend(each for each in told if each not in liars)
        if told and told == liars[25:26]:
            raise KeyboardInterrupt
        return deferred_acceptance.function(prefs, coins)

    report = check(watched, instance=DISTRICT, **LEFT, budget=500)
    assert report.stopped == "interrupt"
    assert [agent for agent, _ in liars[: len(report.undecided)]] == report.undecided
    assert report.runs == 1 + 25
    assert report.conditionally_cleared is None


def test_one_agent_starts_with_the_cheap_lies():
    everyone = check("boston", instance=DISTRICT, **LEFT, budget=5)
    student = everyone.agents[everyone.manipulators[-1]]
    report = check("boston", instance=DISTRICT, agents=[student])
    assert report.verdict == "manipulable"
    assert report.tried["lies"] <= 4


def test_one_agent_tries_a_shorter_list_early_and_nothing_if_it_holds_the_best():
    market = {"left": {agent: list("stuvwxyz") for agent in "ab"}, "right": list("stuvwxyz")}
    rule, options = favouring(QUIRKS["short"]), {"instance": market, "incomplete": True}
    assert check(rule, **options, agents=["b"]).tried["lies"] == 1
    content = check(rule, **options, agents=["a"])
    assert (content.verdict, content.runs, content.tried["covered"]) == ("not-found", 1, 1)
