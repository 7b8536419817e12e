"""`synthesize` agrees with a list of all rules, for each property and each pair of them."""

from functools import cache
from itertools import combinations_with_replacement

import pytest

from mechaudit import InputError, synthesize
from tests.soundness.definitions import Setting, frozen
from tests.synthesis import all_rules
from tests.synthesis.all_rules import Question

QUICK = [
    Question(Setting("one-sided", 2, 2)),
    Question(Setting("matching", 3)),
]
SLOW = [
    Question(Setting("matching", 3), honest=True),
    Question(Setting("matching", 3), liars=(0, 1)),
    Question(Setting("matching", 3), size=1),
    Question(Setting("matching", 2, incomplete=True)),
    Question(Setting("one-sided", 2, 1, incomplete=True)),
    Question(Setting("one-sided", 3, 1, incomplete=True), liars=(0, 1)),
    Question(Setting("one-sided", 2, 2, max_list=1)),
    Question(Setting("one-sided", 2, 2, quotas=(2, 1))),
    Question(Setting("one-sided", 3, 2), size=2),
    Question(Setting("one-sided", 3, 2, (2, 1)), size=3),
    Question(Setting("two-sided", 2, 2), size=2),
    Question(Setting("two-sided", 2, 2), size=2, liars=(0, 1)),
    Question(Setting("two-sided", 2, 2), size=2, honest=True),
    Question(Setting("two-sided", 3, 1)),
    Question(Setting("two-sided", 2, 1, incomplete=True, short_side="left")),
    Question(Setting("two-sided", 2, 1, incomplete=True, short_side="right")),
    Question(Setting("subgraph", 3), size=2),
    Question(Setting("clustering", 3)),
    Question(Setting("tour", 3)),
]
nightly = pytest.mark.nightly


def cases(quick, slow):
    return [pytest.param(q, id=str(q), marks=[nightly] * (q in slow)) for q in (*quick, *slow)]


# The night takes every question with all pairs of properties.
PAIRED = [
    *(pytest.param(q, False, id=str(q)) for q in QUICK),
    *(pytest.param(q, True, id=f"{q}-all-pairs", marks=nightly) for q in (*QUICK, *SLOW)),
]


def pairs_of(names, every):
    """Each property alone and with each other; or only with the first, which is truthfulness."""
    pairs = combinations_with_replacement(names, 2) if every else ((names[0], x) for x in names)
    return [sorted(set(each)) for each in pairs]


def assert_irreducible(fits, question, names, profiles):
    assert not fits(question, names, profiles), names
    for dropped in profiles if len(profiles) > 1 else ():
        assert fits(question, names, [each for each in profiles if each != dropped]), names


@pytest.mark.parametrize(("question", "every"), PAIRED)
def test_rules_without_chance(question, every):
    having = cache(lambda name: all_rules.rules_with(question, name, question.profiles))
    for names in pairs_of(question.properties(), every):
        found = synthesize(**question.keywords(), require=names)
        fitting = having(names[0]) & having(names[-1])
        assert found.verdict == ("exists" if fitting.any() else "impossible"), names
        if found.rule is None:
            assert_irreducible(all_rules.some_rule, question, names, found.profiles)
        else:
            given = (frozen(question.setting, found.rule[each]) for each in question.profiles)
            assert fitting[tuple(map(question.outcomes.index, given))], names


@pytest.mark.parametrize(("question", "every"), PAIRED)
def test_lotteries(question, every):
    for names in pairs_of(question.properties(lottery=True), every):
        if "efficient" in names and question.liars and question.setting.incomplete:
            with pytest.raises(InputError, match="no encoding"):
                synthesize(**question.keywords(), require=names, lottery=True)
            continue
        found = synthesize(**question.keywords(), require=names, lottery=True)
        exists = all_rules.some_lottery(question, names, question.profiles)
        assert found.verdict == ("exists" if exists else "impossible"), names
        if not exists:
            assert_irreducible(all_rules.some_lottery, question, names, found.profiles)


@pytest.mark.parametrize(
    ("question", "names", "lottery", "count"),
    [
        (Question(Setting("two-sided", 2, 2, incomplete=True)), "stable,truthful", False, 3),
        (Question(Setting("two-sided", 2, 2, incomplete=True)), "stable,truthful", True, 3),
        (Question(Setting("two-sided", 3, 3)), "stable,truthful", False, 3),
        (Question(Setting("matching", 4)), "mutual-first,truthful", False, 4),
        (Question(Setting("matching", 4)), "mutual-first,truthful", True, 4),
        (Question(Setting("one-sided", 3, 3)), "efficient,envy-free,truthful", True, 2),
    ],
    ids=str,
)
def test_no_profile_can_be_dropped_from_a_known_impossibility(question, names, lottery, count):
    found = synthesize(**question.keywords(), require=names, lottery=lottery)
    fits = all_rules.some_lottery if lottery else all_rules.some_rule
    assert (found.verdict, len(found.profiles)) == ("impossible", count)
    assert_irreducible(fits, question, names.split(","), found.profiles)


def test_a_set_with_a_needless_profile_is_noticed():
    question, names = QUICK[1], ["stable"]
    with pytest.raises(AssertionError):
        assert_irreducible(all_rules.some_rule, question, names, question.profiles)


SIZED = [
    Question(Setting("one-sided", 3, 2), size=2),
    Question(Setting("one-sided", 3, 2, (2, 1)), size=3),
    Question(Setting("two-sided", 2, 2), size=2),
    Question(Setting("matching", 3), size=1),
    Question(Setting("subgraph", 3), size=2),
]
LARGE = [Question(Setting("one-sided", 3, 3), size=3), Question(Setting("matching", 4), size=2)]


@pytest.mark.parametrize("names", [[], ["truthful"]], ids=["any", "truthful"])
@pytest.mark.parametrize("question", cases(QUICK[:1], SIZED))
def test_the_best_ratio_without_chance(question, names):
    found = synthesize(**question.keywords(), require=names, best_ratio=True)
    assert found.certified
    assert found.ratio == pytest.approx(all_rules.best_sure_ratio(question, names))


@pytest.mark.parametrize("names", [[], ["truthful"]], ids=["any", "truthful"])
@pytest.mark.parametrize("question", cases(QUICK[:1], SIZED))
def test_the_best_ratio_of_a_lottery(question, names):
    found = synthesize(**question.keywords(), require=names, best_ratio=True, lottery=True)
    assert found.certified
    assert found.ratio == pytest.approx(
        all_rules.best_lottery_ratio(question, names, question.profiles)
    )


@nightly
@pytest.mark.parametrize("question", LARGE, ids=str)
def test_the_best_truthful_lottery_is_as_good_as_any(question):
    """Profiles stand alone if nothing is required, so the plain program stays small."""
    found = synthesize(**question.keywords(), require="truthful", best_ratio=True, lottery=True)
    each = (all_rules.best_lottery_ratio(question, [], [p]) for p in question.profiles)
    assert found.ratio == pytest.approx(max(each))
