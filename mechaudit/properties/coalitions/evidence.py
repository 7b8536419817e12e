"""From a case to the witness of a joint lie, by running both profiles on concrete input."""

import contextlib
import dataclasses
from collections.abc import Sequence
from fractions import Fraction

from mechaudit.audit.case import Case
from mechaudit.audit.task import Task
from mechaudit.explore.draws import simplest
from mechaudit.explore.probabilities import (
    TooManyPathsError,
    coin_paths,
    expected_bundles,
    whole_lottery,
)
from mechaudit.explore.trials import CoinRecord
from mechaudit.model.errors import MechauditError
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.model.profile import Profile
from mechaudit.properties.coalitions.aim import Aim, changed, same
from mechaudit.properties.coalitions.baseline import Baseline
from mechaudit.properties.coalitions.shrink import fewest_members, nearest
from mechaudit.properties.truthful.evidence import AVERAGING_EFFORT, MOST_AVERAGED, REPEATS
from mechaudit.properties.truthful.gain import Amount, change, exceeds, utility
from mechaudit.properties.truthful.shrink import EFFORT
from mechaudit.results.joint_lie import Holding, JointLie, Member
from mechaudit.usercode.faults import unsteady
from mechaudit.usercode.guard import STOPPING, CoinSequence, Guard
from mechaudit.usercode.rule import Result


def make_witness(aim: Aim, task: Task, guard: Guard, case: Case) -> JointLie:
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
    aim: Aim, guard: Guard, old: JointLie, coins: CoinSequence | None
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
    aim: Aim, guard: Guard, case: Case, runs: list[Result], values: Sequence[Sequence[Amount]]
) -> JointLie:
    """A witness, but for what it says of coins."""
    (truthful, before), (lying, after) = runs
    members = tuple(
        Member(x, lie, tuple(map(Fraction, own)), _holding(own, before[x]), _holding(own, after[x]))
        for x, lie, own in zip(case.agents, case.lies, values, strict=True)
    )
    affected = changed(guard.rule.market.agents, (before, after), guard.tolerance)
    return JointLie(members, case.rankings, (), truthful, lying, affected, bossy=not aim.gains)


def _holding(values: Sequence[Amount], bundle: Bundle) -> Holding:
    shares = tuple((option, Fraction(share)) for option, share in shares_of(bundle))
    return Holding(shares, utility(values, bundle))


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
