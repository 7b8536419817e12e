"""`measure`: at how many profiles does a property fail, and under which rules?

Each rule first gets an ordinary proof: if that succeeds, it fails nowhere. Otherwise lies and a
user's property are counted by classes on the rule's tree (engine/counting.py), and other failures
one profile at a time.

A count is a claim like a proof, so its runs are guarded and confirmed in the same way, and some
classes are judged again by the search that audits an instance.

If any rule is beyond exact reach, all are judged on the same independent samples. A sample at
which not everything can be tried stays *undecided*: it counts as sound for the lower end of the
interval, and as failing for the upper end. So the interval holds whatever those samples hide.
"""

import contextlib
import math
import random
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from mechaudit.api.check import LARGEST_EXHAUSTIVE, unmet_by
from mechaudit.api.compare import ComparisonPlan
from mechaudit.api.setup import keywords_of
from mechaudit.engine.audit import run_task
from mechaudit.engine.confirmation import Confirmation
from mechaudit.engine.counting import (
    KeptTree,
    ProfileSpace,
    SplitNeeded,
    Step,
    degree_of,
    settled_classes,
)
from mechaudit.engine.gain import as_shares
from mechaudit.engine.lie_search import LieSearch
from mechaudit.engine.orders import edge_order
from mechaudit.engine.parts import Case, Part
from mechaudit.engine.scope import scope_clauses
from mechaudit.engine.search import SAMPLES, Findings, Progress
from mechaudit.engine.task import Judge, Task, too_many_lots
from mechaudit.engine.trials import CoinRecord, Transcript, bundles_of
from mechaudit.engine.verdict import with_a_plan
from mechaudit.inputs.samplers import sample_instance
from mechaudit.mechanisms import resolve
from mechaudit.model.coins import SearchRandom
from mechaudit.model.domains import tiers_in
from mechaudit.model.errors import InputError, TooLargeError
from mechaudit.model.profile import Profile, Rankings
from mechaudit.options.check import MEASURE_OPTIONS, Comparing, Measuring, Settings
from mechaudit.options.declaration import listed
from mechaudit.properties.one_profile import ProfileProperty
from mechaudit.properties.truthful import NoJointLie, Truthfulness
from mechaudit.results.measurement import CONFIDENCE, FailureCount, Measurement
from mechaudit.results.report import Verdict
from mechaudit.results.scope import ScopeClause, not_covered
from mechaudit.usercode.chance.plan import Replan
from mechaudit.usercode.faults import unsteady
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import counting_warnings, second_ctrl_c_raises, silenced
from mechaudit.usercode.limits import STOPPING, Stop, Stopped, stop_reason
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.parameters import params_to_json
from mechaudit.usercode.rule import CoinSequence, Result

T = TypeVar("T")
# The properties about one liar, and whether its gain must be a dominance.
_ONE_LIAR = {"truthful": False, "weakly-truthful": True}
# Without --exhaustive: the seconds for a first proof, and the most runs and classes of a count.
PROOF_SECONDS, MOST_RUNS, MOST_CLASSES = 30, 600_000, 2_000_000
# On one sample: the most runs times agents, and how many likely lies each agent tries first.
SAMPLE_EFFORT, GUESSES = 30_000, 8
# So many classes of each tree are judged again on a plain profile.
RECHECKED = 12
_NOT_ALL_TRIED = not_covered("ending", "part of the above, on the undecided samples")


