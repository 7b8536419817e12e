"""Two weaker notions of truthfulness, for telling manipulable rules apart.

    weakly-truthful             no lie's lottery dominates the truth's
    not-obviously-manipulable   no lie has a better worst case, or best case, than the truth

Under the Boston mechanism, a student who has the top priority at her second choice may end at her
third by telling the truth. If she names the second first, she is sure of it. That lie is obvious
(Troyan and Morrill, "Obvious manipulations").

The invariant: a failure of either is a lie that pays on one profile. A better worst case pays where
the truth does worst, and a better best case where the lie does best. So the witness is an ordinary
one with a remark, and an agent for whom no lie pays at all is cleared. That is tried first, since
the search of truthfulness reaches far. For any other agent, every report is listed: against every
profile of the others in the first notion, and with a tree of the others' answers in the second.
"""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import groupby, product

from mechaudit.engine.explorer import Explorer
from mechaudit.engine.gain import Amount, Preference, change
from mechaudit.engine.orders import Knowledge
from mechaudit.engine.parts import Case, Part
from mechaudit.engine.task import Allowance, Judge, Property, Sample, Task, Walk
from mechaudit.engine.trials import TooManyPathsError, UnlistedChanceError, bundles_of
from mechaudit.model.errors import InputError, TooLargeError
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.model.market import Constraint, Market
from mechaudit.model.profile import Profile
from mechaudit.properties.flaw_search import MOST_PATHS, is_in_scope
from mechaudit.properties.truthful import LieJudge, Truthfulness
from mechaudit.results.report import Report, Verdict
from mechaudit.results.witness import Extremes, Witness
from mechaudit.usercode.faults import unsteady
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence

Ranking = tuple[int, ...]
# The most options whose every ranking is listed.
MOST_OPTIONS = 7
# The most reports that are tried for one agent on one sample, unless there is a budget.
SAMPLED_REPORTS = 200


class _WeakerNotion(Property):
    failure = Verdict.MANIPULABLE
    by_weights = False
    honours = (Constraint,)

    def is_usual(self, market: Market) -> bool:
        return False


class _ByAgentJudge(LieJudge):
    """Has one part for each agent, and makes its witnesses as truthfulness does, but unshrunk."""

    def __init__(self, task: Task, guard: Guard) -> None:
        if task.instance is not None:
            task = dataclasses.replace(
                task, instance=dataclasses.replace(task.instance, weights=None)
            )
        super().__init__(task, guard, None)

    @abstractmethod
    def steps(self, agent: int, part: Part) -> Iterator[Case | float]:
        """The agent's cases, and now and then the fraction done. It ends only if it covered all."""

    def parts(self, whole: Part) -> Iterable[Part]:
        share = 1 / len(whole.agents)
        return [dataclasses.replace(whole, agents=(x,), share=share) for x in whole.agents]

    def walk(self, part: Part) -> Walk:
        on_coins = dataclasses.replace(part, expectation=False)
        any_lie = None if self.pinned else super().walk(on_coins)
        return _AgentWalk(any_lie, (x for agent in part.agents for x in self.steps(agent, part)))

    def _shrunk(self, case: Case) -> Case:
        """A simpler lie that pays need not be one of this kind."""
        return case


class _AgentWalk:
    def __init__(self, any_lie: Walk | None, steps: Iterator[Case | float]) -> None:
        self._any_lie, self._steps, self._done = any_lie, steps, 0.0

    def run(self) -> Case | None:
        if self._any_lie is not None and self._any_lie.run() is None:
            return None
        for step in self._steps:
            if isinstance(step, Case):
                return step
            self._done = step
        return None

    def fraction_done(self) -> float:
        return self._done


def _lists(market: Market, agent: int, *, true: bool) -> list[Ranking]:
    """Every true list of the agent, or every report."""
    options, nobody = market.options(agent), market.size
    if len(options) > MOST_OPTIONS:
        raise TooLargeError(
            f"some lie pays, and to tell whether one is of this kind every list must be tried: "
            f"that takes at most {MOST_OPTIONS} options, not {len(options)}"
        )
    if agent not in market.reporters:
        return [()]
    short = market.may_omit(agent) if true else market.may_report_fewer(agent)
    lists = Knowledge.initial(market, agent).lists((*options, *[nobody] * short), nobody)
    return list(lists if true else dict.fromkeys(market.form(agent, each) for each in lists))


