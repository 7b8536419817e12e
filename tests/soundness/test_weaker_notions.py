"""Weak truthfulness, obvious lies and a user's function, against brute force on generated rules."""

import itertools
import random
from collections import Counter, defaultdict
from functools import cache

import pytest

import mechaudit
from tests.soundness import families, trees
from tests.soundness.agreement import SEED, Case, at_night
from tests.soundness.definitions import (
    Reports,
    Setting,
    bundle,
    is_honest,
    pays_by_ranking,
    replaced,
    shares,
)

SETTINGS = [
    Setting("matching", 3),
    Setting("one-sided", 2, 3),
    Setting("one-sided", 2, 2, incomplete=True),
    Setting("one-sided", 2, 3, max_list=2),
    Setting("two-sided", 2, 2),
    Setting("matching", 3, incomplete=True),
    Setting("two-sided", 2, 2, max_list=1),
]
COUNTS = [14, *at_night(140)]


def generated(label, count):
    makers = itertools.cycle([families.wild, families.leaky, families.lottery])
    for number, setting, maker in zip(range(count), itertools.cycle(SETTINGS), makers):
        name = f"{SEED} {label} {setting} {number}"
        rule = maker(random.Random(name), setting)
        yield Case(mechaudit.mechanism(problem=setting.problem)(calling(rule)), setting, name)


def calling(rule):
    return lambda prefs, coins: rule(prefs, coins)


def every_report(setting):
    return list(itertools.product(*map(setting.reports, setting.agents)))


def dominating_lies(case, honest):
    setting, lottery = case.setting, cache(case.subject.lottery)
    held = cache(lambda profile, agent: shares(setting, lottery(profile), agent))
    for agent in setting.reporters:
        others = setting.true_lists if honest else setting.reports
        lists = [(setting.true_lists if x == agent else others)(x) for x in setting.agents]
        for profile in itertools.product(*lists):
            if honest and not is_honest(setting, profile):
                continue
            for lie in setting.reports(agent):
                true, false = held(profile, agent), held(replaced(profile, agent, lie), agent)
                pays = [
                    pays_by_ranking(profile[agent], *pair, slack=case.subject.slack)
                    for pair in ((true, false), (false, true))
                ]
                if pays == [True, False]:
                    yield profile, agent, lie


def obvious_lies(case):
    setting, possible = case.setting, defaultdict(set)
    for profile in every_report(setting):
        for chance, outcome in case.subject.lottery(profile):
            for agent in setting.reporters if chance else ():
                partner = next(iter(bundle(setting, outcome, agent)), None)
                possible[agent, profile[agent]].add(partner)
    for agent in setting.reporters:
        for truth, lie in itertools.product(setting.true_lists(agent), setting.reports(agent)):
            order = [*truth, None]
            form = setting.handed_in([truth] * len(setting.agents))[agent]
            true, false = (
                [order.index(x) if x in order else len(order) for x in possible[agent, report]]
                for report in (form, lie)
            )
            for name, pick in (("worst", max), ("best", min)):
                if pick(false) < pick(true):
                    yield agent, truth, lie, name


@pytest.mark.parametrize("count", COUNTS)
def test_weak_truthfulness(count):
    verdicts = Counter()
    for case in generated("weak", count):
        opponents = case.rng.choice(["any", "any", "honest"])
        lies = set(dominating_lies(case, opponents == "honest"))
        with case.named(opponents):
            report = case.check(property="weakly-truthful", exhaustive=True, opponents=opponents)
            assert report.verdict == ("manipulable" if lies else "proved")
            if witness := report.witness:
                handed_in, agent = case.setting.handed_in(witness.profile), witness.agent
                seen = replaced(handed_in, agent, witness.profile[agent])
                assert any((x, agent, witness.misreport) in lies for x in (seen, witness.profile))
                assert mechaudit.replay(report.to_json(), mechanism=case.mechanism).reproduces
        verdicts[report.verdict] += 1
    assert min(verdicts["proved"], verdicts["manipulable"]) >= count // 7, verdicts


@pytest.mark.parametrize("count", COUNTS)
def test_obvious_lies(count):
    verdicts = Counter()
    for case in generated("obvious", count):
        if by_shares(case):
            continue
        lies = set(obvious_lies(case))
        with case.named({}):
            report = case.check(property="not-obviously-manipulable", exhaustive=True)
            assert report.verdict == ("manipulable" if lies else "proved")
            if w := report.witness:
                assert (w.agent, w.profile[w.agent], w.misreport, w.obvious.case) in lies
                assert w.gain > 0
                assert mechaudit.replay(report.to_json(), mechanism=case.mechanism).reproduces
        verdicts[report.verdict] += 1
    assert min(verdicts["proved"], verdicts["manipulable"]) >= count // 10, verdicts


def by_shares(case):
    """The enumerator takes each share for an outcome of one pair, so they do not add up to 1."""
    totals = (sum(p for p, _ in case.subject.lottery(x)) for x in every_report(case.setting))
    return any(abs(total - 1) > 1e-9 for total in totals)


def picky(case):
    """Objects if an agent has a certain bundle, and some agent prefers one option to another."""
    setting, rng = case.setting, case.rng
    agent = rng.choice(setting.reporters)
    disliked = bundle(setting, rng.choice(trees.outcomes(setting)), agent)
    asked = rng.choice(setting.reporters)
    x, y = rng.sample(setting.options(asked), 2)
    return lambda prefs, outcome: (
        "no" if set(outcome[agent]) == disliked and prefs.prefers(asked, x, y) else None
    )


@pytest.mark.parametrize("count", COUNTS)
def test_a_users_function(count):
    verdicts = Counter()
    for case in generated("own", count):
        setting, function = case.setting, picky(case)
        honest = case.rng.random() < 0.3
        flawed = {
            profile
            for profile in setting.profiles()
            if not honest or is_honest(setting, profile)
            for _, outcome in case.subject.lottery(profile)
            if function(
                Reports(setting, setting.handed_in(profile)),
                {agent: bundle(setting, outcome, agent) for agent in setting.agents},
            )
        }
        with case.named(honest):
            try:
                opponents = "honest" if honest else "any"
                report = case.check(property=function, exhaustive=True, opponents=opponents)
            except mechaudit.InputError as error:
                assert "only each pair's chance" in str(error)  # noqa: PT017
                continue
            assert report.verdict == ("violated" if flawed else "proved")
            assert not flawed or report.witness.profile in flawed
        verdicts[report.verdict] += 1
    assert min(verdicts["proved"], verdicts["violated"]) >= count // 10, verdicts
