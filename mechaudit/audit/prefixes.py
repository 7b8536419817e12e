"""Cutting a search over every profile at its first draws and answers.

The subtrees below the cut tile the executions, and each is one part. A lie is a pair of subtrees of
one question, so each question to a liar above the cut is a part too, which needs those below it.
Parts are listed in the order in which one walk of the whole tree would finish them.
"""

import dataclasses
import math
import zlib
from collections.abc import Generator, Iterator
from itertools import permutations
from typing import NamedTuple

from mechaudit.audit.part import Outline, Part
from mechaudit.audit.task import Judge
from mechaudit.explore.execution import Fork, Path
from mechaudit.explore.orders import Question
from mechaudit.explore.trials import bundles_of

# A subtree is cut if it looks larger than this share of the whole, within these many executions.
SHARE, SMALLEST, LARGEST = 1 / 2_000, 750, 100_000
# A question above so many parts is judged by one part for each pair of answers.
PAIRED_ABOVE = 64
# How many random executions the size of the whole, and of a subtree, is guessed from.
FIRST_PROBES, PROBES = 16, 4
# So few agents have few executions, unless the first one shows otherwise.
SMALL_MARKET = 6
# No cut is made at a wider fork, or below so many others.
WIDEST, DEEPEST = 10_000, 40
# The share of a subtree's work that is put down to judging the question at its top.
JUDGING = 1 / 1_000


class _Listed(NamedTuple):
    """A subtree, and the numbers of the parts that explore it."""

    outline: Outline
    numbers: list[int]


def prefix_parts(judge: Judge, whole: Part, *, pairs: bool) -> Iterator[Part]:
    """Parts whose walks confine themselves to their `path`. With `pairs`, questions are parts too.

    Such a part has a `false_branch`, and an `outline` of the question's subtree.
    """
    return _Cutter(judge, whole, pairs).parts()


class _Cutter:
    def __init__(self, judge: Judge, whole: Part, pairs: bool) -> None:
        self._judge, self._whole, self._pairs = judge, whole, pairs
        self._largest = float(SMALLEST)
        self._count = 0

    def parts(self) -> Iterator[Part]:
        small = self._judge.task.market.size <= SMALL_MARKET
        if small and _size(self._probe((), None)) <= SMALLEST:
            yield self._whole
            return
        probes = [self._probe((), number) for number in range(FIRST_PROBES)]
        total = sum(map(_size, probes)) / len(probes)
        self._largest = min(LARGEST, max(SMALLEST, SHARE * total))
        yield from self._subtree((), 1.0, probes)

    def _probe(self, path: Path, number: int | None) -> list[Fork]:
        """The forks below `path` of one execution: a random one, or else the first."""
        judge, whole = self._judge, self._whole
        explorer = judge.explorer(whole.box, whole.seed)
        explorer.confine(path)
        if number is not None:
            explorer.wander(zlib.crc32(repr((path, number)).encode()))
        coins = None if whole.expectation else judge.task.pinned_coins() or explorer
        bundles_of(judge.guard, explorer, coins)
        return explorer.forks[len(path) :]

    def _subtree(
        self, path: Path, share: float, probes: list[list[Fork]]
    ) -> Generator[Part, None, _Listed]:
        # A few probes mostly miss the largest branches, so their mean would be too low.
        small = not all(probes) or max(map(_size, probes)) <= self._largest
        if small or len(path) == DEEPEST or _width(probes[0][0]) > WIDEST:
            yield self._numbered(path=path, share=share)
            return _Listed(None, [self._count - 1])
        fork, below = probes[0][0], []
        # In a regular tree, one small child shows that the others are small.
        sizes = {_size(each[1:]) for each in probes}
        settled = len(sizes) == 1 and min(sizes) <= self._largest
        split = fork.split
        asked = self._pairs and type(split) is Question and split.agent in self._whole.agents
        judging = share * JUDGING if asked and _width(fork) > 1 else 0.0
        share -= judging
        for branch in range(_width(fork)):
            longer = (*path, (fork.mark, branch))
            known = [each[1:] for each in probes if settled or each[0].branch == branch]
            known += [self._probe(longer, number) for number in range(len(known), PROBES)]
            below.append((yield from self._subtree(longer, share / _width(fork), known)))
        if judging:
            yield from self._question(path, fork, below, judging)
        return _joined(fork, below)

    def _question(
        self, path: Path, fork: Fork, below: list[_Listed], share: float
    ) -> Iterator[Part]:
        whole = _joined(fork, below)
        paired = len(whole.numbers) > PAIRED_ABOVE
        pairs = list(permutations(range(len(below)), 2)) if paired else [(0, 0)]
        for true, false in pairs:
            outline, needs = _joined(fork, [below[true], below[false]]) if paired else whole
            ended = (*path, (fork.mark, true))
            yield self._numbered(
                path=ended,
                false_branch=false,
                outline=outline,
                needs=needs,
                share=share / len(pairs),
            )

    def _numbered(self, **fields: object) -> Part:
        self._count += 1
        return dataclasses.replace(self._whole, **fields)  # type: ignore[arg-type]


def _joined(fork: Fork, below: list[_Listed]) -> _Listed:
    outline = fork.split.label, tuple(each.outline for each in below)
    return _Listed(outline, [number for each in below for number in each.numbers])


def _width(fork: Fork) -> int:
    return len(fork.split.answers)


def _size(forks: list[Fork]) -> float:
    """How many executions there would be if all had such forks. It is right on average (Knuth)."""
    return math.prod(float(min(_width(fork), 10**9)) for fork in forks)
