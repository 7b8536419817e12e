"""The depth-first walk over a mechanism's executions.

An execution is the class of inputs on which the mechanism asks the same things and gets the same
answers: one partial order for each agent, and one interval for each draw. The executions are
disjoint and cover every input. The explorer holds only the path to the current one.
"""

import sys
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NoReturn, Protocol

from mechaudit.explore.draws import WHOLE, Box, Draw
from mechaudit.explore.execution import Execution, Fork, Path
from mechaudit.explore.lazy import (
    EDGES,
    MARK,
    REFUSED,
    LazyCoins,
    LazyPreferences,
    PartlyOpenPreferences,
    Step,
)
from mechaudit.explore.orders import Order, Question
from mechaudit.model.capped_preferences import CappedPreferences
from mechaudit.model.coins import Coins, Size
from mechaudit.model.errors import InputError
from mechaudit.model.exact import mask_of, members
from mechaudit.model.market import Market
from mechaudit.model.preferences import UNHEARD, Listener, Preferences
from mechaudit.model.profile import NOBODY_REPORTS_EDGES, Profile
from mechaudit.usercode.faults import ASKED_OTHERWISE, Misbehaviour, unsteady
from mechaudit.usercode.guard import CoinSource, Guard
from mechaudit.usercode.rule import Result

# Beyond these, and a margin that grows with the market, one run counts as endless.
MOST_STEPS = 1_000_000
MOST_DRAWS = 1_500


class Domain(Protocol):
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
        edges: whether `top_edge` is explored too, with its order in `orders[EDGES]`.
        any_reports: whether open lists are any reports, and not only true lists. The two differ
            under a cap, where a report may stop early though true lists are full.
        roots: the empty orders to start from. Share them to share the questions cached on them.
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
        domain: Domain | None = None,
        edges: bool = False,
        any_reports: bool = False,
        roots: dict[int, Order] | None = None,
    ) -> None:
        super().__init__(market, known, (open_agent, *allies), box, any_reports)
        self.seed = seed
        self.orders.update(roots or {})
        self.context: Any = domain.start if domain else None
        self.floor = 0  # So many of the first forks are fixed: see `confine`.
        self._path: Path = ()
        self._steered = self._ticket = 0  # How many forks do not start at their first branch.
        self.deepest = 0  # The most forks on any finished path.
        self._domain, self._edges = domain, edges
        self._steps: list[Step] = []
        self._replay: Iterator[Step] = iter(self._steps)
        self._draw_cache: dict[tuple[int, int, Size | Fraction], Draw] = {}
        self._fault: Misbehaviour | None = None
        self._most_steps = MOST_STEPS + 10 * market.size**2
        self._most_draws = MOST_DRAWS + market.size**2

    def confine(self, path: Path) -> None:
        """Before the first run: list only the executions below `path`."""
        self._path = path
        self.floor = self._steered = len(path)

    def wander(self, ticket: int) -> None:
        """Make the one run that follows take the branches that `ticket` picks, below any path."""
        self._steered, self._ticket = sys.maxsize, ticket

    def leave(self, depth: int) -> None:
        """Step back to where only the first `depth` forks were taken."""
        for fork in reversed(self.forks[depth:]):
            fork.branch = len(fork.split.answers) - 1
            self.next_branch()

    def executions(self, guard: Guard, coins: CoinSource | None = None) -> Iterator[Result]:
        """Each execution's result, on open coins or on `coins`. Look at the explorer in between."""
        while True:
            yield guard.explore(self, coins or self)
            if not self.advance():
                return

    def preferences(self) -> Preferences:
        lazy: Preferences = LazyPreferences(self, self._replay)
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

    def advance(self) -> bool:
        """Move to the next execution. False if that was the last."""
        while len(self.forks) > self.floor:
            if self.next_branch():
                return True
        return False

    def next_branch(self) -> bool:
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
            order = self.orders[int(agent)] = Order()
        question = order.questions.get(among) or self._question(int(agent), among, order)
        return self._answer(replay, question, among)

    def ask_edges(self, replay: Iterator[Step], among: frozenset[int]) -> int | None:
        """Answer `top_edge` beyond the recorded steps."""
        if not self._edges:
            raise InputError(NOBODY_REPORTS_EDGES)
        order, edges = self.orders.setdefault(EDGES, Order()), mask_of(among)
        winners = list(members(edges & ~order.beneath(edges)))
        return self._answer(replay, Question(EDGES, edges, order, winners, -1), among)

    def _question(self, agent: int, among: frozenset[Any], order: Order) -> Question:
        nobody = self.market.size
        candidates = [x for x in self.preferred(agent) if x in among or x == nobody]
        mask = mask_of(candidates)
        beaten = order.beneath(mask)
        winners = [x for x in candidates if not beaten >> x & 1]
        question = Question(agent, mask, order, winners, nobody)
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
            if self._domain is not None:
                question, fork.contexts = self._domain.narrow(self.context, question)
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
        if len(self.forks) >= self.floor:
            self._ticket = (self._ticket * 6364136223846793005 + 1442695040888963407) % 2**64
            return self._ticket * len(fork.split.answers) >> 64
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
