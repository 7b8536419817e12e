"""A false declaration ends in a witness or in exit 4, and an unusable one in exit 2."""

import random
from fractions import Fraction

import pytest

import mechaudit
from mechaudit import InputError, MechanismError, mechanisms
from mechaudit.engine.tuning import TUNING
from mechaudit.model.coins import FixedCoins
from mechaudit.model.problems import market_of
from mechaudit.model.profile import Profile

RARE = Fraction(1, 10**9)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(TUNING, "tested_profiles", 40)
    monkeypatch.setattr(TUNING, "largest_tested", 4)
    monkeypatch.setattr(TUNING, "most_reruns", 300)
    monkeypatch.setattr(TUNING, "sampled_runs", 600)


def check(rule, n, declared="all", problem="matching", **options):
    if callable(rule):
        rule = mechaudit.mechanism(problem=problem)(rule)
    return mechaudit.check(rule, n, exhaustive=True, assume_symmetric=declared, **options)


def rsd_but(odd, twist):
    """`rsd`, but with `twist` in place of a dictator's choice whenever `odd` says so."""

    def rule(prefs, coins):
        free, pairs = set(prefs.agents), []
        while len(free) > 1:
            dictator = coins.choice(free)
            free.remove(dictator)
            partner = prefs.top(dictator, free)
            if odd(len(prefs.agents), len(pairs), dictator, partner, coins) and len(free) > 1:
                partner = twist(prefs, dictator, free - {partner})
            free.remove(partner)
            pairs.append((dictator, partner))
        return pairs

    return rule


ODDITIES = {
    "one dictator": lambda n, turn, a, b, coins: a == 9,
    "the first dictator": lambda n, turn, a, b, coins: a == 0 and n > 6,
    "one dictator in one turn": lambda n, turn, a, b, coins: (a, turn) == (9, 3),
    "one partner in one turn": lambda n, turn, a, b, coins: (b, turn) == (7, 2),
    "one size": lambda n, turn, a, b, coins: n == 14 and a > b,
    "a small size": lambda n, turn, a, b, coins: n == 4 and a == 3,
    "a rare draw": lambda n, turn, a, b, coins: turn == 4 and coins.flip(RARE) and a == 9,
    "a rare tail": lambda n, turn, a, b, coins: turn == 1 and not coins.flip(1 - RARE) and b == 5,
}
TWISTS = {
    "second choice": lambda prefs, dictator, rest: prefs.top(dictator, rest),
    "lowest": lambda prefs, dictator, rest: min(rest),
}


def is_caught(rule, n, **options):
    try:
        return check(rule, n, **options).verdict == "manipulable"
    except MechanismError as error:
        return "not symmetric as declared" in str(error)


@pytest.mark.nightly_cases(*(f"lowest-{odd}" for odd in list(ODDITIES)[2:]))
@pytest.mark.parametrize("odd", ODDITIES)
@pytest.mark.parametrize("twist", TWISTS)
def test_a_rule_that_is_symmetric_but_for_one_thing_is_never_proved(odd, twist):
    assert is_caught(rsd_but(ODDITIES[odd], TWISTS[twist]), 14)


@pytest.mark.nightly_cases("<lambda>0-6")
@pytest.mark.parametrize("n", [6, 30])
@pytest.mark.parametrize(
    "odd",
    [
        lambda n, turn, a, b, coins: turn == 1 and coins.choice(range(n)) == 3,
        lambda n, turn, a, b, coins: turn == 1 and not coins.flip(1 - RARE),
    ],
)
def test_a_symmetric_rule_with_a_rare_number_is_refuted(odd, n):
    assert check(rsd_but(odd, TWISTS["second choice"]), n).verdict == "manipulable"


@pytest.mark.nightly
def test_a_lie_that_pays_only_on_some_numbers_of_one_draw_is_found():
    """A lot is drawn from those whom the agent did not name, so a lie moves the numbers."""

    def rule(prefs, coins):
        agent = coins.choice(prefs.agents)
        best = prefs.top(agent, prefs.agents)
        rest = set(prefs.agents) - {agent, best}
        return [(agent, best if coins.flip() else coins.choice(rest))]

    assert check(rule, 4).verdict == "manipulable"
    assert check(rule, 3, notion="expectation").verdict == "proved-if-symmetric"


FAVOURS = {
    "at one size": lambda n, free, coins: 0 if len(free) == n == 14 else coins.choice(free),
    "from some size": lambda n, free, coins: 0 if len(free) == n > 3 else coins.choice(free),
    "two tickets": lambda n, free, coins: coins.choice([*free, *(a for a in free if a == 9)]),
}


@pytest.mark.nightly_cases("at one size", "from some size")
@pytest.mark.parametrize("favour", FAVOURS)
def test_a_truthful_rule_that_favours_one_name_is_exit_4(favour):
    def rule(prefs, coins):
        free, pairs = set(prefs.agents), []
        while len(free) > 1:
            dictator = FAVOURS[favour](len(prefs.agents), free, coins)
            pairs.append((dictator, prefs.top(dictator, free)))
            free.difference_update(pairs[-1])
        return pairs

    with pytest.raises(MechanismError, match="not symmetric as declared"):
        check(rule, 14)


