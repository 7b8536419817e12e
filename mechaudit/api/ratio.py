"""`ratio`: what a mechanism costs in welfare."""

import dataclasses
import time
from collections.abc import Iterator, Mapping
from typing import Any

from mechaudit.api.setup import (
    idle_reading_notes,
    keywords_of,
    limits_of,
    load,
    market_and_instance,
)
from mechaudit.inputs.weights import metric_violation
from mechaudit.mechanisms import entry_of, resolve
from mechaudit.model.errors import InputError
from mechaudit.model.exact import exact
from mechaudit.model.goal import WeightClass, goal_of, weight_class
from mechaudit.model.market import Market
from mechaudit.options.common import Capacity
from mechaudit.options.declaration import Need, Unmet
from mechaudit.options.ratio import Beta, RatioSettings, Size
from mechaudit.results.ratio import (
    BestLottery,
    RatioAnswer,
    RatioMeasurement,
    RatioReplay,
    RatioReport,
    SavedRatio,
)
from mechaudit.results.values import Ratio
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import counting_warnings, second_ctrl_c_raises
from mechaudit.usercode.limits import Limits
from mechaudit.usercode.mechanism import Mechanism, split_reference
from mechaudit.usercode.parameters import params_to_json
from mechaudit.usercode.rule import Rule, in_labels
from mechaudit.usercode.table import in_own_market
from mechaudit.welfare import best as game
from mechaudit.welfare.measure import MeasureSettings, WelfareRunner, any_size, measure
from mechaudit.welfare.study import Progress, RatioQuestion, answer_question, saved_profile

# Past this many agents, no mechanism's profiles can all be covered.
LARGEST_EXHAUSTIVE = 16


