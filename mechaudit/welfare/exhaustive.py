"""The worst ratio over all profiles, without visiting each profile.

The worst weights depend on a profile only through the mechanism's lottery there, and through the
comparisons of edges that the profile implies. So there are three steps:

1. `LotteryDiagramBuilder` runs the mechanism once for each execution, with coins and preferences
   both open. What remains of it is a diagram of questions and mixtures, in which equal parts are
   shared, a question that changes nothing is dropped, and coins that no question follows are
   summed up.
2. `LotteryWalk` follows the diagram with one set of answers for all coins. That splits the
   profiles into classes with one lottery each, without running the mechanism again. The classes
   are disjoint, and cover every profile.
3. `RatioProver` bounds each class against each outcome, mostly with proofs that it already has.

For random serial dictatorship with agents a and b and items x and y, the diagram is

    1/2 * (a's best?  x: {ax, by}  y: {ay, bx})  +  1/2 * (b's best?  x: {ay, bx}  y: {ax, by})

and the walk answers both questions, which gives four classes and three different lotteries.

The first step costs one run for each execution, and the second some work for each class. Both grow
exponentially with the agents. Linear programs are needed only for lotteries and comparisons that
are new up to renaming the agents, which are far fewer.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

import numpy as np

from mechaudit.engine.explorer import EDGES, Draw, Explorer
from mechaudit.engine.orders import Order, Question
from mechaudit.model.coins import SearchRandom
from mechaudit.model.exact import members
from mechaudit.model.goal import Goal
from mechaudit.model.linear_program import in_whole_numbers
from mechaudit.model.lottery import Bundle
from mechaudit.results.values import Ratio
from mechaudit.welfare.adversary import Adversary, Chances, RatioAndWeights
from mechaudit.welfare.measure import WelfareRunner

# --------------------------------------------------------------------------------------------------
# The diagram, and the walk over its lotteries
#
# A node stands for the vector of edge chances times its `denominator`, which makes it whole.


@dataclass(frozen=True, eq=False, slots=True)
class MixNode:
    """`settled` (edge, amount) pairs, plus a whole multiple of each question's vector."""

    denominator: int
    settled: tuple[tuple[int, int], ...]
    asked: tuple[tuple["QuestionNode", int], ...]


@dataclass(frozen=True, eq=False, slots=True)
class QuestionNode:
    """The agent's best of `among`; each winner leads to a whole multiple of another vector."""

    denominator: int
    agent: int
    among: int
    next: dict[int, tuple[MixNode, int]]


