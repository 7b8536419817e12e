"""A domain on an instance, on samples and in certificates, against the brute force of proofs."""

import json
import random

import pytest

import mechaudit
from tests.soundness.agreement import scaled
from tests.soundness.definitions import Setting
from tests.soundness.flaw_definitions import PROBLEMS
from tests.soundness.test_domains import (
    LIES,
    MARKETS,
    Answers,
    BruteForce,
    as_mechanism,
    flat,
    generated,
)

ROOMIER = [
    ("weak", Setting("one-sided", 2, 3, incomplete=True)),
    ("dichotomous", Setting("one-sided", 2, 4, incomplete=True)),
    ("single-peaked", Setting("one-sided", 2, 4, incomplete=True)),
]


class Generated:
    def __init__(self, number, plain=False):
        markets = [*ROOMIER, *MARKETS]
        (self.domain, setting), rng = markets[number % len(markets)], random.Random(number)
        tables = rng.choice(["tiers", "ranks", "lists", *[None] * (0 if plain else 3)])
        rule = generated(setting, number, reads_ties=tables != "lists")
        self.setting, self.rng = setting, rng
        self.brute = BruteForce(setting, self.domain, rule, 1)
        if tables is not None:  # In a plain function, the generator's seeds would count as chance.
            seen = [*self.brute.outcomes]
            seen += [tuple(tuple(zip(flat(own))) for own in each) for each in seen]
            table = {each: rule(Answers(each), 0) for each in seen}

            def rule(answers, coin):
                return table[tuple(answers.profile)]

        self.rule = as_mechanism(setting, rule, 1, tables)
        self.terms = {"domain": self.domain, "quota": setting.quotas or None}
        self.terms["incomplete"] = setting.incomplete and self.domain != "dichotomous"
        self.terms["capacity"] = setting.capacities or None
        self.sizes = {"n": setting.n, "m": setting.m or None}
        lies = LIES if len(self.brute.lists[0]) < 14 else ["truthful"]  # Pairs of lies are dear.
        self.names = [*lies, *(x for x, each in PROBLEMS.items() if setting.problem in each)]

    def document(self, profile):
        lists = {f"p{a}": [[f"p{x}" for x in t] for t in own] for a, own in enumerate(profile)}
        if not self.setting.m:
            return {"agents": list(lists), "rankings": lists}
        left, right = (dict(list(lists.items())[x]) for x in self._sides())
        return {"left": left, "right": right if self.setting.problem == "two-sided" else [*right]}

    def _sides(self):
        return slice(self.setting.n), slice(self.setting.n, None)

    def gainers(self, profile):
        return {
            agent
            for agent in self.setting.reporters
            for lie in self.brute.lists[agent]
            if self.brute.works("truthful", profile, [(agent, lie)], 0)
        }

    def confirm(self, report):
        document = json.loads(json.dumps(report.to_json()))
        assert self.brute.confirms(report.property, document)
        loaded = mechaudit.load_report(document)
        assert (loaded.witness, loaded.by_agent) == (report.witness, report.by_agent)
        assert mechaudit.replay(document, mechanism=self.rule).exit_code == 1


def on_instances(case):
    profiles, found = list(case.brute.outcomes), 0
    tried = case.rng.sample(profiles, min(20, len(profiles)))
    for profile in sorted(tried, key=lambda each: not case.gainers(each))[:2]:
        asked = {"instance": case.document(profile), "exhaustive": True, **case.terms}
        report, gainers = mechaudit.check(case.rule, all=True, **asked), case.gainers(profile)
        assert set(report.manipulators) == gainers
        assert set(report.cleared) == set(case.setting.reporters) - gainers
        for row in (row for row in report.by_agent if row.lie is not None):
            lie = getattr(row.lie, "tiers", tuple(zip(row.lie)))
            assert case.brute.works("truthful", profile, [(row.agent, lie)], 0)
        found += len(gainers)
        for name in case.names:
            report = mechaudit.check(case.rule, property=name, **asked)
            if report.witness is not None:
                case.confirm(report)
            if name not in LIES:
                assert (report.verdict != "proved") == case.brute.is_flawed(name, profile, 0)
    return found


def on_samples(case):
    for name in case.names:
        asked = {"property": name, "samples": 4, "budget": 8, **case.sizes, **case.terms}
        report = mechaudit.check(case.rule, **asked)
        assert report.verdict != "proved"
        if report.witness is not None:
            case.confirm(report)


@pytest.fixture(params=[False, True], ids=["listed", "unlisted"])
def _either_form(request, monkeypatch):
    if request.param:
        monkeypatch.setattr("mechaudit.model.domains.FEW_LISTS", 1)


@pytest.mark.usefixtures("_either_form")
def test_an_instance_and_samples_agree_with_brute_force():
    case = Generated(3)
    case.names = ["truthful", "efficient"]
    on_instances(case)
    on_samples(case)


@pytest.mark.nightly
@pytest.mark.usefixtures("_either_form")
def test_many_rules_agree_on_instances_and_samples():
    found = 0
    for number in range(max(6, scaled(17))):
        found += on_instances(case := Generated(number))
        on_samples(case)
    assert found > 0


@pytest.mark.parametrize(
    "numbers", [range(4, 6), pytest.param(range(17), marks=pytest.mark.nightly)]
)
def test_the_checker_accepts_a_tree_exactly_if_no_lie_in_the_domain_pays(
    numbers, tmp_path, monkeypatch
):
    """The search is blinded, so that it writes the tree of any rule."""
    monkeypatch.setattr(
        "mechaudit.engine.profile_search.ProfileSearch._walk_pairs", lambda *_: None
    )
    monkeypatch.setattr("mechaudit.engine.table.OutcomeTable._case", lambda *_: None)
    monkeypatch.setattr("mechaudit.engine.tuning.TUNING.least_table_calls", 1)
    cases = (Generated(number, plain=True) for number in numbers)
    for case in (each for each in cases if isinstance(each.domain, str)):
        path, asked = tmp_path / "proof.gz", {"exhaustive": True, **case.sizes, **case.terms}
        if mechaudit.check(case.rule, certificate=path, **asked).verdict == "proved":
            result = mechaudit.verify(path, mechanism=case.rule)
            fails = case.brute.fails("truthful", [0])
            assert result.verdict == ("rejected" if fails else "verified"), result.reason
            assert not fails or "gains by a lie" in result.reason


@pytest.mark.parametrize("domain", ["weak", "dichotomous", "single-peaked"])
def test_the_checker_agrees_on_rules_that_ask(domain, tmp_path, monkeypatch):
    path, asked = tmp_path / "proof.gz", {"n": 2, "m": 3, "domain": domain, "exhaustive": True}
    rules = ["svensson-sd", "house-sd", "rank-assignment", "probabilistic-serial"]
    proved = [mechaudit.check(rule, **asked).verdict == "proved" for rule in rules]
    monkeypatch.setattr(
        "mechaudit.engine.profile_search.ProfileSearch._walk_pairs", lambda *_: None
    )
    for rule, truthful in zip(rules, proved, strict=True):
        mechaudit.check(rule, certificate=path, **asked)
        result = mechaudit.verify(path)
        assert result.verdict == "verified" if truthful else "gains by a lie" in result.reason
        assert not truthful or f"any {domain} order" in result.statement
    assert set(proved) == {True, domain != "weak"}