# --------------------------------------------------------------------------------------------------
# Weak truthfulness


class WeaklyTruthful(_WeakerNotion):
    name = "weakly-truthful"
    aliases = ("weakly-strategyproof",)
    statement = "no lie's lottery dominates the truth's"
    by_agent = True

    def admit(self, task: Task) -> Task:
        if task.settings.coins is not None:
            raise InputError(f"--coins pins the coins, but {self.name} averages: drop one")
        settings = dataclasses.replace(task.settings, notion="expectation")
        return dataclasses.replace(task, settings=settings)

    def coverage(self, task: Task, who: str) -> str:
        return Truthfulness().coverage(task, who)

    def judge(self, task: Task, guard: Guard) -> Judge:
        return _DominanceJudge(task, guard)

    def replay(
        self, guard: Guard, report: Report, coins: CoinSequence | None
    ) -> tuple[Witness, bool]:
        now, _ = Truthfulness().replay(guard, report, None)
        ranking = now.profile[now.agent]  # Only the saved values show an instance's ties.
        by_value = sorted(ranking, key=lambda option: -now.values[option])
        tiers = tuple(tuple(tier) for _, tier in groupby(by_value, now.values.__getitem__))
        wants = Preference(ranking, tiers)
        stands = dominates(wants, now.truthful.bundle, now.lying.bundle, guard.tolerance)
        return dataclasses.replace(now, dominates=stands or None), stands


def dominates(wants: Preference, truthful: Bundle, lying: Bundle, tolerance: Amount) -> bool:
    """Whether the lying bundle is better whatever utilities follow the list."""
    d = change(truthful, lying)
    return bool(d) and wants.may_gain(d, tolerance) and wants.may_not_lose(d, tolerance)


class _DominanceJudge(_ByAgentJudge):
    def steps(self, agent: int, part: Part) -> Iterator[Case | float]:
        if self.pinned is not None:
            yield from self._on_profile(self.pinned, agent, None)
            return
        task, market = self.task, self.task.market
        lists = [_lists(market, each, true=task.honest) for each in market.agents]
        truths, reports = _lists(market, agent, true=True), _lists(market, agent, true=False)
        lists[agent] = [()]
        total = math.prod(map(len, lists))
        for number, others in enumerate(product(*lists)):
            yield number / total
            around = Profile(market, others).with_report
            gets = {x: bundles_of(self.guard, around(agent, x), None)[agent] for x in reports}
            menu = {bundle: report for report, bundle in gets.items()}
            for truth in truths:
                wants, held = Preference(truth), gets[market.form(agent, truth)]
                for bundle, lie in menu.items():
                    if dominates(wants, held, bundle, self.guard.tolerance) and is_in_scope(
                        task, rankings := around(agent, truth).rankings
                    ):
                        yield Case.of_lie(agent, rankings, lie, None)

    def _on_profile(self, truth: Profile, agent: int, most: int | None) -> Iterator[Case | float]:
        """One step for each class of reports that the rule tells apart. The truth's is first."""
        guard, explorer = self.guard, Explorer(truth.market, known=truth, open_agent=agent)
        wants = Preference.of(agent, truth.rankings[agent], self.task.instance)
        held = bundles_of(guard, explorer, None, most)[agent]
        while explorer.advance():
            if dominates(
                wants, held, bundles_of(guard, explorer, None, most)[agent], guard.tolerance
            ):
                yield Case.of_lie(agent, truth.rankings, explorer.report(agent), None)
            yield explorer.fraction_done()

    def examine(self, sample: Sample, allowance: Allowance) -> Iterator[Case]:
        market, tried = self.task.market, allowance.tried
        truth, budget = sample.instance.reports(market.problem), self.task.settings.budget
        allowance.samples = 1 if self.pinned else allowance.samples
        for agent in sample.agents:
            before, tried.searches = self.guard.runs, tried.searches + 1
            try:
                for count, step in enumerate(self._on_profile(truth, agent, MOST_PATHS), 1):
                    tried.lies += 1
                    if isinstance(step, Case):
                        yield step
                    if isinstance(step, Case) or count >= (budget or SAMPLED_REPORTS):
                        break
                else:
                    tried.covered += 1
            except TooManyPathsError:
                raise InputError(
                    f"with over {MOST_PATHS:,} ways for the coins to fall, expectation cannot be "
                    "searched: use a smaller n"
                ) from None
            allowance.spent += (self.guard.runs - before) * (50 + 10 * market.size)
            if not self.task.settings.samples and allowance.spent >= allowance.effort:
                return

    def fails(self, case: Case, most_paths: int) -> bool:
        truth, agent = Profile(self.task.market, case.rankings), case.agent
        runs = (bundles_of(self.guard, x, None, most_paths) for x in (truth, case.reported(truth)))
        truthful, lying = (bundles[agent] for bundles in runs)
        wants = Preference.of(agent, case.rankings[agent], self.task.instance)
        return dominates(wants, truthful, lying, self.guard.tolerance)

    def witness(self, case: Case) -> Witness:
        found = super().witness(case)
        assert isinstance(found, Witness)
        return dataclasses.replace(found, dominates=True)