@keywords_of(RatioSettings)
@counting_warnings()
@second_ctrl_c_raises()
def ratio(
    mechanism: Mechanism | str,
    n: int | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> RatioReport:
    """The optimum over the expected welfare. `mechaudit ratio --help` explains each keyword.

    >>> report = ratio("house-rsd", n=2, exhaustive=True)
    >>> report.ratio, report.basis
    (Fraction(3, 2), 'exact')

    Args:
        mechanism: a `Mechanism`, a catalogue name, `file.py:function` or `module:function`.
        n: look for the worst profile of this many agents, with `m` on the right.
        params: the mechanism's parameters; `k` is short for `params={"k": k}`.
        instance: a file, an `Instance` or Python data. With weights, the ratio is on those; with
            rankings only, or with `ignore_weights`, it is the worst over consistent weights.
        size: the optimum's pairs, members, or cluster sizes, if not those of the mechanism.
        capacity: seats on the right: one number, one for each, or with an instance a dict.
        progress: called now and then with the fraction done and a short text.

    Raises:
        InputError: the arguments or the instance are wrong.
        MechanismError: the mechanism misbehaved; its `input` shows how.
    """
    settings, start = RatioSettings.of(options | {"n": n}), time.monotonic()
    found, given = resolve(mechanism), settings.parameters()
    sized = in_own_market(found, settings)
    market, pinned = market_and_instance(found.problem, sized, incomplete=sized.incomplete)
    _refuse_conflicts(market, settings)
    weighted = pinned is not None and pinned.weights is not None
    if pinned is not None and settings.ignore_weights:
        tiers = pinned.tiers if pinned.weights is None else None
        pinned = dataclasses.replace(pinned, weights=None, tiers=tiers)
    defaults = {each.name: each.default for each in found.parameters}
    study = RatioQuestion(
        Rule(found, market, given, pinned.names if pinned else None),
        pinned,
        weight_class(settings.weights, settings.beta),
        MeasureSettings(settings.exhaustive, settings.samples, settings.seed),
        k=given.get("k", defaults.get("k")),
        size=settings.size,
        best=settings.best,
        limits=limits_of(settings.timeout, settings.run_limit),
    )
    answer = answer_question(study, progress)
    violation = metric_violation(pinned) if pinned is not None else None
    metric = violation is None if study.scope == "instance" else study.weights.metric
    file = split_reference(found.reference)[0]
    notes = [*_notes(study, answer, violation, "beta" in defaults.keys() - given)]
    notes += settings.idle_notes(_unmet(study, answer, weighted))
    notes += () if weighted else idle_reading_notes(pinned)
    return RatioReport(
        mechanism=found.reference,
        params=params_to_json(given),
        agents=study.rule.names,
        scope=study.scope,
        weights=study.weights,
        answer=answer,
        seconds=round(time.monotonic() - start, 3),
        exhaustive=settings.exhaustive,
        seed=settings.seed,
        bound=_claimed(found, given, study, metric),
        notes=tuple(notes),
        source=str(file.resolve()) if file else None,
        tie_seed=pinned.tie_seed if pinned and study.scope == "instance" else 0,
    )


def best_possible(
    instance: Any,
    problem: str = "matching",
    *,
    size: Size = None,
    weights: str | None = None,
    beta: Beta = None,
    incomplete: bool = False,
    capacity: Capacity = None,
) -> BestLottery:
    """The best lottery and the best single outcome that any ordinal mechanism has on a profile.

    Outcomes go by the agents' names. `size` is needed for subgraphs and clusterings.

    >>> best = best_possible({"a": [*"bcd"], "b": [*"adc"], "c": [*"abd"], "d": [*"bac"]})
    >>> best.ratio, best.deterministic
    (Fraction(5, 4), Fraction(3, 2))
    """
    pinned = load(instance, problem, incomplete, capacity)
    profile, names = pinned.profile(problem), pinned.names
    goal = goal_of(profile.market, size)
    tiers = pinned.tiers if pinned.weights is None else None
    found = game.best_possible(goal, profile.rankings, weight_class(weights, beta), tiers)
    return dataclasses.replace(
        found,
        lottery=in_labels(found.lottery, problem, names),
        outcome=in_labels(found.outcome, problem, names),
    )


def _refuse_conflicts(market: Market, settings: RatioSettings) -> None:
    if settings.instance is not None:
        return
    if settings.ignore_weights or market.incomplete:
        flag = "--ignore-weights" if settings.ignore_weights else "--incomplete"
        raise InputError(f"for a ratio, {flag} applies to a file: add --instance FILE")
    if settings.exhaustive and market.size > LARGEST_EXHAUSTIVE:
        raise InputError(
            f"a ratio over every profile takes at most {LARGEST_EXHAUSTIVE} agents, not "
            f"{market.size:,}: drop --exhaustive to search"
        )


def _claimed(
    mechanism: Mechanism, params: Mapping[str, Any], study: RatioQuestion, metric: bool
) -> Ratio | None:
    """The catalogue's bound, if its assumptions hold. Bipartite ones hold at any `size`."""
    entry, market = entry_of(mechanism), study.rule.market
    short = any(
        len(ranking) < len(market.options(agent))
        for agent, ranking in enumerate(study.instance.rankings if study.instance else ())
    )
    resized = study.size is not None and not market.bipartite
    if entry is None or short or resized or set(market.capacities) - {1}:
        return None
    beta = None if study.scope == "instance" else study.weights.beta
    return entry.claimed_ratio(market.n, market.m, params, metric=metric, beta=beta)


def _unmet(study: RatioQuestion, answer: RatioAnswer, weighted: bool) -> Unmet:
    unmet = {} if weighted else {Need.GIVEN_WEIGHTS: "the instance has no weights"}
    if study.scope == "instance" and not study.best:
        remedy = "for the worst ones instead, add --ignore-weights"
        unmet[Need.OPEN_WEIGHTS] = f"the instance has weights; {remedy}"
    searched = study.scope == "profiles" and not study.effort.insist
    if answer.covered and answer.witness.interval is None and not (searched or answer.stopped):
        unmet |= dict.fromkeys([Need.SAMPLES, Need.CHANCE], "no profiles or coins are sampled")
    return unmet


def _notes(
    study: RatioQuestion, answer: RatioAnswer, violation: str | None, own_beta: bool
) -> Iterator[str]:
    goal, beta = answer.goal, study.weights.beta
    if violation:
        yield f"Guarantees that assume a metric do not apply, because {violation}."
    if beta is not None and own_beta:
        yield "--beta bounds the weights; the mechanism's own parameter is set by -p beta=VALUE."
    if beta is not None and study.scope == "instance":
        given = [answer.witness.weights[a][b] for a, b in goal.edges]
        if exact(max(given)) > beta * exact(min(given)):
            yield f"The given weights, from {min(given)} to {max(given)}, exceed beta = {beta}."
    if answer.floats:
        yield "The mechanism gave floating-point probabilities; they count at their exact values."
    if answer.witness.ratio < 1 and answer.witness.interval is None:
        yield "The mechanism's outcomes are larger than the optimum's; --size changes the latter."
    if study.best and answer.best is None:
        yield "The best lottery was not reached."


# --------------------------------------------------------------------------------------------------
# A saved ratio, measured again on its witness.


def replay_ratio(
    saved: SavedRatio, mechanism: Mechanism, params: Mapping[str, Any], limits: Limits
) -> RatioReplay:
    start, rule = time.monotonic(), Rule(mechanism, saved.market, params, saved.agents)
    now = RatioReport(
        mechanism=mechanism.reference,
        params=params_to_json(params),
        agents=saved.agents,
        scope="instance",
        weights=WeightClass(),
        answer=_measure_again(saved, rule, limits),
        seconds=round(time.monotonic() - start, 3),
        seed=saved.seed,
        tie_seed=saved.tie_seed,
    )
    return RatioReplay(saved, now)


def _measure_again(saved: SavedRatio, rule: Rule, limits: Limits) -> RatioAnswer:
    """The rule's ratio on the saved profile and weights. Ctrl-C is not caught."""
    goal, effort = saved.goal, MeasureSettings(seed=saved.seed, paths=saved.paths)
    with Guard(rule, limits) as guard:
        runner = WelfareRunner(guard, goal, any_size)
        witness = measure(runner, saved_profile(saved), saved.weights, effort)
    if witness.stopped:
        raise KeyboardInterrupt if witness.stopped == "interrupt" else MemoryError
    return RatioAnswer(
        goal,
        _at_least_saved(witness, saved),
        runs=guard.runs,
        edge_order=saved.edge_order,
        floats=runner.floats,
    )


def _at_least_saved(witness: RatioMeasurement, saved: SavedRatio) -> RatioMeasurement:
    """Where the optimum is only bounded, the saved outcome may have had more time."""
    if witness.optimum.value >= (value := saved.best_welfare):
        return witness
    upper = max(value, witness.optimum.upper)
    best = dataclasses.replace(witness.optimum, outcome=saved.outcome, value=value, upper=upper)
    return dataclasses.replace(witness, optimum=best)
