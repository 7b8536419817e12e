"""A table's parts: slices that fill it and judge the lies within them, then one that joins them."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial

from mechaudit.audit.case import Case
from mechaudit.audit.part import Part
from mechaudit.audit.task import Task
from mechaudit.model.profile import Profile
from mechaudit.properties.truthful.table.axis import Axis
from mechaudit.properties.truthful.table.grid import BLOCK_CALLS, LEAST_BLOCKS, Grid
from mechaudit.properties.truthful.table.holdings import Holdings, packed, unpacked
from mechaudit.properties.truthful.table.layers import Layers
from mechaudit.properties.truthful.table.orbits import Orbits
from mechaudit.usercode.guard import Guard

MOST_SLICES = 2_000
# The first number of a part's `piece`. A slice's other two are its first block and its end.
SLICE, JOIN = 0, 1


class Table:
    """What one task's parts share, on one seed and in one notion."""

    def __init__(self, task: Task, guard: Guard, first: Profile, whole: Part) -> None:
        self._task, self._guard, self._expectation = task, guard, whole.expectation
        self._layers = Layers(guard, first, whole.seed)
        self._grid = Grid(task, len(self._layers.scripts))
        self._liars = [agent for agent in self._grid.agents if agent in whole.agents]
        self._axes: dict[int, Axis] = {}

    @cached_property
    def _orbits(self) -> Orbits | None:
        """The same coins pick other agents once those are renamed, so only averages carry over."""
        if self._task.renamed and (self._expectation or len(self._layers.scripts) == 1):
            return Orbits(self._guard, self._grid, self._task.renamed)
        return None

    @property
    def _blocks(self) -> int:
        if self._orbits is None:
            return self._grid.blocks
        cells = len(self._orbits.cells)
        return min(cells, max(LEAST_BLOCKS, cells * len(self._layers.scripts) // BLOCK_CALLS))

    @cached_property
    def _crossing(self) -> list[int]:
        """The liars whom no slice can judge."""
        leading = self._grid.agents[: self._grid.leading]
        return [agent for agent in self._liars if self._orbits or agent in leading]

    def parts(self, whole: Part) -> list[Part]:
        count = min(self._blocks, MOST_SLICES)
        ends = [self._blocks * number // count for number in range(count + 1)]
        share = 1 / (count + 1) if self._crossing else 1 / count
        parts = [
            dataclasses.replace(whole, piece=(SLICE, *ends[number : number + 2]), share=share)
            for number in range(count)
        ]
        join = dataclasses.replace(
            whole, piece=(JOIN,), share=share, needs=range(count), local=True
        )
        return [*parts, join] if self._crossing else parts

    def walk(self, part: Part) -> "TableWalk":
        kind, *ends = part.piece
        if kind == JOIN:
            return TableWalk(partial(self._join, part.inputs), len(self._crossing))
        return TableWalk(partial(self._slice, range(*ends)), ends[1] - ends[0])

    def _slice(self, blocks: range, kept: dict[int, Holdings]) -> Iterator[Case | None]:
        pieces: dict[int, list[Holdings]] = {agent: [] for agent in self._crossing}
        for block in blocks:
            held = self._fill(block)
            inside = (agent for agent in self._liars if agent not in pieces)
            cases = (self._case(a, held[a], block * self._grid.block_cells) for a in inside)
            yield next(filter(None, cases), None)
            for agent, own in pieces.items():
                own.append(held[agent])
        kept.update((agent, Holdings.joined(own)) for agent, own in pieces.items())

    def _fill(self, block: int) -> dict[int, Holdings]:
        if self._orbits is None:
            held = self._layers.fill(partial(self._grid.block, block), self._liars)
        else:
            cells = self._orbits.cells
            start, end = (len(cells) * each // self._blocks for each in (block, block + 1))
            profiles = list(map(self._grid.profile, cells[start:end].tolist()))
            held = self._layers.fill(lambda: profiles, self._liars)
        if self._expectation and self._guard.seed_used:
            self._layers.give_up()
        return held

    def _join(self, products: Sequence[bytes], _: object) -> Iterator[Case | None]:
        def gathered(agent: int) -> Holdings:
            return Holdings.joined([self._ticking(product, agent) for product in products])

        if self._orbits is None:
            yield from (self._case(agent, gathered(agent)) for agent in self._crossing)
        else:
            yield from self._join_orbits(self._orbits, {a: gathered(a) for a in self._crossing})

    def _ticking(self, product: bytes, agent: int) -> Holdings:
        if self._guard.due:
            self._guard.tick()
        return unpacked(product, agent)

    def _join_orbits(self, orbits: Orbits, held: Mapping[int, Holdings]) -> Iterator[Case | None]:
        """Of the agents who may be renamed into each other, the first stands for all."""
        repeats = {agent for group in self._task.renamed for agent in group[1:]}
        for agent in self._crossing:
            case = None if agent in repeats else self._case(agent, orbits.spread(agent, held))
            if case is not None:
                truth = Profile(self._task.market, case.rankings)
                orbits.confirm(truth, case.coins)
                orbits.confirm(case.reported(truth), case.coins)
            yield case

    def _case(self, agent: int, held: Holdings, start: int = 0) -> Case | None:
        """The first of the agent's lies that pays in the cells from `start`."""
        grid, axis = self._grid, self._grid.agents.index(agent)
        if agent not in self._axes:
            self._axes[agent] = Axis(self._guard, agent, grid.reports[axis])
        weights = self._layers.weights if self._expectation else None
        gain = self._axes[agent].gain(held, grid.stride(axis), weights)
        if gain is None:
            return None
        rankings = list(grid.profile(start + gain.cell))
        rankings[agent] = gain.truth
        coins = None if gain.layer is None else self._layers.coins(gain.layer)
        return Case.of_lie(agent, tuple(rankings), gain.lie, coins)


class TableWalk:
    """Takes `count` steps, each of which may give a case. They may keep holdings for the join."""

    def __init__(
        self, steps: Callable[[dict[int, Holdings]], Iterator[Case | None]], count: int
    ) -> None:
        self._steps, self._count, self._done = steps, count, 0
        self.product = b""

    def fraction_done(self) -> float:
        return self._done / self._count

    def run(self) -> Case | None:
        kept: dict[int, Holdings] = {}
        for case in self._steps(kept):
            if case is not None:
                return case
            self._done += 1
        self.product = packed(kept)
        return None
