"""The properties about lies: truthfulness, its two forms for groups, and non-bossiness.

They differ only in who lies and in what the liars are after, so one judge serves them all:

    mode                  one liar                        a coalition's goal
    every profile         `ProfileSearch`, or a table     `JointSearch`
    an instance, in full  `PinnedSearch`                  the same
    samples               `SampledLies`                   the same

The invariant: no search is trusted with a witness. Its case is shrunk, and then both reports are
run again on concrete lists and coins, several times. What is shown comes from those runs, and if
the lie fails there, the rule is blamed for not being a function of its input.
"""

import contextlib
import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from mechaudit.engine import table_cost
from mechaudit.engine.encoding import NoLies
from mechaudit.engine.explorer import Box, Explorer, simplest
from mechaudit.engine.gain import (
    Allocation,
    Amount,
    CoalitionGoal,
    as_shares,
    change,
    changed,
    exceeds,
    same,
    utility,
)
from mechaudit.engine.joint_search import JointSearch
from mechaudit.engine.lie_search import LieSearch, PinnedSearch, SampledLies, most_members
from mechaudit.engine.misreports import Liar
from mechaudit.engine.orders import edge_cycle
from mechaudit.engine.parts import Case, Part
from mechaudit.engine.profile_search import ProfileSearch, SearchContext
from mechaudit.engine.sampled_gain import GainTests, resampled
from mechaudit.engine.scheduling import prefix_parts
from mechaudit.engine.search import SampledSearch
from mechaudit.engine.shrink import LARGEST_REBUILT, honest_weights, rebuild_profile, shrunk_lies
from mechaudit.engine.table_cost import Cost
from mechaudit.engine.task import Allowance, Judge, Property, Sample, Task, Walk
from mechaudit.engine.trials import (
    CoinRecord,
    TooManyPathsError,
    Transcript,
    repeated_result,
)
from mechaudit.engine.tuning import TUNING
from mechaudit.model.errors import InputError, MechauditError
from mechaudit.model.lottery import Bundle, Lottery
from mechaudit.model.market import Constraint, Outcome
from mechaudit.model.preferences import HIGHEST
from mechaudit.model.profile import Profile
from mechaudit.results.report import Report, Verdict
from mechaudit.results.witness import JointLie, Member, MemberHolding, Parting, Side, Witness
from mechaudit.usercode.faults import unsteady
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.limits import STOPPING
from mechaudit.usercode.rule import CoinSequence

if TYPE_CHECKING:
    from mechaudit.engine.table import OutcomeTable

DEFAULT_COALITION = 2


class Truthfulness(Property):
    """No agent gains by a report other than its true list."""

    name = "truthful"
    aliases = ("strategyproof",)
    statement = "no lie pays"
    failure = Verdict.MANIPULABLE
    averages = by_agent = by_symmetry = survives_ties = True
    honours = (Constraint,)  # Whether a lie pays does not depend on what else was feasible.
    encoding = NoLies(lotteries=True)

    def coverage(self, task: Task, who: str) -> str:
        which = "every false ranking" if task.settings.exhaustive else "some false rankings"
        lies = f"{which} of {who}"
        capped = task.market.max_list is not None and task.settings.exhaustive
        if capped and task.instance is None and not task.honest:
            return f"{lies}, against every report of the others, shorter ones too"
        return lies

    def judge(self, task: Task, guard: Guard) -> Judge:
        return LieJudge(task, guard, None)

    def replay(
        self, guard: Guard, report: Report, coins: CoinSequence | None
    ) -> tuple[Witness, bool]:
        assert isinstance(report.witness, Witness)
        return _replayed(guard, report.witness, coins)


class NoJointLie(Property):
    """No coalition meets its `goal`. What holds on every coin need not hold on average."""

    goal: ClassVar[CoalitionGoal]
    failure = Verdict.MANIPULABLE
    joint = True
    honours = (Constraint,)

    def admit(self, task: Task) -> Task:
        if not self.joint or task.settings.coalition is not None:
            return task
        settings = dataclasses.replace(task.settings, coalition=DEFAULT_COALITION)
        return dataclasses.replace(task, settings=settings)

    def coverage(self, task: Task, who: str) -> str:
        if self.joint:
            which = "every coalition" if task.settings.exhaustive else "some coalitions"
            who = f"{which} of at most {most_members(task)}, drawn from {who}"
        return Truthfulness().coverage(task, who)

    def judge(self, task: Task, guard: Guard) -> Judge:
        return LieJudge(task, guard, self.goal)

    def replay(
        self, guard: Guard, report: Report, coins: CoinSequence | None
    ) -> tuple[JointLie, bool]:
        if not isinstance(report.witness, JointLie):
            raise InputError(f"the saved witness is not one of {self.name}")
        return _replayed_jointly(self.goal, guard, report.witness, coins)


