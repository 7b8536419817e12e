"""`compare`: which properties does each of these rules keep?

The result is a grid with one *cell* for each rule and property, and a cell is one ordinary audit.
All cells are planned first, so wrong options are refused before any rule runs. A property that
makes no sense for one rule only leaves that cell empty, with the reason. Then each cell runs in a
worker with its own timeout: a rule that crashes or hangs spoils its own cells, and no others.

On an instance each rule also gets a *tally*: how many get their first, second and later choices,
and how many can gain by lying.
"""

import contextlib
import inspect
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from mechaudit.api.check import make_task, unmet_by
from mechaudit.api.inspect import Judged, places
from mechaudit.api.setup import idle_reading_notes, keywords_of, load
from mechaudit.engine.audit import run_task
from mechaudit.engine.misreports import most_partners
from mechaudit.engine.search import Progress
from mechaudit.engine.task import Task
from mechaudit.engine.trials import TooManyPathsError, coin_paths
from mechaudit.engine.verdict import silent_guard, with_a_plan
from mechaudit.inputs.instance import Instance
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.lottery import Lottery, shares_of
from mechaudit.model.phrases import counted
from mechaudit.model.profile import Profile
from mechaudit.options.check import COMPARE_OPTIONS, Comparing, Properties, Settings
from mechaudit.options.common import Workers
from mechaudit.options.declaration import Need, listed
from mechaudit.properties.registry import property_named, usual_names
from mechaudit.properties.stability import blocking_pairs
from mechaudit.results.comparison import (
    ERROR,
    NOT_APPLICABLE,
    Cell,
    Comparison,
    Gains,
    Placement,
    Tally,
)
from mechaudit.results.report import Report, Verdict
from mechaudit.results.scope import side_noun, size_words, with_fixed
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import counting_warnings, second_ctrl_c_raises
from mechaudit.usercode.limits import STOPPING
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.rule import CoinSequence, Result
from mechaudit.workers.executor import open_executor
from mechaudit.workers.pool import call_for
from mechaudit.workers.runner import Call, Reply

# --------------------------------------------------------------------------------------------------
# From the arguments of `compare` to one task for each cell. Nothing here runs a rule.


# A rule's name and a property's.
Key = tuple[str, str]


