"""All that is assumed of a true profile, packed into one integer.

The integer holds transitively closed orders as bit matrices: bit (x, y) says that x is above y.
Against arbitrary opponents each agent has its own matrix. Against honest ones, all agents share
one matrix on edges, so that a cycle among them shows as a plain conflict.
"""

from collections.abc import Sequence
from functools import lru_cache

from mechaudit.engine.orders import Order, Question, true_list_constraints
from mechaudit.engine.tuning import TUNING
from mechaudit.model.exact import mask_of, members
from mechaudit.model.market import Market


class Matrix:
    """Where one order lies in the integer. Its elements are numbered from `first`."""

    def __init__(self, offset: int, first: int, width: int) -> None:
        self.offset, self.first, self.width = offset, first, width
        self.row = (1 << width) - 1
        self.column = mask_of(range(0, width * width, width))
        self.square = lru_cache(4096)(self._square)

    def shift(self, element: int) -> int:
        """Where the element's row starts."""
        return self.offset + element * self.width

    def _square(self, elements: int) -> int:
        """The bits that relate `elements` to each other."""
        return sum(elements << self.shift(element) for element in members(elements))


class Squares(dict[int, int]):
    """For a mask of elements, numbered over all matrices, the bits that relate them."""

    def __init__(self, matrices: set[Matrix]) -> None:
        self._matrices = matrices

    def __missing__(self, elements: int) -> int:
        if len(self) > 200_000:
            self.clear()
        bits = sum([each.square(elements >> each.first & each.row) for each in self._matrices])
        self[elements] = bits
        return bits


class Implied(dict[int, int]):
    """The bits that follow once `best` is above the `losers`, by the bits that the answer `reads`.

    Those say what is above `best`, and what is below the losers.
    """

    __slots__ = ("_best", "_losers", "_matrix", "_own_row", "_rows", "reads")

    def __init__(self, matrix: Matrix, best: int, losers: list[int]) -> None:
        self._matrix, self._losers = matrix, mask_of(losers)
        self._best, self._own_row = matrix.offset + best, 1 << best * matrix.width
        self._rows = [matrix.shift(loser) for loser in losers]
        self.reads = sum(matrix.row << row for row in self._rows) | matrix.column << self._best

    def by(self, state: int) -> int:
        """Without the cache, which pays only where few states differ, as in the pair walk."""
        matrix, worse = self._matrix, 0
        for row in self._rows:
            worse |= state >> row
        worse = worse & matrix.row | self._losers
        return (state >> self._best & matrix.column | self._own_row) * worse << matrix.offset

    def __missing__(self, known: int) -> int:
        if len(self) > TUNING.most_implied:
            self.clear()
        bits = self[known] = self.by(known)
        return bits


class Move:
    """One answer as a constraint: for `agent`, `winner` is above the rest of `among`."""

    __slots__ = ("agent", "among", "conflict", "implied", "need", "reads", "winner")

    def __init__(self, layout: "Packing", agent: int, winner: int, among: int) -> None:
        self.agent, self.winner, self.among = agent, winner, among
        matrix, index = layout.matrix[agent], layout.index[agent]
        losers, best = [index[x] for x in members(among) if x != winner], index[winner]
        # A state with any `conflict` bit rules the move out; one with all of `need` implies it.
        self.conflict = mask_of(matrix.shift(loser) + best for loser in losers)
        self.need = mask_of(losers) << matrix.shift(best)
        self.implied = Implied(matrix, best, losers)
        self.reads = self.implied.reads

    def apply(self, state: int) -> int:
        """`state` with this constraint and all that follows from it. It must not conflict."""
        return state | self.implied.by(state)


class Packing:
    """For each reporting agent, its matrix and its options' places there."""

    def __init__(self, market: Market, honest: bool) -> None:
        self.matrix: dict[int, Matrix] = {}
        self.index: dict[int, dict[int, int]] = {}
        self._moves: dict[tuple[int, int, int], Move] = {}
        edges: dict[object, int] = {}
        offset = first = 0
        for agent in market.reporters:
            nobody = (market.size,) if market.may_report_fewer(agent) else ()
            options = (*market.options(agent), *nobody)
            if honest:
                keys = [None if x in nobody else frozenset((agent, x)) for x in options]
                places = [edges.setdefault(key, len(edges)) for key in keys]
                self.index[agent] = dict(zip(options, places, strict=True))
            else:
                self.index[agent] = {option: place for place, option in enumerate(options)}
                self.matrix[agent] = Matrix(offset, first, len(options))
                offset, first = offset + len(options) ** 2, first + len(options)
        if honest:
            self.matrix = dict.fromkeys(market.reporters, Matrix(0, 0, len(edges)))
        self.squares = Squares(set(self.matrix.values()))
        self._true_list = {
            agent: [self.move(*each) for each in true_list_constraints(market, agent)]
            for agent in market.reporters
        }

    def with_true_list(self, agent: int, state: int | None) -> int | None:
        """`state`, given that the agent's list is a true one. None if it cannot be."""
        for move in self._true_list[agent]:
            state = _after(move, state)
        return state

    def move(self, agent: int, winner: int, among: int) -> Move:
        key = agent, winner, among
        if key not in self._moves:
            self._moves[key] = Move(self, agent, winner, among)
        return self._moves[key]

    def moves(self, question: Question) -> Sequence[Move]:
        return [self.move(question.agent, winner, question.among) for winner in question.winners]

    def elements(self, agent: int, options: int) -> int:
        """A mask of the agent's options as a mask of elements, numbered over all matrices."""
        index = self.index[agent]
        return mask_of(index[option] for option in members(options)) << self.matrix[agent].first

    def pack(self, agent: int, order: Order) -> int:
        """One agent's order as a state."""
        if order.packed is None:
            matrix, index = self.matrix[agent], self.index[agent]
            order.packed = sum(
                mask_of(index[y] for y in members(row)) << matrix.shift(index[x])
                for x, row in order.below.items()
            )
        return order.packed

    def unpack(self, agent: int, state: int) -> Order:
        """What `state` says of one agent's order."""
        matrix, index = self.matrix[agent], self.index[agent]
        rows = {x: state >> matrix.shift(place) for x, place in index.items()}
        return Order(
            {x: mask_of(y for y in index if row >> index[y] & 1) for x, row in rows.items()}
        )


# The order on edges that all reports imply, and for each set of liars the one that the
# others' imply. None marks a cycle.
Context = tuple[int | None, tuple[int | None, ...]]


class HonestProfiles:
    """The profiles in which all but one set of `liars` could be honest. No other is entered."""

    def __init__(self, layout: Packing, liars: Sequence[tuple[int, ...]]) -> None:
        self._layout, self._liars = layout, liars
        state: int | None = 0
        for agent in layout.index:
            state = layout.with_true_list(agent, state)
        self.start: Context = (state, (state,) * len(liars))

    def narrow(self, context: Context, question: Question) -> tuple[Question, list[Context]]:
        everyone, without = context
        winners, contexts = [], []
        for move in self._layout.moves(question):
            agent = move.agent
            states = [
                state if state is None or agent in liars else _after(move, state)
                for liars, state in zip(self._liars, without, strict=True)
            ]
            if states.count(None) < len(states):
                winners.append(move.winner)
                contexts.append((_after(move, everyone), tuple(states)))
        return question.narrowed(tuple(winners)), contexts


def _after(move: Move, state: int | None) -> int | None:
    if state is None or state & move.conflict:
        return None
    return state if state & move.need == move.need else move.apply(state)