# --------------------------------------------------------------------------------------------------
# Obvious lies


# For each partner that a report can lead to, None for nobody: a profile and coins on which it does.
Possible = dict[int | None, tuple[Profile, CoinSequence]]


class NotObviouslyManipulable(_WeakerNotion):
    name = "not-obviously-manipulable"
    statement = "no lie has a better worst case or best case than the truth"
    averages = True

    def admit(self, task: Task) -> Task:
        market, settings = task.market, task.settings
        if not market.kind.paired:
            raise InputError(
                f"{self.name} makes no sense for a {market.problem} problem: its outcomes are not "
                "pairs"
            )
        if several := [x for x in task.agents if market.capacity(x) > 1]:
            raise InputError(
                f"{self.name} is for agents who get one partner, but "
                f"{task.rule().labels[several[0]]} may get several: leave it out of --agents"
            )
        for refused, remedy in (
            (task.instance is not None, "which an instance pins: add --vary left, or drop it"),
            (task.honest, "honest or not: drop --opponents honest"),
            (not settings.exhaustive, "which samples cannot cover: use check --exhaustive"),
        ):
            if refused:
                raise InputError(f"{self.name} speaks of all that the others may report, {remedy}")
        notion = None if settings.notion == "expectation" else settings.notion
        return dataclasses.replace(task, settings=dataclasses.replace(settings, notion=notion))

    def coverage(self, task: Task, who: str) -> str:
        which = "every false ranking" if task.settings.exhaustive else "some false rankings"
        return f"{which} of {who}, by its worst and best case over all that the others may report"

    def judge(self, task: Task, guard: Guard) -> Judge:
        return _ObviousLieJudge(task, guard)

    def replay(
        self, guard: Guard, report: Report, coins: CoinSequence | None
    ) -> tuple[Witness, bool]:
        """Both reports are run against everything again. The two runs that are shown may move."""
        old, seed = report.witness, report.pinned.get("coins")
        if not isinstance(old, Witness):
            raise InputError(f"the saved witness is not one of {self.name}")
        market, agent, truth = guard.rule.market, old.agent, old.profile[old.agent]
        pinned = None if seed is None else CoinSequence(seed=seed)
        both = [
            _possible(guard, agent, x, pinned) for x in (market.form(agent, truth), old.misreport)
        ]
        extremes = _obvious(Preference(truth), *both)
        now, pays = Truthfulness().replay(guard, report, coins)
        if extremes is not None and not (pays and extremes == old.obvious):
            case = _case_of(agent, truth, old.misreport, extremes, both)
            drawn = case.coins if coins else None
            values = Preference(truth).plain_values(market.options(agent), market.size)
            moved = dataclasses.replace(
                now,
                profile=guard.rule.seen(case.rankings, drawn.coins() if drawn else None),
                coins=drawn.first if drawn else (),
                values=tuple(map(Fraction, values)),
                cycle=(),
            )
            now, _ = Truthfulness().replay(guard, dataclasses.replace(report, witness=moved), drawn)
        return dataclasses.replace(now, obvious=extremes), extremes is not None


