"""The pair walk: the search of two subtrees for a pair of leaves at which a lie pays.

Take a question to a liar, the subtree below its true answer and that below a false one. A leaf of
each is a truthful and a lying run. The two belong together if one profile and one sequence of
coins lead to both, apart from the liar's report. So the walk goes down both diagrams at once, with
a *state*: all that is assumed so far of the true profile.

- Another agent has one list in both runs. Its answers on either side add to the state, and a
  branch that contradicts the state is skipped.
- The liar's answers on the truthful side add to the state, since they come from its true list.
- Its answers on the lying side are free: each way down is some report, and any report may be a lie.
- A draw reads the same number on both sides.

At two leaves, it asks whether some true list within the state prefers the lying bundle. Say that
the liar answers a where it could answer b, and then agent 1 is asked:

    truthful                       lying
    1: best of {a, b}?             1: best of {a, b}?
    ├─ a ─ liar gets c             ├─ a ─ liar gets b
    └─ b ─ liar gets a             └─ b ─ liar gets c

With "1: a > b" in the state, only c against b is compared, and it pays if the liar ranks a > b > c.
With "1: b > a" it is a against c, which cannot pay, since the liar has said that a is its best.

The cost is at most one step for each pair of nodes and each state in which it is met, which can be
exponential. `PairWalk.walk` says what keeps it down. The state is one integer (`Packing`), so a
step is a few operations on bits and a few look-ups.

Where every strict list may be the true one, far fewer lies need walking: see `LieWalk.swap_pays`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field

from mechaudit.engine.diagrams import NUMBER_BITS, Bundles, DiagramBuilder, DiagramNode, Relaxation
from mechaudit.engine.explorer import Draw, Interval
from mechaudit.engine.gain import change, paying_split
from mechaudit.engine.orders import (
    Constraint,
    Knowledge,
)
from mechaudit.engine.packing import Move, Packing
from mechaudit.engine.tuning import TUNING
from mechaudit.model.exact import members
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import deeper_recursion

# The draws that one side has made and the other has not: (draw, branch), by draw number.
Pending = tuple[tuple[Draw, int], ...]
# An answer to a question, and what lies below it.
Branch = tuple[Move, DiagramNode]


@dataclass
class Trail:
    """The way to a paying pair of leaves.

    Attributes:
        splits: they put the top segment that a liar improves above the rest of what changes for it.
        true_moves: the answers that the true profile gives, on either side.
        lying_moves: the liars' answers on the lying side.
        intervals: for draws by number, where the coins must fall.
    """

    splits: list[Constraint]
    true_moves: list[Move] = field(default_factory=list)
    lying_moves: list[Move] = field(default_factory=list)
    intervals: list[tuple[int, Interval]] = field(default_factory=list)


class PairWalk(ABC):
    """The walks of `liars` who act together. It remembers the pairs that it has cleared.

    A subclass says which pairs of leaves are sought, by the bundles of the `watched`.
    """

    def __init__(
        self,
        liars: tuple[int, ...],
        watched: tuple[int, ...],
        packing: Packing,
        bundles: Bundles,
        guard: Guard,
    ) -> None:
        self.liars, self.builder = liars, DiagramBuilder(liars, watched, packing, bundles)
        self._packing, self._bundles, self._guard = packing, bundles, guard
        elements = 0
        for liar in liars:
            elements |= packing.elements(liar)
        self._own, self._bearing_on = packing.bearing_on(elements), packing.bearing_on
        self._bound = False
        # A pair that is cleared for a bound liar may not be for a free one, so each has its set.
        self._all_cleared: tuple[set[int | tuple[int, Pending]], ...] = set(), set()
        self._cleared = self._all_cleared[self._bound]
        self._relaxed: dict[tuple[Relaxation, int, int], bool] = {}
        self._orders: dict[tuple[int, int], Knowledge] = {}

    @abstractmethod
    def _promising(self, truthful: int, own: int, lying: int) -> bool:
        """False only if no leaf within the reach `lying` is sought beside the leaf `truthful`."""

    @abstractmethod
    def _judge(self, truth: DiagramNode, lie: DiagramNode, state: int) -> Trail | None:
        """A new trail, if the two leaves are sought under some true lists within `state`."""

    @property
    def remembered(self) -> int:
        return sum(map(len, self._all_cleared)) + len(self._relaxed)

    def forget(self) -> None:
        for cleared in self._all_cleared:
            cleared.clear()
        self._relaxed.clear()

    def start(
        self, truth: DiagramNode, lie: DiagramNode, state: int, bound: bool = False
    ) -> Trail | None:
        """`walk`, with room for its recursion. A `bound` liar answers truly on the lying side."""
        self._bound, self._cleared = bound, self._all_cleared[bound]
        frames = 6 * (truth.height + lie.height)
        if frames < 200:
            return self.walk(truth, lie, state)
        with deeper_recursion(frames):
            return self.walk(truth, lie, state)

    def walk(
        self, truth: DiagramNode, lie: DiagramNode, state: int, pending: Pending = ()
    ) -> Trail | None:
        """A trail to a sought pair of leaves below `truth` and `lie`, or None if there is none.

        Invariant: some true profile and some coins lead to both nodes, and `state` and `pending`
        say all that is assumed of them and can still matter below. So the result depends on the
        arguments alone, however the walk came here, and a pair that is cleared stays cleared.

        In essence it takes the top fork of one side, and walks on below each branch that the state
        allows. Four steps before that keep it from visiting every pair of leaves:

        1. Settle. Questions whose answers the state implies are stepped past. Mostly the other
           side has just asked the same thing.
        2. Forget. Facts that no question or bundle below can bring up again are dropped. Once
           agent 2 has left both runs, it does not matter what it said, and all the walks that
           differ only in that become one. The `BitLayout` says what may go.
        3. Relax. If the liars could not gain even with the others' answers and the coins chosen
           freely, and separately for each side, nothing is here. That test leaves out the others'
           facts, so it is nearly always found in its cache.
        4. Remember. A pair that was cleared in the same state is not walked again.

        None of these changes the result, and the caches may be emptied at any time. The trail is
        written on the way back up, so it has the answers that step 2 forgot.
        """
        bound = self._bound
        if state & truth.needs:
            truth = _settle(truth, state, True)
        if state & lie.needs:
            lie = _settle(lie, state, bound)
        if bound and truth is lie:  # The same answers and coins lead to the same leaf.
            return None
        state &= self._bearing_on(
            truth.all_matter | (lie.all_matter if bound else lie.others_matter)
        )
        relaxed = truth.relaxation, state & self._own, lie.reach
        may_gain = self._relaxed.get(relaxed)
        if not (may_gain or (may_gain is None and self._may_gain_relaxed(*relaxed))):
            return None
        if not truth.height and not lie.height:
            return self._judge(truth, lie, state)
        # Millions are kept, and an integer takes half the memory of a tuple.
        pair = (state << NUMBER_BITS | truth.number) << NUMBER_BITS | lie.number
        key: int | tuple[int, Pending] = pair
        if pending:
            pending = _still_pending(pending, truth.draws | lie.draws)
            key = (pair, pending) if pending else pair
        if key in self._cleared:
            return None
        if self._guard.due:
            self._tidy()
        # A step on the side that has further to go keeps the sides abreast.
        truthful = truth.height >= lie.height
        node = truth if truthful else lie
        if node.draw is not None and (trail := self._draw(truth, lie, truthful, state, pending)):
            return trail
        free = node.own and not truthful and not bound
        for move, child in node.branches:
            if free:
                trail = self.walk(truth, child, state, pending)
            elif state & move.conflict or (facts := move.implied(state & move.reads)) is None:
                continue
            elif truthful:
                trail = self.walk(child, lie, state | facts, pending)
            else:
                trail = self.walk(truth, child, state | facts, pending)
            if trail is not None:
                (trail.lying_moves if free else trail.true_moves).append(move)
                return trail
        self._cleared.add(key)
        return None

    def _draw(
        self, truth: DiagramNode, lie: DiagramNode, truthful: bool, state: int, pending: Pending
    ) -> Trail | None:
        """Walk on below the draw that one side starts with."""
        node = truth if truthful else lie
        assert node.draw is not None
        for branch, rest in _draw_branches(node.draw, pending):
            child = node.children[branch]
            trail = self.walk(*((child, lie) if truthful else (truth, child)), state, rest)
            if trail is not None:
                trail.intervals.append((node.draw.index, node.draw.interval(branch)))
                return trail
        return None

    def _may_gain_relaxed(self, relaxation: Relaxation, own: int, lying: int) -> bool:
        """Whether a bundle in `lying` could beat a truthful leaf, if others and coins were free.

        Only the liars' true answers still bind, and `own` is their part of the state.
        """
        key = relaxation, own, lying
        may_gain = self._relaxed.get(key)
        if may_gain is None:
            if self._guard.due:
                self._tidy()
            may_gain = any(self._may_gain_at(node, own, lying) for node in relaxation)
            self._relaxed[key] = may_gain
        return may_gain

    def _may_gain_at(self, truth: DiagramNode, own: int, lying: int) -> bool:
        if not truth.height:
            return self._promising(truth.reach, own, lying)
        if not truth.own:
            return any(
                self._may_gain_relaxed(child.relaxation, own, lying) for child in truth.children
            )
        return any(
            self._may_gain_relaxed(child.relaxation, narrowed, lying)
            for move, child in truth.branches
            if (narrowed := move.after(own)) is not None
        )

    def _order(self, liar: int, own: int) -> Knowledge:
        order = self._orders.get((liar, own))
        if order is None:
            order = self._orders[liar, own] = self._packing.unpack(liar, own)
        return order

    def _tidy(self) -> None:
        """Now and then: heed the time limit, and keep the caches within their bounds."""
        self._guard.tick()
        if len(self._cleared) > TUNING.most_cleared:
            self._cleared.clear()
        if len(self._relaxed) > 4 * TUNING.most_cached:
            self._relaxed.clear()
            self._orders.clear()


class LieWalk(PairWalk):
    """One liar's search for a gain."""

    def __init__(self, liar: int, packing: Packing, bundles: Bundles, guard: Guard) -> None:
        super().__init__((liar,), (liar,), packing, bundles, guard)
        self._liar = liar

    def swap_pays(self, truth: Branch, lie: Branch, state: int | None) -> bool:
        """False only if no swap of two neighbours on the list pays, by changing this one answer.

        That is enough to clear a question, if every strict list that reaches it may be the true
        one, gains are exact, and no swap pays at any question below. Take two lists that differ in
        a swap of x > y to y > x. If neither gains by reporting the other, each top segment that
        they share holds as much in both runs, so the swap can only move some share from x to y.
        Any lie is a chain of swaps, each of a pair that the true list ranks x > y, and all lists on
        the way reach the question. So shares only move down the true list, and the lie cannot pay.

        After such a swap, the false answer is truly the second best. And the liar's later answers
        are true ones, unless it is asked about both of the swapped elements again.
        """
        (liar, best, among), second = truth[0].constraint, lie[0].constraint[1]
        state = self._packing.move(liar, second, among & ~(1 << best)).after(truth[0].after(state))
        both = self._packing.elements(liar, 1 << best | 1 << second)
        bound = lie[1].own_asked & both != both
        return state is not None and self.start(truth[1], lie[1], state, bound) is not None

    def _promising(self, truthful: int, own: int, lying: int) -> bool:
        order = self._order(self._liar, own)
        return self._bundles.may_gain(order, truthful.bit_length() - 1, lying)

    def _judge(self, truth: DiagramNode, lie: DiagramNode, state: int) -> Trail | None:
        liar = self._liar
        held, won = self._bundles.held(liar, truth.reach), self._bundles.held(liar, lie.reach)
        order, nobody = self._order(liar, state & self._own), self._bundles.nobody[liar]
        split = paying_split(order, change(held, won), nobody, self._guard.tolerance)
        return None if split is None else Trail([(liar, x, split[1]) for x in members(split[0])])


def _settle(node: DiagramNode, state: int, truthful: bool) -> DiagramNode:
    """Step past the questions whose answers `state` implies."""
    while truthful or not node.own:
        for move, child in node.branches:
            if state & move.need == move.need:
                node = child
                break
        else:
            break
    return node


def _still_pending(pending: Pending, draws: int) -> Pending:
    """Forget the draws that neither side can make again."""
    return tuple([each for each in pending if draws >> each[0].index & 1])


def _draw_branches(draw: Draw, pending: Pending) -> Iterator[tuple[int, Pending]]:
    """The branches of `draw` that agree with the other side, and what is then pending."""
    for place, (other, taken) in enumerate(pending):
        if other.index == draw.index:
            rest = pending[:place] + pending[place + 1 :]
            for branch in (
                [taken] if other is draw else draw.branches_meeting(other.interval(taken))
            ):
                yield branch, rest
            return
    for branch in range(len(draw.answers)):
        yield branch, (*pending, (draw, branch))
