"""A proof that is cut at its first draws and answers says what one walk of the whole tree says."""

import itertools
import random

import pytest

from mechaudit import MechanismError, check, mechanism
from mechaudit.api.check import make_task
from mechaudit.engine.confirmation import NO_COPY
from mechaudit.engine.profile_search import ProfileSearch
from mechaudit.engine.scheduling import PartSearcher
from mechaudit.engine.tuning import TUNING
from mechaudit.engine.verdict import audit
from mechaudit.options.check import Settings
from tests.audit.pools import Backwards, cut_finely
from tests.soundness import families
from tests.soundness.agreement import SCOPES, Subset, agree_on, cases, in_every_scope
from tests.soundness.definitions import Setting

SETTINGS = [
    (Setting("matching", 3), 6),
    (Setting("one-sided", 2, 3), 3),
    (Setting("two-sided", 2, 2), 4),
    (Setting("clustering", 3), 2),
    (Setting("one-sided", 2, 2, incomplete=True), 3),
]


@pytest.fixture(autouse=True)
def _no_probe(monkeypatch):
    monkeypatch.setattr(TUNING, "probe_effort", 1)


def task_of(rule, n, **options):
    return make_task(rule, Settings(n=n, exhaustive=True, **options))


def parts_of(task):
    with task.guard() as guard:
        return list(PartSearcher(task, guard).plan(task.agents, 0, expectation=False))


def timeless(report):
    """Without what differs between a rule's first audit and a later one.

    A generated rule seeds a generator on its first runs only, which the scope mentions. And a rule
    that has run before is confirmed on more copies, or with a note that there was none.
    """
    same = {"seconds": 0, "scope": "", "scope_clauses": [], "fixed_draws": None}
    notes = [note for note in report.notes if note != NO_COPY]
    return report.to_json() | same | {"confirmation": bool(report.confirmation), "notes": notes}


@mechanism(problem="one-sided")
def crossed(prefs, coins):
    """Only the answer to the first question can be a lie that pays: it buys another house."""
    first = prefs.top(0, prefs.right)
    rest = [house for house in prefs.right if house != first]
    taken = prefs.top(1, rest)
    return [(1, taken), (0, next(house for house in rest if house != taken))]


@pytest.mark.usefixtures("_no_copies")
def test_fine_parts_agree_with_the_enumerator(monkeypatch):
    cut_finely(monkeypatch, executions=4)
    mix = agree_on(cases(SETTINGS, quick=Subset(11, seed=0)))
    mix.require(0.15, *in_every_scope("truthful"), *in_every_scope("manipulable"))


@pytest.mark.nightly
@pytest.mark.usefixtures("_no_copies")
@pytest.mark.parametrize("executions", [1, 5, 40])
def test_fine_parts_agree_with_the_enumerator_at_length(monkeypatch, executions):
    cut_finely(monkeypatch, executions)
    larger = [(Setting("matching", 4), 12), (Setting("two-sided", 3, 2, (2, 1)), 12)]
    larger = larger if executions > 1 else []  # Each part has a cost of its own.
    agree_on(cases([*larger, *[(each, 4 * count) for each, count in SETTINGS]]))


@pytest.mark.parametrize("kinds", [families.FAMILIES, [families.lottery]])
@pytest.mark.usefixtures("_no_copies")
def test_the_report_is_that_of_the_whole_search_wherever_parts_run(monkeypatch, kinds):
    plan = [(each, count / (1 if len(kinds) > 1 else 3)) for each, count in SETTINGS]
    verdicts = set()
    for case, (notion, opponents) in zip(
        cases(plan, kinds, Subset(6, seed=0)), itertools.cycle(SCOPES)
    ):
        notion = None if notion == "universal" else notion
        options = {"exhaustive": True, "notion": notion, "opponents": opponents}
        with case.named(options), monkeypatch.context() as patch:
            patch.setattr(TUNING, "smallest_part", 10**9)
            whole = case.check(**options)
            cut_finely(patch)
            here = case.check(**options)
            patch.setattr("mechaudit.engine.audit.audit", lambda task, *_: audit(task, Backwards()))
            assert timeless(case.check(**options)) == timeless(here) == timeless(whole)
            verdicts.add(whole.verdict)
    assert verdicts == {"proved", "manipulable"}


@pytest.mark.parametrize(
    ("name", "n", "asked", "holds"),
    [
        ("top-trading-cycles", 3, "group-truthful", True),
        ("deferred-acceptance", 3, "strongly-group-truthful", False),
        ("deferred-acceptance", 3, "non-bossy", False),
        ("rsd", 4, "non-bossy", True),
        ("deferred-acceptance", 3, "stable", True),
        ("boston", 3, "stable", False),
    ],
)
def test_other_properties_split_on_the_same_prefixes(monkeypatch, name, n, asked, holds):
    liars = "left" if name == "deferred-acceptance" and asked != "stable" else None
    task, pool = task_of(name, n, property=asked, agents=liars), Backwards()
    whole = audit(task)
    cut_finely(monkeypatch, executions=6)
    assert timeless(audit(task, pool)) == timeless(audit(task)) == timeless(whole)
    assert (whole.verdict == "proved", len(pool.parts) > 2) == (holds, True)


