"""The search for a joint lie on every profile.

The truthful and the lying run are the same until some member first answers differently. So, as for
one liar, every joint lie is a pair of subtrees of one question. They are walked once for each
coalition with that member in it, and on the lying side the answers of all members are free.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations, islice, product

from mechaudit.engine.diagrams import Bundles, DiagramNode, Subtree
from mechaudit.engine.explorer import Box, Explorer
from mechaudit.engine.gain import Amount, Change, Valuation, change
from mechaudit.engine.lie_search import Lie, likely_lies, nearest_lies
from mechaudit.engine.orders import Constraint, Question
from mechaudit.engine.pair_walk import PairWalk, Trail
from mechaudit.engine.parts import Case, Part
from mechaudit.engine.profile_search import ProfileSearch, SearchContext
from mechaudit.engine.shrink import walk_back
from mechaudit.engine.task import Allowance, Task
from mechaudit.engine.trials import Transcript, bundles_of
from mechaudit.model.exact import mask_of
from mechaudit.model.exact import members as members_of
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.model.profile import Profile
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence, CoinSource

# --------------------------------------------------------------------------------------------------
# What a coalition is after, and which coalitions there are.


Coalition = tuple[int, ...]
Allocation = Sequence[Bundle]


@dataclass(frozen=True)
class CoalitionGoal:
    """Each member `gains` or `keeps` what it has, as far as these are allowed.

    If members may gain, one must, and the rest may move to bundles that are just as good. If not,
    they keep the very same bundles, and the bundle of someone else must change.
    """

    gains: bool
    keeps: bool

    def met(
        self,
        members: Coalition,
        runs: tuple[Allocation, Allocation],
        prefers: Callable[[int, Bundle, Bundle], bool],
        tolerance: Amount,
    ) -> bool:
        """`runs` are the truthful and the lying one.

        `prefers(member, old, new)` says whether a member may gain by that change. One who gains
        neither by it nor by its reverse is indifferent, as within a tie.
        """
        movers, (before, after) = self.movers(members, runs, tolerance), runs
        if not movers:
            return movers is not None
        rest = [x for x in movers if not prefers(x, before[x], after[x])]
        if rest and not self.keeps:
            return False
        return len(rest) < len(movers) and not any(prefers(x, after[x], before[x]) for x in rest)

    def movers(
        self, members: Coalition, runs: tuple[Allocation, Allocation], tolerance: Amount
    ) -> Coalition | None:
        """The members who, if their lists are strict, must gain. None if no gains would do."""
        movers = changed(members, runs, tolerance)
        if not self.gains:
            return () if not movers and changed(range(len(runs[0])), runs, tolerance) else None
        return movers if movers and (self.keeps or movers == members) else None


def same(truthful: Bundle, lying: Bundle, tolerance: Amount) -> bool:
    """Whether no share differs by more than rounding could explain."""
    if truthful == lying:
        return True
    if not tolerance and type(truthful) is type(lying):
        return False
    return all(-tolerance <= x <= tolerance for x in change(truthful, lying).values())


def changed(
    agents: Sequence[int], runs: tuple[Allocation, Allocation], tolerance: Amount
) -> Coalition:
    before, after = runs
    return tuple([agent for agent in agents if not same(before[agent], after[agent], tolerance)])


def most_members(task: Task) -> int:
    return min(task.settings.coalition or 1, len(task.agents))


def coalitions(agents: Sequence[int], most: int) -> Iterator[Coalition]:
    """The smallest first.

    >>> list(coalitions((0, 1, 2), 2))
    [(0,), (1,), (2,), (0, 1), (0, 2), (1, 2)]
    """
    for size in range(1, most + 1):
        yield from combinations(agents, size)


# --------------------------------------------------------------------------------------------------
# The search for a joint lie on every profile.
#
# The truthful and the lying run are the same until some member first answers differently. So, as
# for
# one liar, every joint lie is a pair of subtrees of one question. They are walked once for each
# coalition with that member in it, and on the lying side the answers of all members are free.


class JointSearch(ProfileSearch):
    """Every profile, and every joint lie that one of a part's agents is the first to tell."""

    def __init__(
        self, aim: CoalitionGoal, task: Task, guard: Guard, groundwork: SearchContext, part: Part
    ) -> None:
        super().__init__(task, guard, groundwork, part)
        self._aim, self._groundwork = aim, groundwork
        self._by_coalition: dict[Coalition, JointWalk] = {}

    def _suspect(self, question: Question, children: Sequence[Subtree]) -> bool:
        """The first to answer falsely is a member, so it must gain or keep its bundle."""
        if self._aim.gains and super()._suspect(question, children):
            return True
        if not self._aim.keeps:
            return False
        reaches = [self._bundles.of(question.agent, child.reach) for child in children]
        pairs = combinations(reaches, 2)
        return any(_overlap(self._bundles, *pair, self._guard.tolerance) for pair in pairs)

    def _walks_from(self, liar: int) -> Sequence[PairWalk]:
        task, walks = self._task, self._by_coalition
        joined = [each for each in coalitions(task.agents, most_members(task)) if liar in each]
        for each in set(joined).difference(walks):
            watched = each if self._aim.gains else task.market.agents
            walks[each] = JointWalk(self._aim, each, watched, self._groundwork, self._guard)
        return [walks[each] for each in joined]


