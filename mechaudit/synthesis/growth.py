"""Growing a set of profiles until no rule fits it, and shrinking one that no rule fits.

A rule for all profiles is one for any of them. So a small set without a rule settles the question.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, pairwise, permutations, product

from mechaudit.model.profile import Rankings
from mechaudit.results.impossibility import Impossibility
from mechaudit.synthesis.effort import Effort
from mechaudit.synthesis.space import Ranking, Space
from mechaudit.usercode.table import Table

Solve = Callable[[Sequence[Rankings]], Table | Impossibility]
# Some reports for each agent. It stands for every profile that is made of them.
Box = Sequence[Sequence[Ranking]]


def stages(space: Space, most: int) -> Iterator[list[Rankings]]:
    """Sets of at most so many profiles, the smallest first."""
    boxes = [*_near_agreement(space), *_random_boxes(space, most)]
    for box in sorted(dict.fromkeys(tuple(map(tuple, each)) for each in boxes), key=_count):
        if _count(box) <= most:
            yield list(product(*box))


def _count(box: Box) -> int:
    return math.prod(map(len, box))


def _near_agreement(space: Space) -> Iterator[Box]:
    """Everyone ranks alike, but for the order within some blocks, or for the place of one option.

    Agents then compete for the same things, which is where most properties bite.
    """
    market = space.market
    families = [partial(_shuffles, ends=ends) for ends in ([0, 2], [0, 2, 4], [0, 3])]
    families += [partial(_sinkings, places=places) for places in (3, 4)]
    for lists in families:
        yield [
            list(dict.fromkeys(market.form(a, each) for each in lists(market.options(a))))
            for a in market.agents
        ]


def _sinkings(options: Ranking, places: int) -> Iterator[Ranking]:
    """The first option in each of the first places.

    >>> list(_sinkings((1, 2, 3, 4), 3))
    [(1, 2, 3, 4), (2, 1, 3, 4), (2, 3, 1, 4)]
    """
    return ((*options[1:end], *options[:1], *options[end:]) for end in range(1, places + 1))


def _shuffles(options: Ranking, ends: Sequence[int]) -> Iterator[Ranking]:
    blocks = product(*(permutations(options[start:end]) for start, end in pairwise(ends)))
    return ((*chain(*each), *options[ends[-1] :]) for each in blocks)


def _random_boxes(space: Space, most: int) -> Iterator[Box]:
    """Each holds the one before it, and has at least twice its profiles."""
    rng, last = random.Random(0), 1
    shuffled = [rng.sample(reports, len(reports)) for reports in space.reports]
    box = [reports[:1] for reports in shuffled]
    for length, agent in product(range(2, max(map(len, shuffled)) + 1), space.market.agents):
        box[agent] = shuffled[agent][:length]
        if _count(box) > most:
            return
        if _count(box) >= 2 * last:
            last = _count(box)
            yield list(box)


def irreducible(
    solve: Solve, found: Impossibility, effort: Effort
) -> tuple[Impossibility, list[Table]]:
    """A part from which no profile can be dropped; and for each, a rule on all the others."""
    rules: dict[Rankings, Table] = {}
    while open_ones := [p for p in found.profiles if p not in rules]:
        count = len(found.profiles)
        effort.begin(f"shrinking an impossible set of {count:,}", 1 - len(open_ones) / count)
        dropped = open_ones[-1]
        rest = [p for p in found.profiles if p != dropped]
        answer = solve(rest) if rest else {}
        if isinstance(answer, Impossibility):
            found = answer
        else:
            rules[dropped] = answer
    return found, [{q: rules[p][q] for q in found.profiles if q != p} for p in found.profiles]


def around(space: Space, centre: Rankings) -> list[Rankings]:
    """A profile, and those that are one agent's lie away."""
    lies = (
        (*centre[:agent], report, *centre[agent + 1 :])
        for agent in space.demands.agents
        for report in space.reports[agent]
    )
    return list(dict.fromkeys([centre, *lies]))
