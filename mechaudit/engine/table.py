"""The proof for a plain function: a table of its outcome on every profile.

A plain function reads whole lists, so no run covers more than one profile. But each lie is just
another profile. So the function is called once on each, and all lies are judged by comparing cells.

The table has one *axis* for each agent who reports, with one place for each report, and one *layer*
for each way in which the coins can fall. This is what agent 1 gets if two agents rank houses a and
b, and agent 0 picks first:

                      1 says ab   1 says ba
        0 says ab         b           b
        0 says ba         a           a

Agent 1's lies lead from a cell to the others of its row. None is better, so no lie of its pays.

Invariant: for each liar, every line of cells along its axis is judged whole, once. The table is
filled in *blocks*, and a part, or *slice*, is a range of blocks. It judges the lines that lie
within a block, and keeps what the other liars hold for one last part, the *join*.

The cost is one call for each cell and layer: 24^4 = 331,776 for four agents who rank four houses.
Judging is a few array operations for each set of a liar's options. `table_cost` estimates it all.
"""

import dataclasses
import json
import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from itertools import accumulate, chain, combinations, permutations, product
from operator import eq, itemgetter
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from mechaudit.engine.explorer import Explorer, volume
from mechaudit.engine.gain import change
from mechaudit.engine.parts import Case, Part
from mechaudit.engine.recording import Route, TreeRecorder, report_route, route_of
from mechaudit.engine.symmetry.classes import Asymmetry, Renaming, renamed_bundle
from mechaudit.engine.table_cost import report_lengths
from mechaudit.engine.task import Task
from mechaudit.engine.trials import bundles_of
from mechaudit.engine.tuning import TUNING
from mechaudit.model.domains import tiers_in
from mechaudit.model.lottery import Bundle, shares_of
from mechaudit.model.market import Market
from mechaudit.model.profile import Profile, Rankings
from mechaudit.usercode.chance.plan import Replan
from mechaudit.usercode.faults import ASKED_OTHERWISE, unsteady
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import CoinSequence, Result
from mechaudit.usercode.series import CoinScript, Series

# --------------------------------------------------------------------------------------------------
# The cells


ReportedList = tuple[int, ...]


class ProfileGrid:
    """Cells are numbered with the last axis changing fastest. Those who never lie come first.

    A block is the cells that share their places on the first `leading` axes. It holds every lie
    of the other axes' agents, while those of the first cross from block to block.

    Attributes:
        agents: each axis's agent.
        reports: each axis's reports.
    """

    def __init__(self, task: Task, layers: int) -> None:
        self.market = market = task.market
        self.agents = sorted(market.reporters, key=lambda agent: agent in task.agents)
        self.reports = [_reports(task, agent) for agent in self.agents]
        self.shape = [len(each) for each in self.reports]
        self.cells = math.prod(self.shape)
        self.leading, self.blocks = 0, 1
        for length in self.shape[:-1]:
            if (
                self.blocks >= TUNING.least_blocks
                and self.cells * layers <= self.blocks * TUNING.block_calls
            ):
                break
            self.leading, self.blocks = self.leading + 1, self.blocks * length
        self.block_cells = self.cells // self.blocks
        # Whoever reports nothing is given the empty list, which is put after the last axis.
        axes = {agent: axis for axis, agent in enumerate(self.agents)}
        self._by_agent: Callable[[Sequence[ReportedList]], Rankings]
        self._by_agent = itemgetter(*[axes.get(agent, len(axes)) for agent in market.agents])

    @cached_property
    def routes(self) -> list[list[Route]]:
        """For each axis within a block, the way that each report takes through a certificate."""
        axes = [*zip(self.agents, self.reports, strict=True)][self.leading :]
        return [[report_route(self.market, a, each) for each in reports] for a, reports in axes]

    def stride(self, axis: int) -> int:
        """How far apart two cells are that differ by one place on `axis`."""
        return math.prod(self.shape[axis + 1 :])

    def profile(self, cell: int) -> Rankings:
        return self._by_agent([*self._at(cell), ()])

    def block(self, number: int) -> Iterator[Rankings]:
        """Its profiles, in the order of their cells."""
        shared = [[report] for report in self._at(number * self.block_cells)[: self.leading]]
        return map(self._by_agent, product(*shared, *self.reports[self.leading :], [()]))

    def _at(self, cell: int) -> list[ReportedList]:
        backwards = []
        for reports in reversed(self.reports):
            cell, place = divmod(cell, len(reports))
            backwards.append(reports[place])
        return backwards[::-1]


