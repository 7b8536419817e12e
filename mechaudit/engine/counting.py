"""Counting the profiles at which a lie succeeds, and the degree of partial strategyproofness.

A *class* of profiles is one set of true lists (`Knowledge`) for each agent, so its size is a
product. The rule's tree of executions is explored once and kept. A class is then sent down the
tree, truthfully and with each liar's answers left free. Where a run asks something that its lists
answer differently, or they disagree on whether a change is a gain, the class is split and its
pieces are tried in turn. Under Boston with three students:

    all 216 profiles          split: the rule asks for each student's first choice
    first choices a, b, c     8 profiles, settled at once: each student holds its best
    first choices a, a, b     split: the rule asks the loser of a for its second choice

Invariant: the pieces of a split are disjoint and make up the class, and a class is counted only
when all its profiles have one verdict. Several rules split the same classes, which gives the size
of every overlap. The cost is one run for each execution, memory for the tree, and a walk for each
class. A rule that reads every list whole has as many classes as profiles.
"""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from itertools import accumulate, product
from typing import Any

from mechaudit.engine.explorer import WHOLE, Draw, Explorer, Interval
from mechaudit.engine.gain import Amount, Coalition, CoalitionGoal, as_shares, balanced, change
from mechaudit.engine.lie_search import coalitions, most_members
from mechaudit.engine.orders import Knowledge, Order, Question, highest_bit, true_list_constraints
from mechaudit.engine.task import Task
from mechaudit.engine.trials import bundles_of
from mechaudit.model.domains import tiers_in
from mechaudit.model.exact import members
from mechaudit.model.lottery import Bundle
from mechaudit.model.market import Market
from mechaudit.model.profile import Rankings
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CheckedBundles

# One for each agent. That of an agent who reports nothing is never read.
ProfileClass = tuple[Knowledge, ...]
# Where the coins are known to fall: (the number of a draw, its interval).
Fallen = tuple[tuple[int, Interval], ...]
# Is told of each step, with the share of the work that is done. It raises to end the work.
Step = Callable[[float], None]
# So many walks are remembered.
REMEMBERED = 400_000


class SplitNeeded(Exception):
    """The class has no one verdict until this agent's lists are divided into `pieces`."""

    def __init__(self, agent: int, pieces: Sequence[Knowledge]) -> None:
        self.agent, self.pieces = agent, pieces

    def of(self, known: ProfileClass) -> list[ProfileClass]:
        return [(*known[: self.agent], each, *known[self.agent + 1 :]) for each in self.pieces]


