"""The auditor against the enumerator on the group properties and non-bossiness."""

import itertools
from collections import Counter

import pytest

import mechaudit
from mechaudit.engine.tuning import TUNING
from tests.soundness import families, trees
from tests.soundness.agreement import SCOPES, Case, cases, generated
from tests.soundness.definitions import Setting, bundle
from tests.soundness.joint_lies import BOSSY, GROUP, PROPERTIES, STRONG, JointEnumeration
from tests.soundness.test_catalogue import CASES, OTHER_PARAMETERS, built_in
from tests.soundness.test_given_side import draws
from tests.soundness.test_pinned import instance_of, rankings_alone, with_ties, with_weights


def favours(rng, setting):
    """Two agents each answer a question that cannot change their own bundle, only the other's.

    So neither can gain alone. Now and then it all hangs on what a third agent says.
    """
    possible, asked = list(trees.outcomes(setting)), rng.sample(setting.reporters, 2)
    third = rng.choice([None, *(x for x in setting.reporters if x not in asked)])
    duels = {x: rng.sample(setting.options(x), 2) for x in (*asked, third) if x is not None}

    def fair(table):
        first, second = ([bundle(setting, each, x) for each in table] for x in asked)
        return first[:2] == first[2:] and second[::2] == second[1::2]

    tables = (rng.choices(possible, k=4) for _ in range(3_000))
    table = max(filter(fair, tables), key=lambda each: len(set(map(str, each))), default=None)

    def rule(prefs, coins):
        if table is None or (third is not None and prefs.prefers(third, *duels[third])):
            return possible[0]
        first, second = (prefs.prefers(x, *duels[x]) for x in asked)
        return table[2 * first + second]

    return rule


KINDS = [*families.FAMILIES, families.plain, families.lottery, favours, families.menus, favours]
ROOMY = [
    Setting("one-sided", 2, 3, (2, 2, 2)),
    Setting("one-sided", 2, 2, (2, 2), incomplete=True),
    Setting("two-sided", 2, 2, (2, 2)),
    Setting("one-sided", 2, 3, (2, 2, 1), max_list=2),
]
SMALL = [
    Setting("matching", 3),
    Setting("subgraph", 3),
    Setting("clustering", 3),
    Setting("one-sided", 3, 2, (2, 1)),
    Setting("one-sided", 2, 3),
    Setting("two-sided", 2, 2),
    Setting("one-sided", 2, 2, incomplete=True),
    Setting("one-sided", 2, 3, quotas=(2, 1)),
    Setting("matching", 3, max_list=1),
    Setting("two-sided", 2, 2, max_list=1),
    Setting("one-sided", 2, 3, max_list=2),
]
LARGER = [
    Setting("matching", 3, incomplete=True),
    Setting("one-sided", 3, 3),
    Setting("two-sided", 2, 3),
    Setting("two-sided", 2, 2, (2, 1), True, "left"),
    Setting("matching", 4),
    Setting("tour", 4),
    Setting("subgraph", 4),
]
PINNED = [
    Setting("matching", 4),
    Setting("one-sided", 3, 3, (2, 0, 1)),
    Setting("subgraph", 4),
    Setting("two-sided", 3, 2, (2, 1), incomplete=True),
]
QUICK_CATALOGUE = [
    ("rsd", {"n": 3}, None),
    ("house-rsd", {"n": 3, "m": 2, "capacities": (2, 1)}, None),
    ("greedy", {"n": 3, "incomplete": True}, None),
    ("deferred-acceptance", {"n": 2, "m": 2, "incomplete": True}, None),
    ("probabilistic-serial", {"n": 2, "m": 3}, {"exact": False}),
]


@pytest.fixture(autouse=True)
def _no_probe(monkeypatch):
    monkeypatch.setattr(TUNING, "probe_effort", 1)
    monkeypatch.setattr("mechaudit.engine.search.Search._probe", lambda *_, **__: False)


def fails(case, truth, name, scope, most=2, liars=None, **options):
    """Assert that an exhaustive audit says what the enumerator does, and give that."""
    found = truth.first(name, *scope, most, liars)
    options |= {
        "property": name,
        "opponents": scope[1],
        "coalition": None if name == BOSSY else most,
    }
    options["notion"] = None if scope[0] == "universal" else scope[0]
    options["agents"] = liars and list(map(str, liars))
    with case.named(options):
        report = case.check(exhaustive=True, **options)
        assert report.verdict == ("manipulable" if found else "proved"), found
        if found:
            assert truth.confirms(report.to_json())
            assert mechaudit.replay(report.to_json(), mechanism=case.mechanism).reproduces
    return bool(found)


def agree(case, scopes, tally, known=None, **options):
    """Each property in each scope; then for some of the agents, and for larger coalitions."""
    truth, reporters = JointEnumeration(case.subject, **known or {}), case.setting.reporters
    scopes = [each for each in scopes if each[1] == "any" or not case.setting.short_side]
    for scope, name in itertools.product(scopes, PROPERTIES):
        failed = fails(case, truth, name, scope, **options)
        if scope == scopes[0]:
            tally[name, failed] += 1
        if failed and name != BOSSY:
            tally[name, "only together"] += not truth.first(name, *scope, most=1)
        if failed:
            liars = sorted(case.rng.sample(reporters, min(2, len(reporters) - 1) or 1))
            fails(case, truth, name, scope, liars=liars, **options)
        elif name != BOSSY and len(reporters) > 2 and scope == scopes[-1]:
            fails(case, truth, name, scope, most=3, **options)