class ComparisonPlan:
    """What a comparison has to run.

    Attributes:
        audits: the task of each cell. On an instance, truthfulness has one even if it has no cell.
        refused: for each other cell, why it does not apply.
        runs: on an instance, for each rule, a task that stands for its truthful run.
        priorities: the instance, if blocking pairs can be counted by it.
    """

    def __init__(
        self, mechanisms: Sequence[Mechanism | str], settings: Settings, own: Comparing
    ) -> None:
        self.rules = _rules_named(mechanisms)
        self.notes: list[str] = []
        self.audits: dict[Key, Task] = {}
        self.refused: dict[Key, str] = {}
        kinds = {rule.kind.items for rule in self.rules.values() if rule.kind.bipartite}
        self._mixed = len(kinds) > 1
        self.settings = self._settled(settings)
        self._pinned = settings.instance is not None and not settings.vary
        wanted = listed(own.property)
        self._only_welfare = bool(wanted) and not any(property_named(x).has_liars for x in wanted)
        self._bases = self._base_tasks()
        ranked = (x.instance for x in self._bases.values() if x.market.problem == "two-sided")
        self.priorities: Instance | None = next(ranked, None)
        self.runs = self._bases if self._pinned else {}
        if self._mixed and self.priorities:
            self.notes.append("Blocking pairs are counted by the instance's priorities, for all.")
        self.properties = self._plan_cells(own.property)

    def _settled(self, settings: Settings) -> Settings:
        """The settings that all cells share, with the instance read once."""
        sampling = (settings.samples, settings.sampler, settings.budget, settings.list_length)
        settings = replace(settings, exhaustive=settings.exhaustive or not any(sampling))
        if settings.instance is not None:
            problem, short = (
                problem_to_read(list(self.rules.values())),
                settings.lists_may_be_short(),
            )
            instance = load(settings.instance, problem, short, settings.capacity)
            settings = replace(settings, instance=instance, capacity=None)
        if self._mixed and settings.agents is None and settings.vary != "right":
            self.notes.append(
                "The one-sided rules ignore the institutions' lists, so under every rule only the "
                "applicants lie or count."
            )
            settings = replace(settings, agents="left")
        self._require_takers(settings)
        return settings

    def _require_takers(self, settings: Settings) -> None:
        for name in settings.parameters():
            takers = [label for label, rule in self.rules.items() if _takes(rule, name)]
            if not takers:
                known = {each.name for rule in self.rules.values() for each in rule.parameters}
                raise unknown("parameter", name, sorted(known))
            if len(takers) < len(self.rules):
                self.notes.append(f"The parameter {name} goes only to {', '.join(takers)}.")

    def _task(self, label: str, name: str) -> Task:
        rule, settings = self.rules[label], self.settings
        params = {key: value for key, value in settings.parameters().items() if _takes(rule, key)}
        own: dict[str, Any] = {"property": name, "params": params, "k": None}
        own["all"] = self._pinned and name == "truthful"
        if name != "truthful":  # The others are proved with no assumption.
            own["assume_symmetric"] = None
        if not property_named(name).joint:
            own["coalition"] = None
        if self._mixed and rule.kind.items:
            own["tie_break"] = None
        if name == "truthful" and self._only_welfare and (settings.vary or settings.tie_break):
            own["agents"] = None  # They say who counts, and may be of the side that cannot lie.
        return make_task(rule, replace(settings, **own))

    def _base_tasks(self) -> dict[str, Task]:
        """Truthfulness applies to every problem, so what refuses it is a fault in the options."""
        tasks = {}
        for label in self.rules:
            try:
                tasks[label] = self._task(label, "truthful")
            except InputError as error:
                if len({rule.problem for rule in self.rules.values()}) == 1:
                    raise
                raise InputError(f"for {label}: {error}") from None
        return tasks

    def _plan_cells(self, wanted: Properties | None) -> tuple[str, ...]:
        markets = [task.market for task in self._bases.values()]
        names = usual_names(markets) if wanted is None else listed(wanted)
        names = list(dict.fromkeys(property_named(name).name for name in names))
        if not names:
            raise InputError("--property names nothing")
        if self.settings.coalition and not any(property_named(name).joint for name in names):
            raise InputError("none of these properties has a use for --coalition: drop it")
        self.audits = {(label, "truthful"): task for label, task in self.runs.items()}
        return tuple(name for name in names if self._plan_property(name, wanted is not None))

    def _plan_property(self, name: str, required: bool) -> bool:
        """Whether it applies to any rule."""
        reasons = {}
        for label in self.rules:
            try:
                self.audits[label, name] = self._task(label, name)
            except InputError as error:
                refusal = error
                reasons[label, name] = reason = re.sub(f"^{re.escape(name)} ", "it ", str(error))
        if len(reasons) < len(self.rules):
            self.refused |= reasons
            return True
        if required:
            raise refusal
        self.notes.append(f"No row for {name}: {reason}.")
        return False

    def setting(self) -> str:
        """The market and the search, in words."""
        settings, tasks = self.settings, list(self._bases.values())
        label, task = max(
            self._bases.items(), key=lambda x: (not x[1].market.kind.items, x[1].market.size)
        )
        market = task.market
        size = [" and ".join(dict.fromkeys(each.market.problem for each in tasks))]
        size += size_words(market)
        size += [counted(sum(market.capacities), "seat")] * bool(market.capacities)
        size += [f"{name}={value}" for name, value in settings.parameters().items()]
        profiles = "every profile" if settings.exhaustive else "a sample of the profiles"
        coalitions = [each.settings.coalition for each in self.audits.values()]
        clauses = [
            ", ".join([*size, *market.conditions()]),
            "the given lists" if self._pinned else profiles,
            market.domain and f"domain {market.domain.name}",
            settings.vary and f"only the {market.noun(settings.vary)}s' lists vary",
            task.settings.tie_break and f"{task.settings.tie_break} tie-breaking by lot",
            _who(self.audits.get((label, self.properties[0]), task)),
            any(coalitions) and f"coalitions of up to {max(filter(None, coalitions))}",
            task.honest and "honest opponents",
            settings.notion == "expectation" and "in expectation",
            settings.coins is not None and f"any random draws are those of seed {settings.coins}",
            f"at most {settings.timeout:g} s for each cell",
        ]
        return "; ".join(clause for clause in clauses if clause)


