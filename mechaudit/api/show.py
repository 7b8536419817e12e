"""`show`: what the reader understands of an input."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from itertools import islice
from typing import Any

from mechaudit.inputs.draft import DraftSide, fold
from mechaudit.inputs.instance import Instance
from mechaudit.inputs.options import ReadOptions
from mechaudit.inputs.reading import read_source
from mechaudit.results.allocation import Contents, NamedRanking


def show(
    source: Any,
    problem: str | None = None,
    *,
    incomplete: bool = False,
    capacities: Any = None,
    **options: Any,
) -> Contents:
    """Read a file or Python data as `read_instance` does, and say what is in it.

    >>> show({"ann": ["y", "x"], "bo": [["x", "y"]]}).rankings
    {'ann': ['y', 'x'], 'bo': [['x', 'y']]}
    """
    chosen = ReadOptions.from_keywords({"incomplete": bool(incomplete), **options})
    instance, draft = read_source(source, problem, capacities, chosen)
    left = instance.left or len(instance.names)
    names, right = instance.names, instance.names[left:]
    ranking = range(left, left if instance.items else len(instance.names))
    return Contents(
        description=instance.description,
        left=_rankings(instance, range(left), draft.left),
        right=_rankings(instance, ranking, draft.right),
        capacities=dict(zip(right, instance.capacities or [1] * len(right), strict=True)),
        columns=draft.roles,
        notes=draft.notes,
        instance=instance,
        **{k: v for c in instance.constraints for k, v in c.to_instance_json(names).items()},
    )


def _rankings(instance: Instance, agents: range, side: DraftSide | None) -> dict[str, NamedRanking]:
    """Each agent's ranking, with the members of a tie in the order of the input.

    Where schools rank by lot, all have one written list, and its tie is put in order only once.
    """
    rankings: dict[str, NamedRanking] = {}
    names, folded = instance.names, cache(fold)
    order = _TieOrder((), names, folded)
    tiers: Sequence[int] = ()
    sizes = Counter(tiers)
    for number, agent in enumerate(agents):
        options = instance.rankings[agent]
        if instance.tiers and instance.tiers[agent] != tiers:
            sizes = Counter(tiers := instance.tiers[agent])
        if not instance.tiers or len(sizes) == len(options):
            rankings[names[agent]] = [names[option] for option in options]
            continue
        written = side.lists[number] if side and side.lists else ()
        if written is not order.written:
            order = _TieOrder(written, names, folded)
        left = iter(options)
        rankings[names[agent]] = [
            names[next(left)] if size == 1 else order.of(frozenset(islice(left, size)))
            for size in sizes.values()
        ]
    return rankings


class _TieOrder:
    """The order of tied options in one written list. Those that it does not tie go by number."""

    def __init__(self, written: Any, names: Sequence[str], folded: Callable[[str], str]) -> None:
        self.written, self._names, self._folded = written, names, folded
        ties = (entry for entry in written if isinstance(entry, list | tuple))
        self._places = {folded(str(name)): place for tie in ties for place, name in enumerate(tie)}
        self._known: dict[frozenset[int], list[str]] = {}

    def of(self, tie: frozenset[int]) -> list[str]:
        if tie not in self._known:
            names = [self._names[option] for option in sorted(tie)]
            if self._places:
                names.sort(key=lambda name: self._places.get(self._folded(name), 0))
            self._known[tie] = names
        return list(self._known[tie])
