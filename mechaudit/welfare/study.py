"""One question about a mechanism's ratio, from start to finish.

What is given decides the scope. An instance with weights is measured as it is. For one with only
rankings, the worst weights are sought. With no instance, profiles are searched too.

The steps are always the same: a few runs fix the size of the optimum, the worst input is found, and
that input is measured afresh. If the search covered its scope, the two ratios must agree; if they
do not, the mechanism is not a function of its input, and that is reported as its fault. A limit or
Ctrl-C gives the worst input so far, marked as not `covered`.
"""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from mechaudit.inputs.instance import Instance, tie_break
from mechaudit.model.coins import SearchRandom
from mechaudit.model.goal import Goal, WeightClass
from mechaudit.model.profile import Profile, Rankings
from mechaudit.results.base import damage_reported
from mechaudit.results.ratio import RatioAnswer, RatioMeasurement, SavedRatio, Scope
from mechaudit.usercode.guard import Guard, compared_with_copies
from mechaudit.usercode.limits import STOPPING, Limits, stop_reason
from mechaudit.usercode.rule import CoinSequence, Rule
from mechaudit.welfare.adversary import (
    WeightedProfile,
    comparisons,
    interchangeable_agents,
    matrix_of,
)
from mechaudit.welfare.best import best_possible, outcomes_of_game
from mechaudit.welfare.measure import (
    GRACE_SECONDS,
    MeasureSettings,
    WelfareRunner,
    choose_goal,
    measure,
)
from mechaudit.welfare.worst import WorstCaseSearch, shuffled_case

Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class RatioQuestion:
    """What to measure. `k` is the mechanism's parameter of that name, and `size` overrides it."""

    rule: Rule
    instance: Instance | None = None
    weights: WeightClass = dataclasses.field(default_factory=WeightClass)
    effort: MeasureSettings = dataclasses.field(default_factory=MeasureSettings)
    k: object = None
    size: int | Sequence[int] | None = None
    best: bool = False
    limits: Limits = dataclasses.field(default_factory=Limits)

    @property
    def scope(self) -> Scope:
        if self.instance is None:
            return "profiles"
        return "weights" if self.instance.weights is None else "instance"

    @property
    def tiers(self) -> Rankings | None:
        """The ties that the rankings state. Those that given weights cause are hidden with them."""
        return self.instance.tiers if self.instance and self.scope == "weights" else None


def answer_question(study: RatioQuestion, progress: Progress | None = None) -> RatioAnswer:
    """Answer the question. A stop gives what is known by then."""
    with compared_with_copies(study.rule) as check_for_memos:
        return _answer(study, progress, check_for_memos)


def _answer(
    study: RatioQuestion, progress: Progress | None, check_for_memos: Callable[[Guard], None]
) -> RatioAnswer:
    pinned = study.instance.profile(study.rule.market.problem) if study.instance else None
    if study.scope != "instance" or study.best:
        study.weights.require_solvable(Goal(study.rule.market, 0))
    with Guard(study.rule, Limits(run_limit=study.limits.run_limit)) as guard:
        goal, check_size = choose_goal(guard, _probes(study, pinned), study.k, study.size)
    if study.best:
        alike = interchangeable_agents(goal, pinned.rankings, study.tiers) if pinned else ()
        outcomes_of_game(goal, alike)
    with Guard(study.rule, study.limits) as guard:
        runner = WelfareRunner(guard, goal, check_size)
        if pinned and study.instance and study.instance.weights is not None:
            guard.on_tick = progress and (lambda: progress(0.0, f"{guard.runs:,} runs"))
            witness = measure(runner, pinned, study.instance.weights, study.effort)
            answer = RatioAnswer(goal, witness, stopped=witness.stopped)
        else:
            answer = _worst_case(study, runner, pinned, progress)
        if not answer.stopped:
            with contextlib.suppress(*STOPPING):
                check_for_memos(guard)
        answer = dataclasses.replace(answer, runs=guard.runs, floats=runner.floats)
        if not study.best or answer.stopped:
            return answer
        guard.on_tick = progress and (lambda: progress(0.0, "finding the best lottery"))
        try:
            rankings = answer.witness.profile.rankings
            best = best_possible(goal, rankings, study.weights, study.tiers, runner.tick)
        except STOPPING as error:
            return dataclasses.replace(answer, stopped=stop_reason(error))
        return dataclasses.replace(answer, best=best)