@pytest.mark.parametrize("paired_above", [0, 1000])
def test_a_lie_that_spans_parts_is_found(monkeypatch, paired_above):
    cut_finely(monkeypatch, paired_above=paired_above)
    task = task_of(crossed, 2, m=3, agents=[0])
    with task.guard() as guard:
        subtrees = [each for each in parts_of(task) if not each.needs]
        assert all(PartSearcher(task, guard).search(each).cleared for each in subtrees)
    assert len(subtrees) == 3
    assert audit(task, Backwards()).verdict == "manipulable"


def wandering(seed):
    """Agent 0 gets its best of a menu, after idle questions. A few runs give it something else."""

    @mechanism(problem="one-sided")
    def rule(prefs, coins):
        def luck(*said):
            return random.Random(repr((seed, said)))

        said = []
        for _ in range(3):
            rng = luck(*said)
            said.append(
                prefs.top(rng.choice([0, 0, 1]), rng.sample(prefs.right, rng.randint(2, 4)))
            )
        menu = luck(prefs.prefers(1, 2, 3)).sample(prefs.right, 3)
        best = prefs.top(0, menu)
        odd = luck(*said, best).random() < 0.03 * (seed % 4)
        item = luck(*said).choice(menu) if odd else best
        return [] if item is None else [(0, item)]

    return rule


@pytest.mark.parametrize(
    "seeds", [range(6), pytest.param(range(6, 300), marks=pytest.mark.nightly)]
)
@pytest.mark.usefixtures("_no_copies")
def test_trying_swaps_first_changes_no_verdict_and_no_witness(monkeypatch, seeds):
    verdicts = set()
    for seed in seeds:
        task = task_of(wandering(seed), 2, m=4, agents=[0], incomplete=seed % 5 == 4)
        with monkeypatch.context() as patch:
            patch.setattr(ProfileSearch, "_swaps_suffice", lambda *_: False)
            every_lie = timeless(audit(task))
        with monkeypatch.context() as patch:
            cut_finely(patch, executions=8, paired_above=0)
            assert timeless(audit(task)) == every_lie, seed
        verdicts.add(every_lie["verdict"])
    assert verdicts == {"proved", "manipulable"}


def test_whichever_part_is_lost_nothing_is_proved(monkeypatch):
    cut_finely(monkeypatch)
    task, pool = task_of("rsd", 4), Backwards()
    assert audit(task, pool).verdict == "proved"
    assert len({part.key for part in pool.parts}) == len(pool.parts) > 12
    for lost in range(len(pool.parts)):
        report = audit(task, Backwards(lose=lost))
        assert (report.verdict, report.stopped) == ("incomplete", "lost")


def test_a_part_whose_rule_asks_something_else_is_a_fault(monkeypatch):
    """Another process may order a set differently. Its parts would not tile the executions."""
    cut_finely(monkeypatch)
    part = parts_of(task_of(crossed, 2, m=3))[0]
    for rule in (lambda prefs, coins: [(1, prefs.top(1, prefs.right))], lambda prefs, coins: []):
        task = task_of(mechanism(problem="one-sided")(rule), 2, m=3)
        with task.guard() as guard:
            assert isinstance(PartSearcher(task, guard).search(part).error, MechanismError)


def test_what_is_kept_between_parts_changes_nothing(monkeypatch):
    cut_finely(monkeypatch, executions=20)
    tasks = [task_of("deferred-acceptance", 3), task_of("deferred-acceptance", 3, agents="left")]
    reports = [timeless(audit(task)) for task in tasks]
    for limit in ("nodes_kept", "pairs_kept", "diagrams_kept"):
        monkeypatch.setattr(TUNING, limit, 0)
        assert [timeless(audit(task)) for task in tasks] == reports
    assert [report["verdict"] for report in reports] == ["manipulable", "proved"]


@pytest.mark.parametrize("limit", ["widest_relaxation", "most_implied"])
def test_what_a_walk_remembers_changes_nothing(monkeypatch, limit):
    tasks = [task_of("deferred-acceptance", 3), task_of("deferred-acceptance", 3, agents="left")]
    reports = [timeless(audit(task)) for task in tasks]
    monkeypatch.setattr(TUNING, limit, 0)
    assert [timeless(audit(task)) for task in tasks] == reports


@pytest.mark.parametrize(
    ("name", "n", "options"), [("rsd", 10, {}), ("deferred-acceptance", 4, {"agents": "left"})]
)
@pytest.mark.nightly_cases("rsd-10-options0")
def test_a_large_proof_has_a_thousand_parts(name, n, options):
    parts = parts_of(task_of(name, n, **options))
    subtrees = [each for each in parts if not each.needs]
    assert len(subtrees) >= 1_000
    assert sum(each.share for each in parts) == pytest.approx(1)


def test_a_search_that_stops_while_parts_are_unlisted_is_incomplete():
    assert check("rsd", 12, exhaustive=True, timeout=0.3).verdict == "incomplete"
