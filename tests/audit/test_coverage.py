"""Only finished parts make a proof: whatever else becomes of one, it counts as unknown."""

import dataclasses

import pytest

from mechaudit import check, mechanism
from mechaudit.api.check import make_task
from mechaudit.engine.audit import run_task
from mechaudit.engine.parts import PartResult
from mechaudit.engine.scheduling import PartSearcher
from mechaudit.engine.search import Search
from mechaudit.engine.tuning import TUNING
from mechaudit.mechanisms import resolve
from mechaudit.options.check import Settings
from mechaudit.usercode.limits import Stop
from tests.audit.pools import cut_finely

ALIKE = {"left": {name: ["x", "y", "z"] for name in "abc"}}


@mechanism(problem="one-sided", plain=True)
def in_turn(left, right, rng):
    taken = {}
    for agent, ranking in left.items():
        taken[agent] = next(item for item in ranking if item not in taken.values())
    return taken


QUESTIONS = {
    "lies": ("rsd", {"n": 3}),
    "flaws": ("rsd", {"n": 4, "property": "non-bossy"}),
    "table": (in_turn, {"n": 2, "m": 3}),
    "instance": (in_turn, {"instance": ALIKE}),
    "everyone": (in_turn, {"instance": ALIKE, "all": True}),
}


@pytest.fixture(params=QUESTIONS)
def task(request, monkeypatch):
    cut_finely(monkeypatch)
    monkeypatch.setattr(TUNING, "least_table_calls", 1)
    rule, options = QUESTIONS[request.param]
    return make_task(resolve(rule), Settings(exhaustive=True, **options))


class Tampering:
    """A pool that reports `replies(result)` in place of the first part's result."""

    workers = 1

    def __init__(self, replies):
        self.replies = replies

    def search(self, task, parts, here):
        for number, part in enumerate(parts):
            result = here.search(part)
            for reply in [result] if number else self.replies(result):
                yield number, reply


REPLIES = {
    "never": lambda result: [],
    "twice": lambda result: [result, result],
    "empty": lambda result: [PartResult()],
    "of another part": lambda result: [dataclasses.replace(result, finished="another")],
    "interrupted": lambda result: [dataclasses.replace(result, stopped=Stop.INTERRUPT)],
}


def test_a_part_that_does_not_come_back_finished_once_is_unknown(task):
    assert run_task(task, Tampering(lambda result: [result])).verdict == "proved"
    for fate, replies in REPLIES.items():
        report = run_task(task, Tampering(replies))
        assert (report.verdict, report.exit_code) == ("incomplete", 3), fate
        if task.every_liar:
            assert (list(report.cleared), list(report.undecided)) == ([0, 2], [1]), fate


@pytest.mark.parametrize(
    "edit",
    [lambda parts: parts[:-1], lambda parts: [*parts[:-1], parts[0]], lambda parts: []],
    ids=["dropped", "replaced by a duplicate", "none at all"],
)
def test_a_list_that_lacks_a_part_proves_nothing(task, edit, monkeypatch):
    plan = PartSearcher.plan
    monkeypatch.setattr(PartSearcher, "plan", lambda *given: edit(list(plan(*given))))
    report = run_task(task)
    assert (report.verdict, report.stopped) == ("incomplete", "lost")


def test_the_question_above_the_subtrees_is_missed_too(monkeypatch):
    cut_finely(monkeypatch)
    plan = PartSearcher.plan
    monkeypatch.setattr(
        PartSearcher, "plan", lambda *given: [each for each in plan(*given) if not each.needs]
    )
    assert check("rsd", 4, exhaustive=True).verdict == "incomplete"


@pytest.mark.nightly_cases("{'smallest': True}")
@pytest.mark.parametrize(
    "options",
    [{}, {"smallest": True}, {"notion": "expectation"}, {"assume_symmetric": "right"}],
    ids=str,
)
def test_a_search_that_never_ran_proves_nothing(options, monkeypatch):
    assert check(in_turn, 2, exhaustive=True, **options).verdict.startswith("proved")
    monkeypatch.setattr(Search, "_exhaustive", lambda self: None)
    report = check(in_turn, 2, exhaustive=True, **options)
    assert (report.verdict, list(report.proved_sizes or ())) == ("incomplete", [])