def _rules_named(mechanisms: Sequence[Mechanism | str]) -> dict[str, Mechanism]:
    """Each rule by its reference. Different functions with one reference are numbered."""
    given = [mechanisms] if isinstance(mechanisms, str | Mechanism) else mechanisms
    rules: dict[str, Mechanism] = {}
    for rule in map(resolve, given):
        alike = [each.function for each in rules.values() if each.reference == rule.reference]
        if rule.function in alike:
            raise InputError(f"{rule.reference} is named twice")
        rules[rule.reference + f" ({len(alike) + 1})" * bool(alike)] = rule
    if not rules:
        raise InputError("name the rules to compare")
    return rules


def problem_to_read(rules: Sequence[Mechanism]) -> str:
    """The problem that takes the most from an instance. The other rules use a part of that."""
    for rule in rules:
        if rule.kind.bipartite != rules[0].kind.bipartite:
            raise InputError(
                f"no instance fits both {rules[0].reference} ({rules[0].problem}) and "
                f"{rule.reference} ({rule.problem}): one has two sides, the other one pool"
            )
    return min(rules, key=lambda rule: rule.kind.items).problem


def _takes(rule: Mechanism, name: str) -> bool:
    return any(x.name == name or x.kind is inspect.Parameter.VAR_KEYWORD for x in rule.parameters)


def _who(task: Task) -> str:
    market, asked = task.market, with_fixed(task.market, task.agents)
    if noun := side_noun(market, asked):
        return f"only the {noun}s lie or count" * (market.bipartite and not market.kind.items)
    if asked != market.agents:
        return f"only {counted(len(task.agents), 'agent')} may lie or count"
    return "both sides lie and count (see --agents)" if market.bipartite else ""


# --------------------------------------------------------------------------------------------------
# Running the cells of a comparison, each where a crash or a hang can harm no other.


# What the work returned, or an `Unanswered`.
Answer = Any


class CellWork(NamedTuple):
    """`function(task, argument)`."""

    task: Task
    function: Callable[[Task, Any], Any]
    argument: Any = None


class Unanswered(NamedTuple):
    verdict: str
    reason: str


def audit_document(task: Task, _: None) -> dict[str, Any]:
    return run_task(task).to_json()


def run_all(
    work: Mapping[Key, CellWork], workers: Workers, progress: Progress | None
) -> dict[Key, Answer]:
    """An answer for each key. After Ctrl-C, those that were done are kept."""
    calls: dict[Key, Call] = {}
    answers: dict[Key, Answer] = {}
    for key, (task, function, argument) in work.items():
        try:
            call = call_for(task, function, argument)
            calls[key] = call._replace(timeout=task.limits.timeout)
        except InputError as error:  # The rule cannot be sent to another process.
            answers[key] = Unanswered(ERROR, str(error))
    opened = open_executor(workers.jobs, workers.scheduler)
    with contextlib.suppress(KeyboardInterrupt), opened as executor:
        for item in executor.map_unordered(calls.items(), alone=True):
            if item is not None:
                key, reply = item
                answers[key] = _answer(reply, calls[key])
            if progress is not None:
                progress(len(answers) / len(work), f"{len(answers)} of {len(work)} searches")
    interrupted = Unanswered(Verdict.INCOMPLETE, "it was interrupted")
    return {key: answers.get(key, interrupted) for key in work}


def _answer(reply: Reply, call: Call) -> Answer:
    if reply.error is None and reply.value is not None:
        return reply.value
    if reply.error is None or reply.seconds > (call.deadline or reply.seconds):
        return Unanswered(Verdict.INCOMPLETE, "time ran out")
    refused = isinstance(reply.error, InputError)
    return Unanswered(NOT_APPLICABLE if refused else ERROR, str(reply.error))


# --------------------------------------------------------------------------------------------------
# How many get their first, second and later choices under one rule, on one instance.


# Up to so many ways for the coins to fall are listed. Of more, some are drawn: fewer in a large
# market, where a run costs more and the counts vary less.
MOST_PATHS, MOST_DRAWS, FEWEST_DRAWS = 2_000, 200, 5
_UNLISTED, _UNASSIGNED, _BLOCKING = "unlisted", "unassigned", "blocking"

Paths = Sequence[tuple[Fraction, Result]]


def placement_of(task: Task, priorities: Instance | None) -> Placement | None:
    """None if time ran out before one run. Blocking pairs are counted by `priorities`."""
    instance = task.instance
    assert instance is not None

    def attempt(task: Task) -> Placement | None:
        with contextlib.suppress(*STOPPING), silent_guard(task) as guard:
            paths, basis, draws = _paths(task, guard, instance.reports(task.market.problem))
            return _placement(task, instance, priorities, paths, basis, draws) if paths else None
        return None

    return with_a_plan(task, attempt)


