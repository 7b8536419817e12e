"""Given symmetry: one profile of each orbit, and the whole table from those.

An orbit is the profiles that differ only by a renaming of the agents.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, permutations, product
from operator import itemgetter

import numpy as np

from mechaudit.explore.trials import bundles_of
from mechaudit.model.profile import Profile
from mechaudit.properties.symmetric.renaming import Breach, renamed_bundle
from mechaudit.properties.truthful.gain import change
from mechaudit.properties.truthful.table.axis import CHUNK
from mechaudit.properties.truthful.table.grid import Grid
from mechaudit.properties.truthful.table.holdings import Holdings, Ids, Row, numbered
from mechaudit.usercode.guard import CoinSequence, Guard

# Each agent's new name.
Renaming = tuple[int, ...]


class Orbits:
    """`cells` holds the first cell of each orbit, under renamings within each of `groups`."""

    def __init__(self, guard: Guard, grid: Grid, groups: Sequence[Sequence[int]]) -> None:
        self._guard, self._grid = guard, grid
        self._cell_of = {
            agent: {report: place * grid.stride(axis) for place, report in enumerate(reports)}
            for axis, (agent, reports) in enumerate(zip(grid.agents, grid.reports, strict=True))
        }
        self._moves = {names: self._move(names) for names in _renamings(grid.market.size, groups)}
        starts = range(0, grid.cells, CHUNK)
        self.cells = np.concatenate(
            [self._firsts(at, min(at + CHUNK, grid.cells)) for at in starts]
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

    def spread(self, agent: int, held: Mapping[int, Holdings]) -> Holdings:
        """What `agent` holds in every cell, from what everyone holds in `cells`."""
        everyone = Holdings.joined(list(held.values()))
        own = dict(zip(held, np.split(everyone.ids, len(held), axis=1), strict=True))
        places = np.unravel_index(self.cells, self._grid.shape)
        rows: dict[Row, int] = {}
        ids = np.zeros((len(everyone.ids), self._grid.cells), dtype=np.uint32)
        for names in self._moves:
            rename = itemgetter(*map(names.index, self._grid.market.agents))
            numbers = numbered(map(rename, everyone.rows), rows)
            ids[:, self._images(places, names)] = numbers[own[names.index(agent)]]
        return Holdings(ids, list(rows), everyone.scale)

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
                raise Breach(Profile(grid.market, profile.reports), names, text).error()


def _renamed(report: Sequence[int], names: Renaming) -> tuple[int, ...]:
    return tuple([names[x] for x in report])


def _renamings(size: int, groups: Sequence[Sequence[int]]) -> Iterator[Renaming]:
    for orders in product(*map(permutations, groups)):
        moved = dict(zip(chain(*groups), chain(*orders), strict=True))
        yield tuple(moved.get(agent, agent) for agent in range(size))
