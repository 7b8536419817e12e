"""The explorer: it lists a rule's executions by running the rule again and again.

An *execution* is the class of inputs on which the rule asks the same things and gets the same
answers: a set of lists for each agent (`Knowledge`), and an interval for each draw. A step that
could go several ways is a *fork*, and the forks make a tree whose leaves are the executions. Here
agents 0 and 1 pick from items a, b and c, and a coin says who is first:

    draw: who is first?
    ├─ 0 ─ 0: best of {a, b, c}?
    │      ├─ a ─ 1: best of {b, c}?
    │      │      ├─ b      0 gets a, 1 gets b: 2 x 3 profiles, on coins in [0, 1/2)
    │      │      └─ c
    │      ├─ b ─ ...
    │      └─ c ─ ...
    └─ 1 ─ ...

Invariant: the branches of a fork are disjoint and not empty, and together they hold every input
that reaches it. So the executions partition the inputs, and what holds on each holds on all.

The tree is never stored. The explorer holds the steps of the current run. To get to the next leaf
it changes the answer at the deepest fork that has a branch left, and the rule is run from its
start: the recorded steps are replayed, and each new fork takes its first branch. This is sound
only if the rule is a function of its answers and coins, so a replay that asks anything else is a
fault of the rule, and never a verdict.

The cost is one run for each execution, and memory for one path: above, 12 runs for 36 profiles
and two orders. A rule that reads every list whole has one execution for each profile.

`Explorer.executions` gives the leaves one by one. `Explorer.fold` computes a value for each
subtree from those of its children.
"""

import math
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any, NoReturn, Protocol, TypeVar

from mechaudit.engine.orders import Knowledge, Label, Order, Question, highest_bit
from mechaudit.engine.tuning import TUNING
from mechaudit.model.coins import Coins, Size
from mechaudit.model.domains import tiers_in
from mechaudit.model.errors import InputError
from mechaudit.model.exact import mask_of, members
from mechaudit.model.market import Market
from mechaudit.model.preferences import (
    HIGHEST,
    UNHEARD,
    CappedPreferences,
    Listener,
    Preferences,
    Ranking,
    Shortlist,
)
from mechaudit.model.profile import NOBODY_REPORTS_EDGES, KnownPreferences, Profile
from mechaudit.usercode.faults import ASKED_OTHERWISE, Misbehaviour, unsteady
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSource, Result

# --------------------------------------------------------------------------------------------------
# Draws. Draw number i reads the i-th of a sequence of uniform numbers u in [0, 1), so each of its
# results is an interval of u with exact ends, and two runs on the same coins can be compared.


Interval = tuple[Fraction, Fraction]
# One half-open interval for each of the first draws. Later draws are free.
Box = tuple[Interval, ...]
WHOLE: Interval = (Fraction(0), Fraction(1))
# The kinds of draw. In a label they stand where a question has its agent.
COUNT, CHANCE, CUTS = -1, -2, -3


class Draw:
    """Draw number `index`: a flip with p = `size` if that is a fraction, and otherwise a choice.

    `answers` are the results that some u in `within` gives.
    """

    __slots__ = ("_label", "answers", "index", "size", "within")

    def __init__(self, index: int, size: Size | Fraction, within: Interval = WHOLE) -> None:
        self.index, self.size, self.within = index, size, within
        self._label: Label | None = None
        low, high = within
        self.answers: Sequence[int]
        if isinstance(size, int):
            self.answers = range(math.floor(low * size), math.ceil(high * size))
        elif isinstance(size, tuple):
            parts = enumerate(pairwise((low, *size, high)))
            self.answers = [part for part, (a, b) in parts if max(a, low) < min(b, high)]
        else:
            self.answers = (True,) * (low < size) + (False,) * (size < high)

    @property
    def label(self) -> Label:
        """Its kind, its index, and in text its `within` and its size."""
        if self._label is None:
            size = self.size
            kind = CUTS if isinstance(size, tuple) else COUNT if isinstance(size, int) else CHANCE
            numbers = (*self.within, *(size if isinstance(size, tuple) else (size,)))
            self._label = kind, self.index, tuple(map(str, numbers))
        return self._label

    @classmethod
    def labelled(cls, label: Label) -> "Draw":
        kind, index, (low, high, *size) = label[0], label[1], map(Fraction, label[2])
        within = WHOLE if (low, high) == WHOLE else (low, high)
        if kind == CUTS:
            return cls(index, tuple(size), within)
        return cls(index, int(size[0]) if kind == COUNT else size[0], within)

    def interval(self, branch: int) -> Interval:
        """The values of u that give answer number `branch`."""
        answer, size = self.answers[branch], self.size
        if isinstance(size, int):
            low, high = Fraction(answer, size), Fraction(answer + 1, size)
        elif isinstance(size, tuple):
            low, high = (WHOLE[0], *size, WHOLE[1])[answer : answer + 2]
        else:
            low, high = (WHOLE[0], size) if answer else (size, WHOLE[1])
        if self.within is WHOLE:
            return low, high
        return max(low, self.within[0]), min(high, self.within[1])

    def branches_meeting(self, interval: Interval) -> list[int]:
        """The branches that some u in `interval` takes."""
        possible = Draw(self.index, self.size, interval).answers
        return [self.answers.index(answer) for answer in possible if answer in self.answers]