class LotteryDiagramBuilder:
    """Makes the diagram. Nodes are interned, so equal nodes are the same object."""

    def __init__(self, runner: WelfareRunner) -> None:
        self.explorer = Explorer(runner.goal.market, edges=True)
        self._runner = runner
        self._leaves: dict[tuple[Bundle, ...], MixNode] = {}
        self._joined: dict[object, MixNode] = {}
        self._mixes: dict[object, MixNode] = {}

    def build(self) -> MixNode | None:
        """The root, or None if the mechanism has chance that cannot be listed."""
        return self.explorer.fold(self._leaf, self._join)

    def _leaf(self) -> MixNode | None:
        result = self._runner.guard.explore(self.explorer, self.explorer)
        if self._runner.guard.seed_used:
            return None
        if result[1] not in self._leaves:
            at = self._runner.goal.index
            chances = [(at[edge], p) for edge, p in self._runner.edges(result)]
            scale = math.lcm(*(p.denominator for _, p in chances))
            settled = Counter({edge: int(p * scale) for edge, p in chances})
            self._leaves[result[1]] = self._mix(scale, settled, Counter())
        return self._leaves[result[1]]

    def _join(self, split: Question | Draw, below: list[MixNode]) -> MixNode:
        children = tuple(below)
        if len(set(children)) == 1:
            return children[0]
        if isinstance(split, Question):
            key: object = split.agent, split.among, split.winners, children
        else:
            key = split.size, children
        if key not in self._joined:
            if isinstance(split, Question):
                self._joined[key] = self._ask(split, children)
            else:
                chances = [high - low for low, high in map(split.interval, range(len(children)))]
                self._joined[key] = self._draw(chances, children)
        return self._joined[key]

    def _ask(self, question: Question, children: tuple[MixNode, ...]) -> MixNode:
        scale = math.lcm(*(child.denominator for child in children))
        following = [(child, scale // child.denominator) for child in children]
        branches = dict(zip(question.winners, following, strict=True))
        return MixNode(
            scale, (), ((QuestionNode(scale, question.agent, question.among, branches), 1),)
        )

    def _draw(self, chances: list[Fraction], children: tuple[MixNode, ...]) -> MixNode:
        parts = (p / child.denominator for p, child in zip(chances, children, strict=True))
        multiples, scale = in_whole_numbers(parts)
        settled: Counter[int] = Counter()
        asked: Counter[QuestionNode] = Counter()
        for times, child in zip(multiples, children, strict=True):
            settled.update({edge: times * amount for edge, amount in child.settled})
            asked.update({ask: times * amount for ask, amount in child.asked})
        return self._mix(scale, settled, asked)

    def _mix(
        self, denominator: int, settled: Counter[int], asked: Counter[QuestionNode]
    ) -> MixNode:
        common = math.gcd(denominator, *settled.values(), *asked.values())
        amounts = tuple(sorted((edge, amount // common) for edge, amount in settled.items()))
        asks = tuple((ask, times // common) for ask, times in asked.items())
        key = denominator // common, amounts, frozenset(asks)
        return self._mixes.setdefault(key, MixNode(denominator // common, amounts, asks))


class ProfileClass(NamedTuple):
    """A class of profiles on which the mechanism has one lottery.

    Attributes:
        amounts: the edge chances, packed; `LotteryWalk.chances` unpacks them.
        heavier: bit e * edge_count + f says that w(e) >= w(f) on all these profiles.
        orders: what is known of each agent's ranking, and of the order on edges.
    """

    amounts: int
    heavier: int
    orders: dict[int, Order]


# Questions that wait for an answer, each with its multiple.
Pending = dict[QuestionNode, int]


class LotteryWalk:
    """Lists the leaves of a diagram. They are disjoint, and cover every profile."""

    def __init__(self, goal: Goal, root: MixNode, tick: Callable[[], None]) -> None:
        self.done = 0.0
        self._goal, self._root, self._tick = goal, root, tick
        self._lane = root.denominator.bit_length() + 1
        self._packed: dict[MixNode, int] = {}
        self._winners: dict[tuple[Order, int], tuple[int, ...]] = {}
        self._after: dict[tuple[Order, int, int], Order] = {}
        self._orders: dict[frozenset[tuple[int, int]], Order] = {}
        self._places: dict[tuple[int, int], dict[int, int]] = {}
        width = goal.edge_count
        self._row_starts = sum(1 << edge * width for edge in range(width))
        self._diagonal = sum(1 << edge * (width + 1) for edge in range(width))

    def chances(self, amounts: int) -> Chances:
        lane, mask = self._lane, (1 << self._lane) - 1
        unpacked = (amounts >> lane * edge & mask for edge in range(self._goal.edge_count))
        return Chances(tuple(unpacked), self._root.denominator)

    def leaves(self) -> Iterator[ProfileClass]:
        """Depth first: take a pending question, and branch on each answer that is still possible.

        An answer holds under every fall of the coins, so it may settle other questions of the same
        agent too. `amounts` and the pending questions always add up to the whole lottery.
        """
        orders = dict.fromkeys((*self._goal.market.agents, EDGES), Order())
        pending: Pending = {}
        amounts = self._settle(self._root, 1, orders, pending)
        stack = [(ProfileClass(amounts, self._diagonal, orders), pending, 1.0)]
        while stack:
            self._tick()
            state, pending, share = stack.pop()
            if not pending:
                self.done += share
                yield state
                continue
            ask = next(iter(pending))
            winners = self._possible(state.orders[ask.agent], ask.among)
            for winner in reversed(winners):
                stack.append((*self._answer(state, pending, ask, winner), share / len(winners)))

    def _answer(
        self, state: ProfileClass, pending: Pending, ask: QuestionNode, winner: int
    ) -> tuple[ProfileClass, Pending]:
        agent, amounts = ask.agent, state.amounts
        orders = state.orders | {agent: self._with_best(state.orders[agent], winner, ask.among)}
        left = {other: times for other, times in pending.items() if other.agent != agent}
        for other, times in pending.items():
            if other.agent == agent:
                amounts += self._follow(other, times, orders, left)
        return ProfileClass(amounts, self._learn(state.heavier, ask, winner), orders), left

    def _settle(self, mix: MixNode, times: int, orders: dict[int, Order], pending: Pending) -> int:
        """The amounts that the known answers decide. The questions still open join `pending`."""
        packed = self._packed.get(mix)
        if packed is None:
            packed = self._packed[mix] = sum(n << self._lane * edge for edge, n in mix.settled)
        amounts = times * packed
        for ask, multiple in mix.asked:
            amounts += self._follow(ask, times * multiple, orders, pending)
        return amounts

    def _follow(
        self, ask: QuestionNode, times: int, orders: dict[int, Order], pending: Pending
    ) -> int:
        winners = self._possible(orders[ask.agent], ask.among)
        if len(winners) > 1:
            pending[ask] = pending.get(ask, 0) + times
            return 0
        mix, multiple = ask.next[winners[0]]
        return self._settle(mix, times * multiple, orders, pending)

    def _possible(self, order: Order, among: int) -> tuple[int, ...]:
        winners = self._winners.get((order, among))
        if winners is None:
            winners = self._winners[order, among] = tuple(members(among & ~order.beneath(among)))
        return winners

    def _with_best(self, order: Order, winner: int, among: int) -> Order:
        after = self._after.get((order, winner, among))
        if after is None:
            new = order.with_best(winner, among)
            after = self._orders.setdefault(frozenset(new.below.items()), new)
            self._after[order, winner, among] = after
        return after

    def _learn(self, heavier: int, ask: QuestionNode, winner: int) -> int:
        """Add an answer, and close transitively. A cycle means that its edges tie.

        `heavier` is a square matrix of bits. Each row that has the winner's bit gains the rows of
        all the options, and one multiplication does that for all rows at once.
        """
        places = self._places.get((ask.agent, ask.among))
        if places is None:
            places = self._places[ask.agent, ask.among] = dict(self._edges(ask))
        if winner not in places:
            return heavier
        width, lighter = self._goal.edge_count, 0
        for edge in places.values():
            lighter |= heavier >> edge * width
        above = heavier >> places[winner] & self._row_starts
        return heavier | above * (lighter & (1 << width) - 1)

    def _edges(self, ask: QuestionNode) -> Iterable[tuple[int, int]]:
        at, size = self._goal.index, self._goal.market.size
        for option in members(ask.among):
            pair = divmod(option, size) if ask.agent == EDGES else (ask.agent, option)
            if pair in at:
                yield option, at[pair]


# --------------------------------------------------------------------------------------------------
# Bounding many lotteries with few linear programs.
#
# A proof that outcome O is never more than r times the lottery x uses only some of the known
# comparisons. It serves every other profile with the same x and those comparisons, every larger r,
# and every renaming of the agents. The last is a symmetry of the linear program, so it asks no
# symmetry of the mechanism.


_MOST_RENAMINGS = 50_000
_MOST_SELF_MAPS = 200
_MOST_REMEMBERED = 300_000


class CanonicalLottery:
    """One lottery under its canonical naming, with the proofs about it.

    `proofs[o]` lists the sets of comparisons that bound outcome number o, and `complete` those
    that bound all outcomes. Both use the bits of `ProfileClass.heavier`.
    """

    def __init__(self, chances: Chances, self_maps: np.ndarray, outcomes: int) -> None:
        self.chances, self.self_maps = chances, self_maps
        self.proofs: list[list[int]] = [[] for _ in range(outcomes)]
        self.complete: list[int] = []


class RenamedLottery(NamedTuple):
    """Canonical edge number i is edge `renaming[i]` of the lottery that was met."""

    lottery: CanonicalLottery
    renaming: np.ndarray


class RatioProver:
    """Finds the worst weights for each lottery that it is shown, if they beat a given ratio."""

    def __init__(self, adversary: Adversary, outcomes: Sequence[tuple[int, ...]]) -> None:
        self._adversary, self._outcomes = adversary, outcomes
        self._numbers = {outcome: number for number, outcome in enumerate(outcomes)}
        self._width = width = adversary.goal.edge_count
        self._renamings = _renamings(adversary.goal)
        rng = SearchRandom(0)
        self._hashes = np.array([rng.getrandbits(48) for _ in range(width)], dtype=np.int64)
        self._lotteries: dict[tuple[int, ...], CanonicalLottery] = {}
        self.frames: dict[int, RenamedLottery] = {}

    def frame(self, key: int, chances: Chances) -> RenamedLottery:
        """The lottery's canonical form, which `frames[key]` then remembers."""
        ranks = {value: rank for rank, value in enumerate(sorted(set(chances.numerators)))}
        images = np.array([ranks[value] for value in chances.numerators])[self._renamings]
        first = int((images @ self._hashes).argmin())
        renaming = self._renamings[first]
        canonical = tuple(chances.numerators[edge] for edge in renaming.tolist())
        if canonical not in self._lotteries:
            fixing = (images[first][self._renamings] == images[first]).all(axis=1)
            self._lotteries[canonical] = CanonicalLottery(
                Chances(canonical, chances.denominator),
                self._renamings[fixing][:_MOST_SELF_MAPS],
                len(self._outcomes),
            )
        if len(self.frames) > _MOST_REMEMBERED:
            self.frames.clear()
        self.frames[key] = RenamedLottery(self._lotteries[canonical], renaming)
        return self.frames[key]

    def worsen(self, frame: RenamedLottery, heavier: int, ratio: Ratio) -> RatioAndWeights | None:
        """The worst ratio and weights, if worse than `ratio`, which must never go down."""
        lottery, known = frame.lottery, self._renamed(heavier, frame.renaming)
        unknown = ~known
        if any(not proof & unknown for proof in reversed(lottery.complete)):
            return None
        found, needed, told = None, 0, False
        for number, outcome in enumerate(self._outcomes):
            proof = next((p for p in lottery.proofs[number] if not p & unknown), None)
            if proof is None:
                if not told:
                    pairs = (divmod(bit, self._width) for bit in members(known))
                    self._adversary.know((e, f) for e, f in pairs if e != f)
                    told = True
                found = self._adversary.worsen(lottery.chances, outcome, ratio) or found
                ratio = found[0] if found else ratio
                if ratio == math.inf:
                    break
                proof = self._record(lottery, outcome)
            needed |= proof
        lottery.complete.append(needed)
        if found is None:
            return None
        back = np.argsort(frame.renaming).tolist()
        return found[0], [found[1][edge] for edge in back]

    def _record(self, lottery: CanonicalLottery, outcome: tuple[int, ...]) -> int:
        """File the adversary's last proof, and its images under the lottery's own symmetries."""
        used, width = self._adversary.used, self._width
        images = {
            (
                self._numbers[tuple(sorted(image[edge] for edge in outcome))],
                sum(1 << image[e] * width + image[f] for e, f in used),
            )
            for image in lottery.self_maps.tolist()
        }
        for number, proof in images:
            lottery.proofs[number].append(proof)
        return sum(1 << e * width + f for e, f in used)

    def _renamed(self, heavier: int, renaming: np.ndarray) -> int:
        width = self._width
        data = np.frombuffer(heavier.to_bytes((width * width + 7) // 8, "little"), np.uint8)
        matrix = np.unpackbits(data, count=width * width, bitorder="little").reshape(width, width)
        packed = np.packbits(matrix.take(renaming, 0).take(renaming, 1), bitorder="little")
        return int.from_bytes(packed.tobytes(), "little")


def _renamings(goal: Goal) -> np.ndarray:
    """Permutations of the edges that come from renaming agents, the identity first.

    In a large market only the first few agents of each side are renamed. Any set of renamings is
    sound; a group makes the form canonical.
    """
    market = goal.market
    sides = [market.left, market.right if len(set(market.capacities)) <= 1 else ()]
    while math.prod(math.factorial(len(side)) for side in sides) > _MOST_RENAMINGS:
        longer = len(sides[1]) >= len(sides[0])
        sides[longer] = sides[longer][:-1]
    names = np.array([market.agents])
    for side in filter(None, sides):
        orders = np.array(list(permutations(side)))
        names = np.repeat(names, len(orders), axis=0)
        names[:, side] = np.tile(orders, (len(names) // len(orders), 1))
    place = np.zeros((market.size, market.size), dtype=np.intp)
    low, high = np.array(goal.edges).T
    place[low, high] = place[high, low] = np.arange(goal.edge_count)
    renamings: np.ndarray = place[names[:, low], names[:, high]]
    return renamings