def require_both_verdicts(tally, least):
    print(dict(tally))  # With -s, how many rules fell on each side.
    assert min(tally[name, failed] for name in PROPERTIES for failed in (False, True)) >= least


@pytest.mark.parametrize(
    ("plan", "least"),
    [
        ([(each, 1) for each in SMALL], 1),
        pytest.param([(each, 4) for each in SMALL], 4, marks=pytest.mark.nightly),
        pytest.param([(each, 4) for each in LARGER], 2, marks=pytest.mark.nightly),
    ],
    ids=["quick", "more", "larger"],
)
def test_generated_rules(plan, least):
    tally = Counter()
    for case in cases(plan, KINDS):
        agree(case, SCOPES, tally)
    require_both_verdicts(tally, least)
    assert tally[STRONG, "only together"]


@pytest.mark.nightly
def test_hundreds_of_rules_in_one_scope_each():
    tally = Counter()
    for setting, number in itertools.product(SMALL, range(30)):
        family = KINDS[(30 * SMALL.index(setting) + number) % len(KINDS)]
        case = generated(family, setting, number)
        truth = JointEnumeration(case.subject)
        for name in PROPERTIES:
            tally[name, fails(case, truth, name, SCOPES[number % len(SCOPES)])] += 1
    require_both_verdicts(tally, 60)


@pytest.mark.parametrize("count", [2, pytest.param(25, marks=pytest.mark.nightly)])
def test_rules_that_take_two_to_game(count):
    tally = Counter()
    for case in cases([(each, count) for each in ROOMY], [favours]):
        agree(case, SCOPES[:2], tally)
        known = {"profile": case.rng.choice(case.setting.profiles())}
        agree(case, SCOPES[:1], tally, known, instance=instance_of(case.setting, **known))
    assert tally[GROUP, "only together"] >= count
    require_both_verdicts(tally, 0)


def test_gains_that_no_honest_profile_allows_at_once():
    """0 gains if 02 > 03, and 1 if 13 > 12. Nobody asks that, but 2 and 3 close the cycle."""

    @mechaudit.mechanism(problem="two-sided")
    def swap(prefs, coins):
        signs = [(2, 1, 0), (3, 0, 1), (0, 4, 2), (1, 4, 3), (0, 2, 3), (1, 3, 2)]
        return [(0, 2), (1, 3)] if all(prefs.prefers(*x) for x in signs) else [(0, 3), (1, 2)]

    case = Case(swap, Setting("two-sided", 2, 3), "swap")
    truth = JointEnumeration(case.subject)
    assert fails(case, truth, GROUP, ("universal", "any"), liars=[0, 1])
    assert not fails(case, truth, GROUP, ("universal", "honest"), liars=[0, 1])


@pytest.mark.parametrize("count", [1, pytest.param(16, marks=pytest.mark.nightly)])
def test_one_instance_with_ties_or_weights(count):
    tally, knowledge = Counter(), itertools.cycle([rankings_alone, with_ties, with_weights])
    for case in cases([(each, count) for each in PINNED], [families.wild, *KINDS[::-1]]):
        known = next(knowledge)(case.rng, case.setting)
        agree(case, SCOPES[::2], tally, known, instance=instance_of(case.setting, **known))
    require_both_verdicts(tally, count // 2)


@pytest.mark.parametrize("count", [1, pytest.param(20, marks=pytest.mark.nightly)])
def test_the_left_side_varies_under_lots(count):
    """On fixed coins, the right side's lists are any that some draw of the lots leaves."""
    tally, plan = Counter(), [Setting("two-sided", 2, 2), Setting("two-sided", 3, 2, (2, 1))]
    for case in cases([(each, count) for each in plan], [families.wild, favours, families.menus]):
        setting, tie_break = case.setting, case.rng.choice(["single", "multiple"])
        known = with_ties(case.rng, setting)
        tiers = (*(tuple(range(setting.m)),) * setting.n, *known["tiers"][setting.n :])
        rights = draws(setting, known["profile"][setting.n :], tiers[setting.n :], tie_break)
        lefts = itertools.product(*map(setting.true_lists, setting.left))
        truth = JointEnumeration(case.subject, profile=known["profile"])
        truth.truths = [left + right for left in lefts for right in set(rights)]
        given = {"instance": instance_of(setting, known["profile"], tiers=tiers), "vary": "left"}
        for name in PROPERTIES:
            report = case.check(property=name, tie_break=tie_break, exhaustive=True, **given)
            found = truth.first(name, liars=setting.left)
            assert report.verdict == ("manipulable" if found else "proved"), case.label
            tally[name, bool(found)] += 1
    require_both_verdicts(tally, count // 10)


def test_pinned_coins():
    tally = Counter()
    for case in cases(
        [(each, 2) for each in SMALL[:6]], [families.redrawn, families.wild, favours]
    ):
        agree(case, SCOPES[:1], tally, {"coins": 1}, coins=1)
    require_both_verdicts(tally, 1)


@pytest.mark.parametrize(
    "row",
    [
        *QUICK_CATALOGUE,
        *(pytest.param(row, marks=pytest.mark.nightly) for row in CASES + OTHER_PARAMETERS),
    ],
    ids=lambda row: built_in(*row).label,
)
def test_catalogue(row):
    case = built_in(*row)
    truth = JointEnumeration(case.subject)
    for scope in SCOPES:
        failed = {name: fails(case, truth, name, scope) for name in PROPERTIES}
        assert failed[STRONG] >= failed[GROUP]
