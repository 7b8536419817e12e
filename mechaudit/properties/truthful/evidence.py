"""From a search's case to a witness, by running both reports on concrete input."""

import contextlib
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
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
from mechaudit.explore.trials import CoinRecord, Transcript, bundles_of
from mechaudit.model.errors import MechauditError
from mechaudit.model.lottery import Bundle, Lottery, shares_of
from mechaudit.model.market import Outcome
from mechaudit.model.profile import Profile
from mechaudit.properties.truthful.edge_cycle import edge_cycle
from mechaudit.properties.truthful.gain import Amount, Valuation, change, utility
from mechaudit.properties.truthful.honest_weights import honest_weights
from mechaudit.properties.truthful.shrink import LARGEST_REBUILT, rebuild_profile, shrink_lie
from mechaudit.results.witness import Parting, Side, Witness
from mechaudit.usercode.faults import unsteady
from mechaudit.usercode.guard import STOPPING, CoinSequence, Guard

# A witness must come out the same this many times before it is shown.
REPEATS = 12
# The most ways for the coins to fall that are listed to average a witness: fewer in a large market.
MOST_AVERAGED, AVERAGING_EFFORT = 5_040, 1_000_000


@dataclass(frozen=True)
class Run:
    """One report's outcome, the liar's bundle, and the questions asked if there was one run."""

    outcome: Outcome | Lottery
    bundle: Bundle
    transcript: Transcript | None

    def side(self, values: Sequence[Amount]) -> Side:
        shares = tuple((option, Fraction(share)) for option, share in shares_of(self.bundle))
        return Side(self.outcome, shares, utility(values, self.bundle))


def run_both(guard: Guard, case: Case, repeats: int = REPEATS) -> tuple[Run, Run, CoinRecord]:
    """The truthful run, the lying run, and the coins that they drew."""
    truth = Profile(guard.rule.market, case.rankings)
    record = CoinRecord(case.coins or CoinSequence())
    detailed = truth.market.agents if truth.market.size <= LARGEST_REBUILT else (case.agent,)
    runs = []
    for profile in (truth, case.reported(truth)):
        transcript = Transcript(profile, detailed)
        if case.coins is None:
            paths = list(coin_paths(guard, transcript))
        else:
            paths = [(Fraction(1), guard.run(transcript, record))]
        if len(paths) > 1:
            bundle = expected_bundles(paths, truth.market.size)[case.agent]
            runs.append(Run(whole_lottery(paths), bundle, None))
            continue
        result = paths[0][1]
        for _ in range(repeats):
            guard.recheck(profile, case.coins or CoinSequence(), result)
        runs.append(Run(result[0], result[1][case.agent], transcript))
    return runs[0], runs[1], record


def find_parting(truthful: Run, lying: Run) -> Parting | None:
    if truthful.transcript is None or lying.transcript is None:
        return None
    steps = zip(truthful.transcript.asked, lying.transcript.asked, strict=False)
    for step, ((agent, among, true), (_, _, false)) in enumerate(steps, start=1):
        if true != false:
            options = truthful.transcript.profile().market.options(agent)
            return Parting(step, tuple(x for x in options if x in among), true, false)
    return None


def make_witness(task: Task, guard: Guard, case: Case) -> Witness:
    """Shrink a case, run it again, and choose the weights that show the gain."""
    market, agent = task.market, case.agent
    valuation = Valuation(agent, case.rankings[agent], task.instance)
    with contextlib.suppress(*STOPPING):  # Out of time, the lie is still shown, as it is.
        case = shrink_lie(guard, case, valuation)
        if task.instance is None:
            case = shrink_lie(guard, rebuild_profile(guard, case, task.honest), valuation)
    guard.lift_limits()
    truthful, lying, record = run_both(guard, case, REPEATS if market.size < 100 else 2)
    if not valuation.pays(truthful.bundle, lying.bundle, guard.tolerance):
        raise guard.fault(
            unsteady("a lie that paid during the search does not pay when it is run again"),
            Profile(market, case.rankings),
            case.coins or CoinSequence(),
        )
    d = change(truthful.bundle, lying.bundle)
    weights = _weights(task, case, valuation, guard, truthful, lying) if task.honest else None
    values = valuation.values(d, guard.tolerance, market.options(agent), market.size)
    if weights is not None and (task.instance is None or task.instance.weights is None):
        values = list(weights[agent])
    coins = record.drawn if task.settings.coins is not None else map(simplest, record.intervals)
    witness = Witness(
        agent=agent,
        profile=case.rankings,
        misreport=case.lies[0],
        coins=tuple(coins),
        values=tuple(map(Fraction, values)),
        truthful=truthful.side(values),
        lying=lying.side(values),
        weights=weights,
        seed=record.seed if guard.seed_used else None,
        parting=find_parting(truthful, lying),
        in_expectation=_pays_on_average(guard, case, valuation, record),
    )
    cycle = () if task.honest else tuple(edge_cycle(market, case.rankings))
    return dataclasses.replace(witness, cycle=cycle)


def _pays_on_average(
    guard: Guard, case: Case, valuation: Valuation, record: CoinRecord
) -> bool | None:
    """Whether a lie that pays on its coins does so over all coins. None if that is too costly."""
    if case.coins is None or not (record.drawn or guard.seed_used):
        return True
    truth = Profile(guard.rule.market, case.rankings)
    most = min(MOST_AVERAGED, AVERAGING_EFFORT // truth.market.size**2)
    try:
        truthful, lying = (
            bundles_of(guard, each, None, most)[case.agent]
            for each in (truth, case.reported(truth))
        )
    except (TooManyPathsError, MechauditError, *STOPPING):  # The witness stands all the same.
        return None
    return valuation.pays(truthful, lying, guard.tolerance)


def _weights(
    task: Task, case: Case, valuation: Valuation, guard: Guard, truthful: Run, lying: Run
) -> tuple[tuple[Fraction, ...], ...]:
    market, instance = task.market, task.instance
    if instance is not None and instance.weights is not None:
        return tuple(tuple(instance.weight(a, b) for b in market.agents) for a in market.agents)
    d = change(truthful.bundle, lying.bundle)
    matrix = honest_weights(market, case.rankings, valuation, d, guard.tolerance)
    return tuple(tuple(map(Fraction, row)) for row in matrix)