class JointWalk(PairWalk):
    """One coalition's search for a pair of leaves that meets its aim."""

    def __init__(
        self,
        aim: CoalitionGoal,
        liars: Coalition,
        watched: Coalition,
        groundwork: SearchContext,
        guard: Guard,
    ) -> None:
        super().__init__(liars, watched, groundwork.packing, groundwork.bundles, guard)
        self._aim, self._watched = aim, watched

    def _promising(self, truthful: int, own: int, lying: int) -> bool:
        """Each member is looked at alone, as if it could pick its own leaf."""
        aim, bundles = self._aim, self._bundles
        gainers = 0
        for liar in self.liars:
            held, within = bundles.of(liar, truthful), bundles.of(liar, lying)
            order = self._order(liar, own)
            if aim.gains and bundles.may_gain(order, held.bit_length() - 1, within):
                gainers += 1
            elif not (aim.keeps and _overlap(bundles, held, within, self._guard.tolerance)):
                return False
        return gainers > 0 if aim.gains else lying != truthful

    def _judge(self, truth: DiagramNode, lie: DiagramNode, state: int) -> Trail | None:
        before, after = self._allocation(truth), self._allocation(lie)
        movers = self._aim.movers(self.liars, (before, after), self._guard.tolerance)
        if movers is None:
            return None
        splits = self._splits([(x, change(before[x], after[x])) for x in movers], state)
        return None if splits is None else Trail(splits)

    def _allocation(self, leaf: DiagramNode) -> list[Bundle]:
        """By agent. Those who are not watched hold nothing."""
        bundles = self._bundles
        held: list[Bundle] = [0] * len(bundles.nobody)
        for agent in self._watched:
            held[agent] = bundles.held(agent, leaf.reach)
        return held

    def _splits(self, changes: list[tuple[int, Change]], state: int) -> list[Constraint] | None:
        """Constraints within `state` under which each of these agents gains by its change.

        With honest opponents all share one order on edges, so one's choice can rule out another's.
        """
        if not changes:
            return []
        (agent, d), *others = changes
        for segment, rest in _paying(d, self._bundles.nobody[agent], self._guard.tolerance):
            own = [(agent, winner, rest) for winner in members_of(segment)]
            narrowed = self._within(state, own)
            if narrowed is not None and (later := self._splits(others, narrowed)) is not None:
                return own + later
        return None

    def _within(self, state: int | None, constraints: list[Constraint]) -> int | None:
        for agent, winner, rest in constraints:
            state = self._packing.move(agent, winner, rest).after(state)
        return state


def _paying(d: Change, nobody: int | None, tolerance: Amount) -> Iterator[tuple[int, int]]:
    """Every pair of masks that `paying_split` could give, whatever is known of the order."""
    if nobody is not None:
        d = {**d, nobody: -sum(d.values())}
    for segment in (c for size in range(len(d), 0, -1) for c in combinations(d, size)):
        if sum(d[x] for x in segment) > tolerance:
            yield mask_of(segment), mask_of(d) & ~mask_of(segment)


def _overlap(bundles: Bundles, these: int, those: int, tolerance: Amount) -> bool:
    """Whether two sets of one agent's bundles have a bundle in common."""
    if these & those or not tolerance:
        return bool(these & those)
    pairs = product(members_of(these), members_of(those))
    return any(same(bundles.by_number[a], bundles.by_number[b], tolerance) for a, b in pairs)


# --------------------------------------------------------------------------------------------------
# One truthful run, and the joint lies that are judged against it.


