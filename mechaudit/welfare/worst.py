"""The worst case over weights for one profile, and over profiles by search or exhaustively.

`WorstCaseSearch` keeps one input, the worst so far, whose weights are in the class and follow its
profile. That holds at every moment, so a stop leaves a lower bound with a witness. Only a method
that ran to its end on exact chances sets `covered`, which makes the bound the worst case itself.

- `on_profile` keeps the rankings and picks the weights: one linear program or so for each outcome.
- `search` climbs from profile to profile, at a few programs each. A mechanism that asks only for
  each agent's favourite leaves the rest of each list open, so the weights are bound by just the
  answers that it got, and the rankings are then sorted to follow them.
- `exhaust` covers every profile, at a cost that grows exponentially: see `welfare.exhaustive`.
"""

import math
import random
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import pairwise

from mechaudit.engine.explorer import EDGES
from mechaudit.model.coins import SearchRandom
from mechaudit.model.errors import InputError
from mechaudit.model.goal import Goal, WeightClass
from mechaudit.model.market import Outcome
from mechaudit.model.preferences import Listener, Preferences
from mechaudit.model.profile import Profile, Rankings
from mechaudit.welfare.adversary import (
    Adversary,
    Comparison,
    LocalSearch,
    RatioAndWeights,
    WeightedProfile,
    comparisons,
    interchangeable_agents,
    plain_weights,
    unlisted,
)
from mechaudit.welfare.exhaustive import (
    LotteryDiagramBuilder,
    LotteryWalk,
    ProfileClass,
    RatioProver,
)
from mechaudit.welfare.measure import (
    MeasureSettings,
    WelfareRunner,
    by_place,
    default_samples,
    most_paths,
)

# With more outcomes than this, the worst weights for a profile are only searched for.
MOST_OUTCOMES = 25_000
# A search lists the coins of each profile up to this many ways, and otherwise samples as many.
_SEARCH_PATHS = 800
_RESTART_AFTER = 12
UNLISTED_CHANCE = (
    "the mechanism draws chance that cannot be listed, such as rng.random(), so no worst case "
    "is exact: drop --exhaustive"
)


