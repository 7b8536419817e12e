"""The three properties, and which search serves which mode."""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

from mechaudit.engine.encoding import NoLies
from mechaudit.engine.explorer import Box, Explorer, simplest
from mechaudit.engine.gain import Amount, change, exceeds, utility
from mechaudit.engine.joint_search import (
    Baseline,
    CoalitionGoal,
    JointSearch,
    PinnedJointSearch,
    SampledJointLies,
    changed,
    fewest_members,
    most_members,
    nearest,
    same,
)
from mechaudit.engine.parts import Case, Part
from mechaudit.engine.profile_search import SearchContext
from mechaudit.engine.scheduling import prefix_parts
from mechaudit.engine.shrink import EFFORT
from mechaudit.engine.task import Allowance, Judge, Property, Sample, Task, Walk
from mechaudit.engine.trials import (
    CoinRecord,
    TooManyPathsError,
    coin_paths,
    expected_bundles,
    whole_lottery,
)
from mechaudit.model.errors import InputError, MechauditError
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.model.profile import Profile
from mechaudit.properties.truthful import AVERAGING_EFFORT, MOST_AVERAGED, REPEATS, Truthfulness
from mechaudit.results.report import Report, Verdict
from mechaudit.results.witness import JointLie, Member, MemberHolding
from mechaudit.usercode.faults import unsteady
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.limits import STOPPING
from mechaudit.usercode.rule import CoinSequence, Result

# --------------------------------------------------------------------------------------------------
# From a case to the witness of a joint lie, by running both profiles on concrete input.


