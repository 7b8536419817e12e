"""The linear constraints on a lottery rule, with a column for the chance of each outcome."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from mechaudit.model.profile import Rankings
from mechaudit.results.impossibility import Dominance
from mechaudit.synthesis.space import Space, tests_of, without
from mechaudit.synthesis.symmetry import Renaming, orbits

# Coefficients by column. It must come to at least 0.
Form = dict[int, int]


class Columns:
    """Outcomes that a renaming of `group` takes into each other share a column.

    Attributes:
        at: for each profile, the column of each allowed outcome.
        firsts: for one profile of each orbit, how many of its outcomes each column has.
    """

    def __init__(
        self, space: Space, profiles: Sequence[Rankings], group: Sequence[Renaming]
    ) -> None:
        self.space, self.group, self.count = space, group, 0
        self.at: dict[Rankings, dict[int, int]] = {profile: {} for profile in profiles}
        self.firsts: dict[Rankings, Counter[int]] = {}
        for first, images in orbits(profiles, group, space.effort.tick).items():
            for o in space.allowed(first):
                if o not in self.at[first]:
                    self._add(first, o, images)
            self.firsts[first] = Counter(self.at[first].values())

    def _add(self, first: Rankings, outcome: int, images: Sequence[Rankings]) -> None:
        self.at[first][outcome] = self.count
        for each, image in zip(self.group[1:], images[1:], strict=True):
            self.at[image][each.outcomes[outcome]] = self.count
        self.count += 1

    def form(self, *parts: tuple[Rankings, int, Mapping[int, int] | Sequence[int]]) -> Form:
        """The sum of (profile, factor, an amount for each outcome)."""
        form: Form = defaultdict(int)
        for profile, factor, amounts in parts:
            for o, column in self.at[profile].items():
                form[column] += factor * amounts[o]
        return {column: amount for column, amount in form.items() if amount}

    def dominances(self) -> Iterator[tuple[Dominance, Form]]:
        """Every constraint of the properties that can fail, once."""
        seen: set[frozenset[tuple[int, int]]] = set()
        held = self.space.held
        for profile, place, term in self._places():
            options = self.space.market.options(term.agent)
            for segment, sign in tests_of(term.truth[term.agent], options):
                # In another's place, the agent's own partner is that other.
                swapped = tuple(term.agent if x == term.other else x for x in segment)
                own, theirs = held(term.agent, segment), held(term.other, swapped)
                least = min(sign * own[o] for o in self.at[profile])
                if any(sign * theirs[o] > least for o in self.at[place]):
                    form = self.form((profile, sign, own), (place, -sign, theirs))
                    if form and (key := frozenset(form.items())) not in seen:
                        seen.add(key)
                        yield term._replace(options=segment), form

    def _places(self) -> Iterator[tuple[Rankings, Rankings, Dominance]]:
        """(a profile, another or the same, whose lottery at the one beats whose at the other)"""
        space, agents = self.space, self.space.demands.agents
        reach = defaultdict(list)
        for profile in self.at:
            for agent in agents:
                reach[agent, without(profile, [agent])].append(profile)
        for profile in self.firsts:
            space.effort.tick()
            for agent in agents:
                yield from ((profile, profile, term) for term in self._envy(profile, agent))
                lies = [each for each in reach[agent, without(profile, [agent])] if each != profile]
                truths = {each[agent]: each for each in space.truths(profile, [agent])}
                for (asked, _), truth, lie in product(space.lies, truths.values(), lies):
                    yield profile, lie, Dominance(asked.name, truth, agent, (), agent, lie[agent])

    def _envy(self, profile: Rankings, agent: int) -> Iterator[Dominance]:
        space, market = self.space, self.space.market
        side = market.left if agent < market.n else market.right
        for truth in space.truths(profile):
            for asked, encoding in space.required:
                for other in side:
                    if other != agent and encoding.outdoes(
                        truth, agent, other, space.demands.agents
                    ):
                        yield Dominance(asked.name, truth, agent, (), other)
