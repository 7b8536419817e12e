"""Bounding many lotteries with few linear programs.

A proof that outcome O is never more than r times the lottery x uses only some of the known
comparisons. It serves every other profile with the same x and those comparisons, every larger r,
and every renaming of the agents. The last is a symmetry of the linear program, so it asks no
symmetry of the mechanism.
"""

import math
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from mechaudit.model.coins import SearchRandom
from mechaudit.model.exact import members
from mechaudit.welfare.adversary import Adversary, Chances, Found, Ratio
from mechaudit.welfare.goal import Goal

_MOST_RENAMINGS = 50_000
_MOST_SELF_MAPS = 200
_MOST_REMEMBERED = 300_000


class Canonical:
    """One lottery under its canonical naming, with the proofs about it.

    `proofs[o]` lists the sets of comparisons that bound outcome number o, and `complete` those
    that bound all outcomes. Both use the bits of `Leaf.heavier`.
    """

    def __init__(self, chances: Chances, self_maps: np.ndarray, outcomes: int) -> None:
        self.chances, self.self_maps = chances, self_maps
        self.proofs: list[list[int]] = [[] for _ in range(outcomes)]
        self.complete: list[int] = []


class Frame(NamedTuple):
    """Canonical edge number i is edge `renaming[i]` of the lottery that was met."""

    lottery: Canonical
    renaming: np.ndarray


class Prover:
    """Finds the worst weights for each lottery that it is shown, if they beat a given ratio."""

    def __init__(self, adversary: Adversary, outcomes: Sequence[tuple[int, ...]]) -> None:
        self._adversary, self._outcomes = adversary, outcomes
        self._numbers = {outcome: number for number, outcome in enumerate(outcomes)}
        self._width = width = adversary.goal.edge_count
        self._renamings = _renamings(adversary.goal)
        rng = SearchRandom(0)
        self._hashes = np.array([rng.getrandbits(48) for _ in range(width)], dtype=np.int64)
        self._lotteries: dict[tuple[int, ...], Canonical] = {}
        self.frames: dict[int, Frame] = {}

    def frame(self, key: int, chances: Chances) -> Frame:
        """The lottery's canonical form, which `frames[key]` then remembers."""
        ranks = {value: rank for rank, value in enumerate(sorted(set(chances.numerators)))}
        images = np.array([ranks[value] for value in chances.numerators])[self._renamings]
        first = int((images @ self._hashes).argmin())
        renaming = self._renamings[first]
        canonical = tuple(chances.numerators[edge] for edge in renaming.tolist())
        if canonical not in self._lotteries:
            fixing = (images[first][self._renamings] == images[first]).all(axis=1)
            self._lotteries[canonical] = Canonical(
                Chances(canonical, chances.denominator),
                self._renamings[fixing][:_MOST_SELF_MAPS],
                len(self._outcomes),
            )
        if len(self.frames) > _MOST_REMEMBERED:
            self.frames.clear()
        self.frames[key] = Frame(self._lotteries[canonical], renaming)
        return self.frames[key]

    def worsen(self, frame: Frame, heavier: int, ratio: Ratio) -> Found | None:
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

    def _record(self, lottery: Canonical, outcome: tuple[int, ...]) -> int:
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