def volume(box: Box) -> Fraction:
    """The probability that the coins fall in `box`."""
    return math.prod((high - low for low, high in box), start=Fraction(1))


def simplest(interval: Interval) -> Fraction:
    """The fraction with the smallest denominator in [low, high).

    >>> simplest((Fraction(3, 7), Fraction(4, 7))), simplest((Fraction(1, 3), Fraction(1, 2)))
    (Fraction(1, 2), Fraction(1, 3))
    """
    low, high = interval
    inside = _simplest_between(low, high)
    return low if low.denominator <= inside.denominator else inside


def _simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """By continued fractions, with both ends left out."""
    whole = math.floor(low)
    if whole + 1 < high:
        return Fraction(whole + 1)
    if low == whole:
        return whole + Fraction(1, math.floor(1 / (high - whole)) + 1)
    return whole + 1 / _simplest_between(1 / (high - whole), 1 / (low - whole))


# --------------------------------------------------------------------------------------------------
# The `Preferences` and `Coins` that an explorer hands to a mechanism.
#
# Both first replay the recorded steps, checking that the mechanism asks what it asked before, and
# then let the explorer decide. These few lines run for every step of every execution.


# A step is (who, what, answer). `who` is an agent, or one of these.
CHOICE, FLIP, EDGES, REFUSED, MARK, ADDRESSED = -1, -2, -3, -4, -5, -6
Step = tuple[int, Any, Any]


class LazyPreferences(Preferences):
    """Every agent's report is open."""

    def __init__(self, explorer: "Explorer", replay: Iterator[Step]) -> None:
        self._market = explorer.market
        self._explorer = explorer
        self._replay = replay

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        if type(among) is not set:
            among = frozenset(among)
        for who, what, answer in self._replay:
            if who == agent and what == among:
                return answer  # type: ignore[no-any-return]
            self._market.require(agent)
            raise self._explorer.diverged()
        return self._explorer.ask(self._replay, agent, frozenset(among))

    def prefers(self, agent: int, x: int | None, y: int | None) -> bool:
        if x == y:
            return False
        for who, what, answer in self._replay:
            if who == agent and what == {x, y}:
                return answer == x  # type: ignore[no-any-return]
            self._market.require(agent)
            raise self._explorer.diverged()
        return self._explorer.ask(self._replay, agent, frozenset((x, y))) == x

    def _top_edge(self, among: frozenset[int]) -> int | None:
        for who, what, answer in self._replay:
            if who == EDGES and what == among:
                return answer  # type: ignore[no-any-return]
            raise self._explorer.diverged()
        return self._explorer.ask_edges(self._replay, among)


class _LazyTiedPreferences(LazyPreferences):
    """Without the short cut for `prefers`, which takes lists to be strict."""

    prefers = Preferences.prefers


class TiesReadError(InputError):
    """The rule asked about a tie, in a search that took it never to: see `Domain.ties_unread`."""


