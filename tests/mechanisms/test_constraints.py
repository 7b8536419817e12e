"""The built-in rules under constraints, against a brute force over all outcomes."""

import itertools
import random
from collections import Counter

import pytest

import mechaudit
from mechaudit import FixedCoins, InputError, ParameterError, mechanism, mechanisms
from mechaudit.mechanisms import houses
from mechaudit.model.market import (
    Capacities,
    Endowments,
    FixedPairs,
    Groups,
    Minimums,
    Quotas,
    Reserves,
    Types,
)
from mechaudit.model.problems import market_of
from mechaudit.model.profile import Profile
from tests.mechanisms.helpers import distribution, market_for, outcome, random_profile, shuffled

SEEDS = pytest.mark.parametrize(
    "seeds",
    [range(24), pytest.param(range(24, 600), marks=pytest.mark.nightly)],
    ids=["few", "many"],
)
UNLISTED = 99


def generated(seed, problem, *kinds):
    """A small profile with each of those kinds of constraint, more often than not."""
    rng = random.Random(seed)
    while True:
        n, m = rng.randint(2, 5), rng.randint(2, 3)
        market = market_of(problem, n, m, incomplete=seed % 3 > 0)
        left, right, seats = market.left, market.right, [rng.randint(1, 3) for _ in range(m)]
        members, cut = shuffled(rng, right), rng.randint(1, m)
        parts = filter(None, [members[:cut], members[cut:]])
        types = {a: rng.choice("pq") for a in left if rng.random() < 0.7}
        names = sorted(set(types.values()))
        made = [
            Groups.of({f"g{part[0]}": (part, rng.randint(1, 4)) for part in parts}),
            Minimums.of({b: rng.randint(0, most) for b, most in zip(right, seats, strict=True)}),
            FixedPairs.of({a: rng.choice(right) for a in left if rng.random() < 0.25}),
            Endowments.of({a: rng.choice(right) for a in left if a == 1 or rng.random() < 0.5}),
            Reserves.of({b: [(t, rng.randint(0, 1)) for t in names] for b in right}),
            Quotas(tuple(rng.randint(1, 2) if a < 2 else 1 for a in left)),
        ]
        chosen = [each for each in made if type(each) in kinds and rng.random() < 0.8]
        try:
            market = market.amended(Capacities(tuple(seats)), Types.of(types), *chosen)
        except InputError:
            continue
        return random_profile(market, seed)


def feasible_outcomes(market):
    def bundles(a):
        sizes = range(market.capacity(a) + 1)
        return [[(a, b) for b in c] for k in sizes for c in itertools.combinations(market.right, k)]

    outcomes = ([*itertools.chain(*each)] for each in itertools.product(*map(bundles, market.left)))
    return list(filter(market.feasible, outcomes))


def rank(profile, a, b):
    """Nothing comes after all that is listed, and before all that is not."""
    listed = [*profile.rankings[a], None]
    return listed.index(b) if b in listed else UNLISTED


def ranks(profile, pairs, agents=None):
    held, market = dict(pairs), profile.market
    return [rank(profile, a, held.get(a)) for a in agents or market.left if a not in market.fixed]


def gainers(name, profile, **params):
    """The left agents for whom some report pays. To shed an unlisted option is a gain."""

    def pays(a, old, new):
        held = rank(profile, a, old)
        return new != old and (held == UNLISTED or rank(profile, a, new) < held)

    market, truthful = profile.market, dict(outcome(name, profile, **params))
    lengths = range(market.m + 1) if market.incomplete else [market.m]
    return {
        a
        for a in market.left
        for length in lengths
        for lie in itertools.permutations(market.right, length)
        if pays(
            a, truthful.get(a), dict(outcome(name, profile.with_report(a, lie), **params)).get(a)
        )
    }


@SEEDS
@pytest.mark.parametrize("own_branching", [True, False])
def test_rank_assignment_places_the_most_with_the_least_rank(seeds, own_branching, monkeypatch):
    if not own_branching:
        monkeypatch.setattr(houses, "_FEW_CLOSABLE", -1)
    for seed in seeds:
        profile = generated(seed, "one-sided", Groups, Minimums, FixedPairs, Quotas)

        def cost(pairs, profile=profile):
            placed = [rank(profile, a, b) for a, b in pairs if profile.market.fixed.get(a) != b]
            return placed.count(UNLISTED), -len(placed), sum(placed)

        best = min(map(cost, feasible_outcomes(profile.market)))
        assert cost(outcome("rank-assignment", profile)) == best, seed


