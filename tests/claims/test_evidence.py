"""Each kind of evidence can hold, fail, and end without an answer."""

import dataclasses
import random

import pytest

from mechaudit import InputError, mechanism
from mechaudit.claims import Example, FailsFirstAt, Manipulable, Truthful
from mechaudit.claims.truthful import INSTANCES

DENSEST = Example(
    "greedy-densest",
    instance=INSTANCES["appendix-densest"],
    liar="a",
    promotes="c",
    truthful=["b", "e", "f"],
    lying=["b", "c", "d"],
)
NO_TIME = 1e-9


@pytest.mark.parametrize(
    ("evidence", "holds", "basis"),
    [
        (Truthful("rsd", 4), True, "exact"),
        (Truthful("rsd", 4, sampled=9, samples=2), True, "sampled"),
        (Truthful("greedy", (2, 4)), False, "exact"),
        (Truthful("greedy", 6, k="all", opponents="honest"), False, "exact"),
        (Truthful("greedy", sampled=9, k=1), False, "exact"),
        (Truthful("rsd", 12, timeout=NO_TIME), None, "search"),
        (Manipulable("greedy", (3, 4)), True, "exact"),
        (Manipulable("greedy", (4, 2)), False, "exact"),
        (Manipulable("rsd", sampled=6, samples=2), None, "sampled"),
        (FailsFirstAt("greedy", 3), True, "exact"),
        (FailsFirstAt("greedy", 2), False, "exact"),
        (FailsFirstAt("greedy", 4), False, "exact"),
        (FailsFirstAt("rsd", 12, timeout=NO_TIME), None, "search"),
        (DENSEST, True, "exact"),
        (dataclasses.replace(DENSEST, lying=["b", "c", "e"]), False, "exact"),
        (dataclasses.replace(DENSEST, promotes="f"), False, "exact"),
        (dataclasses.replace(DENSEST, agents="e"), False, "exact"),
    ],
)
def test_a_finding_follows_from_the_audits(evidence, holds, basis):
    finding = evidence()
    assert (finding.holds, finding.basis) == (holds, basis)


def test_all_k_means_each_that_the_mechanism_accepts():
    audits = Truthful("sd", (3, 4, 5), k="all")().details["audits"]
    covered = [(audit["n"], audit["params"]["k"]) for audit in audits]
    assert covered == [(3, 1), (4, 1), (4, 2), (5, 1), (5, 2)]


def test_the_text_tells_proofs_from_samples():
    searched = Truthful("house-sd", (1, 2, 3), sampled=5, samples=2, m=2, agents=[0])().searched
    assert searched.startswith(
        "proved at n=1-3, m=2 (6 executions); sampled at n=5, m=2 (2 samples"
    )
    assert searched.endswith("; universal, any opponents, only a0 lies")


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ({"tie_break": "single"}, "single tie-breaking"),
        ({"tie_break": "multiple"}, "multiple tie-breaking"),
        ({"max_list": 1}, "capped at 1"),
        ({"short_lists": "left"}, "incomplete lists for applicants"),
    ],
)
def test_the_text_states_each_flag(flag, words):
    assert words in Truthful("deferred-acceptance", 2, **flag)().searched
    assert words not in Truthful("deferred-acceptance", 2)().searched


def test_an_example_runs_under_its_quota():
    lists = {"ann": ["w", "x", "y", "z"], "bo": ["x", "y", "z", "w"]}
    story = {"liar": "ann", "promotes": "x", "truthful": ["w", "y"], "lying": ["w", "x"]}
    finding = Example("round-robin", instance=lists, quota=2, **story)()
    assert (finding.holds, "quota" in finding.searched) == (True, True)


def test_chance_that_cannot_be_enumerated_is_never_called_proved():
    @mechanism(problem="matching", plain=True)
    def tossed(rankings, rng: random.Random):
        return [(0, 1)] if rng.gauss() < 0 else [(0, 2)]

    finding = Truthful(tossed, 3)()
    assert (finding.holds, finding.basis, "proved" in finding.searched) == (True, "sampled", False)


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        (Truthful("rsd"), "names nothing to search"),
        (Manipulable("rsd", range(0)), "names nothing to search"),
        (Truthful("rsd", 4, k=3), "from 1 to 2"),
        (Truthful("rsd", 1, k="all"), "no k fits n=1"),
        (Truthful("rsd", 4, params=lambda n: []), "no setting for n=4"),
        (FailsFirstAt("greedy", (3, 4)), "takes one n"),
        (FailsFirstAt("greedy", 3, sampled=9), "drop sampled"),
        (dataclasses.replace(DENSEST, instance=None), "takes an instance"),
        (dataclasses.replace(DENSEST, mechanism="rsd-densest"), "deterministic"),
        (dataclasses.replace(DENSEST, tie_break="single"), "drop tie_break"),
    ],
)
def test_evidence_that_covers_nothing_is_an_error(evidence, message):
    with pytest.raises(InputError, match=message):
        evidence()
