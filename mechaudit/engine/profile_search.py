"""The search for a lie on every profile.

On the same coins, a truthful and a lying run are the same until the liar first answers differently.
So every lie that changes anything shows at one question to the liar in the tree of executions: the
truthful run is a leaf below one answer, and the lying run a leaf below another. The tree is
explored once, and the rule is never run again for a lie.

The search is a fold over that tree. As soon as the subtrees of a question are finished, it is
judged in two steps:

1. By reach: can anything behind one answer beat anything behind another? Under serial dictatorship
   a picker gets just what it names, so this clears every question (`Bundles.suspect`).
2. If so, by the pair walk, for each true answer against each false one. A trail that it finds is
   completed to a profile, a lie and coins: a `Case`. Where it is enough, the walk first tries only
   swaps of two neighbours on the list, and all lies only if one of those pays.

Invariant: when a subtree is finished, no lie that first departs from the truth within it pays. At
the root, that is the proof. The cost is one run for each execution, plus the pair walks. Only
subtrees below an open question are kept, and equal ones are one object.

A large tree is cut into parts. A part that lies below a question to a liar hands on its diagrams
as its *product*, and that question is judged by a part of its own, from those products. Such a
part may end before the questions below it are judged. If it walked only swaps, its result rests on
theirs. That is safe, since they come earlier in the order of parts, and a proof needs every part.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import combinations, pairwise, permutations

from mechaudit.engine.diagrams import Bundles, DiagramNode, Subtree, diagram_of, line_of
from mechaudit.engine.explorer import Box, Draw, Explorer
from mechaudit.engine.orders import (
    Knowledge,
    Order,
    Question,
    complete,
    true_list_constraints,
    with_nobody,
)
from mechaudit.engine.packing import HonestProfiles, Packing
from mechaudit.engine.pair_walk import Branch, LieWalk, PairWalk, Trail
from mechaudit.engine.parts import Case, Part
from mechaudit.engine.task import Task
from mechaudit.engine.trials import bundles_of
from mechaudit.engine.tuning import TUNING
from mechaudit.model.lottery import Bundle
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import deeper_recursion
from mechaudit.usercode.rule import CoinSequence, CoinSource


class _Memo:
    """What earlier parts have made or cleared, kept for the next one within a bound."""

    def __init__(self, liars: tuple[int, ...]) -> None:
        self.liars = liars
        self.leaves: dict[tuple[Bundle, ...], Subtree] = {}
        self.nodes: dict[tuple[object, ...], Subtree] = {}
        self.walks: dict[int, Sequence[PairWalk]] = {}

    def is_full(self) -> bool:
        """Drops what is cheapest to make again, and says whether too much is left."""
        walks = [walk for each in self.walks.values() for walk in each]
        if len(self.nodes) > TUNING.nodes_kept:
            self.nodes.clear()
        if sum(walk.remembered for walk in walks) > TUNING.pairs_kept:
            for walk in walks:
                walk.forget()
        return sum(len(walk.builder) for walk in walks) > TUNING.diagrams_kept


_DROPPED = Subtree(None, (), 0)


class SearchContext:
    """What the searches of one task share. No result depends on what was searched before."""

    def __init__(self, task: Task, most_liars: int = 1) -> None:
        self.packing = Packing(task.market, task.honest)
        self.bundles = Bundles(task.market)
        liars = combinations(task.agents, min(most_liars, len(task.agents)))
        self._only = HonestProfiles(self.packing, list(liars)) if task.honest else None
        self._roots = {agent: Knowledge.initial(task.market, agent) for agent in task.market.agents}
        for agent, chain in task.chains:
            for better, worse in pairwise(chain):
                self._roots[agent] = self._roots[agent].with_best(better, 1 << worse)
        self._task, self._memo = task, _Memo(())

    def memo(self, liars: tuple[int, ...]) -> _Memo:
        """For a part that starts. Only then may it be emptied: equal diagrams are one object."""
        if self._memo.liars != liars or self._memo.is_full():
            self._memo = _Memo(liars)
        return self._memo

    def explorer(self, box: Box, seed: int) -> Explorer:
        market = self._task.market
        return Explorer(
            market, box=box, seed=seed, only=self._only, any_reports=True, roots=self._roots
        )


class ProfileSearch:
    """Every profile, and every lie of one part's agents on its coins.

    A search for another kind of lie overrides `_suspect` and `_walks_from`.
    """

    def __init__(
        self,
        task: Task,
        guard: Guard,
        context: SearchContext,
        part: Part,
    ) -> None:
        self._task, self._guard, self._liars = task, guard, frozenset(part.agents)
        self._packing, self._bundles = context.packing, context.bundles
        self._explorer = context.explorer(part.box, part.seed)
        self._explorer.confine(part.path)
        self._coins: CoinSource | None = (
            None if part.expectation else task.pinned_coins() or self._explorer
        )
        memo = context.memo(part.agents)
        self._leaves, self._nodes, self._walks = memo.leaves, memo.nodes, memo.walks
        self._part, self._honest = part, task.honest
        self._found: Case | None = None
        self._recorder = task.recorder(part)
        self.product = self.fragment = b""

    def fraction_done(self) -> float:
        return self._explorer.fraction_done()

    def run(self) -> Case | None:
        """The first lie that pays, or None once all have been ruled out."""
        return self._explore() if self._part.false_branch is None else self._judge_question()

    def _explore(self) -> Case | None:
        root = self._explorer.fold(self._leaf, self._join)
        if root is not None:
            self.product = self._product(root)
            if self._recorder is not None:
                self._recorder.fold_done(self._explorer.forks)
                self.fragment = self._recorder.fragment()
        return self._found

    def _product(self, root: Subtree) -> bytes:
        """The subtree as each liar sees it who was asked something on the way there."""
        asked = {fork.split.agent for fork in self._explorer.forks if type(fork.split) is Question}
        walks = [each for liar in sorted(asked & self._liars) for each in self._walks_of(liar)]
        builders = {walk.liars: walk.builder for walk in walks}.values()
        with deeper_recursion(12 * self._explorer.deepest):
            return b"\n".join([line_of(builder, builder.diagram(root)) for builder in builders])

    def _judge_question(self) -> Case | None:
        """The last fork of the part's path, from the products of the parts below it."""
        part, explorer = self._part, self._explorer
        bundles_of(self._guard, explorer, self._coins)
        question = explorer.forks[explorer.floor - 1].split
        true, false = part.path[-1][1], part.false_branch
        assert isinstance(question, Question)
        assert part.outline is not None
        assert false is not None
        only = None if true == false else (true, false)
        explorer.leave(explorer.floor - 1)
        for walk in self._walks_of(question.agent):
            below = cache(partial(diagram_of, walk.builder, part.outline[1], part.inputs))
            if case := self._walk_pairs(walk, question, below, only):
                return case
        return None

    def _leaf(self) -> Subtree:
        if self._recorder is None:
            bundles = bundles_of(self._guard, self._explorer, self._coins)
        else:
            _, bundles = result = self._guard.explore(self._explorer, self._explorer)
            self._recorder.fold_leaf(result)
        leaf = self._leaves.get(bundles)
        if leaf is None:
            if len(self._leaves) > TUNING.most_cached:
                self._leaves.clear()
            leaf = self._leaves[bundles] = Subtree(None, (), self._bundles.reach(bundles), bundles)
        return leaf

    def _join(self, split: Question | Draw, children: list[Subtree]) -> Subtree | None:
        """The subtree of a finished fork; or None, which ends the search, if a lie pays there."""
        if self._recorder is not None:
            self._recorder.fold_fork(split)
        if len(children) == 1:  # Only one answer was in scope.
            return children[0]
        if type(split) is Draw and all(type(each.split) is Draw for each in self._explorer.forks):
            return _DROPPED  # No question lies above, so nothing will look at this subtree.
        key = (split, *children)
        node = self._nodes.get(key)
        if node is None:
            reach = 0
            for child in children:
                reach |= child.reach
            if len(self._nodes) > TUNING.most_cached:
                self._nodes.clear()
            node = self._nodes[key] = Subtree(split, children, reach)
        if type(split) is not Question or split.agent not in self._liars:
            return node
        if self._honest and self._state() is None:
            return node  # Only lying runs come here.
        if node.suspect is None:
            node.suspect = self._suspect(split, children)
        # Even a known subtree is checked again, since other answers may have led to it.
        if node.suspect and (case := self._check(split, children)):
            self._found = case
            return None
        return node

    def _suspect(self, question: Question, children: Sequence[Subtree]) -> bool:
        """False only if no lie that is sought can part from the truth at this question."""
        return self._bundles.suspect(question, children)

    def _walks_from(self, liar: int) -> Sequence[PairWalk]:
        """The walks that cover the lies in which `liar` is the first to answer falsely."""
        return [LieWalk(liar, self._packing, self._bundles, self._guard)]

    def _walks_of(self, liar: int) -> Sequence[PairWalk]:
        if liar not in self._walks:
            self._walks[liar] = self._walks_from(liar)
        return self._walks[liar]

    def _check(self, question: Question, children: Sequence[Subtree]) -> Case | None:
        for walk in self._walks_of(question.agent):
            with deeper_recursion(12 * self._explorer.deepest):
                diagrams = [walk.builder.diagram(child) for child in children]
            if case := self._walk_pairs(walk, question, diagrams.__getitem__, None):
                return case
        return None

    def _walk_pairs(
        self,
        walk: PairWalk,
        question: Question,
        below: Callable[[int], DiagramNode],
        only: tuple[int, int] | None,
    ) -> Case | None:
        """Walk true answers against false ones, or `only` one pair of branches.

        The explorer stands at the question. If a swap pays, all pairs are walked, so that the case
        is the first of the whole question whichever part finds it.
        """
        state = self._packing.with_true_lists(walk.liars, self._state())
        moves = self._packing.moves(question)

        def pairs(only: tuple[int, int] | None) -> Iterator[tuple[Branch, Branch]]:
            for true, false in [only] if only else permutations(range(len(moves)), 2):
                yield (moves[true], below(true)), (moves[false], below(false))

        if isinstance(walk, LieWalk) and self._swaps_suffice(question):
            if not any(walk.swap_pays(*each, state) for each in pairs(only)):
                return None
            only = None
        for (true, truth), (false, lie) in pairs(only):
            answered = true.after(state)
            if answered is not None and (trail := walk.start(truth, lie, answered)):
                trail.true_moves.append(true)
                trail.lying_moves.append(false)
                return self._case(walk.liars, trail)
        return None

    def _swaps_suffice(self, question: Question) -> bool:
        """Whether gains are exact, and every strict list that reaches it may be the true one."""
        return isinstance(question.before, Order) and not (
            self._honest
            or self._guard.tolerance
            or true_list_constraints(self._task.market, question.agent)
        )

    def _state(self) -> int | None:
        """What the answers so far say of the true profile; None if they cannot all be true."""
        if self._honest:
            return HonestProfiles.everyone(self._explorer.context)
        orders, pack = self._explorer.orders, self._packing.pack
        return sum([pack(agent, orders[agent]) for agent in self._task.market.reporters])

    def _case(self, liars: tuple[int, ...], trail: Trail) -> Case:
        """A profile, lies and coins that lead to the explorer's question, and along the trail."""
        market, explorer = self._task.market, self._explorer
        true = [move.constraint for move in trail.true_moves] + trail.splits
        for agent in market.reporters if self._task.honest else liars:
            true += true_list_constraints(market, agent)
        rankings = complete(market, true, explorer.orders)
        false = [move.constraint for move in trail.lying_moves]
        lies = []
        for liar in liars:
            own = [each for each in false if each[0] == liar]
            near = with_nobody(market, liar, rankings[liar])
            lie = explorer.knowledge(liar).example(near, market.size, own)
            lies.append(market.form(liar, lie))
        coins = self._task.pinned_coins()
        if self._coins is explorer:
            coins = CoinSequence(self._numbers(trail), explorer.seed)
        return Case(liars, rankings, tuple(lies), coins)

    def _numbers(self, trail: Trail) -> tuple[Fraction, ...]:
        """The least coins on the trail. Later draws do not matter."""
        lows = dict(enumerate(self._explorer.numbers()))
        for index, (low, _) in trail.intervals:
            lows[index] = max(low, lows.get(index, low))
        count = max(lows, default=-1) + 1
        return tuple(lows.get(index, Fraction(0)) for index in range(count))