def test_rank_assignment_breaks_ties_alike_by_flow_and_by_either_search(monkeypatch):
    plain = market_of("one-sided", 12, 6).amended(Capacities((3,) * 6))
    loose = plain.amended(Groups.of({"all": (plain.right, 12)}))
    tight = plain.amended(Minimums.of(dict.fromkeys(plain.right, 3)))

    def outcomes(market):
        return [outcome("rank-assignment", random_profile(market, seed)) for seed in range(3)]

    assert outcomes(loose) == outcomes(plain)
    branched = outcomes(tight)
    monkeypatch.setattr(houses, "_FEW_CLOSABLE", 0)
    assert outcomes(tight) == branched


@SEEDS
def test_each_dictator_takes_the_best_that_leaves_a_feasible_outcome(seeds):
    for seed in seeds:
        profile = generated(seed, "one-sided", Groups, Minimums, FixedPairs)
        order = shuffled(random.Random(seed), profile.market.left)
        every = [ranks(profile, each, order) for each in feasible_outcomes(profile.market)]
        got = ranks(profile, outcome("house-sd", profile, priority=order), order)
        assert got.count(UNLISTED) == min(each.count(UNLISTED) for each in every), seed
        if UNLISTED not in got:
            assert got == min(each for each in every if UNLISTED not in each), seed


@SEEDS
def test_a_dictatorship_is_truthful_but_for_minimums_with_short_lists(seeds):
    for seed in seeds:
        profile = generated(seed, "one-sided", Groups, Minimums, FixedPairs)
        name = "house-sd" if seed % 2 else "house-rsd"
        assert not gainers(name, profile, mandatory=True), seed
        if not (profile.market.incomplete and profile.market.minimums):
            assert not gainers(name, profile), seed


def test_an_agent_whom_a_minimum_needs_gains_by_a_short_list_unless_places_are_mandatory():
    market = market_of("one-sided", 2, 2, incomplete=True)
    market = market.amended(Capacities((2, 2)), Minimums.of({2: 2, 3: 2}))
    profile = Profile(market, [[2, 3], [3, 2], [], []])
    assert gainers("house-sd", profile) == {1}
    short = profile.with_report(1, [3])
    assert outcome("house-sd", short) == ((0, 3), (1, 3))
    assert outcome("house-sd", short, mandatory=True) == ((0, 2), (1, 2))


def test_an_agent_who_must_fill_a_minimum_cannot_choose_which_by_a_longer_list():
    market = market_of("one-sided", 4, 2, incomplete=True)
    market = market.amended(Capacities((2, 2)), Minimums.of({4: 2, 5: 2}))
    instance = as_instance(Profile(market, [[4], [5], [], [], [], []]))
    options = {"instance": instance, "incomplete": True, "vary": "left", "exhaustive": True}
    assert mechaudit.check("house-sd", params={"mandatory": True}, **options).verdict == "proved"


def test_a_dictator_may_need_others_to_move_along_a_chain():
    """Agent 3 backs the first option until the second, which only it lists, needs it."""
    market = market_of("one-sided", 4, 3, incomplete=True)
    market = market.amended(Capacities((2, 2, 2)), Minimums.of({4: 2, 5: 2}))
    profile = Profile(market, [[4], [5, 6], [6, 4], [6, 4, 5], [], [], []])
    assert outcome("house-sd", profile) == ((0, 4), (1, 5), (2, 4), (3, 5))


def test_the_lottery_is_the_dictatorship_in_a_uniform_order():
    for seed in range(0, 24, 3):
        profile = generated(seed, "one-sided", Groups, Minimums, FixedPairs)
        orders = list(itertools.permutations(profile.market.left))
        seen = Counter(
            frozenset(map(frozenset, outcome("house-sd", profile, priority=order)))
            for order in orders
        )
        chances = distribution("house-rsd", profile)
        assert {each: p * len(orders) for each, p in chances.items()} == seen


def with_shared_orders(profile):
    for group in profile.market.groups.values():
        first, *others = group["members"]
        for place, b in enumerate(others):
            skipped = place if profile.market.incomplete else 0
            profile = profile.with_report(b, profile.rankings[first][skipped:])
    return profile


