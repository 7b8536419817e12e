"""`synthesize`: does any rule have these properties, and what is the best ratio of one?

The search is in mechaudit/synthesis, and is not trusted. A rule that it finds is given to `check`
and `ratio` like any other. An impossibility is checked again with no solver. Only then is there a
verdict, and `replay` repeats the same checks on a saved one.

The question is validated as an audit of a rule that is yet to be found. So `synthesize` and
`check` accept the same markets, and mean the same by each option.
"""

import dataclasses
import math
import os
import time
from collections.abc import Sequence
from typing import Any

from mechaudit.api.check import check, make_task, unmet_by
from mechaudit.api.ratio import ratio
from mechaudit.api.setup import keywords_of
from mechaudit.engine.search import Progress
from mechaudit.engine.task import Property, Task
from mechaudit.inputs.files import require_writable, write_text
from mechaudit.model.clock import OutOfTimeError
from mechaudit.model.domains import NAMED
from mechaudit.model.errors import InputError
from mechaudit.model.goal import WeightClass, weight_class
from mechaudit.model.lottery import Lottery
from mechaudit.model.problems import ListedProblem, problem_names
from mechaudit.model.problems import Size as OutcomeSize
from mechaudit.options.check import Settings
from mechaudit.options.declaration import Need, listed
from mechaudit.options.synthesize import SynthesisSettings
from mechaudit.properties.registry import property_named
from mechaudit.results.report import Verdict
from mechaudit.results.synthesis import Synthesis, SynthesisReplay, SynthesisSpec
from mechaudit.synthesis.clauses import solver_class
from mechaudit.synthesis.limits import SearchStoppedError, SynthesisClock, require_small
from mechaudit.synthesis.recheck import ProofError, recheck
from mechaudit.synthesis.scope import scope_clauses
from mechaudit.synthesis.search import DeterministicRuleSearch, LotteryRuleSearch
from mechaudit.synthesis.space import RuleSpace
from mechaudit.usercode.host import second_ctrl_c_raises
from mechaudit.usercode.mechanism import Mechanism

# --------------------------------------------------------------------------------------------------
# From settings to a validated `SynthesisSpec`.


def _make_spec(settings: SynthesisSettings) -> SynthesisSpec:
    """The question, or an `InputError` that says why it cannot be asked."""
    if settings.problem is None:
        raise InputError(f"say which problem with --problem: {', '.join(problem_names())}")
    if settings.n is None:
        raise InputError("say how many agents with --n N")
    asked = list(dict.fromkeys(map(property_named, listed(settings.require))))
    _refuse_conflicts(settings, asked)
    tasks = [_task(settings, each) for each in asked or [property_named("truthful")]]
    market, agents = tasks[0].market, tasks[0].agents
    if not isinstance(market.kind, ListedProblem):
        raise InputError(f"a {market.problem} problem does not list its feasible outcomes")
    demands = SynthesisSpec(
        market,
        tuple(each.name for each in asked),
        agents,
        honest=settings.opponents == "honest",
        coalition=next((task.settings.coalition for task in tasks if task.asked.joint), None),
        lottery=settings.lottery,
        size=_size(settings, tasks[0]),
        weights=_weights(settings, tasks[0]),
    )
    _require_encodings(demands)
    return demands


def _idle_notes(settings: SynthesisSettings) -> tuple[str, ...]:
    """On the options of a valid question that have no effect."""
    unmet = unmet_by(_task(settings, property_named("truthful")), settings.notion)
    return settings.idle_notes(unmet | {Need.NOTION: "--lottery alone decides the notion"})


def _require_encodings(demands: SynthesisSpec) -> None:
    market = demands.market
    for asked in map(property_named, demands.required):
        if asked.encoding is None:
            raise InputError(f"{asked.name} has no encoding, so no rule can be made for it")
        if demands.lottery and not asked.encoding.lotteries:
            raise InputError(f"{asked.name} has no encoding for lotteries: drop --lottery")
        ignored = [a for a in market.reporters if a not in demands.agents and market.may_omit(a)]
        if demands.lottery and asked.encoding.by_support and ignored:
            raise InputError(
                f"{asked.name} has no encoding for lotteries where some with short lists do not "
                "count: drop --agents or --lottery"
            )


def _task(settings: SynthesisSettings, asked: Property) -> Task:
    """The audit of a rule that is yet to be found. It validates the market and the property."""
    shared: dict[str, Any] = Settings.among(vars(settings)) | {"k": None, "property": asked.name}
    shared |= {} if asked.joint else {"coalition": None}
    unknown_rule = Mechanism(lambda prefs, coins: None, str(settings.problem))
    task = make_task(unknown_rule, Settings(**shared))
    task.market.refuse_constraints("synthesize")
    return task


