"""Graphs that the program makes itself: the paper's examples by name, and collections to test on.

A name is written as `family:number,number`, such as `cycle:3` or `random:100,3,7`. Its size is
worked out before anything is built, so one that is too large is refused at once. Random graphs draw
only on `random()`, which Python keeps stable, so a seed gives the same graph in every release.
"""

import random
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from mechaudit.maxmin.graph import Graph, shuffled
from mechaudit.model.errors import InputError, unknown, whole_number
from mechaudit.model.exact import members

# --------------------------------------------------------------------------------------------------
# Finite projective planes


Table = list[list[int]]


def plane(order: int) -> Graph:
    """Points as buyers and lines as items, in the plane over the field of this size (Thm 9.2)."""
    plus, times = _field(order)
    numbers = range(order)
    # Point (x, y) lies on the lines y = slope * x + offset, and on the vertical line at x.
    on: dict[tuple[int, int], list[int]] = {point: [] for point in product(numbers, numbers)}
    for slope, offset, x in product(numbers, repeat=3):
        on[x, plus[times[slope][x]][offset]].append(slope * order + offset)
    finite = [[*lines, order * order + x] for (x, _), lines in on.items()]
    # Each class of parallel lines meets in one more point, and those points form the last line.
    last = order * order + order
    infinite = [[*range(first, first + order), last] for first in range(0, last, order)]
    return Graph.from_wants(finite + infinite)