def chosen(profile, offers):
    """Of these (student, school) offers: the fixed, then reserved seats, then all, by priority."""
    market, taken = profile.market, list(profile.market.fixed.items())

    def priority(offer):
        a, b = offer
        members = market.groups[market.group_of[b]]["members"] if b in market.group_of else [b]
        return max((profile.rankings[each] for each in members), key=len).index(a)

    def has_reserved_seat(a, b):
        alike = [x for x, y in taken if y == b and market.types.get(x) == market.types.get(a)]
        return len(alike) < market.reserves.get(b, {}).get(market.types.get(a), 0)

    listed = sorted(((a, b) for a, b in offers if a in profile.rankings[b]), key=priority)
    for reserved in (True, False):
        for offer in listed:
            if (not reserved or has_reserved_seat(*offer)) and market.feasible([*taken, offer]):
                taken.append(offer)
    return set(taken)


@SEEDS
def test_deferred_acceptance_follows_its_pseudocode_and_is_truthful(seeds):
    for seed in seeds:
        profile = with_shared_orders(generated(seed, "two-sided", Groups, FixedPairs, Reserves))
        market = profile.market
        lists = {a: list(profile.rankings[a]) for a in market.left if a not in market.fixed}
        while True:
            offers = {(a, schools[0]) for a, schools in lists.items() if schools}
            if not (rejected := offers - chosen(profile, offers)):
                break
            lists[min(rejected)[0]].pop(0)
        assert set(outcome("deferred-acceptance", profile)) == chosen(profile, offers), seed
        assert not gainers("deferred-acceptance", profile), seed


@SEEDS
@pytest.mark.parametrize("kind", [Groups, Reserves])
def test_deferred_acceptance_is_stable(seeds, kind):
    for seed in seeds:
        profile = with_shared_orders(generated(seed, "two-sided", kind, FixedPairs))
        held = dict(outcome("deferred-acceptance", profile))
        for a in set(held.keys() | profile.market.left) - profile.market.fixed.keys():
            for b in profile.rankings[a][: rank(profile, a, held.get(a))]:
                assert (a, b) not in chosen(profile, (held | {a: b}).items()), seed


def test_deferred_acceptance_refuses_a_group_with_two_orders():
    market = market_of("two-sided", 2, 2).amended(Groups.of({"Ray": ((2, 3), 1)}))
    with pytest.raises(ParameterError, match="group Ray, whose members do not share one priority"):
        outcome("deferred-acceptance", Profile(market, [[2, 3], [3, 2], [0, 1], [1, 0]]))


def test_the_refusal_of_a_group_with_tied_marks_names_the_flag_that_helps():
    market = {
        "left": dict.fromkeys("abcdef", ("x", "y")),
        "right": {school: [list("abcdef")] for school in "xy"},
        "groups": {"Ray": {"members": ["x", "y"], "capacity": 1}},
    }
    with pytest.raises(ParameterError, match="--tie-break single"):
        mechaudit.run("deferred-acceptance", market)
    assert len(mechaudit.run("deferred-acceptance", market, tie_break="single").outcome) == 1


def you_request_my_house_i_get_your_turn(profile, line):
    """Abdulkadiroğlu and Sönmez's other form of their rule, for one seat each."""
    free, line, pairs, chain = set(profile.market.right), list(line), [], []
    tenant = {b: a for a, b in profile.market.owns.items()}

    def demand(a):
        return next((b for b in profile.rankings[a] if b in free), None)

    while line:
        chain = chain or [line[0]]
        wanted = tenant.get(demand(chain[-1]))
        if wanted in line and wanted not in chain:
            chain.append(wanted)
            continue
        served = chain[chain.index(wanted) :] if wanted in chain else chain[-1:]
        pairs += [(a, demand(a)) for a in served if demand(a) is not None]
        free -= {b for _, b in pairs}
        line, chain = [a for a in line if a not in served], chain[: -len(served)]
    return sorted(pairs)


@SEEDS
def test_top_trading_cycles_keeps_the_rights_of_tenants(seeds):
    for seed in seeds:
        profile = generated(seed, "one-sided", Endowments)
        market, held = profile.market, dict(outcome("top-trading-cycles", profile))
        for a, b in market.owns.items():
            assert rank(profile, a, held.get(a)) <= rank(profile, a, b), seed
        assert not gainers("top-trading-cycles", profile), seed

        rng, market = random.Random(seed), market_of("one-sided", 5, 4, incomplete=seed % 2 > 0)
        line, tenants = shuffled(rng, market.left), rng.sample(market.left, rng.randint(1, 4))
        owns = Endowments.of(dict(zip(tenants, market.right, strict=False)))
        profile = random_profile(market.amended(owns), seed)
        expected = you_request_my_house_i_get_your_turn(profile, line)
        assert list(outcome("top-trading-cycles", profile, priority=line)) == expected, seed