def _refuse_conflicts(settings: SynthesisSettings, asked: Sequence[Property]) -> None:
    if not asked and not settings.best_ratio:
        raise InputError("say what the rule must do with --require NAME,... or --best-ratio")
    if settings.coalition is not None and not any(each.joint for each in asked):
        raise InputError("none of the required properties has a use for --coalition: drop it")
    if settings.lottery and settings.notion == "universal":
        raise InputError(
            "--lottery judges a rule in expectation. A rule that has the properties on all coins "
            "exists only if one without chance does: drop --lottery or --notion"
        )
    if settings.notion == "expectation" and not settings.lottery:
        raise InputError("only a rule with chance is judged in expectation: add --lottery")
    if not asked and (settings.agents is not None or settings.opponents != "any"):
        raise InputError(
            "--agents and --opponents limit the properties, and a ratio counts everyone on all "
            "profiles: add --require NAME,... or drop them"
        )
    if settings.k is not None and settings.size not in (None, settings.k):
        raise InputError("--k is short for --size: give one of them")
    if not settings.best_ratio and (settings.weights or settings.beta) is not None:
        raise InputError("--weights and --beta are those of a ratio: add --best-ratio")


def _size(settings: SynthesisSettings, task: Task) -> OutcomeSize | None:
    kind, asked = task.market.kind, settings.k if settings.size is None else settings.size
    assert isinstance(kind, ListedProblem)
    if asked is None and settings.best_ratio and not (kind.paired or kind.cyclic):
        raise InputError(f"a ratio in a {kind.name} problem needs the outcomes' size: add --k K")
    try:
        return None if asked is None else kind.chosen_size(task.market, asked)
    except InputError as error:
        raise InputError(str(error).replace("the optimum", "an outcome")) from None


def _weights(settings: SynthesisSettings, task: Task) -> WeightClass | None:
    if not settings.best_ratio:
        return None
    task.market.refuse_domain("--best-ratio", "weights range over all strict lists")
    if conditions := task.market.conditions():
        raise InputError(f"no ratio over all profiles is defined with {conditions[0]}")
    return weight_class(settings.weights, settings.beta)


# --------------------------------------------------------------------------------------------------
# The answer, and its confirmation.