class ProfileSpace:
    """The true profiles of a market, as classes. Equal sets of lists are one object."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self._orders: dict[object, Knowledge] = {}
        self.answers, self._count = cache(self._answers), cache(self._counted)
        self.whole = tuple(map(self._true_lists, market.agents))

    def _true_lists(self, agent: int) -> Knowledge:
        known = Knowledge.initial(self.market, agent)
        for _, winner, among in true_list_constraints(self.market, agent):
            known = known.with_best(winner, among)
        return known

    def _shared(self, known: Knowledge) -> Knowledge:
        if not isinstance(known, Order):
            return known
        return self._orders.setdefault(frozenset(known.below.items()), known)

    def _answers(self, known: Knowledge, among: int) -> dict[int, Knowledge]:
        """For each possible best of `among`, the lists that give it."""
        winners = known.answers(list(members(among & ~highest_bit(self.market.size))), among)
        return {x: self._shared(known.with_best(x, among)) for x in winners}

    def settle(self, agent: int, known: Knowledge, x: int, y: int) -> None:
        """Split unless all lists compare x and y alike. No list orders two that it omits."""
        nobody = self.market.size
        pairs = [(x, nobody), (y, nobody)] * self.market.may_omit(agent)
        if not (pairs and any(known.below.get(nobody, 0) >> each & 1 for each in (x, y))):
            pairs.append((x, y))
        for one, other in pairs:
            if one != other and (pieces := known.compared(one, other)):
                raise SplitNeeded(agent, list(map(self._shared, pieces)))

    def _elements(self, agent: int) -> tuple[int, ...]:
        market = self.market
        return (*market.options(agent), *[market.size] * market.may_report_fewer(agent))

    def lists(self, agent: int, known: Knowledge) -> Iterator[tuple[int, ...]]:
        if agent not in self.market.reporters:
            return iter([()])
        return known.lists(self._elements(agent), self.market.size)

    def _counted(self, agent: int, known: Knowledge) -> int:
        return known.count(self._elements(agent), self.market.size)

    def size(self, known: ProfileClass) -> int:
        return math.prod([self._count(agent, known[agent]) for agent in self.market.reporters])

    def profiles(self, known: ProfileClass) -> Iterator[Rankings]:
        return product(*map(self.lists, self.market.agents, known))

    def example(self, known: ProfileClass, rng: random.Random | None = None) -> Rankings:
        """The first profile of the class, or one by chance."""

        def one(agent: int) -> tuple[int, ...]:
            order = self._elements(agent)
            return known[agent].example(rng.sample(order, len(order)) if rng else order, len(known))

        return tuple(one(a) if a in self.market.reporters else () for a in self.market.agents)


class KeptNode:
    """A fork with its `children`, or a leaf with the number of each agent's bundle.

    Under a user's property, a leaf holds only whether that found something wrong.

    Attributes:
        agent, among: the question. A draw and a leaf have the agent -1.
        reach: for each agent, the numbers of the bundles at the leaves below, as a mask.
    """

    __slots__ = ("agent", "among", "children", "draw", "held", "reach")

    def __init__(self, held: tuple[int, ...], reach: tuple[int, ...]) -> None:
        self.held, self.reach, self.agent, self.among = held, reach, -1, 0
        self.draw: Draw | None = None
        self.children: dict[int, KeptNode] = {}

    def falls(self, coins: Fallen) -> Iterator[tuple["KeptNode", Fallen]]:
        """The branches of a draw that these coins can take, with what each says of the coins."""
        assert self.draw is not None
        index, known = self.draw.index, dict(coins)
        low, high = known.get(index, WHOLE)
        for branch in self.draw.branches_meeting((low, high)):
            start, end = self.draw.interval(branch)
            known[index] = max(low, start), min(high, end)
            yield self.children[branch], tuple(known.items())


class KeptTree:
    """One rule's executions on all reports. Equal subtrees are one, and idle forks are dropped.

    Args:
        goal: what the liars are after; None if one agent is to gain.
        dominance: whether a gain must hold for all values that follow the list, not only for some.
    """

    def __init__(
        self, task: Task, space: ProfileSpace, goal: CoalitionGoal | None, dominance: bool
    ) -> None:
        self._task, self._space, self._goal, self._dominance = task, space, goal, dominance
        self._coalitions = list(coalitions(task.agents, most_members(task) * task.asked.has_liars))
        self._bundles: list[Bundle] = []
        self._tolerance: Amount = 0
        self._lies = lru_cache(REMEMBERED)(self._lying_runs)
        self._paying = lru_cache(REMEMBERED)(self._paying_split)
        self._hopeful = lru_cache(REMEMBERED)(self._may_pay)

    def explore(self, guard: Guard, step: Step) -> None:
        """Run the rule. Nothing after this does."""
        task, numbers = self._task, dict[Bundle, int]()
        explorer = Explorer(task.market, seed=task.settings.seed, any_reports=True)
        coins = None if task.settings.notion == "expectation" else task.pinned_coins() or explorer
        nodes: dict[object, KeptNode] = {}

        def leaf() -> KeptNode:
            step(explorer.fraction_done())
            bundles = bundles_of(guard, explorer, coins)
            if isinstance(bundles, CheckedBundles):
                wrong = (bundles.objection is not None,)
                return nodes.setdefault(wrong, KeptNode(wrong, ()))
            held = tuple([numbers.setdefault(each, len(numbers)) for each in bundles])
            return nodes.setdefault(held, KeptNode(held, tuple([1 << x for x in held])))

        def join(split: Question | Draw, children: list[KeptNode]) -> KeptNode:
            if len(set(children)) == 1:
                return children[0]
            reach = children[0].reach
            for child in children[1:]:
                reach = tuple(map(int.__or__, reach, child.reach))
            node = KeptNode((), reach)
            if isinstance(split, Draw):
                node.draw, node.children = split, dict(enumerate(children))
            else:
                node.agent, node.among = split.agent, split.among
                node.children = dict(zip(split.winners, children, strict=True))
            return nodes.setdefault((split.label, *children), node)

        root = explorer.fold(leaf, join)
        assert root is not None
        self._root, self._bundles, self._tolerance = root, list(numbers), guard.tolerance
        if not guard.tolerance and coins is None:  # Whole numbers add up far faster than fractions.
            shares = list(map(as_shares, numbers))
            unit = math.lcm(*{share.denominator for each in shares for _, share in each})
            whole: Any = [tuple((x, int(share * unit)) for x, share in each) for each in shares]
            self._bundles = whole

    def fails(self, known: ProfileClass) -> bool:
        """Whether the property fails, on some coins, at every profile of the class or at none.

        A split is put off, since a later lie may succeed without it.
        """
        needed = None
        for truth, coins in self._truthful_runs(self._root, known, ()):
            if self._task.asked.postcondition and truth.held[0]:
                return True
            for liars in self._coalitions:
                try:
                    if self._can_succeed(liars, known, truth, coins):
                        return True
                except SplitNeeded as split:
                    needed = needed or (split.agent, split.pieces)
        if needed:
            raise SplitNeeded(*needed)
        return False

    def _truthful_runs(
        self, node: KeptNode, known: ProfileClass, coins: Fallen
    ) -> Iterator[tuple[KeptNode, Fallen]]:
        while node.agent >= 0:
            node = self._child(node, known)
        if node.draw is None:
            yield node, coins
        else:
            for child, fallen in node.falls(coins):
                yield from self._truthful_runs(child, known, fallen)

    def _child(self, node: KeptNode, known: ProfileClass) -> KeptNode:
        answers = self._space.answers(known[node.agent], node.among)
        if len(answers) > 1:
            raise SplitNeeded(node.agent, list(answers.values()))
        (answer,) = answers
        return node.children[answer]

    def _lying_runs(
        self, others: tuple[Knowledge | None, ...], fallen: Fallen
    ) -> tuple[list[KeptNode], list[KeptNode]]:
        """The leaves that liars, who are None, can reach; and the questions that the rest block."""
        leaves, blocked, pending = [], [], [(self._root, fallen)]
        while pending:
            node, coins = pending.pop()
            if node.draw is not None:
                pending += node.falls(coins)
            elif node.agent < 0:
                leaves.append(node)
            elif (known := others[node.agent]) is None:
                pending += [(child, coins) for child in node.children.values()]
            elif len(answers := self._space.answers(known, node.among)) > 1:
                blocked.append(node)
            else:
                pending.append((node.children[next(iter(answers))], coins))
        return list(dict.fromkeys(leaves)), blocked

    def _can_succeed(
        self, liars: Coalition, known: ProfileClass, truth: KeptNode, coins: Fallen
    ) -> bool:
        def promising(node: KeptNode) -> bool:
            if self._goal and not self._goal.gains:
                return True
            return any(self._hopeful(a, known[a], truth.held[a], node.reach[a]) for a in liars)

        if not promising(self._root):
            return False
        others = tuple([None if agent in liars else each for agent, each in enumerate(known)])
        leaves, blocked = self._lies(others, coins)
        if any(self._succeeds(liars, known, truth, leaf) for leaf in filter(promising, leaves)):
            return True
        for node in filter(promising, blocked):
            self._child(node, known)  # It splits the class.
        return False

    def _succeeds(
        self, liars: Coalition, known: ProfileClass, truth: KeptNode, lie: KeptNode
    ) -> bool:
        def pays(agent: int, old: int, new: int) -> bool:
            split = self._paying(agent, known[agent], old, new)
            for x, y in product(*map(members, split or (0, 0))):
                self._space.settle(agent, known[agent], x, y)
            return split is not None

        if self._goal is None:
            (agent,) = liars
            old, new = truth.held[agent], lie.held[agent]
            return pays(agent, old, new) and not (self._dominance and pays(agent, new, old))
        before, after = ([self._bundles[x] for x in leaf.held] for leaf in (truth, lie))

        def prefers(agent: int, first: Bundle, _: Bundle) -> bool:
            old, new = (truth, lie) if first is before[agent] else (lie, truth)
            return pays(agent, old.held[agent], new.held[agent])

        return self._goal.met(liars, (before, after), prefers, self._tolerance)

    def _paying_split(
        self, agent: int, known: Knowledge, old: int, new: int
    ) -> tuple[int, int] | None:
        market, d = self._task.market, change(self._bundles[old], self._bundles[new])
        nobody = market.size if market.may_omit(agent) else None
        return known.paying_split(balanced(d, nobody), self._tolerance)

    def _may_pay(self, agent: int, known: Knowledge, old: int, reach: int) -> bool:
        return any(self._paying(agent, known, old, new) for new in members(reach & ~(1 << old)))

    def losses(self, step: Step) -> set[tuple[Amount, ...]]:
        """In expectation: what each lie that may pay takes from each tier of the true list."""
        found: set[tuple[Amount, ...]] = set()
        for agent in self._task.agents:
            menus = dict.fromkeys(self._menus(agent, step))
            moves = {(*run, new) for menu in menus for run in menu if run[0] for _, new in menu}
            for known, old, new in moves:
                step(1.0)
                if known and self._paying(agent, known, old, new):
                    d = change(self._bundles[new], self._bundles[old])
                    for ranking in self._space.lists(agent, known):
                        tiers = [sum(d.get(x, 0) for x in tier) for tier in tiers_in(ranking)]
                        # An unlisted partner may be as bad as one likes, so it outweighs the rest.
                        shed: Amount = sum(d[x] for x in d if x not in ranking and d[x] > 0)
                        found.add((-1,) if shed > self._tolerance else tuple(tiers))
        return {tuple(x * (max(x, -x) > self._tolerance) for x in each) for each in found}

    def _menus(self, agent: int, step: Step) -> Iterator[frozenset[tuple[Knowledge | None, int]]]:
        """For each class of the others: the agent's bundles, with the true lists that get each."""
        classes = [self._space.whole]
        while classes:
            step(1.0)
            known, menu = classes.pop(), set()
            pending: list[tuple[KeptNode, Knowledge | None]] = [(self._root, known[agent])]
            try:
                while pending:
                    node, own = pending.pop()
                    while node.agent not in (-1, agent):
                        node = self._child(node, known)
                    if node.agent < 0:
                        menu.add((own, node.held[agent]))
                    else:
                        answers = self._space.answers(own, node.among) if own else {}
                        pending += [(child, answers.get(x)) for x, child in node.children.items()]
            except SplitNeeded as split:
                classes += split.of(known)
            else:
                yield frozenset(menu)