class WorstCaseSearch:
    """Looks for the worst case. `case` is the worst so far, whenever the guard ends the search.

    Attributes:
        covered: whether nothing in the scope is worse than `case`.
        profiles: how many profiles were tried, or classes of them covered.
    """

    def __init__(
        self,
        runner: WelfareRunner,
        weights: WeightClass,
        effort: MeasureSettings,
        rankings: Rankings | None = None,
        tiers: Rankings | None = None,
    ) -> None:
        self.runner, self.goal, self.effort = runner, runner.goal, effort
        self.rng = SearchRandom(effort.seed)
        zeros = set() if rankings is None else unlisted(self.goal, rankings)
        self.adversary = Adversary(self.goal, weights, zeros=zeros)
        self._local = LocalSearch(self.adversary, self.rng)
        self.covered = self.read_edges = False
        self.profiles = 0
        self._done: Callable[[], float] = lambda: 0.0
        self._phase, self._tiers = "starting", tiers
        if rankings is None:
            self.case = shuffled_case(self.goal, self.rng)
        else:
            self.adversary.know(comparisons(self.goal, rankings, tiers))
            self.case = WeightedProfile(
                rankings, None, plain_weights(self.adversary, zeros), Fraction(0)
            )
        self.adversary.tick = runner.tick  # Only now is there a case for a stop to leave.

    def progress(self) -> tuple[float, str]:
        """The share of the present phase that is done, and a short text."""
        return self._done(), f"{self._phase}, ratio at least {float(self.case.ratio):.4g}"

    def on_profile(self) -> None:
        """The worst weights that follow the pinned rankings."""
        goal, size, insist = self.goal, self.goal.market.size, self.effort.insist
        runner, seed = self.runner, self.effort.seed + 1
        self.profiles, self._phase = 1, "running the mechanism"
        profile = self.case.profile(goal)
        samples = self.effort.samples or default_samples(size)
        listed = runner.listed(profile, None if insist else most_paths(size))
        chances = by_place(goal, listed[0] if listed else runner.estimated(profile, seed, samples))
        alike = interchangeable_agents(goal, self.case.rankings, self._tiers, chances)
        outcomes = goal.few_outcomes(MOST_OUTCOMES, alike)
        self._phase = "choosing weights"
        tries = 3 if outcomes else max(3, min(60, 6_000 // goal.edge_count))
        for ratio, weights in self._local.climb(chances, list(self.case.weights), tries):
            self.case = WeightedProfile(self.case.rankings, None, weights, ratio)
        if outcomes or insist:
            every = self._counted(outcomes or goal.outcomes(alike), len(outcomes or ()))
            for ratio, weights in self.adversary.sweep(chances, every, self.case.ratio):
                self.case = WeightedProfile(self.case.rankings, None, weights, ratio)
            self.covered = listed is not None

    def search(self, steps: int) -> None:
        """Hill climbing over `steps` profiles.

        The worst weights for a profile have many ties. Breaking them another way gives a new
        profile that the same weights induce, on which the mechanism may do worse still.
        """
        self._done, self._phase = lambda: self.profiles / steps, "searching"
        current, stale = self.case, 0
        while self.profiles < steps and self.case.ratio != math.inf:
            case = self._worst_weights(self._neighbour(current, stale), most=_SEARCH_PATHS)
            self.profiles += 1
            stale = 0 if case.ratio > current.ratio else stale + 1
            current = case if case.ratio >= current.ratio else current
            if stale >= _RESTART_AFTER:
                current, stale = shuffled_case(self.goal, self.rng), 0
        if self.case.ratio != math.inf:
            self._done = lambda: 1.0
            self._worst_weights(self.case, most=most_paths(self.goal.market.size), final=True)

    def exhaust(self) -> None:
        """Every profile: each lottery of the mechanism against each outcome."""
        goal, builder = self.goal, LotteryDiagramBuilder(self.runner)
        self._done, self._phase = builder.explorer.fraction_done, "1 of 2: running the mechanism"
        root = builder.build()
        if root is None:
            raise InputError(UNLISTED_CHANCE)
        self.runner.guard.close()
        self.read_edges = self.read_edges or EDGES in builder.explorer.orders
        walk = LotteryWalk(goal, root, self.runner.tick)
        self._done, self._phase, self.profiles = lambda: walk.done, "2 of 2: choosing weights", 0
        prover = RatioProver(self.adversary, list(self._counted(goal.outcomes())))
        self._done = lambda: walk.done
        for leaf in walk.leaves():
            self.profiles += 1
            frame = prover.frames.get(leaf.amounts)
            frame = frame or prover.frame(leaf.amounts, walk.chances(leaf.amounts))
            if found := prover.worsen(frame, leaf.heavier, self.case.ratio):
                self.case = _case_of(goal, leaf, found)
                if self.case.ratio == math.inf:
                    break
        self.covered = True

    def warm_up(self) -> None:
        """A short search, so that a stop leaves a good lower bound and fewer proofs are redone."""
        goal = self.goal
        first = self.runner.listed(self.case.profile(goal), _SEARCH_PATHS)
        self.search(min(4 * goal.market.size, 1 + 2_000 // first[1]) if first else 4)
        # A sampled ratio may be too high, and `exhaust` looks only for what beats it.
        listed = self.runner.listed(self.case.profile(goal), _SEARCH_PATHS)
        weights = self.case.weights
        ratio = listed and by_place(goal, listed[0]).ratio(self._local.good(weights), weights)
        self.case = self.case.following(goal, weights, ratio or Fraction(0))

    def _neighbour(self, case: WeightedProfile, stale: int) -> WeightedProfile:
        """The same weights with the ties broken afresh: all of them, or those of one agent."""
        fresh = shuffled_case(self.goal, self.rng).following(self.goal, case.weights, case.ratio)
        if stale % 2 == 0 or self.read_edges:
            return fresh
        agent = self.rng.choice(self.goal.market.reporters)
        rankings = (*case.rankings[:agent], fresh.rankings[agent], *case.rankings[agent + 1 :])
        return WeightedProfile(rankings, fresh.edge_order, case.weights, case.ratio)

    def _worst_weights(
        self, case: WeightedProfile, most: int, final: bool = False
    ) -> WeightedProfile:
        """Worse weights under which the mechanism gets the same answers as in `case`."""
        goal, runner = self.goal, self.runner
        recorder = _ComparisonRecorder(goal, case.profile(goal))
        listed = runner.listed(recorder, most)
        samples = default_samples(goal.market.size) // (1 if final else 25)
        drawn = None if listed else runner.estimated(recorder, self.rng.getrandbits(32), samples)
        chances = by_place(goal, listed[0] if listed else drawn or {})
        self.read_edges = self.read_edges or recorder.read_edges
        # Runs that were not sampled may ask more, and weights must follow the profile anyway.
        self.adversary.know(recorder.comparisons() if listed else self._everything(case))
        found = list(self._local.climb(chances, list(case.weights), 12 if final else 3))
        case = case.following(goal, found[-1][1], found[-1][0])
        if final or case.ratio > self.case.ratio:
            self.case = case
        return case

    def _everything(self, case: WeightedProfile) -> list[tuple[int, int]]:
        order = case.edge_order if self.read_edges and case.edge_order else ()
        return comparisons(self.goal, case.rankings) + list(pairwise(order))

    def _counted(self, outcomes: Iterable[Outcome], total: int = 0) -> Iterator[tuple[int, ...]]:
        """The edges of each outcome. Progress is meanwhile the share of them that was asked for."""
        number, total = 0, total or self.goal.outcome_count()
        self._done = lambda: number / total
        for number, outcome in enumerate(outcomes):  # noqa: B007
            self.runner.tick()
            yield self.goal.places(outcome)


def shuffled_case(goal: Goal, rng: random.Random) -> WeightedProfile:
    """Equal weights with random orders: one on the edges for all, or one for each agent."""
    market, at = goal.market, goal.index
    lots = [rng.random() for _ in goal.edges]
    # Some profiles lean towards one common order, as the hardest ones often do.
    appeal = [rng.random() for _ in market.agents]
    lean, alone = rng.choice((0, 0, 1, 100)), rng.choice((0, 0, 1, 10))
    lots = [
        lot + lean * (appeal[a] + appeal[b]) for lot, (a, b) in zip(lots, goal.edges, strict=True)
    ]
    rankings = tuple(
        tuple(sorted(market.options(a), key=lambda b: lots[at[a, b]] + alone * rng.random()))
        for a in market.agents
    )
    order = tuple(sorted(range(goal.edge_count), key=lots.__getitem__))
    return WeightedProfile(rankings, order, [1] * goal.edge_count, Fraction(0))


def _case_of(goal: Goal, leaf: ProfileClass, found: RatioAndWeights) -> WeightedProfile:
    market = goal.market
    numbers = [market.edge_number(edge) for edge in goal.edges]
    below = leaf.orders[EDGES].below
    order = sorted(range(len(numbers)), key=lambda e: -below.get(numbers[e], 0).bit_count())
    rankings = []
    for agent in market.agents:
        options = [b for e in order if agent in goal.edges[e] for b in goal.edges[e] if b != agent]
        rankings.append(
            tuple(leaf.orders[agent].extension(options if market.options(agent) else ()))
        )
    return WeightedProfile(tuple(rankings), tuple(order), found[1], found[0]).following(
        goal, found[1], found[0]
    )


# --------------------------------------------------------------------------------------------------
# What the answers to a mechanism's questions say about the weights


class _ComparisonRecorder(Listener):
    """A profile that notes what its answers say about the weights."""

    def __init__(self, goal: Goal, profile: Profile) -> None:
        self._goal, self._profile = goal, profile
        self._answers: dict[tuple[int, frozenset[int | None]], int | None] = {}
        self._edge_answers: dict[frozenset[int], int | None] = {}

    def preferences(self) -> Preferences:
        return _RecordedPreferences(self)

    def profile(self) -> Profile:
        return self._profile

    def finish(self) -> None:
        """A profile has no replay to check."""

    @property
    def read_edges(self) -> bool:
        return bool(self._edge_answers)

    def top(self, agent: int, among: frozenset[int | None]) -> int | None:
        if (agent, among) not in self._answers:
            self._answers[agent, among] = self._profile.top(agent, among)
        return self._answers[agent, among]

    def top_edge(self, among: frozenset[int]) -> int | None:
        if among not in self._edge_answers:
            self._edge_answers[among] = self._profile.top_edge(among)
        return self._edge_answers[among]

    def comparisons(self) -> list[Comparison]:
        """All that the weights must respect for the answers to stay the same."""
        at, size = self._goal.index, self._goal.market.size
        groups = [
            [(agent, x) for x in (best, *among) if x is not None]
            for (agent, among), best in self._answers.items()
            if best is not None
        ]
        groups += [
            [divmod(number, size) for number in (best, *among)]
            for among, best in self._edge_answers.items()
            if best is not None
        ]
        found = {(at[g[0]], at[other]) for g in groups for other in g if g[0] in at and other in at}
        return sorted((heavier, lighter) for heavier, lighter in found if heavier != lighter)


class _RecordedPreferences(Preferences):
    def __init__(self, recorder: _ComparisonRecorder) -> None:
        super().__init__(recorder.profile().market)
        self._recorder = recorder

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        return self._recorder.top(agent, frozenset(among))

    def _top_edge(self, among: frozenset[int]) -> int | None:
        return self._recorder.top_edge(among)