class GroupTruthful(NoJointLie):
    name = "group-truthful"
    statement = "no joint lie pays every member"
    goal = CoalitionGoal(gains=True, keeps=False)
    survives_ties = True
    encoding = NoLies()


class StronglyGroupTruthful(NoJointLie):
    name = "strongly-group-truthful"
    statement = "no joint lie pays some members and leaves the rest no worse off"
    goal = CoalitionGoal(gains=True, keeps=True)
    encoding = NoLies(keeps=True)


class NonBossy(NoJointLie):
    name = "non-bossy"
    statement = "no lie changes another's bundle and not the liar's"
    goal = CoalitionGoal(gains=False, keeps=True)
    encoding = NoLies(gains=False, keeps=True)
    joint = False
    survives_ties = True


# --------------------------------------------------------------------------------------------------
# Which search serves which mode


class LieJudge(Judge):
    """Looks for lies that meet `goal`; if that is None, for a lie that pays one agent."""

    def __init__(self, task: Task, guard: Guard, goal: CoalitionGoal | None) -> None:
        super().__init__(task, guard)
        self._goal, self._tables = goal, _TableChoice(self)

    @cached_property
    def _context(self) -> SearchContext:
        return SearchContext(self.task, most_members(self.task))

    @cached_property
    def _gain_tests(self) -> GainTests:
        return GainTests(self.task, self.guard)

    def explorer(self, box: Box, seed: int) -> Explorer:
        return self._context.explorer(box, seed)

    def parts(self, whole: Part) -> Iterable[Part] | None:
        tabled = None if self._goal else self._tables.parts(whole)
        if tabled is not None or self.pinned:
            return tabled
        return prefix_parts(self, whole, pairs=True)

    def walk(self, part: Part) -> Walk:
        if part.piece:
            return self._tables.walk(part)
        if self.pinned is not None:
            return PinnedSearch(self.task, self.guard, self.pinned, part, self._goal)
        if self._goal is None:
            return ProfileSearch(self.task, self.guard, self._context, part)
        return JointSearch(self._goal, self.task, self.guard, self._context, part)

    def examine(self, sample: Sample, allowance: Allowance) -> Iterator[Case]:
        return SampledLies(self.task, self.guard, sample, allowance, self._goal).cases()

    def fails(self, case: Case, most_paths: int) -> bool:
        return self._search(case, most_paths).works(case)

    def estimated(self, case: Case) -> Case | None:
        return super().estimated(case) if self._goal else self._gain_tests.confirmed(case)

    def witness(self, case: Case) -> Witness | JointLie:
        """Shrink a case, run it again, and choose for each liar the values that show its gain."""
        task, guard, case = self.task, self.guard, self._shrunk(case)
        guard.lift_limits()
        runs = _run_both(guard, case, REPEATS if task.market.size < 100 else 2)
        search = self._search(case)
        search.truthful = runs.before
        if not search.succeeds(case.agents, runs.after):
            did, do = ("worked", "work") if self._goal else ("paid", "pay")
            fault = unsteady(
                f"a lie that {did} during the search does not {do} when it is run again"
            )
            raise guard.fault(fault, search.profile, case.coins or CoinSequence())
        values = [self._values(search.liar(agent), runs) for agent in case.agents]
        found: Witness | JointLie
        if self._goal is None:
            found = self._single_lie(case, search.liar(case.agent), runs, values[0])
        else:
            found = _joint_lie(self._goal, guard, case, runs, values)
        record = runs.coins
        coins = record.drawn if task.settings.coins is not None else map(simplest, record.intervals)
        by_chance = case.coins is not None and (record.drawn or guard.seed_used)
        return dataclasses.replace(
            found,
            coins=tuple(coins),
            seed=record.seed if guard.seed_used else None,
            in_expectation=self._fails_on_average(case) if by_chance else True,
        )

    def _search(self, case: Case, most_paths: int | None = None) -> LieSearch:
        truth = Profile(self.task.market, case.rankings)
        return LieSearch(self.guard, truth, case.coins, self.task.instance, self._goal, most_paths)

    def _shrunk(self, case: Case) -> Case:
        task, found = self.task, [case]
        with contextlib.suppress(*STOPPING):  # Out of time, the lie is still shown, as it is.
            found.extend(shrunk_lies(self._search(case), case, task.agents))
            if task.instance is None and self._goal is None:
                rebuilt = rebuild_profile(self.guard, found[-1], task.honest)
                found.append([*shrunk_lies(self._search(rebuilt), rebuilt, task.agents)][-1])
        return found[-1]

    def _values(self, liar: Liar, runs: "_BothRuns") -> list[Amount]:
        """Values that follow the liar's list, and under which it gains if it can."""
        market, tolerance = self.task.market, self.guard.tolerance
        old, new = runs.before[liar.agent], runs.after[liar.agent]
        options, kept = market.options(liar.agent), self._goal and same(old, new, tolerance)
        if kept or not liar.preference.pays(old, new, tolerance):
            return liar.preference.plain_values(options, market.size)
        return liar.preference.values(change(old, new), tolerance, options, market.size)

    def _single_lie(
        self, case: Case, liar: Liar, runs: "_BothRuns", values: Sequence[Amount]
    ) -> Witness:
        """A witness, but for what it says of coins. Honest opponents need weights on all edges."""
        market, instance, agent = self.task.market, self.task.instance, case.agent
        matrix: Sequence[Sequence[Amount]] = ()
        if self.task.honest and instance is not None and instance.weights is not None:
            matrix = [[instance.weight(a, b) for b in market.agents] for a in market.agents]
        elif self.task.honest:
            d, tolerance = change(runs.before[agent], runs.after[agent]), self.guard.tolerance
            matrix = honest_weights(market, case.rankings, agent, liar.preference, d, tolerance)
            values = matrix[agent]
        truthful, lying = runs.sides(agent, values)
        return Witness(
            agent=agent,
            profile=case.rankings,
            misreport=case.lies[0],
            coins=(),
            values=tuple(map(Fraction, values)),
            truthful=truthful,
            lying=lying,
            weights=tuple(tuple(map(Fraction, row)) for row in matrix) or None,
            parting=runs.parting,
            cycle=()
            if self.task.honest or market.domain
            else tuple(edge_cycle(market, case.rankings)),
        )

    def _fails_on_average(self, case: Case) -> bool | None:
        """Whether a lie that works on its coins does so over all coins. None if too costly."""
        most = min(MOST_AVERAGED, AVERAGING_EFFORT // self.task.market.size**2)
        try:
            return self.fails(dataclasses.replace(case, coins=None), most)
        except (TooManyPathsError, MechauditError, *STOPPING):  # The witness stands all the same.
            return None


# --------------------------------------------------------------------------------------------------
# Whether a proof goes by table, by the lazy search, or is refused. A table loads numpy


# The `piece` of the part that stands for a lie which that sample found.
SAMPLED = (-1,)


class _TableChoice:
    """A judge's tables. Its parts are those with a `piece`."""

    def __init__(self, judge: Judge) -> None:
        self._judge, self._task, self._guard = judge, judge.task, judge.guard
        self._tables: dict[tuple[int, bool], OutcomeTable] = {}
        self._sampled: Case | None = None

    def parts(self, whole: Part) -> list[Part] | None:
        """None where the lazy search is to be used."""
        if not table_cost.runs_every_profile(self._task):
            return None
        cost = Cost.of(self._task, self._guard, self._first(), whole.seed)
        if self._task.limits.timeout is None and not (cost.fits_a_day and cost.fits_memory):
            search = SampledSearch(self._judge, whole.expectation, TUNING.last_look)
            search.run()
            if not search.cases:
                raise cost.refusal()
            self._sampled = next(iter(search.cases.values()))
            return [dataclasses.replace(whole, piece=SAMPLED, local=True)]
        return self._table(whole).parts(whole) if self._helps(cost) else None

    def _helps(self, cost: Cost) -> bool:
        plan = self._guard.chance.plan
        listed = plan.listing and not (plan.uneven or plan.final or self._guard.seed_used)
        return (
            listed
            and cost.calls >= math.log10(TUNING.least_table_calls)
            and cost.ways <= math.log10(TUNING.most_layers)
            and cost.fits_memory
            and table_cost.has_short_axes(self._task.market)
        )

    def walk(self, part: Part) -> Walk:
        return _Found(self._sampled) if part.piece == SAMPLED else self._table(part).walk(part)

    def _table(self, part: Part) -> "OutcomeTable":
        from mechaudit.engine.table import OutcomeTable

        key = part.seed, part.expectation
        if key not in self._tables:
            self._tables[key] = OutcomeTable(self._task, self._guard, self._first(), part)
        return self._tables[key]

    def _first(self) -> Profile:
        market = self._task.market
        return Profile(market, map(market.plainest, market.agents))


@dataclasses.dataclass(frozen=True)
class _Found:
    case: Case | None

    def run(self) -> Case:
        assert self.case is not None
        return self.case

    def fraction_done(self) -> float:
        return 1.0


# --------------------------------------------------------------------------------------------------
# The two runs of a witness


# A witness must come out the same this many times before it is shown.
REPEATS = 12
# The most ways for the coins to fall that are listed to average a witness: fewer in a large market.
MOST_AVERAGED, AVERAGING_EFFORT = 5_040, 1_000_000


class _BothRuns(NamedTuple):
    """The truthful and the lying run of a case. In expectation, each is the whole lottery.

    Attributes:
        before, after: everyone's bundle, in the one and in the other.
        coins: what the two drew.
        parting: the first question that they answered differently, if each was a single run.
    """

    truthful: Outcome | Lottery
    before: Allocation
    lying: Outcome | Lottery
    after: Allocation
    coins: CoinRecord
    parting: Parting | None

    def sides(self, agent: int, values: Sequence[Amount]) -> list[Side]:
        runs = (self.truthful, self.before[agent]), (self.lying, self.after[agent])
        return [Side(outcome, as_shares(held), utility(values, held)) for outcome, held in runs]


def _run_both(guard: Guard, case: Case, repeats: int) -> _BothRuns:
    truth = Profile(guard.rule.market, case.rankings)
    record = CoinRecord(case.coins or CoinSequence())
    detailed = truth.market.agents if truth.market.size <= LARGEST_REBUILT else (case.agent,)
    transcripts = [Transcript(each, detailed) for each in (truth, case.reported(truth))]
    (truthful, averaged), (lying, also_averaged) = (
        repeated_result(guard, each, record if case.coins else None, repeats)
        for each in transcripts
    )
    parting = None if averaged or also_averaged else _parting(*transcripts)
    return _BothRuns(*truthful, *lying, record, parting)


def _parting(truthful: Transcript, lying: Transcript) -> Parting | None:
    steps = zip(truthful.asked, lying.asked, strict=False)
    for step, ((agent, among, true), (_, _, false)) in enumerate(steps, start=1):
        if true != false:
            if HIGHEST in among:  # It probed for a tie, which no "favourite" would explain.
                return None
            options = truthful.profile().market.options(agent)
            return Parting(step, tuple(x for x in options if x in among), true, false)
    return None


def _joint_lie(
    goal: CoalitionGoal, guard: Guard, case: Case, runs: _BothRuns, values: list[list[Amount]]
) -> JointLie:
    """A witness, but for what it says of coins."""
    members = []
    for agent, lie, own in zip(case.agents, case.lies, values, strict=True):
        old, new = (MemberHolding(side.bundle, side.utility) for side in runs.sides(agent, own))
        members.append(Member(agent, lie, tuple(map(Fraction, own)), old, new))
    affected = changed(guard.rule.market.agents, (runs.before, runs.after), guard.tolerance)
    return JointLie(
        tuple(members), case.rankings, (), runs.truthful, runs.lying, affected, bossy=not goal.gains
    )


def _replayed(guard: Guard, old: Witness, coins: CoinSequence | None) -> tuple[Witness, bool]:
    """The witness as it runs now, and whether it still pays under the values that it holds."""
    case = Case.of_lie(old.agent, old.profile, old.misreport, coins)
    if old.estimate is not None:
        return resampled(guard, case, old)
    runs = _run_both(guard, case, 2)
    truthful, lying = runs.sides(old.agent, old.values)
    now = dataclasses.replace(old, truthful=truthful, lying=lying, parting=runs.parting)
    if (truthful, lying) != (old.truthful, old.lying):
        now = dataclasses.replace(now, in_expectation=None)
    return now, exceeds(old.values, change(truthful.bundle, lying.bundle), guard.tolerance)


def _replayed_jointly(
    goal: CoalitionGoal, guard: Guard, old: JointLie, coins: CoinSequence | None
) -> tuple[JointLie, bool]:
    case = Case(old.coalition, old.profile, tuple(each.misreport for each in old.members), coins)
    runs = _run_both(guard, case, 2)
    values = {each.agent: each.values for each in old.members}
    now = _joint_lie(goal, guard, case, runs, list(map(list, values.values())))
    unchanged = (now.members, now.affected) == (old.members, old.affected)
    known = old.in_expectation if unchanged else None

    def prefers(agent: int, first: Bundle, second: Bundle) -> bool:
        return exceeds(values[agent], change(first, second), guard.tolerance)

    now = dataclasses.replace(now, coins=old.coins, seed=old.seed, in_expectation=known)
    return now, goal.met(case.agents, (runs.before, runs.after), prefers, guard.tolerance)
