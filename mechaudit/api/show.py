"""`show`: what the reader understands of an input."""

from itertools import groupby
from operator import itemgetter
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
    """Each agent's ranking, with the members of a tie in the order of the input."""
    rankings: dict[str, NamedRanking] = {}
    for number, agent in enumerate(agents):
        names = [instance.names[option] for option in instance.rankings[agent]]
        tiers = instance.tiers[agent] if instance.tiers else range(len(names))
        if len(set(tiers)) == len(names):
            rankings[instance.names[agent]] = list(names)
            continue
        written = _places(side.lists[number] if side and side.lists else ())
        options = zip(tiers, instance.rankings[agent], names, strict=True)
        ordered = sorted(options, key=lambda x: (x[0], written.get(fold(x[2]), 0), x[1]))
        ties = [[name for _, _, name in tie] for _, tie in groupby(ordered, itemgetter(0))]
        rankings[instance.names[agent]] = [tie if len(tie) > 1 else tie[0] for tie in ties]
    return rankings


def _places(entries: Any) -> dict[str, int]:
    ties = (entry for entry in entries if isinstance(entry, list | tuple))
    return {fold(name): place for tie in ties for place, name in enumerate(tie)}
