"""Truthfulness as a property: which search serves which mode, and how a lie is replayed."""

import contextlib
import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from mechaudit.engine import table_cost
from mechaudit.engine.encoding import NoLies
from mechaudit.engine.explorer import Box, Explorer, simplest
from mechaudit.engine.gain import Amount, Valuation, change, exceeds, utility
from mechaudit.engine.lie_search import PinnedSearch, SampledLies
from mechaudit.engine.orders import edge_cycle
from mechaudit.engine.parts import Case, Part
from mechaudit.engine.profile_search import ProfileSearch, SearchContext
from mechaudit.engine.sampled_gain import GainTests, resampled
from mechaudit.engine.scheduling import prefix_parts
from mechaudit.engine.search import SampledSearch
from mechaudit.engine.shrink import LARGEST_REBUILT, honest_weights, rebuild_profile, shrink_lie
from mechaudit.engine.table_cost import Cost
from mechaudit.engine.task import Allowance, Judge, Property, Sample, Task, Walk
from mechaudit.engine.trials import (
    CoinRecord,
    TooManyPathsError,
    Transcript,
    bundles_of,
    coin_paths,
    expected_bundles,
    whole_lottery,
)
from mechaudit.engine.tuning import TUNING
from mechaudit.model.errors import MechauditError
from mechaudit.model.lottery import Bundle, Lottery, shares_of
from mechaudit.model.market import Constraint, Outcome
from mechaudit.model.profile import Profile
from mechaudit.results.report import Report, Verdict
from mechaudit.results.witness import Parting, Side, Witness
from mechaudit.usercode.faults import unsteady
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.limits import STOPPING
from mechaudit.usercode.rule import CoinSequence

if TYPE_CHECKING:
    from mechaudit.engine.table import OutcomeTable

# --------------------------------------------------------------------------------------------------
# From a search's case to a witness, by running both reports on concrete input.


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


# --------------------------------------------------------------------------------------------------
# Whether a proof goes by table, by the lazy search, or is refused. A table loads numpy.


# The `piece` of the part that stands for a lie which that sample found.
SAMPLED = (-1,)


class Tables:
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
        return Profile(market, map(market.options, market.agents))


@dataclasses.dataclass(frozen=True)
class _Found:
    case: Case | None

    def run(self) -> Case:
        assert self.case is not None
        return self.case

    def fraction_done(self) -> float:
        return 1.0


# --------------------------------------------------------------------------------------------------
# Truthfulness as a property: which search serves which mode, and how a lie is replayed.


class Truthfulness(Property):
    """No agent gains by a report other than its true list."""

    name = "truthful"
    aliases = ("strategyproof",)
    statement = "no lie pays"
    failure = Verdict.MANIPULABLE
    averages = by_agent = by_symmetry = True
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
        return LieJudge(task, guard)

    def replay(
        self, guard: Guard, report: Report, coins: CoinSequence | None
    ) -> tuple[Witness, bool]:
        old = report.witness
        assert isinstance(old, Witness)
        case = Case.of_lie(old.agent, old.profile, old.misreport, coins)
        if old.estimate is not None:
            return resampled(guard, case, old)
        truthful, lying, _ = run_both(guard, case, 2)
        now = dataclasses.replace(
            old,
            truthful=truthful.side(old.values),
            lying=lying.side(old.values),
            parting=find_parting(truthful, lying),
        )
        if (now.truthful, now.lying) != (old.truthful, old.lying):
            now = dataclasses.replace(now, in_expectation=None)
        return now, exceeds(old.values, change(truthful.bundle, lying.bundle), guard.tolerance)


class LieJudge(Judge):
    @cached_property
    def _groundwork(self) -> SearchContext:
        return SearchContext(self.task)

    @cached_property
    def _gain_tests(self) -> GainTests:
        return GainTests(self.task, self.guard)

    @cached_property
    def _tables(self) -> Tables:
        return Tables(self)

    def explorer(self, box: Box, seed: int) -> Explorer:
        return self._groundwork.explorer(box, seed)

    def parts(self, whole: Part) -> Iterable[Part] | None:
        tabled = self._tables.parts(whole)
        if tabled is not None or self.pinned:
            return tabled
        return prefix_parts(self, whole, pairs=True)

    def walk(self, part: Part) -> Walk:
        if part.piece:
            return self._tables.walk(part)
        if self.pinned is None:
            return ProfileSearch(self.task, self.guard, self._groundwork, part)
        return PinnedSearch(self.task, self.guard, self.pinned, part)

    def examine(self, sample: Sample, allowance: Allowance) -> Iterator[Case]:
        return SampledLies(self.task, self.guard, allowance).search(sample)

    def fails(self, case: Case, most_paths: int) -> bool:
        truth, agent = Profile(self.task.market, case.rankings), case.agent
        truthful, lying = (
            bundles_of(self.guard, each, case.coins, most_paths)[agent]
            for each in (truth, case.reported(truth))
        )
        valuation = Valuation(agent, case.rankings[agent], self.task.instance)
        return valuation.pays(truthful, lying, self.guard.tolerance)

    def estimated(self, case: Case) -> Case | None:
        return self._gain_tests.confirmed(case)

    def witness(self, case: Case) -> Witness:
        return make_witness(self.task, self.guard, case)