ONE_OF_EACH = {
    "groups": Groups.of({"Ray": ((3, 4), 1)}),
    "minimums": Minimums.of({3: 1}),
    "fixed": FixedPairs.of({0: 5}),
    "owns": Endowments.of({0: 5}),
    "reserves": Reserves.of({3: (("low", 1),)}),
    "quotas": Quotas((2, 1, 1)),
}


@pytest.mark.parametrize("key", ONE_OF_EACH)
def test_a_rule_honours_what_its_entry_says_and_otherwise_names_those_that_do(key):
    entries = [entry for entry in mechaudit.catalogue() if entry.problem.endswith("sided")]
    able = [entry.name for entry in entries if key in entry.to_json()["honours"]]
    for entry in entries:
        market = market_for(entry.name, 3).amended(Types.of({1: "low"}), ONE_OF_EACH[key])
        profile = with_shared_orders(random_profile(market, 0))
        if entry.name in able:
            assert outcome(entry.name, profile)
        else:
            with pytest.raises(ParameterError, match=f"^{entry.name} .* try .*({'|'.join(able)})"):
                outcome(entry.name, profile)


def test_a_rule_refuses_inside_another_rule_too():
    @mechanism(problem="two-sided")
    def wrapper(prefs, coins):
        return mechanisms.boston(prefs, coins)

    market = market_of("two-sided", 3, 3).amended(Types.of({1: "low"}), ONE_OF_EACH["reserves"])
    with pytest.raises(ParameterError, match="boston cannot honour the reserves"):
        wrapper(random_profile(market, 0).preferences(), FixedCoins())


@pytest.mark.parametrize(
    ("name", "other", "params", "message"),
    [
        ("house-sd", "quotas", {}, "together with a quota: drop --quota, or try rank-assignment"),
        ("house-rsd", "groups", {"alpha": 0.5}, "drop alpha"),
        ("house-rsd", "groups", {"mandatory": "no"}, "true or false"),
        ("house-sd", "owns", {}, "all of its constraints; for the endowments, try top-trading"),
    ],
)
def test_what_cannot_be_combined_is_refused(name, other, params, message):
    market = market_for(name, 3).amended(ONE_OF_EACH["fixed"], ONE_OF_EACH[other])
    with pytest.raises(ParameterError, match=message):
        outcome(name, random_profile(market, 0), **params)


def as_instance(profile):
    market = profile.market
    names = [f"n{agent}" for agent in market.agents]
    lists = [(names[a], [names[b] for b in profile.rankings[a]]) for a in market.agents]
    right = names[market.n :] if market.kind.items else dict(lists[market.n :])
    stated = [item for c in market.constraints for item in c.to_instance_json(names).items()]
    return {"left": dict(lists[: market.n]), "right": right, **dict(stated)}


@SEEDS
@pytest.mark.parametrize(
    ("name", "asked", "kinds"),
    [
        ("house-sd", "efficient", (Groups, Minimums)),
        ("rank-assignment", "efficient", (Groups, Minimums, FixedPairs)),
        ("top-trading-cycles", "efficient", (Endowments,)),
        ("deferred-acceptance", "stable", (Groups, FixedPairs)),
        ("deferred-acceptance", "stable", (Reserves, FixedPairs)),
    ],
)
def test_the_auditor_finds_the_property_that_a_rule_is_known_for(name, asked, kinds, seeds):
    for seed in seeds[1::23]:
        profile = generated(seed, mechanisms.resolve(name).problem, *kinds)
        if name == "deferred-acceptance":
            profile = with_shared_orders(profile)
        if any(profile.rankings) and len(profile.market.fixed) < profile.market.n:
            options = {"instance": as_instance(profile), "incomplete": True, "agents": "left"}
            report = mechaudit.check(name, property=asked, exhaustive=True, **options)
            assert report.verdict == "proved", seed


def test_the_claims_on_constraints_hold_and_their_controls_fail(cli):
    ran = cli("claims", "constraints", "--jobs", 1)
    assert ran.code == 0
    assert "Controls refuted: 7 of 7." in ran.out
    assert "9 claims: 9 confirmed." in ran.out