class Baseline:
    """The truthful run of one profile, against which joint lies are judged.

    Attributes:
        coins: those of the run; None if it is the average over all.
        asked: who was asked anything. A coalition with none of them can change nothing.
    """

    def __init__(
        self,
        aim: CoalitionGoal,
        task: Task,
        guard: Guard,
        profile: Profile,
        coins: CoinSource | None,
        most_paths: int | None = None,
    ) -> None:
        self.aim, self.task, self.guard, self.profile, self.coins = aim, task, guard, profile, coins
        self._most_paths = most_paths
        self._valuations: dict[int, Valuation] = {}
        self.transcript = Transcript(profile)
        self.bundles = bundles_of(guard, self.transcript, coins, most_paths)
        self.asked = {agent for agent, _, _ in self.transcript.asked}

    def valuation(self, agent: int) -> Valuation:
        if agent not in self._valuations:
            ranking = self.profile.rankings[agent]
            self._valuations[agent] = Valuation(agent, ranking, self.task.instance)
        return self._valuations[agent]

    def met(self, members: Coalition, lying: Allocation) -> bool:
        """Whether the members have what they are after, if the run gives `lying` instead."""
        tolerance = self.guard.tolerance

        def prefers(agent: int, old: Bundle, new: Bundle) -> bool:
            return self.valuation(agent).pays(old, new, tolerance)

        return self.aim.met(members, (self.bundles, lying), prefers, tolerance)

    def run(self, reports: Profile | Explorer) -> Allocation:
        return bundles_of(self.guard, reports, self.coins, self._most_paths)

    def works(self, case: Case) -> bool:
        return self.met(case.agents, self.run(case.reported(self.profile)))

    def affected(self, lying: Allocation) -> Coalition:
        """Those who may lie, and whose bundle in `lying` is another."""
        return changed(self.task.agents, (self.bundles, lying), self.guard.tolerance)

    def explorer(self, members: Coalition, box: Box = (), seed: int = 0) -> Explorer:
        """Only the members' answers are open, so lies that the rule cannot tell apart are one."""
        market, first, allies = self.profile.market, members[0], members[1:]
        return Explorer(
            market, known=self.profile, open_agent=first, allies=allies, box=box, seed=seed
        )

    def joint_lies(self, members: Coalition) -> Iterator[tuple[Explorer, Allocation]]:
        """Each execution that the members can bring about on these coins, the truthful first."""
        lies = self.explorer(members)
        while True:
            yield lies, self.run(lies)
            if not lies.advance():
                return

    def case(self, members: Coalition, reported: Profile, coins: CoinSequence | None) -> Case:
        lies = tuple(reported.reports[agent] for agent in members)
        return Case(members, self.profile.rankings, lies, coins)


# --------------------------------------------------------------------------------------------------
# The search for a joint lie on one instance.


class PinnedJointSearch:
    """Every joint lie on the instance: in expectation, on pinned coins, or on all in a box."""

    def __init__(
        self, aim: CoalitionGoal, task: Task, guard: Guard, profile: Profile, part: Part
    ) -> None:
        self._aim, self._task, self._guard, self._profile = aim, task, guard, profile
        self._part, self._pinned = part, task.pinned_coins()
        self._truth = Explorer(task.market, box=part.box, seed=part.seed)
        sizes = range(1, most_members(task) + 1)
        self._done, self._total = 0, sum(math.comb(len(task.agents), size) for size in sizes)

    def fraction_done(self) -> float:
        return self._truth.fraction_done() if self._truth.forks else self._done / self._total

    def run(self) -> Case | None:
        task = self._task
        coins = None if self._part.expectation else self._pinned or self._truth
        while True:
            baseline = Baseline(self._aim, task, self._guard, self._profile, coins)
            for self._done, members in enumerate(coalitions(task.agents, most_members(task))):
                if not baseline.asked.isdisjoint(members) and (
                    case := self._search(baseline, members)
                ):
                    return case
            if not self._truth.advance():
                return None

    def _search(self, baseline: Baseline, members: Coalition) -> Case | None:
        """With open coins, the lies range over all those on which the truthful run is this one."""
        if baseline.coins is not self._truth:
            for lies, bundles in baseline.joint_lies(members):
                if baseline.met(members, bundles):
                    return baseline.case(members, lies.profile(), self._pinned)
            return None
        lies = baseline.explorer(members, self._truth.box(), self._part.seed)
        for _, bundles in lies.executions(self._guard):
            if baseline.met(members, bundles):
                coins = CoinSequence(lies.numbers(), self._part.seed)
                return baseline.case(members, lies.profile(), coins)
        return None


# --------------------------------------------------------------------------------------------------
# The joint lies that are tried on one sample, within a budget.


FEWEST_LIES, FEWEST_COALITIONS = 6, 10
# Of each size, all coalitions are tried if they are at most so many for each agent.
COALITIONS_PER_AGENT = 4


