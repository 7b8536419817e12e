"""A sampled audit may miss a lie. It never claims a proof, and never shows a lie that is none."""

from collections import Counter

import pytest

from tests.soundness import families
from tests.soundness.agreement import SCOPES, Subset, cases
from tests.soundness.definitions import Setting
from tests.soundness.enumerator import Enumeration

KINDS = [
    *(families.menus, families.redrawn, families.punishing, families.wild),
    *(families.chasing, families.lottery, families.leaky, families.plain),
]


@pytest.mark.parametrize(
    "plan",
    [
        [(Setting("matching", 3), 8), (Setting("subgraph", 3), 8), (Setting("tour", 4), 5)],
        [(Setting("two-sided", 2, 2), 16), (Setting("one-sided", 3, 2, (2, 1)), 8)],
        [
            (Setting("clustering", 3, incomplete=True), 8),
            (Setting("matching", 3, incomplete=True), 8),
            (Setting("two-sided", 2, 2, incomplete=True), 5),
        ],
    ],
    ids=["one pool", "two sides", "incomplete"],
)
def test_sampled_verdicts(plan):
    seen = Counter()
    for case in cases(plan, KINDS, Subset(8, seed=0)):
        truth = Enumeration(case.subject)
        for notion, opponents in SCOPES:
            found = truth.manipulations(notion, opponents)
            options = {"opponents": opponents, "samples": 8, "seed": case.rng.randrange(1000)}
            options["notion"] = None if case.subject.returns_lotteries else notion
            options["budget"] = case.rng.choice([2, None])
            with case.named(options):
                report = case.check(**options)
                if report.verdict != "not-found":
                    assert report.verdict == "manipulable"
                    assert case.verified(report, truth) in found
            seen[bool(found), report.verdict] += 1
    assert seen[False, "not-found"] >= seen.total() / 4
    assert seen[True, "manipulable"] >= seen.total() / 20  # About a tenth, on most seeds.