@keywords_of(SynthesisSettings)
@second_ctrl_c_raises()
def synthesize(
    problem: str,
    n: int,
    *,
    cnf: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Synthesis:
    """Find a rule, or show that there is none. `mechaudit synthesize --help` explains each keyword.

    >>> found = synthesize("one-sided", 2, require="truthful", lottery=True, best_ratio=True)
    >>> found.verdict, found.ratio
    ('exists', Fraction(3, 2))

    Args:
        require: names of properties, as a list or with commas.
        cnf: a file for the formula in DIMACS form: that of the impossible set, or of all profiles.
        progress: called now and then with the fraction done and a short text.

    Raises:
        InputError: the arguments are wrong, the question is too large, or there is no SAT solver.
    """
    settings, start = SynthesisSettings.of(options | {"problem": problem, "n": n}), time.monotonic()
    demands = _make_spec(settings)
    _refuse_early(demands, settings.timeout is not None, cnf)
    effort = SynthesisClock(settings.timeout, progress)
    result = Synthesis(demands, "incomplete", "", scope_clauses=scope_clauses(demands))
    try:
        result = _answer(result, effort, cnf)
    except (OutOfTimeError, SearchStoppedError, KeyboardInterrupt, MemoryError) as stop:
        unwritten = "; no formula was written" * (cnf is not None)
        result = dataclasses.replace(result, stopped=_how_far(stop, effort) + unwritten)
    seconds = round(time.monotonic() - start, 3)
    notes = _idle_notes(settings)
    return dataclasses.replace(result, searched=effort.searched, seconds=seconds, notes=notes)


def replay_synthesis(saved: Synthesis) -> SynthesisReplay:
    """Check a saved impossibility with no solver; or a best ratio, from both sides."""
    if saved.impossibility is None:
        hint = ": audit its rule with mechaudit check FILE --exhaustive" * (saved.rule is not None)
        raise InputError(
            f"there is no impossibility to replay: the verdict is {saved.verdict}{hint}"
        )
    _require_encodings(saved.demands)
    try:
        proof = recheck(saved.demands, saved.impossibility)
        if saved.rule is not None:
            _require_close(saved)
            _audit(saved, SynthesisClock())
    except ProofError as gap:
        return SynthesisReplay(saved, str(gap))
    evidence = dataclasses.replace(saved.impossibility, proof=proof)
    domain = saved.demands.market.domain
    countable = domain is None or domain.name in NAMED  # A saved function is not run again.
    scope = scope_clauses(saved.demands) if countable else saved.scope_clauses
    return SynthesisReplay(dataclasses.replace(saved, impossibility=evidence, scope_clauses=scope))


def _require_close(saved: Synthesis) -> None:
    """A bound that floating point found may fall short of the ratio, but only by rounding."""
    assert saved.impossibility is not None
    bound, attained = saved.impossibility.ratio, saved.ratio
    if bound is None or attained is None or not math.isclose(bound, attained, rel_tol=1e-4):
        raise ProofError(f"its bound is {bound}, and its ratio {attained}")


def _refuse_early(demands: SynthesisSpec, timed: bool, cnf: str | os.PathLike[str] | None) -> None:
    if cnf is not None:
        if demands.lottery or demands.weights is not None:
            raise InputError(
                "--cnf writes the clauses of --require alone: drop --lottery and --best-ratio"
            )
        require_writable(cnf)
    require_small(demands, timed)
    if demands.weights is not None:
        goal = demands.goal
        if not list(goal.edges_of(next(goal.outcomes()))):
            raise InputError(f"a {goal.describe()} has no welfare, so there is no ratio")
    if not demands.lottery:
        solver_class()


def _answer(
    asked: Synthesis, effort: SynthesisClock, cnf: str | os.PathLike[str] | None
) -> Synthesis:
    """The verdict, once other code has confirmed it. If that objects, the fault is ours."""
    demands, space = asked.demands, RuleSpace(asked.demands, effort)
    search = LotteryRuleSearch(space) if demands.lottery else DeterministicRuleSearch(space)
    rule, evidence, best, rules_on_rest = search.run()
    if evidence is not None:
        effort.begin(f"checking the proof on {len(evidence.profiles):,} profiles")
        proof = recheck(demands, evidence, rules_on_rest, effort.tick)
        evidence = dataclasses.replace(evidence, proof=proof)
    found = dataclasses.replace(asked, rule=rule, ratio=best, impossibility=evidence)
    if rule is not None:
        _audit(found, effort)
    if cnf is not None and isinstance(search, DeterministicRuleSearch):
        write_text(cnf, search.dimacs(evidence.profiles if evidence else space.profiles()))
    return dataclasses.replace(found, verdict="impossible" if rule is None else "exists")


def _audit(found: Synthesis, effort: SynthesisClock) -> None:
    """Raises a `ProofError` unless the ordinary auditor confirms all that is said of the rule."""
    demands, table = found.demands, found.mechanism
    _require_whole(found)
    for name in demands.required:
        effort.begin(f"auditing the rule: {name}")
        report = check(
            table,
            exhaustive=True,
            property=name,
            coalition=demands.coalition if property_named(name).joint else None,
            notion="expectation" if demands.lottery else None,
            opponents="honest" if demands.honest else "any",
            agents=demands.agents,
            **_limits(effort),
        )
        _require(report.verdict == Verdict.PROVED, report.stopped, f"is not {name}")
    if (weights := demands.weights) is not None:
        effort.begin("measuring the rule's ratio")
        asked = {"weights": weights.name, "beta": weights.beta, "size": demands.size}
        measured = ratio(table, exhaustive=True, **asked, **_limits(effort))  # type: ignore[arg-type]
        agrees = (measured.ratio, measured.basis) == (found.ratio, "exact")
        _require(agrees, measured.answer.stopped, f"has the ratio {measured.ratio}")


def _require_whole(found: Synthesis) -> None:
    """The auditor does not know which outcomes the rule may choose."""
    demands, table = found.demands, found.rule or {}
    chosen = (x.outcomes if isinstance(x, Lottery) else [(1, x)] for x in table.values())
    if not {outcome for each in chosen for _, outcome in each} <= set(demands.outcomes()):
        raise ProofError("its rule gives an outcome that it may not choose")
    if not demands.lottery and any(isinstance(each, Lottery) for each in table.values()):
        raise ProofError("its rule uses chance")


def _limits(effort: SynthesisClock) -> dict[str, Any]:
    def progress(done: float, _: str) -> None:
        effort.tell(done)

    return {"timeout": max(effort.left(), 1e-3) if effort.timed else None, "progress": progress}


def _require(confirmed: bool, stopped: str | None, otherwise: str) -> None:
    if stopped:
        raise {"interrupt": KeyboardInterrupt, "memory": MemoryError}.get(stopped, OutOfTimeError)
    if not confirmed:
        raise ProofError(f"its rule {otherwise}")


def _how_far(stop: BaseException, effort: SynthesisClock) -> str:
    causes = {OutOfTimeError: "time ran out", KeyboardInterrupt: "interrupted"}
    cause = f"{causes.get(type(stop), 'memory ran out')} while {effort.doing}"
    met = f"; some rule meets the demands on a set of {effort.met:,} profiles" * bool(effort.met)
    return f"{stop if isinstance(stop, SearchStoppedError) else cause}{met}"