def _reports(task: Task, agent: int) -> list[ReportedList]:
    if (lists := task.market.domain_lists(agent)) is not None:
        return list(lists)
    options, lengths = task.market.options(agent), report_lengths(task.market, agent)
    chains = [chain for who, chain in task.chains if who == agent]
    every = (report for length in lengths for report in permutations(options, length))
    return [report for report in every if all(_follows(report, chain) for chain in chains)]


def _follows(report: ReportedList, chain: Sequence[int]) -> bool:
    """Whether what it lists of `chain` is the start of that."""
    return all(map(eq, (x for x in report if x in chain), chain))


# --------------------------------------------------------------------------------------------------
# What one agent holds in each of some cells, as exact whole numbers


H = TypeVar("H", bound=Hashable)
Ids = NDArray[Any]
# For each agent of the market, the probability of holding it, times a scale.
ShareRow = tuple[int, ...]


def _numbered(items: Iterable[H], numbers: dict[H, int]) -> Ids:
    """Each item's number. A new item is added to `numbers` with the next."""
    found = [numbers.setdefault(item, len(numbers)) for item in items]
    return np.array(found, dtype=np.min_scalar_type(len(numbers)))


@dataclass(frozen=True)
class CellHoldings:
    """On layer `l` of the coins, in cell `c`, the agent holds `rows[ids[l, c]] / scale`."""

    ids: Ids
    rows: Sequence[ShareRow]
    scale: int

    @classmethod
    def of(cls, ids: Ids, bundles: Sequence[Bundle], size: int) -> "CellHoldings":
        """From indices into `bundles`, in a market of `size` agents."""
        distinct: dict[Bundle, int] = {}
        ids = _numbered(bundles, distinct)[ids]
        shares = [dict(shares_of(bundle)) for bundle in distinct]
        scale = math.lcm(*{p.denominator for each in shares for p in each.values()})
        rows = [tuple(int(each.get(x, 0) * scale) for x in range(size)) for each in shares]
        return cls(ids, rows, scale)

    @classmethod
    def joined(cls, pieces: Sequence["CellHoldings"]) -> "CellHoldings":
        """The cells of all the pieces, in turn."""
        scale = math.lcm(*(piece.scale for piece in pieces))
        rows: dict[ShareRow, int] = {}
        ids = [_numbered(piece._scaled(scale), rows)[piece.ids] for piece in pieces]
        return cls(np.concatenate(ids, axis=1), list(rows), scale)

    def _scaled(self, scale: int) -> Sequence[ShareRow]:
        factor = scale // self.scale
        return self.rows if factor == 1 else [tuple(x * factor for x in row) for row in self.rows]


def _packed(holdings: Mapping[int, CellHoldings]) -> bytes:
    """Some agents' holdings, to be sent from a worker or stored."""
    stored = {
        agent: [each.ids.tolist(), [list(map(hex, row)) for row in each.rows], hex(each.scale)]
        for agent, each in holdings.items()
    }
    return zlib.compress(json.dumps(stored).encode(), level=1)


def _unpacked(product: bytes, agent: int) -> CellHoldings:
    ids, stored, scale = json.loads(zlib.decompress(product))[str(agent)]
    rows = [tuple(int(x, 16) for x in row) for row in stored]
    return CellHoldings(np.array(ids, dtype=np.min_scalar_type(len(rows))), rows, int(scale, 16))


# --------------------------------------------------------------------------------------------------
# Judging all of one agent's lies at once, along its axis
#
# A lie pays if it raises the agent's share of a top segment of its true list, or lowers its share
# of some options that it does not list. So for each such set of options, the best share along the
# axis is compared with the share of each report that is truthful for someone with that objective.


class _Objective(NamedTuple):
    """An agent wants more of `options` if the sign is 1, and less if it is -1."""

    sign: int
    options: tuple[int, ...]