class PartlyOpenPreferences(KnownPreferences):
    """Some agents' reports are open, and the others' are those of a profile."""

    def __init__(self, profile: Profile, agents: tuple[int, ...], lazy: Preferences) -> None:
        super().__init__(profile)
        self._open, self._lazy = agents, lazy

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        return (self._lazy if agent in self._open else self._profile).top(agent, among)

    def ranking(self, agent: int) -> Ranking:
        return self._lazy.ranking(agent) if agent in self._open else super().ranking(agent)

    def rejects(self, agent: int, among: Iterable[int], seats: int) -> list[int]:
        return (self._lazy if agent in self._open else self._profile).rejects(agent, among, seats)

    def shortlist(self, agent: int) -> Shortlist:
        return (self._lazy if agent in self._open else self._profile).shortlist(agent)


class LazyCoins(Coins):
    """Every draw is open, within the explorer's box."""

    def __init__(self, explorer: "Explorer", replay: Iterator[Step]) -> None:
        self._explorer = explorer
        self._replay = replay
        self._seed = explorer.seed

    def _count(self) -> int:
        return self._explorer.draws

    def _below(self, count: int) -> int:
        for who, what, answer in self._replay:
            if who == CHOICE and what == count:
                return answer  # type: ignore[no-any-return]
            raise self._explorer.diverged()
        return self._explorer.draw(self._replay, CHOICE, count)

    def _at(self, index: int, size: Size) -> int:
        for who, what, answer in self._replay:
            if who == ADDRESSED and what == (index, size):
                return answer  # type: ignore[no-any-return]
            raise self._explorer.diverged()
        return self._explorer.draw(self._replay, ADDRESSED, size, index)

    def _mark(self) -> int:
        for who, _, answer in self._replay:
            if who == MARK:
                return answer  # type: ignore[no-any-return]
            raise self._explorer.diverged()
        return self._explorer.mark()

    def _under(self, p: Fraction) -> bool:
        for who, what, answer in self._replay:
            if who == FLIP and (what is p or what == p):
                return answer  # type: ignore[no-any-return]
            raise self._explorer.diverged()
        return bool(self._explorer.draw(self._replay, FLIP, p))


# --------------------------------------------------------------------------------------------------
# One execution: the forks on the way to it, and a concrete input that leads there.


# The way to a subtree: for each fork above it, the fork's `mark` and the branch taken.
Path = tuple[tuple[int, int], ...]


class Fork:
    """A step with several possible answers, of which number `branch` is being explored.

    Attributes:
        position, draws: how many steps come before it, and how many draws there are with it.
        context, contexts: those of a `ProfileFilter`, before the step and after each branch.
        children: what `Explorer.fold` made of the branches that are done.
    """

    __slots__ = ("branch", "children", "context", "contexts", "draws", "position", "split")

    def __init__(self, split: Question | Draw, position: int, draws: int) -> None:
        self.split, self.position, self.draws = split, position, draws
        self.branch = 0
        self.context: Any = None
        self.contexts: Sequence[Any] | None = None
        self.children: list[Any] = []

    @property
    def mark(self) -> int:
        """A checksum of what is asked or drawn here, which is the same in every process."""
        return _checksum(self.split.label)


@lru_cache(maxsize=4096)
def _checksum(label: Label) -> int:
    return zlib.crc32(repr(label).encode())


