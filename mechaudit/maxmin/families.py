"""Named graphs: the paper's examples, and random ones."""

import random
import re
from collections.abc import Callable
from dataclasses import dataclass

from mechaudit.maxmin.graph import Graph
from mechaudit.maxmin.greedy import shuffled
from mechaudit.maxmin.planes import plane
from mechaudit.model.errors import InputError, unknown, whole_number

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