class _PayingCell(NamedTuple):
    """In `cell`, an agent whose list is `truth` gains by `lie`: on one layer, or on average."""

    layer: int | None
    cell: int
    truth: ReportedList
    lie: ReportedList


class _ReportAxis:
    """One agent's reports, and for each objective those that are truthful for one who has it."""

    def __init__(self, guard: Guard, agent: int, reports: Sequence[ReportedList]) -> None:
        self._guard, self._agent, self._reports = guard, agent, reports
        places = defaultdict(list)
        for place, report in enumerate(reports):
            for objective in _objectives(guard.rule.market, agent, report):
                places[objective].append(place)
        self._places = {objective: np.array(each) for objective, each in places.items()}

    def gain(
        self, held: CellHoldings, stride: int, weights: Sequence[int] | None
    ) -> _PayingCell | None:
        """The first lie that pays, on average if the layers have `weights`.

        Cells that differ by one place on this axis are `stride` apart.
        """
        whole = held.scale * sum(weights or [1])
        slack = math.floor(self._guard.tolerance * whole)
        largest = whole * len(held.rows[0]) * 2 + slack
        rows = np.array(held.rows, dtype=np.min_scalar_type(-largest))
        lines = held.ids.reshape(len(held.ids), -1, len(self._reports), stride)
        for start, chunk in _chunks(lines):
            for objective, places in self._places.items():
                if self._guard.due:
                    self._guard.tick()
                worth = rows[:, objective.options].sum(axis=1, dtype=rows.dtype) * objective.sign
                shares = _averaged(worth[chunk], weights)
                pays = shares.max(axis=2, keepdims=True) > shares[:, :, places] + slack
                if pays.any():
                    layer, line, truth, offset = map(int, np.argwhere(pays)[0])
                    place, lie = int(places[truth]), int(shares[layer, line, :, offset].argmax())
                    cell = start + (line * len(self._reports) + place) * stride + offset
                    true_list = self._true_list(self._reports[place], objective)
                    return _PayingCell(
                        None if weights else layer, cell, true_list, self._reports[lie]
                    )
        return None

    def _true_list(self, report: ReportedList, objective: _Objective) -> ReportedList:
        """One that has this objective, and starts as `report` does."""
        market = self._guard.rule.market
        if market.domain is not None:  # There is no cap, so the report is the whole list.
            return report
        wanted = objective.options if objective.sign > 0 else ()
        rest = () if market.may_omit(self._agent) else market.options(self._agent)
        return tuple(dict.fromkeys((*report, *wanted, *rest)))


def _objectives(market: Market, agent: int, report: ReportedList) -> Iterator[_Objective]:
    """Those of all the true lists that give `report`. There may be none, as for a truncation."""
    rest = [x for x in market.options(agent) if x not in report]
    cut_off, short = len(report) == market.cap(agent), market.may_omit(agent)
    if rest and not cut_off and not short:
        return
    for length in accumulate(map(len, tiers_in(report))):
        yield _Objective(1, tuple(sorted(report[:length])))
    for count in range(1, len(rest) + 1):
        for others in combinations(rest, count):
            if cut_off:
                yield _Objective(1, tuple(sorted(report + others)))
            if short:
                yield _Objective(-1, others)