class Execution:
    """Where an `Explorer` stands. Its arguments are explained there.

    Attributes:
        orders: what the answers so far say of each agent who has been asked anything.
        forks: those on the way from the root.
    """

    def __init__(
        self,
        market: Market,
        known: Profile | None,
        open_agents: tuple[int, ...],
        box: Box,
        any_reports: bool,
    ) -> None:
        self.market = market
        self.orders: dict[int, Knowledge] = {}
        self.forks: list[Fork] = []
        self.draws = 0
        self._known, self._open, self._box = known, open_agents, box
        self._any_reports = any_reports or known is not None
        self._preferred: dict[int, tuple[int, ...]] = {}

    def preferred(self, agent: int) -> tuple[int, ...]:
        """The agent's options in the order in which they are tried, with "nobody" if it is one."""
        if agent not in self._preferred:
            options = self.market.options(agent)
            listed = options if self._known is None else self._known.rankings[agent]
            may_stop = self.market.may_report_fewer if self._any_reports else self.market.may_omit
            nobody = (self.market.size,) if may_stop(agent) and options else ()
            unlisted = sorted(set(options).difference(listed))
            self._preferred[agent] = (*listed, *nobody, *unlisted)
        return self._preferred[agent]

    def knowledge(self, agent: int) -> Knowledge:
        """The lists of an open agent that lead to the current execution."""
        pinned = self._known is not None
        return self.orders.get(agent) or Knowledge.initial(self.market, agent, answers_only=pinned)

    def report(self, agent: int) -> tuple[int, ...]:
        """One ranking of an open agent that leads to the current execution."""
        order = self.knowledge(agent)
        if order.completed is None:
            order.completed = order.example(self.preferred(agent), self.market.size)
        return self.market.form(agent, order.completed) if self._any_reports else order.completed

    def profile(self) -> Profile:
        """One profile that leads to the current execution."""
        if self._known is not None:
            profile = self._known
            for agent in self._open:
                profile = profile.with_report(agent, self.report(agent))
            return profile
        edge_key = None
        if EDGES in self.orders:
            below, number = self.orders[EDGES].below, self.market.edge_number

            def edge_key(a: int, b: int) -> tuple[object, ...]:
                return (below.get(number((a, b)), 0).bit_count(),)

        return Profile(self.market, map(self.report, self.market.agents), edge_key)

    def box(self) -> Box:
        """The coin sequences that lead to the current execution."""
        intervals = [*self._box, *[WHOLE] * (self.draws - len(self._box))]
        for fork in self.forks:
            if isinstance(fork.split, Draw):
                intervals[fork.split.index] = fork.split.interval(fork.branch)
        return tuple(intervals)

    def numbers(self) -> tuple[Fraction, ...]:
        """One coin sequence that leads to the current execution."""
        return tuple(low for low, _ in self.box())


# --------------------------------------------------------------------------------------------------
# The walk.


T = TypeVar("T")


class ProfileFilter(Protocol):
    """Limits the profiles to explore. A context sums up the answers so far."""

    start: Any

    def narrow(self, context: Any, question: Question) -> tuple[Question, Sequence[Any]]:
        """The question with only the winners in scope, and the context after each."""