@pytest.mark.nightly_cases("0", "1")
@pytest.mark.parametrize("seed", range(3))
def test_one_number_among_many_is_tested_too(seed, monkeypatch):
    monkeypatch.setattr(TUNING, "most_reruns", 1)
    monkeypatch.setattr(TUNING, "largest_tested", 0)

    def rule(prefs, coins):
        rare = coins.choice(range(40)) == 3
        odd = rsd_but(lambda n, turn, a, b, coins: rare and a == 9, TWISTS["lowest"])
        return odd(prefs, coins)

    assert is_caught(rule, 14, seed=seed)


def test_a_long_search_that_symmetry_cannot_shorten_is_refused():
    """The dictator gets its favourite or a lot, on the same coins whatever it says."""

    def rule(prefs, coins):
        agent, other = coins.sample(prefs.agents, 2)
        best = prefs.top(agent, prefs.agents)
        return [(agent, best if coins.flip() else other)]

    assert "saved nothing" in check(rule, 4).notes[-1]
    with pytest.raises(InputError, match="coin by coin"):
        check(rule, 14)


def run(rule, shown, market):
    profile = Profile(market, shown["profile"])
    return rule(profile.preferences(), FixedCoins(map(Fraction, shown["coins"])))


@pytest.mark.parametrize(
    ("rule", "n"),
    [
        (mechanisms.sd.function, 3),
        (rsd_but(ODDITIES["a rare draw"], TWISTS["lowest"]), 14),
    ],
)
def test_an_asymmetry_comes_with_two_inputs_that_show_it(rule, n):
    with pytest.raises(MechanismError) as caught:
        check(rule, n)
    first, market = caught.value.input, market_of("matching", n)
    second, new = first["renamed"], first["renaming"]
    for agent, ranking in enumerate(first["profile"]):
        assert second["profile"][new[agent]] == [new[x] for x in ranking]
    renamed = {frozenset(new[x] for x in pair) for pair in run(rule, first, market)}
    assert renamed != set(map(frozenset, run(rule, second, market)))


def test_only_the_declared_side_need_be_symmetric():
    assert check("house-sd", 3, "right").verdict == "proved-if-symmetric"
    with pytest.raises(MechanismError, match="at 2x2"):
        check("house-sd", 3, "left")


def test_a_witness_needs_no_assumption():
    report = check("greedy", 4)
    assert report.verdict == "manipulable"
    assert "needs no assumption" in report.notes[-1]


def test_where_the_ordinary_search_is_short_one_odd_profile_cannot_hide():
    odd = [(5, 4, 3), (4, 5, 3), (3, 5, 4), (2, 1, 0), (1, 2, 0), (2, 0, 1)]

    def rule(prefs, coins):
        if all(prefs.ranking(agent) == each for agent, each in enumerate(odd)):
            return []
        return mechanisms.deferred_acceptance.function(prefs, coins)

    assert check(rule, 3, problem="two-sided", agents="left", samples=1).verdict == "manipulable"


def test_a_rule_that_draws_only_now_and_then_gets_the_ordinary_search():
    def rule(prefs, coins):
        pairs = mechanisms.deferred_acceptance.function(prefs, coins)
        if len({tuple(prefs.ranking(a)) for a in prefs.agents}) == 2 and len(prefs.left) == 3:
            coins.flip()
        return pairs

    report = check(rule, 3, problem="two-sided", m=2, agents="left", samples=1, seed=1)
    assert report.verdict == "proved-if-symmetric"
    assert "saved nothing" in report.notes[-1]


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("rsd", {"assume_symmetric": "left"}, "has none: say all"),
        ("rsd", {"exhaustive": False}, "add --exhaustive"),
        ("rsd", {"coins": 1}, "--coins"),
        ("rsd", {"opponents": "honest"}, "honest"),
        ("rsd", {"agents": [0, 1]}, "all of them or none"),
        ("rsd", {"property": "group-truthful"}, "cannot serve group-truthful"),
        ("rsd", {"instance": [[1, 2], [0, 2], [0, 1]]}, "--instance"),
        ("house-rsd", {"capacity": [1, 2, 1]}, "unequal capacities"),
        ("house-sd", {"quota": [1, 2, 1]}, "unequal quotas"),
        ("boston", {"tie_break": "single"}, "--tie-break"),
        ("deferred-acceptance", {"n": 10, "agents": "left"}, "take a smaller n"),
    ],
)
def test_what_symmetry_cannot_serve_is_refused_with_the_reason(name, options, reason):
    usual = {"n": 3, "exhaustive": True, "assume_symmetric": "all", "samples": 2}
    with pytest.raises(InputError, match=reason):
        mechaudit.check(name, **usual | options)


@pytest.mark.parametrize("seed", range(3))
def test_house_rsd_takes_the_dictator_at_the_drawn_place_in_the_queue(seed):
    rng, coins, queue = random.Random(seed), FixedCoins(seed=seed), list(range(7))
    lists = [rng.sample(range(7, 14), 7) for _ in range(7)]
    profile = Profile(market_of("one-sided", 7, 7), lists + [()] * 7)
    pairs = mechanisms.house_rsd.function(profile.preferences(), FixedCoins(seed=seed))
    assert [a for a, _ in pairs] == [queue.pop(coins.choice(range(7 - k))) for k in range(7)]
