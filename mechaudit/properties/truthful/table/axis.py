"""Judging all of one agent's lies at once, along its axis.

A lie pays if it raises the agent's share of a top segment of its true list, or lowers its share
of some options that it does not list. So for each such set of options, the best share along the
axis is compared with the share of each report that can be truthful and care for that set.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from mechaudit.model.market import Market
from mechaudit.properties.truthful.table.grid import Report
from mechaudit.properties.truthful.table.holdings import Holdings, Ids
from mechaudit.usercode.guard import Guard

# About how many entries are judged at once.
CHUNK = 1_000_000


class Concern(NamedTuple):
    """An agent wants more of `options` if the sign is 1, and less if it is -1."""

    sign: int
    options: tuple[int, ...]


class Gain(NamedTuple):
    """In `cell`, an agent whose list is `truth` gains by `lie`: on one layer, or on average."""

    layer: int | None
    cell: int
    truth: Report
    lie: Report


class Axis:
    """One agent's reports, and for each concern the places of those that may be true to it."""

    def __init__(self, guard: Guard, agent: int, reports: Sequence[Report]) -> None:
        self._guard, self._agent, self._reports = guard, agent, reports
        places = defaultdict(list)
        for place, report in enumerate(reports):
            for concern in _concerns(guard.rule.market, agent, report):
                places[concern].append(place)
        self._places = {concern: np.array(each) for concern, each in places.items()}

    def gain(self, held: Holdings, stride: int, weights: Sequence[int] | None) -> Gain | None:
        """The first lie that pays, on average if the layers have `weights`.

        Cells that differ by one place on this axis are `stride` apart.
        """
        whole = held.scale * sum(weights or [1])
        slack = math.floor(self._guard.tolerance * whole)
        largest = whole * len(held.rows[0]) * 2 + slack
        rows = np.array(held.rows, dtype=np.min_scalar_type(-largest))
        lines = held.ids.reshape(len(held.ids), -1, len(self._reports), stride)
        for start, chunk in _chunks(lines):
            for concern, places in self._places.items():
                if self._guard.due:
                    self._guard.tick()
                worth = rows[:, concern.options].sum(axis=1, dtype=rows.dtype) * concern.sign
                shares = _averaged(worth[chunk], weights)
                pays = shares.max(axis=2, keepdims=True) > shares[:, :, places] + slack
                if pays.any():
                    layer, line, truth, offset = map(int, np.argwhere(pays)[0])
                    place, lie = int(places[truth]), int(shares[layer, line, :, offset].argmax())
                    cell = start + (line * len(self._reports) + place) * stride + offset
                    true_list = self._true_list(self._reports[place], concern)
                    return Gain(None if weights else layer, cell, true_list, self._reports[lie])
        return None

    def _true_list(self, report: Report, concern: Concern) -> Report:
        """One that has this concern, and starts as `report` does."""
        market = self._guard.rule.market
        wanted = concern.options if concern.sign > 0 else ()
        rest = () if market.may_omit(self._agent) else market.options(self._agent)
        return tuple(dict.fromkeys((*report, *wanted, *rest)))


def _concerns(market: Market, agent: int, report: Report) -> Iterator[Concern]:
    """Those of all the true lists that give `report`. There may be none, as for a truncation."""
    rest = [x for x in market.options(agent) if x not in report]
    cut_off, short = len(report) == market.cap(agent), market.may_omit(agent)
    if rest and not cut_off and not short:
        return
    for length in range(1, len(report) + 1):
        yield Concern(1, tuple(sorted(report[:length])))
    for count in range(1, len(rest) + 1):
        for others in combinations(rest, count):
            if cut_off:
                yield Concern(1, tuple(sorted(report + others)))
            if short:
                yield Concern(-1, others)


def _chunks(lines: Ids) -> Iterator[tuple[int, Ids]]:
    """Parts of an array by layer, line, place and offset, each with its first cell."""
    layers, count, length, stride = lines.shape
    wide = min(stride, max(1, CHUNK // (layers * length)))
    high = max(1, CHUNK // (layers * length * wide))
    for line, offset in product(range(0, count, high), range(0, stride, wide)):
        chunk = lines[:, line : line + high, :, offset : offset + wide]
        yield line * length * stride + offset, chunk.astype(np.intp)


def _averaged(shares: Ids, weights: Sequence[int] | None) -> Ids:
    if weights is None:
        return shares
    column = np.array(weights, dtype=shares.dtype).reshape(-1, 1, 1, 1)
    total: Ids = (shares * column).sum(axis=0, keepdims=True, dtype=shares.dtype)
    return total