def make_witness(aim: CoalitionGoal, task: Task, guard: Guard, case: Case) -> JointLie:
    """Shrink a case, run it again, and choose for each member the values that show its gain."""
    market, truth, before = task.market, Profile(task.market, case.rankings), guard.runs
    with contextlib.suppress(*STOPPING):  # Out of time, the lie is still shown, as it is.
        baseline = Baseline(aim, task, guard, truth, case.coins)
        tries = max(40, EFFORT // market.size**2) // max(1, guard.runs - before) + 6
        case = fewest_members(baseline, case, tries)
        case = nearest(baseline, case, tries)
    guard.lift_limits()
    record = CoinRecord(case.coins or CoinSequence())
    runs = _run_both(guard, case, record, REPEATS if market.size < 100 else 2)
    baseline = Baseline(aim, task, guard, truth, case.coins)
    if not baseline.met(case.agents, runs[1][1]):
        fault = unsteady("a lie that worked during the search does not work when it is run again")
        raise guard.fault(fault, truth, case.coins or CoinSequence())
    values = [_values(baseline, agent, runs[1][1][agent]) for agent in case.agents]
    coins = record.drawn if task.settings.coins is not None else map(simplest, record.intervals)
    by_chance = case.coins is not None and (record.drawn or guard.seed_used)
    return dataclasses.replace(
        _told(aim, guard, case, runs, values),
        coins=tuple(coins),
        seed=record.seed if guard.seed_used else None,
        in_expectation=_works_on_average(baseline, case) if by_chance else True,
    )


def replayed(
    aim: CoalitionGoal, guard: Guard, old: JointLie, coins: CoinSequence | None
) -> tuple[JointLie, bool]:
    """The witness as it runs now, and whether it still works under the values that it holds."""
    case = Case(old.coalition, old.profile, tuple(each.misreport for each in old.members), coins)
    runs = _run_both(guard, case, CoinRecord(coins or CoinSequence()), 2)
    (_, before), (_, after) = runs
    values = {each.agent: each.values for each in old.members}
    now = _told(aim, guard, case, runs, list(values.values()))
    known = (
        old.in_expectation if (now.members, now.affected) == (old.members, old.affected) else None
    )

    def prefers(agent: int, first: Bundle, second: Bundle) -> bool:
        return exceeds(values[agent], change(first, second), guard.tolerance)

    now = dataclasses.replace(now, coins=old.coins, seed=old.seed, in_expectation=known)
    return now, aim.met(case.agents, (before, after), prefers, guard.tolerance)


def _run_both(guard: Guard, case: Case, record: CoinRecord, repeats: int) -> list[Result]:
    """The truthful and the lying result. In expectation, each is the whole lottery."""
    truth, results = Profile(guard.rule.market, case.rankings), []
    for profile in (truth, case.reported(truth)):
        if case.coins is None:
            paths = list(coin_paths(guard, profile))
        else:
            paths = [(Fraction(1), guard.run(profile, record))]
        result = paths[0][1]
        if len(paths) > 1:
            result = whole_lottery(paths), expected_bundles(paths, truth.market.size)
        for _ in range(repeats if len(paths) == 1 else 0):
            guard.recheck(profile, case.coins or CoinSequence(), result)
        results.append(result)
    return results


def _told(
    aim: CoalitionGoal,
    guard: Guard,
    case: Case,
    runs: list[Result],
    values: Sequence[Sequence[Amount]],
) -> JointLie:
    """A witness, but for what it says of coins."""
    (truthful, before), (lying, after) = runs
    members = tuple(
        Member(x, lie, tuple(map(Fraction, own)), _holding(own, before[x]), _holding(own, after[x]))
        for x, lie, own in zip(case.agents, case.lies, values, strict=True)
    )
    affected = changed(guard.rule.market.agents, (before, after), guard.tolerance)
    return JointLie(members, case.rankings, (), truthful, lying, affected, bossy=not aim.gains)


def _holding(values: Sequence[Amount], bundle: Bundle) -> MemberHolding:
    shares = tuple((option, Fraction(share)) for option, share in shares_of(bundle))
    return MemberHolding(shares, utility(values, bundle))


def _values(baseline: Baseline, agent: int, lying: Bundle) -> list[Amount]:
    market, tolerance = baseline.task.market, baseline.guard.tolerance
    valuation, truthful = baseline.valuation(agent), baseline.bundles[agent]
    if same(truthful, lying, tolerance) or not valuation.pays(truthful, lying, tolerance):
        return valuation.plain_values(market.options(agent), market.size)
    return valuation.values(change(truthful, lying), tolerance, market.options(agent), market.size)


def _works_on_average(baseline: Baseline, case: Case) -> bool | None:
    """None if that is too costly to tell."""
    task = baseline.task
    most = min(MOST_AVERAGED, AVERAGING_EFFORT // task.market.size**2)
    try:
        return Baseline(baseline.aim, task, baseline.guard, baseline.profile, None, most).works(
            case
        )
    except (TooManyPathsError, MechauditError, *STOPPING):  # The witness stands all the same.
        return None


# --------------------------------------------------------------------------------------------------
# The three properties, and which search serves which mode.


DEFAULT_COALITION = 2
# The most ways for the coins to fall that are listed to judge one sample in expectation.
MOST_PATHS = 5_040


class NoJointLie(Property):
    """No coalition meets its `aim`. What holds on every coin need not hold on average."""

    aim: ClassVar[CoalitionGoal]
    failure = Verdict.MANIPULABLE
    joint = True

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
        return JointJudge(self.aim, task, guard)

    def replay(
        self, guard: Guard, report: Report, coins: CoinSequence | None
    ) -> tuple[JointLie, bool]:
        if not isinstance(report.witness, JointLie):
            raise InputError(f"the saved witness is not one of {self.name}")
        return replayed(self.aim, guard, report.witness, coins)


class GroupTruthful(NoJointLie):
    name = "group-truthful"
    statement = "no joint lie pays every member"
    aim = CoalitionGoal(gains=True, keeps=False)
    encoding = NoLies()


class StronglyGroupTruthful(NoJointLie):
    name = "strongly-group-truthful"
    statement = "no joint lie pays some members and leaves the rest no worse off"
    aim = CoalitionGoal(gains=True, keeps=True)
    encoding = NoLies(keeps=True)


class NonBossy(NoJointLie):
    name = "non-bossy"
    statement = "no lie changes another's bundle and not the liar's"
    aim = CoalitionGoal(gains=False, keeps=True)
    encoding = NoLies(gains=False, keeps=True)
    joint = False


class JointJudge(Judge):
    def __init__(self, aim: CoalitionGoal, task: Task, guard: Guard) -> None:
        super().__init__(task, guard)
        self._aim = aim

    @cached_property
    def _groundwork(self) -> SearchContext:
        return SearchContext(self.task, most_members(self.task))

    def explorer(self, box: Box, seed: int) -> Explorer:
        return self._groundwork.explorer(box, seed)

    def parts(self, whole: Part) -> Iterable[Part] | None:
        return None if self.pinned else prefix_parts(self, whole, pairs=True)

    def walk(self, part: Part) -> Walk:
        if self.pinned is None:
            return JointSearch(self._aim, self.task, self.guard, self._groundwork, part)
        return PinnedJointSearch(self._aim, self.task, self.guard, self.pinned, part)

    def examine(self, sample: Sample, allowance: Allowance) -> Iterator[Case]:
        try:
            case = self._on_sample(sample, allowance)
        except TooManyPathsError:
            if not self.task.settings.exhaustive:
                raise InputError(
                    f"with over {MOST_PATHS:,} ways for the coins to fall, expectation cannot be "
                    "sampled: use a smaller n or --notion universal"
                ) from None
            case, allowance.spent = None, allowance.effort  # This was only a look before a proof.
        return iter([case] if case else [])

    def _on_sample(self, sample: Sample, allowance: Allowance) -> Case | None:
        task, guard, before = self.task, self.guard, self.guard.runs
        coins = None if allowance.expectation else sample.coins
        record, profile = coins and CoinRecord(coins), sample.instance.reports(task.market.problem)
        baseline = Baseline(self._aim, task, guard, profile, record, MOST_PATHS)
        draws = len(record.drawn) if record else 0
        if task.instance and (task.settings.coins is not None or not (draws or guard.seed_used)):
            allowance.samples = 1
        cost = (guard.runs - before) * (60 + 4 * task.market.size + 2 * draws)
        baseline.coins = coins
        return SampledJointLies(
            baseline, coins, allowance, cost + baseline.transcript.work
        ).search()

    def fails(self, case: Case, most_paths: int) -> bool:
        truth = Profile(self.task.market, case.rankings)
        return Baseline(self._aim, self.task, self.guard, truth, case.coins, most_paths).works(case)

    def witness(self, case: Case) -> JointLie:
        return make_witness(self._aim, self.task, self.guard, case)