def _chunks(lines: Ids) -> Iterator[tuple[int, Ids]]:
    """Parts of an array by layer, line, place and offset, each with its first cell."""
    layers, count, length, stride = lines.shape
    wide = min(stride, max(1, TUNING.table_chunk // (layers * length)))
    high = max(1, TUNING.table_chunk // (layers * length * wide))
    for line, offset in product(range(0, count, high), range(0, stride, wide)):
        chunk = lines[:, line : line + high, :, offset : offset + wide]
        yield line * length * stride + offset, chunk.astype(np.intp)


def _averaged(shares: Ids, weights: Sequence[int] | None) -> Ids:
    if weights is None:
        return shares
    column = np.array(weights, dtype=shares.dtype).reshape(-1, 1, 1, 1)
    total: Ids = (shares * column).sum(axis=0, keepdims=True, dtype=shares.dtype)
    return total


# --------------------------------------------------------------------------------------------------
# The layers
#
# The ways for the coins to fall are found on one profile. They serve only if the rule makes the
# same draws on every other, which each call checks. Otherwise the lazy search takes over.


class _CoinLayers:
    """Runs profiles on every layer, or raises `Replan` to leave them to the lazy search.

    Attributes:
        scripts: each layer's coins.
        routes: each layer's draws.
        weights: whole numbers in proportion to the layers' probabilities.
    """

    def __init__(self, guard: Guard, first: Profile, seed: int) -> None:
        self._guard, self._series = guard, Series(guard)
        self.scripts: list[CoinScript] = []
        self.routes: list[Route] = []
        chances: list[Fraction] = []
        coins = Explorer(first.market, seed=seed)
        with guard.uncounted():
            while not chances or coins.advance():
                guard.explore(first, coins)
                chances.append(volume(coins.box()))
                self.scripts.append(CoinScript(coins.numbers(), seed))
                self.routes.append(route_of(first.market, coins.forks))
                self.scripts[-1].learn(guard, first)
                if len(chances) > TUNING.most_layers:
                    self.give_up()
        scale = math.lcm(*(p.denominator for p in chances))
        self.weights = [int(p * scale) for p in chances]

    def give_up(self) -> NoReturn:
        raise Replan(dataclasses.replace(self._guard.chance.plan, uneven=True))

    def coins(self, layer: int) -> CoinSequence:
        script = self.scripts[layer]
        return CoinSequence(script.first, script.seed)

    def fill(
        self,
        profiles: Callable[[], Iterable[Rankings]],
        agents: Sequence[int],
        record: Callable[[Route, list[Result]], None] | None = None,
    ) -> dict[int, CellHoldings]:
        """What each of `agents` holds on those profiles. `record` is told each layer's results."""
        found: list[Result] = []
        for script, route in zip(self.scripts, self.routes, strict=True):
            found += (results := self._series.run(profiles(), script))
            if script.strayed:
                self._stop_at_other_draws(self._series.profile(), script)
            if record is not None:
                record(route, results)
        # Equal outcomes are mostly one object, and fractions are slow to compare.
        objects = np.fromiter(map(id, found), dtype=np.uintp, count=len(found))
        _, firsts, ids = np.unique(objects, return_index=True, return_inverse=True)
        distinct = [found[place][1] for place in firsts.tolist()]
        ids, size = ids.reshape(len(self.scripts), -1), self._guard.rule.market.size
        return {a: CellHoldings.of(ids, [each[a] for each in distinct], size) for a in agents}

    def _stop_at_other_draws(self, profile: Profile, script: CoinScript) -> NoReturn:
        """A draw that was made only once, and then kept, would escape the lazy search."""
        guard, made = self._guard, script.made
        guard.run(profile, script)
        numbers = script.numbers()
        if script.made != made:
            raise guard.fault(unsteady(ASKED_OTHERWISE), profile, CoinSequence(numbers))
        self.give_up()


# --------------------------------------------------------------------------------------------------
# Given symmetry: one profile of each orbit, and the whole table from those
#
# An orbit is the profiles that differ only by a renaming of the agents. If chances are renamed
# too, one call gives every cell of its orbit. A lie that is found in such inferred cells is run
# before it is reported, so a false declaration never makes a false witness.


class Orbits:
    """`cells` holds the first cell of each orbit, under renamings within each of `groups`."""

    def __init__(self, guard: Guard, grid: ProfileGrid, groups: Sequence[Sequence[int]]) -> None:
        self._guard, self._grid = guard, grid
        self._cell_of = {
            agent: {report: place * grid.stride(axis) for place, report in enumerate(reports)}
            for axis, (agent, reports) in enumerate(zip(grid.agents, grid.reports, strict=True))
        }
        self._moves = {names: self._move(names) for names in _renamings(grid.market.size, groups)}
        starts = range(0, grid.cells, TUNING.table_chunk)
        self.cells = np.concatenate(
            [self._firsts(at, min(at + TUNING.table_chunk, grid.cells)) for at in starts]
        )

    def _move(self, names: Renaming) -> list[Ids]:
        """For each axis and place, what that report adds to the number of the renamed cell."""
        return [
            np.array([self._cell_of[names[agent]][_renamed(each, names)] for each in reports])
            for agent, reports in zip(self._grid.agents, self._grid.reports, strict=True)
        ]

    def _images(self, places: Sequence[Ids], names: Renaming) -> Ids:
        if self._guard.due:
            self._guard.tick()
        moves = zip(self._moves[names], places, strict=True)
        return np.asarray(sum(move[place] for move, place in moves))

    def _firsts(self, start: int, end: int) -> Ids:
        cells = np.arange(start, end)
        places = list(np.unravel_index(cells, self._grid.shape))
        for names in self._moves:
            stays = self._images(places, names) >= cells
            cells, places = cells[stays], [each[stays] for each in places]
            if not cells.size:
                break
        return cells

    def spread(self, agent: int, held: Mapping[int, CellHoldings]) -> CellHoldings:
        """What `agent` holds in every cell, from what everyone holds in `cells`."""
        everyone = CellHoldings.joined(list(held.values()))
        own = dict(zip(held, np.split(everyone.ids, len(held), axis=1), strict=True))
        places = np.unravel_index(self.cells, self._grid.shape)
        rows: dict[ShareRow, int] = {}
        ids = np.zeros((len(everyone.ids), self._grid.cells), dtype=np.uint32)
        for names in self._moves:
            rename = itemgetter(*map(names.index, self._grid.market.agents))
            numbers = _numbered(map(rename, everyone.rows), rows)
            ids[:, self._images(places, names)] = numbers[own[names.index(agent)]]
        return CellHoldings(ids, list(rows), everyone.scale)

    def confirm(self, profile: Profile, coins: CoinSequence | None) -> None:
        """Run a profile whose outcome was only inferred. A fault, unless its orbit was right."""
        guard, grid = self._guard, self._grid
        cell = sum(cells[profile.reports[agent]] for agent, cells in self._cell_of.items())
        places = np.unravel_index([cell], grid.shape)
        images = {names: int(self._images(places, names)[0]) for names in self._moves}
        first = min(images.values())
        here = bundles_of(guard, profile, coins)
        there = bundles_of(guard, Profile(grid.market, grid.profile(first)), coins)
        renamings = (names for names, image in images.items() if image == first)
        for names, agent in product(renamings, grid.agents):
            gaps = change(renamed_bundle(here[agent], names), there[names[agent]]).values()
            if any(max(gap, -gap) > guard.tolerance for gap in gaps):
                text = f"What agent {names[agent]} gets in it is not agent {agent}'s, renamed."
                raise Asymmetry(Profile(grid.market, profile.reports), names, text).error()


def _renamed(report: Sequence[int], names: Renaming) -> tuple[int, ...]:
    return tuple([names[x] for x in report])


def _renamings(size: int, groups: Sequence[Sequence[int]]) -> Iterator[Renaming]:
    for orders in product(*map(permutations, groups)):
        moved = dict(zip(chain(*groups), chain(*orders), strict=True))
        yield tuple(moved.get(agent, agent) for agent in range(size))


# --------------------------------------------------------------------------------------------------
# The parts: slices that fill the table and judge the lies within them, and then the join


# The first number of a part's `piece`. A slice's other two are its first block and its end.
SLICE, JOIN = 0, 1


class OutcomeTable:
    """What one task's parts share, on one seed and in one notion."""

    def __init__(self, task: Task, guard: Guard, first: Profile, whole: Part) -> None:
        self._task, self._guard, self._expectation = task, guard, whole.expectation
        self._layers = _CoinLayers(guard, first, whole.seed)
        self._grid = ProfileGrid(task, len(self._layers.scripts))
        self._liars = [agent for agent in self._grid.agents if agent in whole.agents]
        self._axes: dict[int, _ReportAxis] = {}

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
        return min(
            cells, max(TUNING.least_blocks, cells * len(self._layers.scripts) // TUNING.block_calls)
        )

    @cached_property
    def _crossing(self) -> list[int]:
        """The liars whom no slice can judge."""
        leading = self._grid.agents[: self._grid.leading]
        return [agent for agent in self._liars if self._orbits or agent in leading]

    def parts(self, whole: Part) -> list[Part]:
        count = min(self._blocks, TUNING.most_slices)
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
        recorder = self._task.recorder(part)
        return TableWalk(partial(self._slice, range(*ends), recorder), ends[1] - ends[0], recorder)

    def _slice(
        self, blocks: range, recorder: TreeRecorder | None, kept: dict[int, CellHoldings]
    ) -> Iterator[Case | None]:
        pieces: dict[int, list[CellHoldings]] = {agent: [] for agent in self._crossing}
        for block in blocks:
            held = self._fill(block, recorder)
            inside = (agent for agent in self._liars if agent not in pieces)
            cases = (self._case(a, held[a], block * self._grid.block_cells) for a in inside)
            yield next(filter(None, cases), None)
            for agent, own in pieces.items():
                own.append(held[agent])
        kept.update((agent, CellHoldings.joined(own)) for agent, own in pieces.items())

    def _record(
        self, recorder: TreeRecorder, block: int, draws: Route, results: list[Result]
    ) -> None:
        grid = self._grid
        first, route = grid.profile(block * grid.block_cells), [*draws]
        for agent in grid.agents[: grid.leading]:
            route += report_route(grid.market, agent, first[agent])
        recorder.add_cells(route, grid.routes, results)

    def _fill(self, block: int, recorder: TreeRecorder | None) -> dict[int, CellHoldings]:
        if self._orbits is None:
            record = partial(self._record, recorder, block) if recorder else None
            held = self._layers.fill(partial(self._grid.block, block), self._liars, record)
        else:
            cells = self._orbits.cells
            start, end = (len(cells) * each // self._blocks for each in (block, block + 1))
            profiles = list(map(self._grid.profile, cells[start:end].tolist()))
            held = self._layers.fill(lambda: profiles, self._liars)
        if self._expectation and self._guard.seed_used:
            self._layers.give_up()
        return held

    def _join(self, products: Sequence[bytes], _: object) -> Iterator[Case | None]:
        def gathered(agent: int) -> CellHoldings:
            return CellHoldings.joined([self._load(product, agent) for product in products])

        if self._orbits is None:
            yield from (self._case(agent, gathered(agent)) for agent in self._crossing)
        else:
            yield from self._join_orbits(self._orbits, {a: gathered(a) for a in self._crossing})

    def _load(self, product: bytes, agent: int) -> CellHoldings:
        if self._guard.due:
            self._guard.tick()
        return _unpacked(product, agent)

    def _join_orbits(
        self, orbits: Orbits, held: Mapping[int, CellHoldings]
    ) -> Iterator[Case | None]:
        """Of the agents who may be renamed into each other, the first stands for all."""
        repeats = {agent for group in self._task.renamed for agent in group[1:]}
        for agent in self._crossing:
            case = None if agent in repeats else self._case(agent, orbits.spread(agent, held))
            if case is not None:
                truth = Profile(self._task.market, case.rankings)
                orbits.confirm(truth, case.coins)
                orbits.confirm(case.reported(truth), case.coins)
            yield case

    def _case(self, agent: int, held: CellHoldings, start: int = 0) -> Case | None:
        """The first of the agent's lies that pays in the cells from `start`."""
        grid, axis = self._grid, self._grid.agents.index(agent)
        if agent not in self._axes:
            self._axes[agent] = _ReportAxis(self._guard, agent, grid.reports[axis])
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
        self,
        steps: Callable[[dict[int, CellHoldings]], Iterator[Case | None]],
        count: int,
        recorder: TreeRecorder | None = None,
    ) -> None:
        self._steps, self._count, self._done = steps, count, 0
        self._recorder = recorder
        self.product = self.fragment = b""

    def fraction_done(self) -> float:
        return self._done / self._count

    def run(self) -> Case | None:
        kept: dict[int, CellHoldings] = {}
        for case in self._steps(kept):
            if case is not None:
                return case
            self._done += 1
        self.product = _packed(kept)
        self.fragment = self._recorder.fragment() if self._recorder else b""
        return None