def _field(size: int) -> tuple[Table, Table]:
    """Addition and multiplication tables. An element is a polynomial, with base-p digits."""
    prime = next(each for each in range(2, size + 1) if size % each == 0)
    degree = next(each for each in range(1, size + 1) if prime**each >= size)
    if prime**degree != size:
        raise InputError(f"a plane needs a prime power as its order, such as 4 or 5, not {size}")
    places = [prime**power for power in range(degree)]
    plus = [
        [sum((a // place + b // place) % prime * place for place in places) for b in range(size)]
        for a in range(size)
    ]
    # Some value of x**degree makes the powers of x run through every element but zero.
    choices = (_powers_of_x(top, places[-1], prime, plus) for top in range(1, size))
    powers = next(each for each in choices if set(each) == set(range(1, size)))
    log = {element: power for power, element in enumerate(powers)}
    times = [
        [a and b and powers[(log[a] + log[b]) % (size - 1)] for b in range(size)]
        for a in range(size)
    ]
    return plus, times


def _powers_of_x(top: int, highest_place: int, prime: int, plus: Table) -> list[int]:
    powers = [1]
    while len(powers) < len(plus) - 1:
        carry, low = divmod(powers[-1], highest_place)
        element = low * prime
        for _ in range(carry):
            element = plus[element][top]
        powers.append(element)
    return powers


# --------------------------------------------------------------------------------------------------
# Named graphs


MOST_EDGES = 2_000_000


def cycle(n: int) -> Graph:
    """The cycle through n buyers and n items (Figure 1 has n = 3)."""
    return Graph.from_wants([buyer, (buyer + 1) % n] for buyer in range(n))


def complete(n: int) -> Graph:
    """Every buyer wants every item."""
    return Graph.from_wants([range(n)] * n)


def blocks(d: int, copies: int = 1) -> Graph:
    """Theorem 3.5: three blocks of d on each side; a buyer wants the two blocks not its own."""
    return Graph.from_wants(
        [start + item for item in range(3 * d) if item // d != buyer // d]
        for start in range(0, 3 * d * copies, 3 * d)
        for buyer in range(3 * d)
    )


def tight(d: int) -> Graph:
    """Theorem 9.1 and Remark 3.2: d-regular on 2d - 1 items, with a maximal matching of size d."""
    first = [[buyer, *range(d, 2 * d - 1)] for buyer in range(d)]
    return Graph.from_wants([*first, *[range(d)] * (d - 1)])


def random_trap(n: int) -> Graph:
    """Prop 4.1: a perfect matching, and the first half of the buyers want the second half too."""
    if n % 2:
        raise InputError(f"random-trap:N needs an even N, not {n}")
    half = range(n // 2, n)
    return Graph.from_wants([buyer] if buyer in half else [buyer, *half] for buyer in range(n))


def degree_trap(k: int) -> Graph:
    """Section 1.1: k paths of three edges, and two buyers who make their fragile items popular."""
    paths = [row for copy in range(0, 2 * k, 2) for row in ([copy, copy + 1], [copy + 1])]
    return Graph.from_wants(paths + [[own, *range(0, 2 * k, 2)] for own in (2 * k, 2 * k + 1)])


def iterative(level: int) -> Graph:
    """Section 7: the level below twice; buyer j of the second copy wants item j of the first."""
    wants = [[0]]
    for _ in range(level):
        size = len(wants)
        wants += [[buyer, *(size + item for item in row)] for buyer, row in enumerate(wants)]
    return Graph.from_wants(wants)


def random_graph(n: int, degree: int, seed: int = 0) -> Graph:
    """Each buyer wants `degree` items: one from a hidden perfect matching, the rest uniform."""
    whole_number("D in random:N,D", degree, 1, n)
    rng = random.Random(seed)
    wants = [{item} for item in shuffled(n, rng)]
    for row in wants:
        while len(row) < degree:
            row.add(int(rng.random() * n))
    return Graph.from_wants(wants)


@dataclass(frozen=True)
class Family:
    """How to write a family, the least value of each number, and how large it comes out."""

    usage: str
    build: Callable[..., Graph]
    least: tuple[int, ...]
    edges: Callable[..., int]


FAMILIES = {
    family.usage.partition(":")[0]: family
    for family in (
        Family("cycle:N", cycle, (2,), lambda n: 2 * n),
        Family("fano", lambda: plane(2), (), lambda: 21),
        Family("plane:Q", plane, (2,), lambda q: (q * q + q + 1) * (q + 1)),
        Family("blocks:D[,T]", blocks, (1, 1), lambda d, t=1: 6 * d * d * t),
        Family("tight:D", tight, (1,), lambda d: d * (2 * d - 1)),
        Family("random-trap:N", random_trap, (2,), lambda n: n + n * n // 4),
        Family("degree-trap:K", degree_trap, (1,), lambda k: 5 * k + 2),
        Family("iterative:I", iterative, (0,), lambda i: (i + 2) * 2 ** min(i, 64) // 2),
        Family("complete:N", complete, (1,), lambda n: n * n),
        Family("random:N,D[,SEED]", random_graph, (1, 1, 0), lambda n, d, seed=0: n * d),
    )
}
ALIASES = {
    "thm-3.5": "blocks",
    "thm-9.1": "tight",
    "prop-4.1": "random-trap",
    "section-7": "iterative",
}


def is_family(text: str) -> bool:
    """Whether `text` starts with the name of a family."""
    name = text.partition(":")[0].strip().lower()
    return name in FAMILIES or name in ALIASES


def named_graph(text: str) -> Graph:
    """The graph written as `name` or `name:number,number`.

    >>> named_graph("cycle:3").wants
    ((0, 1), (1, 2), (0, 2))
    """
    name, _, rest = (part.strip() for part in text.lower().partition(":"))
    if not is_family(text):
        raise unknown("graph family", name, [*FAMILIES, *ALIASES])
    family = FAMILIES[ALIASES.get(name, name)]
    parts = [part.strip() for part in re.split("[,:]", rest)] if rest else []
    needed = len(family.least) - family.usage.count("[")
    whole = all(re.fullmatch("-?[0-9]{1,30}", part) for part in parts)
    if not whole or not needed <= len(parts) <= len(family.least):
        raise InputError(f"write this family as {family.usage}, with whole numbers, not {text!r}")
    numbers = [
        whole_number(f"{letter} in {family.usage}", int(part), least)
        for letter, part, least in zip(
            re.findall("[A-Z]+", family.usage), parts, family.least, strict=False
        )
    ]
    if family.edges(*numbers) > MOST_EDGES:
        raise InputError(
            f"{text} would have more than {MOST_EDGES:,} edges; choose smaller numbers"
        )
    return family.build(*numbers)


# --------------------------------------------------------------------------------------------------
# Collections of graphs to test a statement on, and stability straight from its definition


def all_graphs(n: int, *, matched: bool = True) -> Iterator[Graph]:
    """Every graph on n buyers and n items; if `matched`, those in which buyer i wants item i.

    Up to renaming, the latter are all the graphs that have a perfect matching.
    """
    rows = [
        [tuple(members(mask)) for mask in range(1 << n) if not matched or mask >> buyer & 1]
        for buyer in range(n)
    ]
    return map(Graph.from_wants, product(*rows))


def random_graphs(count: int, sizes: Sequence[int], seed: int = 0) -> Iterator[Graph]:
    """Graphs with a perfect matching. Most are sparse, where path covers have many paths."""
    rng = random.Random(seed)
    for trial in range(count):
        n = sizes[trial % len(sizes)]
        yield _with_chords([[item] for item in shuffled(n, rng)], rng)


def hamiltonian_graphs(count: int, sizes: Sequence[int], seed: int = 0) -> Iterator[Graph]:
    """Cycles through all vertices, with random chords."""
    rng = random.Random(seed)
    for trial in range(count):
        items = shuffled(sizes[trial % len(sizes)], rng)
        yield _with_chords([[item, items[place - 1]] for place, item in enumerate(items)], rng)


def _with_chords(wants: list[list[int]], rng: random.Random) -> Graph:
    chance = 0.05 + 0.5 * rng.random() ** 2
    everything = range(len(wants))
    return Graph.from_wants(row + [x for x in everything if rng.random() < chance] for row in wants)


def regular_graphs(count: int, seed: int = 0) -> Iterator[Graph]:
    """Graphs of degree 2 to 5 on up to 14 items: shifts of a cycle, mixed by swapping edges."""
    rng = random.Random(seed)
    for trial in range(count):
        d = 2 + trial % 4
        n = d + 1 + int(rng.random() * (14 - d))
        wants = [[(buyer + shift) % n for shift in range(d)] for buyer in range(n)]
        for _ in range(5 * n * d):
            (one, i), (other, j) = (divmod(int(rng.random() * n * d), d) for _ in range(2))
            if wants[one][i] not in wants[other] and wants[other][j] not in wants[one]:
                wants[one][i], wants[other][j] = wants[other][j], wants[one][i]
        yield Graph.from_wants(wants)


def matchings(graph: Graph) -> list[dict[int, int]]:
    """Every matching, from item to buyer, the empty one too."""
    found: list[dict[int, int]] = [{}]
    for buyer, row in enumerate(graph.wants):
        found += [each | {item: buyer} for each in found for item in row if item not in each]
    return found


def is_stable(
    graph: Graph, matching: dict[int, int], pi: Sequence[int], sigma: Sequence[int]
) -> bool:
    """Whether no edge blocks, when buyers rank by `pi`, items by `sigma`, and alone is worst."""
    item_of = {buyer: item for item, buyer in matching.items()}
    return not any(
        (buyer not in item_of or pi.index(item) < pi.index(item_of[buyer]))
        and (item not in matching or sigma.index(buyer) < sigma.index(matching[item]))
        for buyer, row in enumerate(graph.wants)
        for item in row
    )
