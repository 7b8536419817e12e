"""Renamings of the agents that keep the question as it is.

If the constraints are linear, the average of a lottery rule over all renamings meets them too, and
its ratio is no worse. So only symmetric lottery rules need be searched. Nothing of the kind holds
for rules without chance, or for ordinal efficiency.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import chain, permutations, product

from mechaudit.model.exact import mask_of, members
from mechaudit.model.profile import Rankings
from mechaudit.problems import BUILT_IN
from mechaudit.results.impossibility import Dominance, Weighting
from mechaudit.synthesis.space import Ranking, Space


class Renaming:
    """Agent a becomes `names[a]`."""

    def __init__(self, space: Space, names: Sequence[int]) -> None:
        self._space, self._names = space, names
        self._sources = sorted(space.market.agents, key=names.__getitem__)

    def ranking(self, ranking: Iterable[int]) -> Ranking:
        return tuple(map(self._names.__getitem__, ranking))

    def profile(self, profile: Rankings) -> Rankings:
        return tuple(self.ranking(profile[source]) for source in self._sources)

    @cached_property
    def outcomes(self) -> list[int]:
        """What each outcome becomes."""
        places = {bundles: o for o, bundles in enumerate(self._space.bundles)}
        return [
            places[tuple(mask_of(self.ranking(members(bundles[a]))) for a in self._sources)]
            for bundles in self._space.bundles
        ]

    def weighting(self, term: Weighting) -> Weighting:
        goal, source = self._space.demands.goal, self._sources
        weights = tuple(term.weights[goal.index[source[a], source[b]]] for a, b in goal.edges)
        return Weighting(self.profile(term.profile), weights)

    def term(self, term: Dominance | Weighting) -> Dominance | Weighting:
        if isinstance(term, Weighting):
            return self.weighting(term)
        return term._replace(
            truth=self.profile(term.truth),
            agent=self._names[term.agent],
            options=self.ranking(term.options),
            other=self._names[term.other],
            lie=term.lie and self.ranking(term.lie),
        )


def no_symmetry(space: Space) -> list[Renaming]:
    return [Renaming(space, space.market.agents)]


def renamings(space: Space) -> list[Renaming]:
    """All that exchange agents of one side and capacity who count alike, the identity first."""
    market = space.market
    if market.kind not in BUILT_IN or len(set(space.bundles)) < len(space.bundles):
        return no_symmetry(space)
    classes = defaultdict(list)
    for a in market.agents:
        classes[a < market.n, market.capacity(a), a in space.demands.agents].append(a)
    sources = list(chain(*classes.values()))
    return [
        Renaming(space, [name for _, name in sorted(zip(sources, chain(*each), strict=True))])
        for each in product(*map(permutations, classes.values()))
    ]


def orbits(
    profiles: Iterable[Rankings], group: Sequence[Renaming], tick: Callable[[], None]
) -> dict[Rankings, list[Rankings]]:
    """The first profile of each orbit, with its image under each renaming."""
    found: dict[Rankings, list[Rankings]] = {}
    seen: set[Rankings] = set()
    for profile in profiles:
        if profile not in seen:
            tick()
            found[profile] = [each.profile(profile) for each in group]
            seen.update(found[profile])
    return found


def keeps_allowed(space: Space, group: Sequence[Renaming]) -> bool:
    """Whether the properties of one profile ignore names. Those that users write need not."""
    return all(
        {each.outcomes[o] for o in space.allowed(first)} == set(space.allowed(image))
        for first, images in orbits(space.profiles(), group, space.effort.tick).items()
        for each, image in zip(group, images, strict=True)
    )
