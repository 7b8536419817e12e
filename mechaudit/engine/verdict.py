"""From what a search found to a report. This is the only source of `proved`.

The verdict is the first of these that applies:

    a case was found                          manipulable, or violated
    the search was stopped                    incomplete
    it sampled, or met chance it cannot list  not-found
    finished parts cleared every agent        proved, or proved-if-symmetric
    anything else                             incomplete

So a proof needs evidence for each agent. If a part is lost on the way, or a search forgets one, the
result is `incomplete`. A case is shrunk and run again before it is reported as a witness.

An audit may take several attempts. Its `Plan` says which of the rule's draws are listed as coins,
and that is learnt by running the rule. A run that makes a draw with no place in the plan raises
`Replan`, and the audit starts again with nothing kept: first on a larger plan, in the end on seeds.
So no report mixes runs of two plans. A rule that draws only from its coins takes one attempt.
"""

import contextlib
import dataclasses
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from mechaudit.engine.orders import edge_order
from mechaudit.engine.parts import Case
from mechaudit.engine.scheduling import Pool
from mechaudit.engine.scope import scope_clauses, unlisted_note
from mechaudit.engine.search import Findings, Progress, Search
from mechaudit.engine.task import Evidence, Judge, Task
from mechaudit.model.coins import FixedCoins, SearchRandom
from mechaudit.model.errors import InputError, MechauditError
from mechaudit.model.lottery import TOLERANCE
from mechaudit.model.market import labels_of
from mechaudit.model.phrases import counted, some
from mechaudit.model.profile import Profile
from mechaudit.results.report import Report, Verdict
from mechaudit.usercode.chance.plan import Plan, Replan
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import silenced
from mechaudit.usercode.limits import Stop, Stopped
from mechaudit.usercode.mechanism import split_reference
from mechaudit.usercode.parameters import params_to_json
from mechaudit.usercode.rule import CoinSequence


def audit(task: Task, pool: Pool | None = None, progress: Progress | None = None) -> Report:
    """The ordinary audit, with the parts of a proof on `pool` if there is one."""
    start = time.perf_counter()
    require_honest_instance(task)

    def attempt(task: Task) -> Report:
        with silent_guard(task) as guard:
            search = Search(task, guard, pool, progress)
            return report_of(search.judge, search.run(), search.in_expectation, start)

    return with_a_plan(task, attempt)


def report_case(task: Task, case: Case) -> Report:
    """The report of a case that some other search found, shrunk and run again like any other."""
    start = time.perf_counter()
    with silent_guard(task) as guard:
        return report_of(task.asked.judge(task, guard), Findings([case]), case.coins is None, start)


@contextlib.contextmanager
def silent_guard(task: Task) -> Iterator[Guard]:
    """A guard for the task's rule, with whatever the rule prints thrown away."""
    task = dataclasses.replace(task, plan=task.plan or final_plan(task))
    with silenced(), task.guard() as guard:
        yield guard


def report_of(judge: Judge, found: Findings, expectation: bool, start: float) -> Report:
    """The verdict on what a search found, with its first case as the witness.

    Every report of an audit is made here, so this is the only source of a proof.
    """
    task, guard = judge.task, judge.guard
    witness = _witness(judge, found.cases[0]) if found.cases else None
    unlisted_chance = guard.entropy_used or (guard.seed_used and task.settings.coins is None)
    cleared = _cleared(found, unlisted_chance)
    verdict = _verdict(task, found, cleared, unlisted_chance)
    if verdict == Verdict.INCOMPLETE and not found.stopped:
        found = dataclasses.replace(found, stopped=Stop.LOST, fraction_done=0.0)
    stopped = found.stopped if witness is None or task.every_liar else None
    lists_liars = task.every_liar and task.asked.failure == Verdict.MANIPULABLE
    file = split_reference(task.mechanism.reference)[0]
    own = split_reference(task.asked.name)[0] if task.asked.postcondition else None
    plan, needs_plan = guard.chance.plan, witness or found.fragments
    report = Report(
        mechanism=task.mechanism.reference,
        params=params_to_json(task.params),
        market=task.market,
        agents=guard.rule.names,
        notion="expectation" if expectation else "universal",
        property=str(task.asked.name),
        statement=task.asked.statement,
        opponents=task.settings.opponents,
        verdict=verdict,
        runs=found.runs,
        seconds=round(time.perf_counter() - start, 3),
        witness=witness,
        exhaustive=task.settings.exhaustive,
        scope_clauses=scope_clauses(
            task, found, expectation, found.seeds if unlisted_chance else None, guard
        ),
        liars=task.stands_for or task.agents,
        pinned={"instance": task.instance is not None, "coins": task.settings.coins},
        notes=_notes(task, guard, found, unlisted_chance),
        source=str(file.resolve()) if file else None,
        property_source=str(own.resolve()) if own else None,
        manipulators=[case.agent for case in found.cases] if task.every_liar else None,
        undecided=sorted(found.undecided) if task.every_liar and found.undecided else None,
        cleared=sorted(cleared) if lists_liars else None,
        stopped=stopped and str(stopped),
        fraction_done=round(min(1.0, found.fraction_done), 6) if stopped else None,
        tried=dataclasses.asdict(found.tried) if found.tried else None,
        coalition=task.settings.coalition,
        tie_break=task.settings.tie_break,
        vary=task.settings.vary,
        assume_symmetric=task.settings.assume_symmetric,
        given=task.given if witness else None,
        chance=plan.to_json() if needs_plan and plan.learned else None,
        fragments=tuple(found.fragments),
        tolerance=str(guard.tolerance) if guard.tolerance else None,
    )
    averaged = any(case.coins is None and case.witness is None for case in found.cases[:1])
    if averaged and _is_slight(judge, report):
        return dataclasses.replace(report, notes=(*report.notes, ROUNDING_NOTE))
    return report