def _paths(task: Task, guard: Guard, profile: Profile) -> tuple[Paths, str, int | None]:
    """The rule's results with their weights, what those are, and how many if they are samples."""
    if (pinned := task.pinned_coins()) is not None:
        only = [(Fraction(1), guard.run(profile, pinned))]
        basis = f"the draws of seed {pinned.seed}" if guard.chance_seen else "one outcome"
        return only, basis, None
    draws = max(FEWEST_DRAWS, min(MOST_DRAWS, 40_000 // task.market.size))
    with contextlib.suppress(TooManyPathsError):
        paths = list(coin_paths(guard, profile, MOST_PATHS * draws // MOST_DRAWS))
        if not guard.seed_used:
            sure = len(paths) == 1 and not guard.lottery_seen
            return paths, "one outcome" if sure else "expectation", None
    results = list(_drawn(guard, profile, task.settings.seed, draws))
    weighted = [(Fraction(1, len(results)), result) for result in results]
    return weighted, f"mean of {counted(len(results), 'draw')}", len(results)


def _drawn(guard: Guard, profile: Profile, seed: int, draws: int) -> Iterator[Result]:
    with contextlib.suppress(*STOPPING):
        for number in range(draws):
            yield guard.run(profile, CoinSequence(seed=seed + number))


def _placement(
    task: Task,
    instance: Instance,
    priorities: Instance | None,
    paths: Paths,
    basis: str,
    draws: int | None,
) -> Placement:
    ranks = [places(instance, agent) for agent in task.market.left]
    lotteries = any(isinstance(outcome, Lottery) for _, (outcome, _) in paths)
    judged = Judged(priorities, "two-sided") if priorities and not lotteries else None
    totals: dict[int | str, Fraction] = {}
    for p, (outcome, bundles) in paths:
        counts: dict[int | str, Fraction | int] = defaultdict(int)
        for place, bundle in zip(ranks, bundles, strict=False):
            held = list(shares_of(bundle))
            for option, share in held:
                counts[place.get(option, _UNLISTED)] += share
            counts[_UNASSIGNED] += max(0, 1 - sum(share for _, share in held))
        if judged is not None and not isinstance(outcome, Lottery):
            counts[_BLOCKING] = sum(1 for _ in blocking_pairs(judged.situation(outcome)))
        totals |= {key: totals.get(key, 0) + p * count for key, count in counts.items()}

    def total(key: int | str) -> float:
        value = round(float(totals.get(key, 0)), 6)
        return int(value) if value.is_integer() else value

    last = max((key for key in totals if isinstance(key, int)), default=0)
    choices = [total(place) for place in range(1, last + 1)]
    blocking = None if judged is None else total(_BLOCKING)
    return Placement(choices, total(_UNLISTED), total(_UNASSIGNED), basis, blocking, draws)


# --------------------------------------------------------------------------------------------------
# The grid, with its tallies and notes.


@keywords_of(Settings, Comparing, only=COMPARE_OPTIONS)
@counting_warnings()
@second_ctrl_c_raises()
def compare(
    mechanisms: Sequence[Mechanism | str],
    n: int | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Audit each rule for each property. The keywords are those of `check`, for every cell.

    >>> grid = compare(["sd", "greedy"], n=4, property="truthful")
    >>> [cell.verdict for cell in grid.cells]
    ['proved', 'manipulable']

    Args:
        property: one name or several. By default all that apply to any of the rules.
        exhaustive: the default, unless `samples`, `sampler`, `budget` or `list_length` is given.
        params: each goes to the rules that take it.
        timeout: the seconds for each cell.
        jobs: how many cells are worked on at once.

    Raises:
        InputError: the arguments or the instance are wrong. A rule that misbehaves raises
            nothing: its cells say so.
    """
    given = options | {"n": n}
    own = Comparing.of(given)
    settings = Settings.of(given | {"property": "truthful", "timeout": own.timeout})
    plan = ComparisonPlan(mechanisms, settings, own)
    runs = {(rule, ""): CellWork(x, placement_of, plan.priorities) for rule, x in plan.runs.items()}
    work = {key: CellWork(task, audit_document) for key, task in plan.audits.items()}
    answers = run_all(runs | work, plan.settings, progress)
    answers |= {key: Unanswered(NOT_APPLICABLE, why) for key, why in plan.refused.items()}
    cells = {key: _cell(*key, answer) for key, answer in answers.items() if key not in runs}
    shown = tuple(cells[rule, name] for rule in plan.rules for name in plan.properties)
    if all(cell.verdict == NOT_APPLICABLE for cell in shown):
        raise InputError(f"no cell applies; for {shown[0].mechanism}: {shown[0].reason}")
    tallies = tuple(
        _tally(task, answers[rule, ""], cells[rule, "truthful"]) for rule, task in plan.runs.items()
    )
    advice = (*_by_design(plan, shown), *_advice(shown, tallies))
    return Comparison(
        mechanisms=tuple(plan.rules),
        properties=plan.properties,
        cells=shown,
        setting=plan.setting(),
        tallies=tallies,
        notes=(*plan.notes, *_idle_notes(plan, cells, own.exhaustive), *advice),
    )


def _idle_notes(
    plan: ComparisonPlan, cells: Mapping[Key, Cell], exhaustive: bool
) -> tuple[str, ...]:
    """On the options that no cell uses. Workers share out the cells, whatever those are."""
    notion = plan.settings.notion
    each = [unmet_by(task, notion, cells[key].report) for key, task in plan.audits.items()]
    unmet = {need: why for need, why in each[0].items() if all(need in x for x in each)}
    unmet.pop(Need.PARTS, None)
    for need in () if exhaustive else unmet.keys() & {Need.LIES, Need.SAMPLES}:
        unmet[need] += ", so it only turns the proofs into sampled audits"
    return plan.settings.idle_notes(unmet) + idle_reading_notes(plan.settings.instance)


def _by_design(plan: ComparisonPlan, cells: Sequence[Cell]) -> list[str]:
    """Two properties fail wherever priorities decide who gets a seat."""
    broken = dict.fromkeys(
        cell.property
        for cell in cells
        if cell.property in ("envy-free", "equal-treatment")
        and cell.verdict == Verdict.VIOLATED
        and _has_priorities(plan.audits[cell.mechanism, cell.property])
    )
    note = (
        f"Priorities break {' and '.join(broken)} by design: of two who want one seat, the one "
        "with higher priority is meant to get it. Envy that is justified shows under stable."
    )
    return [note] if broken else []


def _has_priorities(task: Task) -> bool:
    """Whether the rule is told of a right side that does not tie everyone."""
    if task.market.problem != "two-sided":
        return False
    instance = task.instance or task.varied
    if instance is None:
        return task.given is None
    return any(len(instance.tiered(option)) > 1 for option in task.market.right)


def _advice(cells: Sequence[Cell], tallies: Sequence[Tally]) -> list[str]:
    """More time seldom settles a cell whose rule has too many draws to list."""
    unsettled = {x.mechanism for x in cells if x.verdict in (Verdict.NOT_FOUND, Verdict.INCOMPLETE)}
    sampled = {x.mechanism for x in tallies if x.placement and x.placement.draws}
    note = "A proof must cover every draw of the lots. --coins SEED compares the rules on one draw."
    return [note] if unsettled & sampled else []


def _cell(rule: str, name: str, answer: Answer) -> Cell:
    if isinstance(answer, Unanswered):
        return Cell(rule, name, answer.verdict, reason=answer.reason)
    report = Report.from_json(answer)
    return Cell(rule, name, report.verdict, report)


def _content(task: Task, placed: Answer) -> int:
    """How many liars surely hold their first choice, and have room for no more."""
    market = task.market
    sure = isinstance(placed, Placement) and placed.choices and placed.draws is None
    if not sure or placed.basis == "expectation" or not set(market.left) <= set(task.agents):
        return 0
    return int(placed.choices[0]) if all(most_partners(market, x) == 1 for x in market.left) else 0


def _tally(task: Task, placed: Answer, truthful: Cell) -> Tally:
    """If the audit ended before it cleared anyone, the placement shows who has nothing to gain."""
    report, gains = truthful.report, None
    content = _content(task, placed) if truthful.verdict == Verdict.INCOMPLETE else 0
    if report is not None:
        gainers, cleared = len(report.manipulators or ()), len(report.cleared or ()) or content
        undecided = len(report.liars) - gainers - cleared
        conditional = len(report.conditionally_cleared or ())
        gains = Gains(gainers, cleared, undecided, conditional, report.conditional_draws)
    elif content:
        gains = Gains(0, content, len(task.agents) - content)
    if isinstance(placed, Placement):
        return Tally(truthful.mechanism, placed, gains, truthful.reason)
    return Tally(truthful.mechanism, None, gains, placed.reason)
