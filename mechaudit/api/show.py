"""`show`: what the reader understands of an input."""

from collections import Counter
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

    Where schools rank by lot or by one column, all have one written list. They share one ranking.
    """
    rankings: dict[str, NamedRanking] = {}
    names, folded = instance.names, cache(fold)
    shared = instance.left and instance.weights is None  # Else the list is not all that counts.
    previous = None
    for number, agent in enumerate(agents):
        written = side.lists[number] if side and side.lists else ()
        if shared and written and written is previous:
            rankings[names[agent]] = rankings[names[agent - 1]]
            continue
        options, previous = instance.rankings[agent], written
        sizes = Counter(instance.tiers[agent]) if instance.tiers else None
        if sizes is None or len(sizes) == len(options):
            rankings[names[agent]] = [names[option] for option in options]
            continue
        ties = (entry for entry in written if isinstance(entry, list | tuple))
        places = {folded(str(name)): place for tie in ties for place, name in enumerate(tie)}
        left = iter(options)
        tiers = ([names[x] for x in sorted(islice(left, size))] for size in sizes.values())
        rankings[names[agent]] = [
            tie[0] if len(tie) == 1 else sorted(tie, key=lambda x: places.get(folded(x), 0))
            for tie in tiers
        ]
    return rankings