def _witness(judge: Judge, case: Case) -> Evidence:
    """Its profile holds a given side's lists too, as the lots left them."""
    witness = case.witness or judge.witness(case)
    coins = FixedCoins(witness.coins, witness.seed or 0) if case.coins else None
    return dataclasses.replace(witness, profile=judge.guard.rule.seen(witness.profile, coins))


def _cleared(found: Findings, unlisted_chance: bool) -> set[int]:
    """The agents for whom the property is proved, by `proved` or by `cleared` under `--all`."""
    if unlisted_chance:  # No proof covers chance that cannot be enumerated.
        return set()
    return found.cleared - {case.agent for case in found.cases}


def _verdict(task: Task, found: Findings, cleared: set[int], unlisted_chance: bool) -> Verdict:
    """A proof needs every agent cleared. What no finished search has covered is unknown."""
    if found.cases:
        return task.asked.failure
    if found.stopped:
        return Verdict.INCOMPLETE
    if unlisted_chance or not task.settings.exhaustive:
        return Verdict.NOT_FOUND
    if cleared and cleared.issuperset(task.agents):
        return Verdict.PROVED_IF_SYMMETRIC if task.settings.assume_symmetric else Verdict.PROVED
    return Verdict.INCOMPLETE


def _notes(task: Task, guard: Guard, found: Findings, unlisted_chance: bool) -> tuple[str, ...]:
    notes = []
    if guard.lottery_seen and task.settings.notion is None:
        notes.append("The mechanism returns a lottery, so it was audited in expectation.")
    if guard.tolerance:
        notes.append(
            "Its probabilities are floats, so a gain counts only above a tolerance of "
            f"{float(guard.tolerance):g} in probability."
        )
    if guard.entropy_used and task.settings.exhaustive and not found.cases:
        notes.append(unlisted_note(guard.chance))
    elif unlisted_chance and task.lots_sampled and not found.cases:
        draws = found.tried.samples if found.tried else found.seeds
        notes.append(
            f"The lots can fall in too many ways to list, so {counted(draws, 'draw')} of them "
            "stood in for all. --samples N draws more, and --coins SEED pins one."
        )
    elif unlisted_chance and task.settings.exhaustive and not found.cases:
        notes.append(unlisted_note(guard.chance))
    if task.every_liar and any(case.witness for case in found.cases):
        notes.append(
            "What those who can gain hold and could get are averages over sampled lots. Each gain "
            "is sure, but for a chance below 1 in 1,000,000 for all of them together."
        )
    if found.unsure and not found.cases:
        notes.append(
            "Some lies pay on some draws of the lots, but samples did not show that any pays on "
            "average. A small expected gain can go unseen, and in a large market the effort may "
            "end before every agent is reached: --samples N goes on through N draws."
        )
    if found.tried and found.tried.screened and not found.cases:
        notes.append(
            "The random draws can fall in too many ways to list, so lies were tried on a sample. "
            "A lie that pays in expectation pays on some draw."
        )
    return tuple(notes)