def _possible(guard: Guard, agent: int, report: Ranking, coins: CoinSequence | None) -> Possible:
    """Over every report of the others, and all coins unless those are pinned."""
    market = guard.rule.market
    known = Profile(market, (market.options(x) * (x in market.reporters) for x in market.agents))
    known = known.with_report(agent, report)
    others = [x for x in market.reporters if x != agent]
    explorer = Explorer(market, known=known, open_agent=(*others, agent)[0], allies=others[1:])
    prefs, source, found = explorer if others else known, coins or explorer, Possible()
    while True:
        shares = dict(shares_of(guard.explore(prefs, source)[1][agent]))
        chances = [*shares.items(), (None, 1 - sum(shares.values()))]
        for partner, chance in chances:
            if chance > guard.tolerance and partner not in found:
                found[partner] = prefs.profile(), CoinSequence(source.numbers(), source.seed)
        if not explorer.advance():
            break
    if guard.entropy_used or (guard.seed_used and coins is None):
        raise UnlistedChanceError(
            "a worst or best case is over all coins, but some of the chance cannot be enumerated: "
            "use a smaller market, or pin one draw with --coins SEED"
        )
    return found


def _obvious(wants: Preference, truthful: Possible, lying: Possible) -> Extremes | None:
    """The case in which the lie does better, if there is one."""
    for case, pick in (("worst", max), ("best", min)):
        true, false = (pick(each, key=wants.place) for each in (truthful, lying))
        if wants.place(false) < wants.place(true):
            return Extremes(case, true, false)
    return None


def _case_of(
    agent: int, truth: Ranking, lie: Ranking, extremes: Extremes, both: Sequence[Possible]
) -> Case:
    """Where the truth does worst, or the lie best. There the lie pays."""
    worst = extremes.case == "worst"
    profile, coins = both[0][extremes.truthful] if worst else both[1][extremes.lying]
    return Case.of_lie(agent, profile.with_report(agent, truth).rankings, lie, coins)


class _ObviousLieJudge(_ByAgentJudge):
    def steps(self, agent: int, part: Part) -> Iterator[Case | float]:
        market, coins = self.task.market, self.task.pinned_coins()
        reports, possible = _lists(market, agent, true=False), {}
        for number, report in enumerate(reports):
            yield number / len(reports)
            possible[report] = _possible(self.guard, agent, report, coins)
        lies = {frozenset(possible[report]): report for report in reversed(reports)}.values()
        for truth in _lists(market, agent, true=True):
            wants = Preference(truth)
            for lie in lies:
                both = possible[market.form(agent, truth)], possible[lie]
                if extremes := _obvious(wants, *both):
                    case = _case_of(agent, truth, lie, extremes, both)
                    yield dataclasses.replace(case, coins=None) if part.expectation else case

    def examine(self, sample: Sample, allowance: Allowance) -> Iterator[Case]:
        """No sample shows an obvious lie. Only the probe before a long proof asks."""
        allowance.samples = 1
        return iter(())

    def witness(self, case: Case) -> Witness:
        found, agent, truth = super().witness(case), case.agent, case.rankings[case.agent]
        assert isinstance(found, Witness)
        reports = self.task.market.form(agent, truth), found.misreport
        both = (_possible(self.guard, agent, x, self.task.pinned_coins()) for x in reports)
        if (extremes := _obvious(Preference(truth), *both)) is None:
            fault = unsteady("a lie that was obvious during the search is not when it is run again")
            profile = Profile(self.task.market, case.rankings)
            raise self.guard.fault(fault, profile, case.coins or CoinSequence())
        return dataclasses.replace(found, obvious=extremes)
