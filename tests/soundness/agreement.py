"""Runs the auditor and the enumerator on one mechanism, and holds the first to the second.

Set MECHAUDIT_SOUNDNESS_SCALE to multiply the number of generated cases (a scale above 1 also adds
the dearer sizes), and MECHAUDIT_SOUNDNESS_SEED to draw other cases. With neither, the run is quick:
a long test takes a `Subset` of its cases, unless it is marked `nightly`.
"""

import contextlib
import gc
import itertools
import os
import random
from collections import Counter
from typing import NamedTuple

import pytest

import mechaudit
from tests.soundness import families, witnesses
from tests.soundness.definitions import replaced
from tests.soundness.enumerator import Enumeration, Subject

SCALE = int(os.environ.get("MECHAUDIT_SOUNDNESS_SCALE", "1"))
SEED = os.environ.get("MECHAUDIT_SOUNDNESS_SEED", "0")
QUICK = not any(name.startswith("MECHAUDIT_SOUNDNESS_") for name in os.environ)
SCOPES = list(itertools.product(["universal", "expectation"], ["any", "honest"]))


def scaled(count):
    """`count` cases at the default scale of `.ci/nightly`, which is 10. Less gives fewer."""
    return -(-count * SCALE // 10)


def at_night(*values):
    """Parameters that are left to .ci/nightly."""
    return [pytest.param(value, marks=pytest.mark.nightly) for value in values]


class Case:
    """One mechanism in one setting, as the auditor and as the enumerator get it."""

    def __init__(self, mechanism, setting, label, **options):
        gc.collect()  # Or each audit would watch the generators that all earlier cases left behind.
        self.mechanism, self.setting, self.label = mechanism, setting, label
        self.subject = Subject(mechanism.function, setting, plain=mechanism.plain, **options)
        self.rng = random.Random(f"{label} audits")

    def check(self, **options):
        setting = self.setting
        if "instance" not in options:
            options |= {"n": setting.n, "incomplete": setting.incomplete and not setting.short_side}
            options |= {"m": setting.m, "capacity": setting.capacities or None} if setting.m else {}
        return mechaudit.check(
            self.mechanism, params=self.subject.params, **options | setting.keywords()
        )

    @contextlib.contextmanager
    def named(self, options):
        """Adds what it takes to repeat a failure."""
        try:
            yield
        except Exception as error:
            error.add_note(f"case {self.label!r} with {options}")
            raise

    def agrees(self, truth, notion, opponents, liars=None, **options):
        """Assert that an exhaustive audit says what `truth` does. Gives the enumerator's lies."""
        found = truth.manipulations(notion, opponents)
        if liars is not None:
            found = [each for each in found if each.agent in liars]
            options.setdefault("agents", [str(agent) for agent in liars])
        options |= {"notion": notion, "opponents": opponents}
        if self.subject.returns_lotteries and notion == "universal":
            del options["notion"]
        with self.named(options):
            report = self.check(exhaustive=True, **options)
            expected = "manipulable" if found else "proved"
            assert report.verdict == expected, f"{report.verdict}; the enumerator has {found[:3]}"
            assert report.notion == ("expectation" if self.subject.returns_lotteries else notion)
            if options.get("all"):
                assert report.manipulators == sorted({each.agent for each in found})
            if found:
                assert self.verified(report, truth) in found
        return found

    def verified(self, report, truth):
        known = {"weights": truth.weights, "tiers": truth.tiers}
        return witnesses.verify(self.subject, report.to_json(), **known)

    def agrees_everywhere(self, **pinned):
        """Every scope; and where a lie pays, each agent alone, so that none hides behind another.

        Gives the enumerator's lies by scope.
        """
        truth = Enumeration(self.subject, **pinned)
        found = {}
        for scope in SCOPES[:2] if pinned else SCOPES:
            if scope[1] == "any" or not self.setting.short_side:
                found[scope] = self.agrees(truth, *scope, **pinned)
        doubtful = [scope for scope in found if found[scope]]
        for agent in self.setting.reporters if doubtful else ():
            self.agrees(truth, *self.rng.choice(doubtful), liars=[agent], **pinned)
        return found


def generated(family, setting, number):
    """The case whose label reads `SEED family setting number`."""
    label = f"{SEED} {family.__name__} {setting} {number}"
    function = family(random.Random(label), setting)
    declare = mechaudit.mechanism(problem=setting.problem, plain=family is families.plain)
    return Case(declare(lambda *inputs: function(*inputs)), setting, label)


class Subset(NamedTuple):
    """At least `size` of a test's cases, with every family and every setting among them.

    A subset must meet the same quotas of truthful and manipulable cases as the whole. Which cases
    are which is the enumerator's word, so if a change of plan breaks a quota, try other seeds.
    """

    size: int
    seed: int

    def of(self, planned):
        shuffled = random.Random(self.seed).sample(planned, len(planned))
        taken, met = [], set()
        for news in (2, 1, 0):  # How many of a case's family and setting have yet to be met.
            for each in shuffled:
                wanted = len({*each[:2]} - met) == news if news else len(taken) < self.size
                if wanted and each not in taken:
                    taken.append(each)
                    met.update(each[:2])
        return sorted(taken, key=planned.index)


def cases(plan, kinds=families.FAMILIES, quick=None):
    """For each `(setting, count)` in `plan`, that many cases at scale 1, the families in turn."""
    turns = itertools.cycle(kinds)
    planned = [
        (next(turns), setting, number)
        for setting, count in plan
        for number in range(int(count * SCALE))
    ]
    return itertools.starmap(generated, quick.of(planned) if quick and QUICK else planned)


class Mix(Counter):
    """How many cases were of each kind, by the enumerator. Agreement on one kind shows little."""

    def add(self, found):
        self["cases"] += 1
        for scope, lies in found.items():
            self[scope, "truthful"] += not lies
            self[scope, "manipulable"] += bool(lies)
            self[scope, "barely"] += _barely(lies)
        universal = bool(found["universal", "any"])
        self["only in expectation"] += universal and not found.get(("expectation", "any"), True)
        self["only if honest"] += universal and not found.get(("universal", "honest"), True)

    def require(self, share, *kinds):
        for kind in kinds:
            assert self[kind] >= share * self["cases"] > 0, f"too few are {kind}: {self}"


def _barely(lies):
    """Whether one profile is to blame: each lie starts from it or leads to it."""
    ends = [{profile, replaced(profile, agent, lie)} for profile, agent, lie in lies]
    return bool(ends and set.intersection(*ends))


def agree_on(generated_cases, **pinned):
    mix = Mix()
    for case in generated_cases:
        mix.add(case.agrees_everywhere(**pinned))
    return mix


def in_every_scope(kind):
    return [(scope, kind) for scope in SCOPES]