def require_honest_instance(task: Task) -> None:
    """With honest opponents, refuse an instance that no symmetric weights induce."""
    if not task.honest or task.instance is None:
        return
    names = labels_of(task.market, task.instance.names)
    _, cycle = edge_order(task.market, task.instance.profile(task.market.problem).rankings)
    if cycle:
        edges = ["unmatched" if a == b else f"{names[a]}-{names[b]}" for a, b in [*cycle, cycle[0]]]
        raise InputError(
            "--opponents honest does not apply: no distinct symmetric weights induce this "
            f"instance, which ranks edges in the cycle {some(edges, ' > ')}"
        )


# --------------------------------------------------------------------------------------------------
# Telling a failure in expectation that may be no more than the rounding of a float.


ROUNDING_NOTE = (
    f"This witness rests on a difference in probability of about {float(TOLERANCE):g} or less. "
    "A float counts at its exact value, so if the rule draws with one such as 1/3, that is only "
    "its rounding. Write Fraction(1, 3), or draw with choice, and check again."
)


def _is_slight(judge: Judge, report: Report) -> bool:
    """Whether a witness on exact probabilities would not stand at the tolerance of floats."""
    guard = judge.guard
    if guard.tolerance:
        return False
    guard.tolerance = TOLERANCE
    try:
        return not judge.task.asked.replay(guard, report, None)[1]
    finally:
        guard.tolerance = 0


# --------------------------------------------------------------------------------------------------
# Starting an audit again until its plan has a place for every draw that the rule makes.


T = TypeVar("T")
MOST_PLANS = 60
SEED_PROBES = 24


def with_a_plan(task: Task, attempt: Callable[[Task], T]) -> T:
    """The result of the first attempt whose runs fit its plan. They all share one timeout.

    A task whose plan has given up listing starts from that plan.
    """
    settings, start = task.settings, time.monotonic()
    # Pinned coins need no listing, and a table of all agents shows the run of `run --seed`.
    shown = settings.all and not settings.exhaustive and settings.notion != "expectation"
    first = Plan(settings.coins is None and not shown, settings.exhaustive, settings.open_seeds)
    if task.plan is not None and task.plan.why:
        first = task.plan
    elif settings.open_seeds:
        first = dataclasses.replace(first, derived=_derived_seeds(task))

    def on(plan: Plan) -> T:
        left = with_less_time(task, time.monotonic() - start)
        return attempt(dataclasses.replace(left, plan=plan))

    return until_settled(first, on)


def with_less_time(task: Task, spent: float) -> Task:
    """The task, once so many seconds of its timeout have been spent."""
    if (timeout := task.limits.timeout) is None:
        return task
    limits = dataclasses.replace(task.limits, timeout=max(0.0, timeout - spent))
    return dataclasses.replace(task, limits=limits)


def final_plan(task: Task) -> Plan:
    """For a search that cannot start again: seeds fix all chance but that of the coins."""
    opened = task.settings.open_seeds
    return Plan(open_seeds=opened, derived=_derived_seeds(task) if opened else (), final=True)


def until_settled(plan: Plan, attempt: Callable[[Plan], T]) -> T:
    """The result of the first attempt that fits its plan."""
    plans = 0
    while True:
        try:
            return attempt(plan)
        except Replan as change:
            plan, plans = change.plan, plans + 1
        if plans >= MOST_PLANS and plan.listing:
            plan = plan.given_up("draws that do not end, or differ from run to run")


def _derived_seeds(task: Task) -> tuple[str, ...]:
    """The places where the seed varies over some profiles and coins, so that it is no constant.

    A search would find them too, but perhaps only after a lie that needs their lottery.
    """
    market, rng = task.market, SearchRandom(0)
    with silenced(), Guard(task.rule(), task.limits) as guard:
        for seed in range(SEED_PROBES):
            lists = [rng.sample(x, len(x)) for x in map(list, map(market.options, market.agents))]
            for agent in filter(market.may_omit, market.agents):
                del lists[agent][rng.randint(0, len(lists[agent])) :]
            own = zip(map(market.domain_lists, market.agents), lists, strict=True)
            drawn = [rng.choice(domain) if domain else strict for domain, strict in own]
            with contextlib.suppress(MechauditError, Stopped):  # It may lie outside the scope.
                guard.run(Profile(market, drawn), CoinSequence(seed=seed))
    return tuple(site for site, seed in guard.chance.seeds.items() if seed is None)