class SampledJointLies:
    """Each agent alone, then coalitions: first of those whose lies were seen to touch each other.

    `cost` is that of one run, in the allowance's steps.
    """

    def __init__(
        self, baseline: Baseline, coins: CoinSequence | None, allowance: Allowance, cost: int
    ) -> None:
        self._baseline, self._coins, self._allowance, self._cost = baseline, coins, allowance, cost
        self._agents, self._most = baseline.task.agents, most_members(baseline.task)
        self._touching: dict[Coalition, None] = {}

    def search(self) -> Case | None:
        allowance, sizes = self._allowance, range(1, self._most + 1)
        count = sum(map(self._how_many, sizes))
        share = allowance.effort // (allowance.samples * self._cost * count)
        budget = self._baseline.task.settings.budget or max(share, FEWEST_LIES)
        for members in chain.from_iterable(map(self._coalitions, sizes)):
            if not self._baseline.asked.isdisjoint(members) and (
                case := self._try(members, budget)
            ):
                return case
        return None

    def _how_many(self, size: int) -> int:
        """Every agent is tried alone. Where runs are dear, coalitions are cut to the effort."""
        agents = len(self._agents)
        if size == 1:
            return agents
        affordable = max(FEWEST_COALITIONS, self._allowance.effort // (self._cost * FEWEST_LIES))
        return min(math.comb(agents, size), COALITIONS_PER_AGENT * agents, affordable)

    def _coalitions(self, size: int) -> list[Coalition]:
        count, rng = self._how_many(size), self._allowance.rng
        if count == math.comb(len(self._agents), size):
            return list(combinations(self._agents, size))
        touching = [each for each in self._touching if len(each) == size]
        chosen = dict.fromkeys(rng.sample(touching, min(count, len(touching))))
        while len(chosen) < count:
            chosen[tuple(sorted(rng.sample(self._agents, size)))] = None
        return list(chosen)

    def _try(self, members: Coalition, budget: int) -> Case | None:
        """The lazy search gets half the budget. If it cannot finish, guesses get the rest."""
        baseline, tried, half = self._baseline, self._allowance.tried, max(1, budget // 2)
        tried.searches += 1
        lazy = baseline.joint_lies(members)
        for lies, bundles in islice(lazy, half):
            if case := self._judged(members, lies, bundles):
                return case
        if next(lazy, None) is None:
            tried.covered += 1
            return None
        for reported in islice(self._guesses(members), budget - half):
            if case := self._judged(members, reported, baseline.run(reported)):
                return case
        return None

    def _guesses(self, members: Coalition) -> Iterator[Profile]:
        truth, rng, kinds = self._baseline.profile, self._allowance.rng, []
        for agent in members:
            held = [option for option, _ in shares_of(self._baseline.bundles[agent])]
            kinds.append(likely_lies(truth.market, agent, truth.rankings[agent], held, rng))
        for lies in zip(*kinds, strict=False):
            yield Case(members, truth.rankings, lies, None).reported(truth)

    def _judged(
        self, liars: Coalition, reports: Profile | Explorer, bundles: Allocation
    ) -> Case | None:
        """Someone whom the lie affects may be just the member that it lacks."""
        baseline = self._baseline
        self._allowance.tried.lies += 1
        self._allowance.spent += self._cost
        others = baseline.affected(bundles) if len(liars) < self._most else ()
        larger = [tuple(sorted((*liars, other))) for other in others if other not in liars]
        self._touching |= dict.fromkeys(larger)
        for members in (liars, *larger):
            if baseline.met(members, bundles):
                return baseline.case(members, reports.profile(), self._coins)
        return None


# --------------------------------------------------------------------------------------------------
# Making a joint lie plainer while it still works: fewer members, and lies nearer the truth.


def fewest_members(baseline: Baseline, case: Case, tries: int) -> Case:
    """First some of the members with the lies that they have; then any smaller coalition."""
    lies = dict(zip(case.agents, case.lies, strict=True))
    for members in islice(coalitions(case.agents, len(case.agents) - 1), tries):
        fewer = dataclasses.replace(
            case, agents=members, lies=tuple(map(lies.__getitem__, members))
        )
        if baseline.works(fewer):
            case = fewer
            break
    runs = (
        (members, *run)
        for members in coalitions(baseline.task.agents, len(case.agents) - 1)
        for run in baseline.joint_lies(members)
    )
    for members, explorer, bundles in islice(runs, tries):
        if baseline.met(members, bundles):
            return baseline.case(members, explorer.profile(), case.coins)
    return case


def nearest(baseline: Baseline, case: Case, tries: int) -> Case:
    """Each member in turn takes the report nearest the truth that works, until none can move."""
    seen = set()
    while case not in seen:
        seen.add(case)
        for place in range(len(case.agents)):
            case = _nearest_for(baseline, case, place, tries)
    return case


def _nearest_for(baseline: Baseline, case: Case, place: int, tries: int) -> Case:
    market, agent, now = baseline.profile.market, case.agents[place], case.lies[place]
    truth = case.rankings[agent]

    def telling(lie: Lie) -> Case:
        return dataclasses.replace(case, lies=(*case.lies[:place], lie, *case.lies[place + 1 :]))

    def works(lie: Lie) -> bool:
        return baseline.works(telling(lie))

    for lie in islice(
        chain([market.form(agent, truth)], nearest_lies(market, agent, truth)), tries
    ):
        if lie == now or works(lie):
            return telling(lie)
    return telling(walk_back(market, agent, truth, now, works, tries))