@keywords_of(Settings, Measuring, only=MEASURE_OPTIONS)
@counting_warnings()
@second_ctrl_c_raises()
def measure(
    mechanisms: Mechanism | str | Sequence[Mechanism | str],
    n: int | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Measurement:
    """Count the profiles of true lists at which a property fails, under one rule or several.

    Each keyword is a flag, which `mechaudit measure --help` explains.

    >>> result = measure("boston", n=3, agents="left")
    >>> result.exact, result.rules["boston"].failing, result.profiles
    (True, 10368, 46656)

    Raises:
        InputError: the arguments are wrong, or the property is not about one profile.
        MechanismError: a rule misbehaved; its `input` shows how.
    """
    start, settings = time.monotonic(), Settings.of(options | {"n": n})
    tasks, notes = _tasks(mechanisms, settings)
    first, timeout = next(iter(tasks.values())), settings.timeout or math.inf
    tally = None
    if not (settings.samples or settings.sampler or settings.list_length or settings.budget):
        share = 0.9 if settings.exhaustive else 0.5  # The rest is kept for samples.
        meter = _Meter(start + share * timeout, not settings.exhaustive, progress)
        try:
            tally = _counted(list(tasks.values()), meter)
        except _BeyondReach as reason:
            notes.append(f"There is no exact count, since {reason}.")
        except STOPPING as stop:
            if isinstance(stop, KeyboardInterrupt):
                raise
            notes.append(f"There is no exact count: it was stopped ({stop_reason(stop)}).")
    exact = tally is not None
    tally = tally or _sampled(list(tasks.values()), settings, start + timeout, progress)
    return Measurement(
        mechanism=", ".join(tasks),
        params=params_to_json(settings.parameters()),
        n=first.market.n,
        m=first.market.m,
        property=str(first.asked.name),
        profiles=tally.sizes.total(),
        exact=exact,
        rules={
            name: tally.of(list(tasks), name, task, start + timeout) for name, task in tasks.items()
        },
        stopped=tally.stopped,
        notes=tuple(dict.fromkeys([*notes, *tally.notes])),
        seconds=round(time.monotonic() - start, 3),
    )


def _tasks(mechanisms: Any, settings: Settings) -> tuple[dict[str, Task], list[str]]:
    """One task for each rule, planned as `compare` would, and the notes on the options."""
    if settings.instance is not None and not settings.vary:
        raise InputError(
            "an instance is one profile: add --vary left to count over that side's lists, or use "
            "check --all to see who can gain on it"
        )
    shaped = settings.sampler or settings.list_length
    if settings.exhaustive and (settings.samples or settings.budget or shaped):
        raise InputError("--exhaustive counts every profile, so it takes no options for samples")
    if settings.domain is not None and shaped:
        raise InputError("a domain's lists are sampled uniformly: drop --sampler and --list-length")
    named = [mechanisms] if isinstance(mechanisms, str) or callable(mechanisms) else mechanisms
    whole = settings.exhaustive or settings.domain is not None
    planned = replace(settings, exhaustive=whole, samples=1, budget=None)
    rules = list(map(resolve, named))
    plan = ComparisonPlan(rules, planned, Comparing(property=[settings.property]))
    for (name, _), reason in plan.refused.items():
        raise InputError(f"for {name}: {reason}")
    tasks = {
        name: replace(task, settings=replace(task.settings, exhaustive=True, samples=None))
        for (name, _), task in plan.audits.items()
    }
    first = next(iter(tasks.values()))
    asked = first.asked
    if asked.name not in _ONE_LIAR and not isinstance(asked, ProfileProperty | NoJointLie):
        raise InputError(
            f"{asked.name} does not hold or fail at one profile, so there is nothing to count: "
            "use check or compare"
        )
    if len({(x.market.n, x.market.m, x.market.reporters) for x in tasks.values()}) > 1:
        raise InputError(
            "these rules do not take the same profiles: measure each alone, or fix the priorities "
            "with --instance FILE --vary left"
        )
    if first.lots_sampled and first.settings.notion == "expectation":
        raise too_many_lots(first)
    return tasks, [*plan.notes, *settings.idle_notes(unmet_by(first, settings.notion))]


# --------------------------------------------------------------------------------------------------
# Limits, and running a rule


class _BeyondReach(TooLargeError):
    """There can be no exact answer. The text says why."""


class _ReturnsLottery(InputError):
    """The rule must be judged in expectation."""


@dataclass
class _Meter:
    """Ends work at the `deadline`; and if it is `bounded`, once it is clearly too large."""

    deadline: float
    bounded: bool
    progress: Progress | None

    def steps(self, most: int, unit: str, count: Callable[[], int] | None = None) -> Step:
        """A `Step` for one stage. Its work is `count()`, or else the number of steps."""
        steps = 0

        def step(done: float) -> None:
            nonlocal steps
            steps += 1
            work = count() if count else steps
            if self.bounded and work > most * min(1, 0.02 + 20 * done):
                raise _BeyondReach(f"it would take over {most:,} {unit} (--exhaustive goes on)")
            if time.monotonic() > self.deadline:
                raise Stopped(Stop.TIME)
            if self.progress and steps % 256 == 0:
                self.progress(done, f"{work:,} {unit}")

        return step


class _RationedGuard(Guard):
    """It makes no run beyond number `last`, and none on fixed coins once it has seen a lottery."""

    last, averaged = math.inf, False

    def explore(self, *arguments: Any, **keywords: Any) -> Result:
        if self.runs >= self.last:
            raise _BeyondReach("one profile takes too many runs (--exhaustive goes on)")
        result = super().explore(*arguments, **keywords)
        if self.lottery_seen and not self.averaged:
            raise _ReturnsLottery(
                "the mechanism returns a lottery, which has no coins to fix: measure it with "
                "--notion expectation, and without --coins"
            )
        return result


def _until(task: Task, deadline: float) -> Task:
    left = None if deadline == math.inf else max(0.0, deadline - time.monotonic())
    return replace(task, limits=replace(task.limits, timeout=left))


def _guarded(task: Task, deadline: float, work: Callable[[Judge, _RationedGuard], T]) -> T:
    """`work`, begun again until it fits the rule's draws; in expectation if it gives lotteries."""

    def attempt(task: Task) -> T:
        with silenced(), _RationedGuard(task.rule(), task.limits, plan=task.plan) as guard:
            guard.averaged = task.settings.notion == "expectation"
            return work(task.asked.judge(task, guard), guard)

    try:
        return with_a_plan(_until(task, deadline), attempt)
    except _ReturnsLottery:
        if task.settings.notion == "universal" or task.settings.coins is not None:
            raise
    task = replace(task, settings=replace(task.settings, notion="expectation"))
    return with_a_plan(_until(task, deadline), attempt)


def _case_at(
    judge: Judge, rankings: Rankings, seed: int, agents: Sequence[int] = ()
) -> Case | None:
    """By the search that audits an instance: every lie of the `agents`, on all coins."""
    task = judge.task
    judge.pinned = Profile(task.market, rankings)
    alone = [(agent,) for agent in agents or task.agents]
    averaged = task.settings.notion == "expectation"
    groups = alone if task.asked.name in _ONE_LIAR else [task.agents]
    return next(filter(None, (judge.walk(Part(x, (), seed, averaged)).run() for x in groups)), None)


def _lies_at(task: Task, rankings: Rankings, deadline: float) -> dict[int, tuple[int, ...]]:
    """Who reports what in one failure at this profile. Empty if a short search finds none."""

    def search(judge: Judge, guard: _RationedGuard) -> Case | None:
        guard.last = guard.runs + max(200, SAMPLE_EFFORT // len(rankings))
        return _case_at(judge, rankings, task.settings.seed)

    with contextlib.suppress(TooLargeError, Stopped):
        if task.asked.has_liars and (case := _guarded(task, deadline, search)):
            return dict(zip(case.agents, case.lies, strict=False))
    return {}


def _has_unlisted_chance(judge: Judge) -> bool:
    return judge.guard.entropy_used or (judge.guard.seed_used and judge.task.settings.coins is None)


@dataclass
class _Examined:
    """What is known of one rule. If it has no `tree`, the `failing` profiles are all that fail."""

    notion: str
    scope: tuple[ScopeClause, ...]
    tree: KeptTree | None = None
    failing: set[Rankings] = field(default_factory=set)
    degree: tuple[Fraction | None, bool] = None, True

    @classmethod
    def under(cls, judge: Judge) -> "_Examined":
        notion = judge.task.settings.notion or "universal"
        seeds, averaged = 1 if _has_unlisted_chance(judge) else None, notion == "expectation"
        return cls(notion, scope_clauses(judge.task, Findings(), averaged, seeds, judge.guard))


# For each rule, whether it fails; None if that is undecided.
Verdicts = tuple[bool | None, ...]


@dataclass
class _Overlaps:
    """How many profiles have each combination of verdicts, and the first of them.

    Attributes:
        risk: for samples, the chance with which an interval may miss.
    """

    rules: list[_Examined] = field(default_factory=list)
    sizes: Counter[Verdicts] = field(default_factory=Counter)
    examples: dict[Verdicts, Rankings] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    risk: float | None = None
    stopped: str | None = None

    def add(self, verdicts: Verdicts, rankings: Rankings) -> None:
        self.sizes[verdicts] += 1
        self.examples.setdefault(verdicts, rankings)

    def of(self, names: list[str], name: str, task: Task, deadline: float) -> FailureCount:
        own, labels, total = names.index(name), task.rule().labels, self.sizes.total()
        failing, undecided = (
            sum(size for each, size in self.sizes.items() if each[own] is verdict)
            for verdict in (True, None)
        )
        alone = {
            other: [each for each in self.sizes if each[own] and each[place] is False]
            for place, other in enumerate(names)
            if place != own
        }

        def named(agent: int, ranking: Sequence[int], cap: int | None = None) -> tuple[str, Any]:
            tiers = tiers_in(ranking)[:cap]
            return labels[agent], tuple(tuple(labels[x] for x in tier) for tier in tiers)

        market, examples, lies = task.market, {}, {}
        for other, rankings in ((other, self.examples[x[0]]) for other, x in alone.items() if x):
            examples[other] = dict(named(a, rankings[a]) for a in market.reporters)
            if told := _lies_at(task, rankings, deadline):
                lies[other] = dict(named(a, lie, market.cap(a) or None) for a, lie in told.items())
        interval, rule = None, self.rules[own]
        if self.risk is not None:
            sound = total - failing - undecided
            low, high = (least_share(each, total, self.risk / 2) for each in (failing, sound))
            interval = low, round(1 - high, 6)
        return FailureCount(
            failing=failing,
            only={other: sum(self.sizes[x] for x in each) for other, each in alone.items()},
            examples=examples,
            lies=lies or None,
            notion=rule.notion,
            scope_clauses=(*rule.scope, *[_NOT_ALL_TRIED] * bool(undecided)),
            degree=rule.degree[0],
            degree_rounded=not rule.degree[1],
            interval=interval,
            undecided=undecided,
        )


# --------------------------------------------------------------------------------------------------
# Exact counts


def _counted(tasks: Sequence[Task], meter: _Meter) -> _Overlaps:
    market, tally = tasks[0].market, _Overlaps()
    if max(market.n, market.m) > 16 or market.size > LARGEST_EXHAUSTIVE:
        raise _BeyondReach("the market is too large")
    space = ProfileSpace(market)
    tally.rules = [_examined(task, space, meter, tally.notes) for task in tasks]
    if tasks[0].honest or any(rule.failing for rule in tally.rules):
        for rule in tally.rules:
            step = meter.steps(MOST_CLASSES, "classes")
            for known, _, (fails,) in settled_classes(space, [rule.tree], step):
                rule.failing.update(space.profiles(known) if fails else ())
        for rankings in _each_profile(tasks[0], space, meter.steps(MOST_RUNS, "profiles")):
            tally.add(tuple(rankings in rule.failing for rule in tally.rules), rankings)
        return tally
    trees, step = [rule.tree for rule in tally.rules], meter.steps(MOST_CLASSES, "classes")
    for known, size, verdicts in settled_classes(space, trees, step):
        if verdicts not in tally.sizes:
            tally.examples[verdicts] = space.example(known)
        tally.sizes[verdicts] += size
    for task, rule in zip(tasks, tally.rules, strict=True):
        if task.asked.name in _ONE_LIAR and rule.notion == "expectation":
            try:
                rule.degree = _degree(task, rule.tree, space, meter)
            except (_BeyondReach, Stopped):
                tally.notes.append(f"The degree of {task.mechanism.reference} is out of reach.")
    return tally


def _degree(
    task: Task, tree: KeptTree | None, space: ProfileSpace, meter: _Meter
) -> tuple[Fraction, bool]:
    """Without a tree the property was proved, and only a proof of truthfulness gives degree 1."""
    if tree is None and task.asked.name != Truthfulness.name:
        tree = _examined(replace(task, asked=Truthfulness()), space, meter, []).tree
    return degree_of(tree.losses(meter.steps(4 * MOST_CLASSES, "classes")) if tree else ())


def _each_profile(task: Task, space: ProfileSpace, step: Step) -> Iterator[Rankings]:
    total = space.size(space.whole)
    for number, rankings in enumerate(space.profiles(space.whole)):
        step(number / total)
        if not (task.honest and edge_order(task.market, rankings)[1]):
            yield rankings


def _examined(task: Task, space: ProfileSpace, meter: _Meter, notes: list[str]) -> _Examined:
    """All the runs that one rule needs for a count, confirmed."""
    confirmation = Confirmation(task)
    with confirmation.checkpoint if confirmation.copies else contextlib.nullcontext():
        end = min(meter.deadline, time.monotonic() + PROOF_SECONDS if meter.bounded else math.inf)
        try:
            report = run_task(_until(task, end), None, meter.progress)
        except TooLargeError as error:
            raise _BeyondReach(error) from None
        if report.stopped == Stop.INTERRUPT:
            raise KeyboardInterrupt
        if report.stopped:
            raise _BeyondReach(f"even a proof was cut short ({report.stopped})")
        if report.verdict == Verdict.PROVED:
            notes += report.notes
            return _Examined(report.notion, report.scope_clauses)
        rule, runs = _guarded(task, meter.deadline, partial(_explored, space, meter))
        # The runs are held to all that a proof's are. This report goes no further.
        claim = replace(
            report, verdict=Verdict.PROVED, witness=None, runs=runs, scope_clauses=rule.scope
        )
        try:
            claim = confirmation.of(claim)
        except Replan:
            raise _BeyondReach("the rule's generators differ from their stand-ins") from None
    notes += [note for note in claim.notes if note not in report.notes or claim.tolerance]
    return replace(rule, scope=claim.scope_clauses)


def _explored(
    space: ProfileSpace, meter: _Meter, judge: Judge, guard: _RationedGuard
) -> tuple[_Examined, int]:
    task, asked, seed = judge.task, judge.task.asked, judge.task.settings.seed
    counting = meter.steps(MOST_RUNS, "runs", lambda: guard.runs)
    guard.last = MOST_RUNS if meter.bounded else math.inf

    def step(done: float) -> None:
        counting(done)
        if _has_unlisted_chance(judge):
            raise _BeyondReach("not all of the chance can be listed (--coins SEED fixes it)")

    tree, failing = None, set()
    in_each_run = asked.postcondition and not guard.averaged  # Its answer comes with the outcome.
    if task.honest or (isinstance(asked, ProfileProperty) and not in_each_run):
        failing = {x for x in _each_profile(task, space, step) if _case_at(judge, x, seed)}
    else:
        goal = asked.goal if isinstance(asked, NoJointLie) else None
        tree = KeptTree(task, space, goal, _ONE_LIAR.get(asked.name, False))
        tree.explore(guard, step)
        _recheck(judge, tree, space)
    step(1.0)
    guard.close()
    return replace(_Examined.under(judge), tree=tree, failing=failing), guard.runs


def _recheck(judge: Judge, tree: KeptTree, space: ProfileSpace) -> None:
    """Random classes must have the verdict that the real rule gives on one of their profiles."""
    seed = judge.task.settings.seed
    rng = SearchRandom(seed)
    for _ in range(RECHECKED):
        known, verdict = space.whole, None
        while verdict is None:
            try:
                verdict = tree.fails(known)
            except SplitNeeded as split:
                known = rng.choice(split.of(known))
        if bool(_case_at(judge, rankings := space.example(known, rng), seed)) != verdict:
            fault = unsteady("a profile that was counted has another verdict when it is run again")
            raise judge.guard.fault(fault, Profile(space.market, rankings), CoinSequence())


# --------------------------------------------------------------------------------------------------
# Samples


def _sampled(
    tasks: Sequence[Task], settings: Settings, deadline: float, progress: Progress | None
) -> _Overlaps:
    wanted, tally, columns = settings.samples or SAMPLES, _Overlaps(risk=1 - CONFIDENCE), []
    samplers = listed(settings.sampler) or ["uniform"]
    shaped = samplers != ["uniform"] or tasks[0].honest or settings.list_length
    drawn = f"by the sampler {' or '.join(samplers)}" if shaped else "uniformly"
    drawn += " from distinct weights" * tasks[0].honest
    drawn += f" with lists of {settings.list_length}" * bool(settings.list_length)

    def profiles() -> Iterator[Rankings]:
        """The same for every rule."""
        rng, task = SearchRandom(settings.seed), tasks[0]
        market, length = task.market, settings.list_length
        for _ in range(wanted):
            if shaped:
                name = rng.choice(samplers)
                instance = sample_instance(
                    market, name, rng, honest=task.honest, list_length=length
                )
                yield instance.reports(market.problem).rankings
            else:
                yield tuple(_uniform_list(task, agent, rng) for agent in market.agents)

    def judged(judge: Judge, guard: _RationedGuard) -> tuple[_Examined, list[bool | None]]:
        rng, verdicts = SearchRandom(settings.seed + 1), []
        most = (settings.budget or 0) * len(judge.task.agents)
        try:
            for rankings in profiles():
                guard.last = guard.runs + (most or max(200, SAMPLE_EFFORT // len(rankings)))
                verdicts.append(_sample_verdict(judge, rankings, rng))
                if progress:
                    progress(len(verdicts) / wanted, f"{len(verdicts):,} samples")
            guard.close()
        except STOPPING as stop:
            if isinstance(stop, KeyboardInterrupt):
                raise
            tally.stopped = str(stop_reason(stop))
        if _has_unlisted_chance(judge):
            verdicts = [each or None for each in verdicts]
        return _Examined.under(judge), verdicts

    for number, task in enumerate(tasks):
        now = time.monotonic()
        rule, verdicts = _guarded(task, now + (deadline - now) / (len(tasks) - number), judged)
        scope = (
            ScopeClause(x.kind, f"sample profiles drawn {drawn}") if x.kind == "profiles" else x
            for x in rule.scope
        )
        tally.rules.append(replace(rule, scope=tuple(scope)))
        columns.append(verdicts)
    for rankings, *row in zip(profiles(), *columns, strict=False):
        tally.add(tuple(row), rankings)
    if tally.stopped:
        # When the time ends depends on the samples, so the interval must hold after each of them.
        tally.risk = (1 - CONFIDENCE) / wanted
        tally.notes.append(
            f"Only {tally.sizes.total():,} of {wanted:,} samples were judged ({tally.stopped}), "
            "and the intervals are wider for it."
        )
    return tally


def _uniform_list(task: Task, agent: int, rng: random.Random) -> tuple[int, ...]:
    market, options = task.market, task.market.options(agent)
    if agent not in market.reporters:
        return ()
    if (lists := market.domain_lists(agent)) is not None:
        return rng.choice(lists)
    omitted = 0
    if market.may_omit(agent):  # Of k options, k!/j! lists omit j.
        counts = range(min(len(options), 30) + 1)
        (omitted,) = rng.choices(counts, [1 / math.factorial(j) for j in counts])
    return tuple(rng.sample(options, len(options) - omitted))


def _sample_verdict(judge: Judge, rankings: Rankings, rng: random.Random) -> bool | None:
    """Likely lies are tried first, since a search of all lies may not end."""
    task, seed = judge.task, rng.getrandbits(31)
    agents: Sequence[int] = task.agents
    with contextlib.suppress(_BeyondReach):
        if task.asked.name == "truthful" and task.market.domain is None:
            profile, averaged = (
                Profile(task.market, rankings),
                task.settings.notion == "expectation",
            )
            coins = None if averaged else task.pinned_coins() or CoinSequence(seed=seed)
            search, record = LieSearch(judge.guard, profile, coins), coins and CoinRecord(coins)
            search.truthful = bundles_of(judge.guard, Transcript(profile), record)
            held = {agent: search.truthful[agent] for agent in agents}
            eager = [a for a in agents if not search.liar(a).holds_the_best(as_shares(held[a]))]
            for agent in eager:
                lies = islice(search.liar(agent).likely_lies(held[agent], rng), GUESSES)
                if search.guess((agent,), ((lie,) for lie in lies)):
                    return True
            if not (record and record.drawn):  # On other coins, others may hold less.
                agents = eager
        return bool(agents and _case_at(judge, rankings, seed, agents))
    return None


def least_share(hits: int, samples: int, risk: float) -> float:
    """Clopper and Pearson's lower end: under any less, so many hits have a chance below `risk`.

    >>> least_share(0, 20, 0.025), least_share(10, 20, 0.025), least_share(20, 20, 0.025)
    (0.0, 0.271957, 0.831566)
    """
    low, high = 0.0, hits / max(1, samples)
    ways = math.lgamma(samples + 1) - math.lgamma(hits + 1) - math.lgamma(samples - hits + 1)
    while high - low > 1e-9:
        p = (low + high) / 2
        term = tail = math.exp(ways + hits * math.log(p) + (samples - hits) * math.log1p(-p))
        for count in range(hits, samples):
            term *= (samples - count) / (count + 1) * p / (1 - p)
            tail += term
            if term <= tail * 1e-17:
                break
        low, high = (p, high) if tail < risk else (low, p)
    return math.floor(low * 1e6) / 1e6
