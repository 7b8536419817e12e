"""The search over every profile.

A truthful and a lying run are the same until the liar first answers differently. So every lie
shows at some question of the tree, as a pair of that question's subtrees. Each question is checked
as soon as its subtrees are finished, and only subtrees below an open question are kept. A part
that lies below a question to a liar hands on its views, and the question is a part of its own.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations, permutations

from mechaudit.engine.diagrams import Bundles, DiagramNode, Node, line_of, views_of
from mechaudit.engine.explorer import Box, Draw, Explorer, Fork
from mechaudit.engine.orders import (
    Constraint,
    Order,
    Question,
    complete,
    report_within,
    true_list_constraints,
    with_nobody,
)
from mechaudit.engine.packed_orders import Context, HonestProfiles, Move, Packing
from mechaudit.engine.pair_walk import PairWalk, Trail, Walker
from mechaudit.engine.parts import Case, Part
from mechaudit.engine.task import Task
from mechaudit.engine.trials import bundles_of
from mechaudit.engine.tuning import TUNING
from mechaudit.model.lottery import Bundle
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import deeper_recursion
from mechaudit.usercode.rule import CoinSequence, CoinSource

# --------------------------------------------------------------------------------------------------
# What one part of a search over every profile leaves for the next, within a bound.


class Memo:
    """What earlier parts have made or cleared."""

    def __init__(self, liars: tuple[int, ...]) -> None:
        self.liars = liars
        self.leaves: dict[tuple[Bundle, ...], Node] = {}
        self.nodes: dict[tuple[object, ...], Node] = {}
        self.walkers: dict[int, Sequence[PairWalk]] = {}

    def is_full(self) -> bool:
        """Drops what is cheapest to make again, and says whether too much is left."""
        walkers = [walker for each in self.walkers.values() for walker in each]
        if len(self.nodes) > TUNING.nodes_kept:
            self.nodes.clear()
        if sum(walker.remembered for walker in walkers) > TUNING.pairs_kept:
            for walker in walkers:
                walker.forget()
        return sum(len(walker.viewer) for walker in walkers) > TUNING.diagrams_kept


# --------------------------------------------------------------------------------------------------
# The search over every profile.
#
# A truthful and a lying run are the same until the liar first answers differently. So every lie
# shows at some question of the tree, as a pair of that question's subtrees. Each question is
# checked
# as soon as its subtrees are finished, and only subtrees below an open question are kept. A part
# that lies below a question to a liar hands on its views, and the question is a part of its own.


_DROPPED = Node(None, (), 0)


class SearchContext:
    """What the searches of one task share. No result depends on what was searched before."""

    def __init__(self, task: Task, most_liars: int = 1) -> None:
        self.layout = Packing(task.market, task.honest)
        self.bundles = Bundles(task.market)
        liars = combinations(task.agents, min(most_liars, len(task.agents)))
        self.domain = HonestProfiles(self.layout, list(liars)) if task.honest else None
        chains = dict(task.chains)
        self.roots = {agent: Order.chain(chains.get(agent, ())) for agent in task.market.agents}
        self._task, self._memo = task, Memo(())

    def memo(self, liars: tuple[int, ...]) -> Memo:
        """For a part that starts. Only then may it be emptied: equal views must be one object."""
        if self._memo.liars != liars or self._memo.is_full():
            self._memo = Memo(liars)
        return self._memo

    def explorer(self, box: Box, seed: int) -> Explorer:
        market = self._task.market
        return Explorer(
            market, box=box, seed=seed, domain=self.domain, any_reports=True, roots=self.roots
        )


class ProfileSearch:
    """Every profile, and every lie of one part's agents on its coins.

    A search for another kind of lie overrides `_suspect` and `_walks_from`.
    """

    def __init__(
        self,
        task: Task,
        guard: Guard,
        groundwork: SearchContext,
        part: Part,
    ) -> None:
        self._task, self._guard, self._liars = task, guard, frozenset(part.agents)
        self._layout, self._bundles = groundwork.layout, groundwork.bundles
        self._explorer = groundwork.explorer(part.box, part.seed)
        self._explorer.confine(part.path)
        self._coins: CoinSource | None = (
            None if part.expectation else task.pinned_coins() or self._explorer
        )
        memo = groundwork.memo(part.agents)
        self._leaves, self._nodes, self._walkers = memo.leaves, memo.nodes, memo.walkers
        self._part = part
        self.product = b""

    def fraction_done(self) -> float:
        return self._explorer.fraction_done()

    def run(self) -> Case | None:
        """The first lie that pays, or None once all have been ruled out."""
        return self._explore() if self._part.false_branch is None else self._judge_question()

    def _explore(self) -> Case | None:
        explorer, forks, leaves = self._explorer, self._explorer.forks, self._leaves
        while True:
            bundles = bundles_of(self._guard, explorer, self._coins)
            node = leaves.get(bundles) or self._leaf(bundles)
            while len(forks) > explorer.floor:
                fork = forks[-1]
                fork.children.append(node)
                if explorer.next_branch():
                    break
                node = self._join(fork)
                if node.suspect and (case := self._check(node)):
                    return case
            else:
                self.product = self._product(node)
                return None

    def _product(self, root: Node) -> bytes:
        """The subtree as each liar sees it who was asked something on the way there."""
        asked = {fork.split.agent for fork in self._explorer.forks if type(fork.split) is Question}
        walkers = [each for liar in sorted(asked & self._liars) for each in self._walkers_of(liar)]
        viewers = {walker.liars: walker.viewer for walker in walkers}.values()
        with deeper_recursion(12 * self._explorer.deepest):
            return b"\n".join([line_of(viewer, viewer.view(root)) for viewer in viewers])

    def _judge_question(self) -> Case | None:
        """The last fork of the part's path, from the products of the parts below it."""
        part, explorer = self._part, self._explorer
        bundles_of(self._guard, explorer, self._coins)
        question = explorer.forks[explorer.floor - 1].split
        true, false = part.path[-1][1], part.false_branch
        assert isinstance(question, Question)
        assert part.outline is not None
        assert false is not None
        explorer.leave(explorer.floor - 1)
        moves = self._layout.moves(question)
        for walker in self._walkers_of(question.agent):
            views = views_of(walker.viewer, part.outline[1], part.inputs)
            if true == false:
                case = self._walk(walker, permutations(zip(moves, views, strict=True), 2))
            else:
                case = self._walk(walker, [((moves[true], views[0]), (moves[false], views[1]))])
            if case:
                return case
        return None

    def _leaf(self, bundles: tuple[Bundle, ...]) -> Node:
        if len(self._leaves) > TUNING.most_cached:
            self._leaves.clear()
        leaf = self._leaves[bundles] = Node(None, (), self._bundles.reach(bundles), bundles)
        return leaf

    def _join(self, fork: Fork) -> Node:
        """The node of a finished fork. Equal subtrees are one object."""
        split, children, forks = fork.split, fork.children, self._explorer.forks
        if type(split) is Draw and all(type(each.split) is Draw for each in forks):
            return _DROPPED  # No question lies above, so nothing will look at this subtree.
        key = (split, *children)
        node = self._nodes.get(key)
        if node is None:
            reach = 0
            for child in children:
                reach |= child.reach
            if len(self._nodes) > TUNING.most_cached:
                self._nodes.clear()
            node = Node(split, children, reach)
            if type(split) is Question and split.agent in self._liars:
                node.suspect = self._suspect(split, children)
            self._nodes[key] = node
        return node

    def _suspect(self, question: Question, children: Sequence[Node]) -> bool:
        """False only if no lie that is sought can part from the truth at this question."""
        return self._bundles.suspect(question, children)

    def _walks_from(self, liar: int) -> Sequence[PairWalk]:
        """The walks that cover the lies in which `liar` is the first to answer falsely."""
        return [Walker(liar, self._layout, self._bundles, self._guard)]

    def _walkers_of(self, liar: int) -> Sequence[PairWalk]:
        if liar not in self._walkers:
            self._walkers[liar] = self._walks_from(liar)
        return self._walkers[liar]

    def _check(self, node: Node) -> Case | None:
        question = node.split
        assert isinstance(question, Question)
        moves = self._layout.moves(question)
        for walker in self._walkers_of(question.agent):
            with deeper_recursion(12 * self._explorer.deepest):
                views = [walker.viewer.view(child) for child in node.children]
            if case := self._walk(walker, permutations(zip(moves, views, strict=True), 2)):
                return case
        return None

    def _walk(
        self, walker: PairWalk, pairs: Iterable[Sequence[tuple[Move, DiagramNode]]]
    ) -> Case | None:
        """Walk true answers against false ones. The explorer stands at their question."""
        state = self._state()
        for liar in walker.liars:
            state = self._layout.with_true_list(liar, state)
        if state is None:
            return None
        for (true, truth), (false, lie) in pairs:
            if not state & true.conflict and (trail := walker.start(truth, lie, true.apply(state))):
                trail.true_moves.append(true)
                trail.lying_moves.append(false)
                return self._case(walker.liars, trail)
        return None

    def _state(self) -> int | None:
        """What the answers so far say of the true profile; None if they cannot all be true."""
        if self._task.honest:
            context: Context = self._explorer.context
            return context[0]
        orders, pack = self._explorer.orders, self._layout.pack
        return sum([pack(agent, orders[agent]) for agent in self._task.market.reporters])

    def _case(self, liars: tuple[int, ...], trail: Trail) -> Case:
        market, explorer = self._task.market, self._explorer
        shared: list[Constraint] = [
            (agent, winner, worse)
            for agent, order in explorer.orders.items()
            for winner, worse in order.below.items()
        ]
        true = [(move.agent, move.winner, move.among) for move in trail.true_moves]
        true += trail.splits
        for agent in market.reporters if self._task.honest else liars:
            true += true_list_constraints(market, agent)
        rankings = complete(market, shared + true)
        false = shared + [(move.agent, move.winner, move.among) for move in trail.lying_moves]
        lies = []
        for liar in liars:
            own = [each for each in false if each[0] == liar]
            lie = report_within(market, own, with_nobody(market, liar, rankings[liar]))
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