class Explorer(Execution, Listener):
    """Lists executions. It is a source of preferences and of coins, and may serve as either.

    Args:
        known: with `open_agent`, a profile that fixes everyone else. That agent's answers are
            tried in the order of its ranking there, so the first execution is the truthful one.
        allies: more agents who are open beside `open_agent`.
        box: where the coins are known to fall.
        seed: for the chance that cannot be enumerated.
        only: a filter on profiles. Branches that hold none of its profiles are not entered.
        edges: whether `top_edge` is explored too, with its order in `orders[EDGES]`.
        any_reports: whether open lists are any reports, and not only true lists. The two differ
            under a cap, where a report may stop early though true lists are full.
        roots: what is known at the start. Explorers that share them share their cached questions.
    """

    def __init__(
        self,
        market: Market,
        *,
        known: Profile | None = None,
        open_agent: int = 0,
        allies: Sequence[int] = (),
        box: Box = (),
        seed: int = 0,
        only: ProfileFilter | None = None,
        edges: bool = False,
        any_reports: bool = False,
        roots: dict[int, Knowledge] | None = None,
    ) -> None:
        super().__init__(market, known, (open_agent, *allies), box, any_reports)
        self.seed = seed
        self.orders.update(roots or {})
        self.context: Any = only.start if only else None
        self.floor = 0  # So many of the first forks are fixed: see `confine`.
        self._path: Path = ()
        # How many forks do not start at their first branch, and the state of `wander`'s generator.
        self._steered = self._steering = 0
        self.deepest = 0  # The most forks on any finished path.
        self._filter, self._edges = only, edges
        self._steps: list[Step] = []
        self._replay: Iterator[Step] = iter(self._steps)
        self._draw_cache: dict[tuple[int, int, Size | Fraction], Draw] = {}
        self._fault: Misbehaviour | None = None
        self._lazy = _LazyTiedPreferences if market.tying else LazyPreferences
        self._ties_missed = False
        self._most_steps = TUNING.most_steps + 10 * market.size**2
        self._most_draws = TUNING.most_draws + market.size**2

    def confine(self, path: Path) -> None:
        """Before the first run: list only the executions below `path`."""
        self._path = path
        self.floor = self._steered = len(path)

    def wander(self, seed: int) -> None:
        """Make the one run that follows take the branches that `seed` picks, below any path."""
        self._steered, self._steering = sys.maxsize, seed

    def leave(self, depth: int) -> None:
        """Step back to where only the first `depth` forks were taken."""
        for fork in reversed(self.forks[depth:]):
            fork.branch = len(fork.split.answers) - 1
            self._next_branch()

    def executions(self, guard: Guard, coins: CoinSource | None = None) -> Iterator[Result]:
        """Each execution's result, on open coins or on `coins`. Look at the explorer in between."""
        while True:
            yield guard.explore(self, coins or self)
            if not self.advance():
                return

    def fold(
        self, leaf: Callable[[], T | None], join: Callable[[Question | Draw, list[T]], T | None]
    ) -> T | None:
        """The value of the whole tree, from its leaves up. Only values beside the path are kept.

        Args:
            leaf: runs the rule once on this explorer, and gives the value of that execution.
            join: gives the value of a fork from those of its branches, in order. The explorer
                then stands just above the fork, so `orders` is what was known before it.

        If either gives None, the walk ends where it stands and gives None. With `leaf` giving 1
        after its run and `join` the sum, the value is the number of executions.
        """
        forks = self.forks
        while (value := leaf()) is not None:
            while len(forks) > self.floor:
                fork = forks[-1]
                fork.children.append(value)
                if self._next_branch():
                    break
                if (value := join(fork.split, fork.children)) is None:
                    return None
            else:
                return value
        return None

    def preferences(self) -> Preferences:
        lazy: Preferences = self._lazy(self, self._replay)
        if self.market.max_list is not None:
            lazy = CappedPreferences(lazy)
        if self._known is None:
            return lazy
        return PartlyOpenPreferences(self._known, self._open, lazy)

    def coins(self) -> Coins:
        return LazyCoins(self, self._replay)

    def finish(self) -> None:
        """End a run: it must have replayed every recorded step, and been refused none."""
        for _ in self._replay:
            self.diverged()
            break
        if len(self.forks) < self.floor:
            self.diverged()
        if self._fault is not None:
            raise self._fault
        if self._ties_missed:  # Raised only now, so that the rule cannot catch it.
            raise TiesReadError("the rule asks about ties in some runs, but not in the proof")

    def advance(self) -> bool:
        """Move to the next execution. False if that was the last."""
        while len(self.forks) > self.floor:
            if self._next_branch():
                return True
        return False

    def _next_branch(self) -> bool:
        """Take the deepest fork's next branch; or, if it has none, drop it and give False."""
        fork = self.forks[-1]
        split, branch = fork.split, fork.branch + 1
        if branch == len(split.answers):
            if len(self.forks) > self.deepest:
                self.deepest = len(self.forks)
            self.forks.pop()
            if type(split) is Question:
                self.orders[split.agent] = split.before
                self.context = fork.context
            return False
        fork.branch = branch
        if type(split) is Question:
            self.orders[split.agent] = split.after(branch)
            if fork.contexts is not None:
                self.context = fork.contexts[branch]
        steps = self._steps
        who, what, _ = steps[fork.position]
        steps[fork.position :] = ((who, what, split.answers[branch]),)
        self._replay = iter(steps)
        self.draws = fork.draws
        return True

    def ask(self, replay: Iterator[Step], agent: int, among: frozenset[Any]) -> int | None:
        """Answer a question that lies beyond the recorded steps."""
        order = self.orders.get(agent) if agent != EDGES else None
        if order is None:
            if agent not in range(self.market.size):
                self._steps.append((REFUSED, None, None))
                self.market.require(agent)
            order = self.orders[int(agent)] = self.knowledge(int(agent))
        question = order.questions.get(among) or self._question(int(agent), among, order)
        return self._answer(replay, question, among)

    def ask_edges(self, replay: Iterator[Step], among: frozenset[int]) -> int | None:
        """Answer `top_edge` beyond the recorded steps."""
        if not self._edges:
            raise InputError(NOBODY_REPORTS_EDGES)
        order, edges = self.orders.setdefault(EDGES, Order()), mask_of(among)
        winners = order.winners(list(members(edges)))
        return self._answer(replay, Question(EDGES, edges, order, winners, -1), among)

    def _question(self, agent: int, among: frozenset[Any], order: Knowledge) -> Question:
        nobody = self.market.size
        candidates = [x for x in self.preferred(agent) if x in among or x == nobody]
        mask = mask_of(candidates)
        if HIGHEST in among and agent in self.market.tying:
            if isinstance(order, Order):  # It is not cached, so that every explorer notices.
                self._ties_missed = True
                return Question(agent, mask, order, order.winners(candidates), nobody)
            mask |= highest_bit(nobody)
            if self._known is not None:  # The true answer comes first.
                tiers = tiers_in(self._known.rankings[agent])
                listed = [x for tier in tiers for x in reversed(tier) if x in among]
                candidates[: len(listed)] = listed
        question = Question(agent, mask, order, order.answers(candidates, mask), nobody)
        # Walks over one agent's lies seldom meet a question twice, and may be very long.
        if self._known is None:
            order.questions[among] = question
        return question

    def _answer(self, replay: Iterator[Step], question: Question, among: object) -> int | None:
        steps = self._steps
        if replay is not self._replay or len(steps) > self._most_steps:
            raise self._refuse(replay, f"asked more than {self._most_steps:,} questions")
        branch = 0
        if len(question.answers) > 1:
            fork = Fork(question, len(steps), self.draws)
            if self._filter is not None:
                question, fork.contexts = self._filter.narrow(self.context, question)
                fork.split, fork.context = question, self.context
            if len(self.forks) < self._steered:
                branch = fork.branch = self._steer(fork)
            if fork.contexts is not None:
                self.context = fork.contexts[branch]
            self.forks.append(fork)
            self.orders[question.agent] = question.after(branch)
        steps.append((question.agent, among, question.answers[branch]))
        return question.answers[branch]

    def _steer(self, fork: Fork) -> int:
        """The branch to start with: that of the path, or below it a pseudorandom one."""
        if len(self.forks) >= self.floor:
            self._steering = (self._steering * 6364136223846793005 + 1442695040888963407) % 2**64
            return self._steering * len(fork.split.answers) >> 64
        # Paths cover everything only if every run meets the forks that they were cut at.
        mark, branch = self._path[len(self.forks)]
        if mark != fork.mark:
            raise self.diverged()
        return branch

    def draw(
        self, replay: Iterator[Step], kind: int, size: Size | Fraction, index: int | None = None
    ) -> int:
        """Make a draw beyond the recorded steps: of number `index`, or the one after all others."""
        what, index = (size, self.draws) if index is None else ((index, size), index)
        if replay is not self._replay or index > self._most_draws:
            raise self._refuse(replay, f"drew more than {self._most_draws:,} coins")
        draw = self._draw_cache.get((index, kind, size))
        if draw is None:
            within = self._box[index] if index < len(self._box) else WHOLE
            draw = self._draw_cache[index, kind, size] = Draw(index, size, within)
        self.draws = max(self.draws, index + 1)
        branch = 0
        if len(draw.answers) > 1:
            fork = Fork(draw, len(self._steps), self.draws)
            if len(self.forks) < self._steered:
                branch = fork.branch = self._steer(fork)
            self.forks.append(fork)
        self._steps.append((kind, what, draw.answers[branch]))
        return draw.answers[branch]

    def mark(self) -> int:
        """How far the coins have been read, recorded so that a replay is told the same."""
        self._steps.append((MARK, None, self.draws))
        return self.draws

    def diverged(self) -> Misbehaviour:
        """Record that a replay went another way than the run that it repeats."""
        return self._record(unsteady(ASKED_OTHERWISE))

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        """The refusal is recorded, or a rule could catch it and do what it never does on data."""
        self._record(f"caught the error that {UNHEARD}")
        super().__reduce_ex__(protocol)

    def _refuse(self, replay: Iterator[Step], excess: str) -> Misbehaviour:
        if replay is not self._replay:
            return self._record("kept the preferences or coins of an earlier run, and used them")
        return self._record(f"{excess} in one run, and seems never to end")

    def _record(self, text: str) -> Misbehaviour:
        self._fault = self._fault or Misbehaviour(text)
        return self._fault

    def fraction_done(self) -> float:
        """The share of the walk that is behind, if the branches of each fork are equally large."""
        done, weight = 0.0, 1.0
        for fork in self.forks[self.floor :]:
            weight /= len(fork.split.answers)
            done += weight * fork.branch
        return done
