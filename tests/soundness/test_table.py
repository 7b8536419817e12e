"""The table against the enumerator and the lazy search, on generated plain functions."""

import itertools
import random
from collections import Counter
from fractions import Fraction

import pytest

import mechaudit
from mechaudit.engine import table
from mechaudit.engine.tuning import TUNING
from tests.soundness import families
from tests.soundness.agreement import SCALE, SEED, Case
from tests.soundness.definitions import Reports, Setting
from tests.soundness.enumerator import Enumeration
from tests.soundness.test_given_side import Truth, tie_breaks_agree, varied_sides_agree
from tests.usercode.tabled import force_the_table

NOTIONS = ["universal", "expectation"]
# (setting, cases at scale 1)
PLANS = {
    "full": [
        (Setting("matching", 3), 8),
        (Setting("clustering", 3), 4),
        (Setting("one-sided", 2, 3), 8),
        (Setting("one-sided", 3, 2, (2, 1)), 4),
        (Setting("two-sided", 2, 2), 4),
        (Setting("one-sided", 2, 3, quotas=(2, 1)), 4),
    ],
    "short": [
        (Setting("one-sided", 2, 2, incomplete=True), 8),
        (Setting("one-sided", 1, 3, incomplete=True), 8),
        (Setting("subgraph", 3, incomplete=True), 2),
        (Setting("two-sided", 2, 2, (), True, "right"), 2),
    ],
    "capped": [
        (Setting("one-sided", 2, 3, max_list=1), 8),
        (Setting("one-sided", 1, 4, max_list=2), 8),
        (Setting("one-sided", 2, 2, max_list=2), 4),
        (Setting("one-sided", 2, 3, incomplete=True, max_list=1), 4),
        (Setting("matching", 3, max_list=1), 4),
    ],
}
QUICK = [(setting, count // 3) for plan in PLANS.values() for setting, count in plan]
PLANS["larger"] = [
    (Setting("matching", 4), 12),
    (Setting("tour", 4), 12),
    (Setting("one-sided", 3, 3), 24),
    (Setting("two-sided", 3, 2, (2, 1)), 24),
    (Setting("two-sided", 2, 2, incomplete=True), 24),
    (Setting("one-sided", 2, 3, incomplete=True, max_list=2, quotas=(2, 1)), 24),
]


def without_draws(rng, setting):
    odd = [families.one_profile, families.one_profile, families.leaky, families.punishing]
    rule = rng.choice([families.menus, families.menus, *odd])(rng, setting, draws=0)
    return lambda prefs, _: rule(prefs, None)


def returning_lotteries(rng, setting):
    rule = families.lottery(rng, setting)
    return lambda prefs, _: rule(prefs, None)


def drawing_first(rng, setting):
    """Its draws are the same on every profile, and their paths have unequal chances."""
    rules = [families.menus(rng, setting, draws=0) for _ in range(2)]
    rules.append(without_draws(rng, setting))
    rng.shuffle(rules)
    return lambda prefs, rng: rules[rng.randrange(2) and 1 + rng.randrange(2)](prefs, None)


def drawing_anywhere(rng, setting):
    rule = families.redrawn(rng, setting, plain=True)
    return lambda prefs, rng: rule(prefs, families._Draws(rng))


KINDS = [without_draws, returning_lotteries, drawing_first, without_draws, drawing_anywhere]


def plain_case(kind, setting, number):
    label = f"{SEED} {kind.__name__} {setting} {number}"
    rule = kind(random.Random(label), setting)

    def function(*inputs):
        *sides, rng = inputs
        return rule(Reports(setting, sides[0] | sides[-1]), rng)

    return Case(mechaudit.mechanism(problem=setting.problem, plain=True)(function), setting, label)


def plain_cases(plan, kinds=KINDS):
    turns = itertools.cycle(kinds)
    for setting, count in plan:
        yield from (plain_case(next(turns), setting, number) for number in range(count * SCALE))


@pytest.fixture(autouse=True)
def judged(monkeypatch):
    """Whether each judgement along an axis found a lie. Chunks and blocks are tiny."""
    force_the_table(monkeypatch)
    monkeypatch.setattr(TUNING, "table_chunk", 40)
    monkeypatch.setattr(TUNING, "least_blocks", 2)
    monkeypatch.setattr(TUNING, "most_slices", 3)
    monkeypatch.setattr(TUNING, "probe_effort", 1)
    seen, judge = Counter(), table.OutcomeTable._case

    def counted(*arguments):
        case = judge(*arguments)
        seen[case is not None] += 1
        return case

    monkeypatch.setattr(table.OutcomeTable, "_case", counted)
    return seen


@pytest.mark.parametrize(
    "plan", [QUICK, *(pytest.param(each, marks=pytest.mark.nightly) for each in PLANS.values())]
)
def test_the_table_and_the_enumerator_agree(plan, judged):
    verdicts = Counter()
    for case in plain_cases(plan):
        truth = Enumeration(case.subject)
        for notion in NOTIONS:
            lies = case.agrees(truth, notion, "any")
            verdicts[bool(lies)] += 1
        if case.setting.problem == "one-sided" and case.rng.random() < 0.3:
            case.agrees(truth, "universal", "honest")
        if lies:
            liar = case.rng.choice(case.setting.reporters)
            case.agrees(truth, case.rng.choice(NOTIONS), "any", liars=[liar])
    assert min(verdicts[True], verdicts[False]) >= verdicts.total() / 6
    assert min(judged[True], judged[False]) >= verdicts[True] / 2


def test_the_table_and_the_lazy_search_agree(monkeypatch):
    verdicts = []
    for least_calls in (1, 10**9):
        monkeypatch.setattr(TUNING, "least_table_calls", least_calls)
        cases = plain_cases([(Setting("one-sided", 3, 2), 5)])
        verdicts.append([case.check(exhaustive=True).verdict for case in cases])
    assert verdicts[0] == verdicts[1]
    assert set(verdicts[0]) == {"proved", "manipulable"}


@pytest.mark.parametrize("count", [1, pytest.param(15, marks=pytest.mark.nightly)])
def test_a_given_side(count, judged):
    kinds = KINDS[2:] + KINDS[:2]
    for truth in map(Truth, plain_cases([(Setting("two-sided", 2, 2), count)], kinds)):
        tie_breaks_agree(truth, Counter())
        varied_sides_agree(truth, Counter())
    assert judged.total() >= 10 * count


def averaged_over_names(rule, setting, renamings):
    """Symmetric by construction: the lottery over the rule's runs under each renaming."""

    def function(*inputs):
        lists, outcomes = inputs[0] | inputs[-2], []
        for names in renamings:
            renamed = {names[a]: [names[x] for x in own] for a, own in lists.items()}
            pairs = rule(Reports(setting, renamed), None)
            outcomes.append([tuple(map(names.index, pair)) for pair in pairs])
        return mechaudit.Lottery((Fraction(1, len(outcomes)), each) for each in outcomes)

    return mechaudit.mechanism(problem=setting.problem, plain=True)(function)


SYMMETRIC = [
    (Setting("one-sided", 2, 3), "right"),
    (Setting("one-sided", 2, 3), "left"),
    (Setting("one-sided", 2, 2, incomplete=True), "all"),
    (Setting("one-sided", 2, 3, max_list=1), "left"),
    (Setting("two-sided", 2, 2), "left"),
    (Setting("two-sided", 2, 2), "all"),
    (Setting("matching", 3), "all"),
]


@pytest.mark.parametrize("count", [2, pytest.param(40, marks=pytest.mark.nightly)])
def test_orbits_and_the_enumerator_agree(count, judged):
    verdicts = Counter()
    for (setting, side), number in itertools.product(SYMMETRIC, range(count)):
        label = f"{SEED} {setting} {side} {number}"
        sides = [(setting.left, "right"), (setting.right, "left")] if setting.m else []
        orders = [[x] if side == other else itertools.permutations(x) for x, other in sides]
        every = itertools.product(*orders or [itertools.permutations(setting.agents)])
        renamings = [tuple(itertools.chain(*each)) for each in every]
        rule = without_draws(random.Random(label), setting)
        case = Case(averaged_over_names(rule, setting, renamings), setting, label)
        lies = Enumeration(case.subject).manipulations("expectation", "any")
        with case.named(side):
            verdict = case.check(exhaustive=True, assume_symmetric=side).verdict
            assert verdict == ("manipulable" if lies else "proved-if-symmetric")
        verdicts[verdict] += 1
    assert len(verdicts) == len(judged) == 2