def _probes(study: RatioQuestion, pinned: Profile | None) -> Iterator[Profile]:
    goal, rng = Goal(study.rule.market, 0), SearchRandom(0)
    for _ in range(12 if goal.market.size <= 50 else 1):
        yield pinned or shuffled_case(goal, rng).profile(goal)


def _worst_case(
    study: RatioQuestion, runner: WelfareRunner, pinned: Profile | None, progress: Progress | None
) -> RatioAnswer:
    goal, effort = runner.goal, study.effort
    search = WorstCaseSearch(
        runner, study.weights, effort, pinned.rankings if pinned else None, study.tiers
    )
    runner.guard.on_tick = progress and (lambda: progress(*search.progress()))
    stopped = None
    try:
        if pinned:
            search.on_profile()
        elif effort.insist:
            search.warm_up()
            search.exhaust()
        else:
            search.search(effort.samples or default_steps(goal))
    except STOPPING as error:
        stopped = stop_reason(error)
    case = search.case
    witness = _confirm(study, runner, search, hurry=stopped is not None)
    order = case.edge_order if search.read_edges else None
    return RatioAnswer(
        goal,
        witness,
        covered=search.covered,
        stopped=stopped or witness.stopped,
        profiles=search.profiles,
        programs=search.adversary.programs,
        edge_order=tuple(goal.edges[edge] for edge in order) if order else None,
    )


def default_steps(goal: Goal) -> int:
    """How many profiles a search tries."""
    return max(3, min(300, 100_000 // goal.edge_count**2))


def _confirm(
    study: RatioQuestion, runner: WelfareRunner, search: WorstCaseSearch, hurry: bool
) -> RatioMeasurement:
    """Measure the worst case afresh: run the mechanism on its profile, and find its optimum."""
    goal, case = runner.goal, search.case
    profile, weights = case.profile(goal), matrix_of(goal, case.weights)
    effort = MeasureSettings(
        insist=search.covered,
        samples=study.effort.samples if study.scope == "weights" else None,
        seed=study.effort.seed,
    )
    if hurry:
        with Guard(study.rule, Limits(2 * GRACE_SECONDS, study.limits.run_limit, 1 << 62)) as guard:
            return measure(dataclasses.replace(runner, guard=guard), profile, weights, effort)
    witness = measure(runner, profile, weights, effort)
    settled = search.covered and witness.interval is None and witness.optimum.value
    if settled and witness.ratio != case.ratio:
        text = (
            f"is not a function of its preferences and coins: its ratio was {case.ratio} once "
            f"and {witness.ratio} another time (leftover state, or chance of its own?)"
        )
        raise runner.guard.fault(text, profile, CoinSequence())
    return witness


def saved_profile(saved: SavedRatio) -> Profile:
    """The profile of a saved witness, to run it again. Its weights must follow it."""
    rankings, goal, weights = saved.rankings, saved.goal, saved.weights
    with damage_reported("the witness"):
        order = tuple(goal.index[edge] for edge in saved.edge_order or ())
        by_place = [weights[a][b] for a, b in goal.edges]
        heavier = (*comparisons(goal, rankings), *pairwise(order))
        if any(by_place[e] < by_place[f] for e, f in heavier):
            raise ValueError("the weights do not follow the profile")
    if order:
        return WeightedProfile(rankings, order, (), Fraction(0)).profile(goal)
    seed = saved.tie_seed
    return Profile(goal.market, rankings, lambda a, b: (weights[a][b], -tie_break(seed, a, b)))