def settled_classes(
    space: ProfileSpace, trees: Sequence[KeptTree | None], step: Step
) -> Iterator[tuple[ProfileClass, int, tuple[bool, ...]]]:
    """Classes that partition the profiles, with their size and whether each rule fails there.

    None stands for a rule that is proved never to fail.
    """
    total, done = space.size(space.whole), 0
    pending: list[tuple[ProfileClass, tuple[bool, ...]]] = [(space.whole, ())]
    while pending:
        step(done / total)
        known, verdicts = pending.pop()
        try:
            for tree in trees[len(verdicts) :]:
                verdicts += (tree is not None and tree.fails(known),)
        except SplitNeeded as split:
            pending += [(each, verdicts) for each in reversed(split.of(known))]
        else:
            done += (size := space.size(known))
            yield known, size, verdicts
    assert done == total, "the classes partition the profiles"


DEGREE_DIGITS = 9


def degree_of(losses: Iterable[Sequence[Amount]]) -> tuple[Fraction, bool]:
    """The largest r at which none of these lies pays, and whether it is exact or rounded down.

    The values with ratios of at most r form a cone. Its edges are 1, r, r², ... up to some tier
    and 0 after it, so only those are tried (Mennle and Seuken, "Partial Strategyproofness").

    >>> degree_of([(3, -4, 1)]), degree_of([(1, 0, -2, 1)])
    ((Fraction(3, 4), True), (Fraction(707106781, 1000000000), False))
    """

    def margins(loss: Sequence[Amount], r: Fraction) -> list[Fraction]:
        """What the truth is ahead by on each edge. Tiers above the first change play no part."""
        first = next((place for place, x in enumerate(loss) if x), 0)
        return list(accumulate(x * r**place for place, x in enumerate(loss[first:])))

    degree, exact = Fraction(1), True
    for loss in sorted(map(tuple, losses)):
        if min(margins(loss, degree), default=0) >= 0:
            continue
        if min(margins(loss, Fraction(0))) < 0:
            return Fraction(0), True
        low, high = Fraction(0), Fraction(1)
        for _ in range(80):
            middle = (low + high) / 2
            low, high = (middle, high) if min(margins(loss, middle)) >= 0 else (low, middle)
        simple = low.limit_denominator(10**DEGREE_DIGITS)
        exact = low <= simple <= high and min(margins(loss, simple)) == 0
        degree = simple if exact else low
    scale = 10**DEGREE_DIGITS
    return degree if exact else Fraction(math.floor(degree * scale), scale), exact
