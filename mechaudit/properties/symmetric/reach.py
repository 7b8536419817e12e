"""Whether a lie at one question might pay, from the bundles behind its answers, up to renaming."""

from collections.abc import Iterator, Mapping
from itertools import islice, product
from typing import TypeVar

from mechaudit.model.exact import mask_of, members
from mechaudit.properties.symmetric.trace import Asked
from mechaudit.properties.truthful.gain import change, paying_split

T = TypeVar("T")
# A bundle with more images than this is not looked into, and counts as a possible gain.
MOST_IMAGES = 2_000


def may_pay(
    asked: Asked, reach: Mapping[int, Mapping[int, T]], nobody: int | None
) -> tuple[T, T] | None:
    """A truthful run and a lying one that might beat it. None only if there is no such pair.

    `reach` has the liar's bundles behind one answer of each class, each with a run that gives it.
    Coins play no part, so it does not matter that the number which draws an agent changes with its
    name.
    """
    for true, held in reach.items():
        order = asked.before.with_best(true, asked.among)
        has_peers = any(mask >> true & 1 for mask in asked.shared)
        false = (reach[answer] for answer in reach if answer != true or has_peers)
        lying = {bundle: run for behind in false for bundle, run in behind.items()}
        for truthful, won in product(held, lying):
            for count, image in enumerate(_images(won, asked.shared, 1 << true, truthful)):
                if count > MOST_IMAGES or paying_split(order, change(truthful, image), nobody, 0):
                    return held[truthful], lying[won]
    return None


def _images(bundle: int, classes: tuple[int, ...], true: int, truthful: int) -> Iterator[int]:
    """What renaming within classes makes of `bundle`: one of each kind, as the truth tells them."""
    ways = []
    for mask in classes:
        if count := (bundle & mask).bit_count():
            rest = mask & ~true
            ways.append(list(_taking(count, [mask & true, rest & truthful, rest & ~truthful])))
    fixed = bundle & ~sum(classes)
    return (fixed | sum(parts) for parts in product(*ways))


def _taking(count: int, cells: list[int]) -> Iterator[int]:
    """One set of `count` agents for each way to spread that many over the cells."""
    if not cells:
        yield from [0] * (count == 0)
        return
    for taken in range(min(count, cells[0].bit_count()) + 1):
        first = mask_of(islice(members(cells[0]), taken))
        yield from (first | rest for rest in _taking(count - taken, cells[1:]))
