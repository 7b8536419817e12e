"""The definitions of an audit, written out a second time and as plainly as possible.

Nothing here or in `enumerator.py` imports mechaudit, so a fault in its preferences, coins,
bundles, gain test or cycle test shows as a disagreement.
"""

import graphlib
import itertools
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

TOLERANCE = Fraction(1, 10**9)


@dataclass(frozen=True)
class Setting:
    """A problem and its size. `capacities` has one entry for each right agent, or none.

    `quotas` is the same for the left. With `short_side`, only that side's lists are incomplete.
    """

    problem: str
    n: int
    m: int = 0
    capacities: tuple = ()
    incomplete: bool = False
    short_side: str = ""
    max_list: int | None = None
    quotas: tuple = ()

    @cached_property
    def agents(self):
        return tuple(range(self.n + self.m))

    @cached_property
    def left(self):
        return self.agents[: self.n]

    @cached_property
    def right(self):
        return self.agents[self.n :]

    @cached_property
    def reporters(self):
        return self.left if self.problem == "one-sided" else self.agents

    def options(self, agent):
        if agent not in self.reporters:
            return ()
        if self.m:
            return self.right if agent in self.left else self.left
        return tuple(other for other in self.agents if other != agent)

    def capacity(self, agent):
        return (*(self.quotas or [1] * self.n), *(self.capacities or [1] * self.m))[agent]

    def true_lists(self, agent):
        """Every order of the agent's options, or with incomplete lists of any subset of them."""
        count, side = len(self.options(agent)), "left" if agent in self.left else "right"
        short = self.incomplete and self.short_side in ("", side)
        return self._lists(agent, range(count + 1) if short else [count])

    def reports(self, agent):
        """What the agent can hand in: a true list, or under a cap any list that is no longer."""
        if self.max_list is None or agent in self.right:
            return self.true_lists(agent)
        return self._lists(agent, range(self.max_list + 1))

    def _lists(self, agent, lengths):
        options = self.options(agent)
        return [each for length in lengths for each in itertools.permutations(options, length)]

    def profiles(self):
        return list(itertools.product(*map(self.true_lists, self.agents)))

    def handed_in(self, profile):
        if self.max_list is None:
            return profile
        return (*(each[: self.max_list] for each in profile[: self.n]), *profile[self.n :])

    def keywords(self):
        """The arguments of `check` for what no instance says."""
        sides = {"short_lists": self.short_side} if self.short_side else {}
        return {"max_list": self.max_list, "quota": self.quotas or None, **sides}

    def __str__(self):
        size = f"{self.n}x{self.m}" if self.m else str(self.n)
        seats = "-seats" + "".join(map(str, self.capacities)) if self.capacities else ""
        terms = "".join(f"-{name}={value}" for name, value in self.keywords().items() if value)
        return f"{self.problem}-{size}{seats}{'-incomplete' * self.incomplete}{terms}"


class Reports:
    """Preferences answered from a concrete profile."""

    def __init__(self, setting, profile):
        self.agents, self.left, self.right = setting.agents, setting.left, setting.right
        self.capacity = setting.capacity
        self.profile = profile

    def ranking(self, agent):
        return self.profile[agent]

    def top(self, agent, among):
        among = set(among)
        for option in self.profile[agent]:
            if option in among:
                return option
        return None

    def prefers(self, agent, x, y):
        order = (*self.profile[agent], None)
        return x in order and (y not in order or order.index(x) < order.index(y))


class Numbers:
    """Coins read from `(numerator, denominator)` pairs, and from 0 once those run out.

    `box` holds, for each draw so far, the numbers that would have given the same result, as
    `(low, high, denominator)` with `high` excluded.
    """

    def __init__(self, numbers=()):
        self.numbers, self.box = numbers, []

    def _next(self):
        return self.numbers[len(self.box)] if len(self.box) < len(self.numbers) else (0, 1)

    def choice(self, items):
        items = _in_order(items)
        top, bottom = self._next()
        index = top * len(items) // bottom
        self.box.append((index, index + 1, len(items)))
        return items[index]

    def flip(self, p=0.5):
        cut, whole = p.as_integer_ratio()
        top, bottom = self._next()
        heads = top * whole < cut * bottom
        self.box.append((0, cut, whole) if heads else (cut, whole, whole))
        return heads

    def sample(self, items, k):
        items = _in_order(items)
        return [items.pop(self.choice(range(len(items)))) for _ in range(k)]

    def shuffle(self, items):
        items = _in_order(items)
        return self.sample(items, len(items))


def _in_order(items):
    return sorted(items) if isinstance(items, set | frozenset) else list(items)


class Generator:
    """What a plain function gets for `rng`: the same draws under the standard library's names."""

    def __init__(self, coins):
        self.choice, self.sample = coins.choice, coins.sample

    def shuffle(self, items):
        items[:] = self.sample(items, len(items))

    def randrange(self, *bounds):
        return self.choice(range(*bounds))

    def randint(self, low, high):
        return self.randrange(low, high + 1)


def frozen(setting, outcome):
    """An outcome as a hashable value, the same however its parts were listed."""
    if setting.problem == "tour":
        return tuple(outcome)
    if setting.problem == "subgraph":
        return frozenset(outcome)
    return frozenset(map(frozenset, outcome))


def bundle(setting, outcome, agent):
    """Those whose weights make up the agent's utility."""
    if setting.problem == "tour":
        place = outcome.index(agent)
        return frozenset({outcome[place - 1], outcome[(place + 1) % len(outcome)]})
    groups = [outcome] if setting.problem == "subgraph" else outcome
    return frozenset(other for group in groups if agent in group for other in group) - {agent}


def shares(setting, chances, agent):
    """How much of each agent is in `agent`'s bundle, given `(probability, outcome)` pairs."""
    held = [0] * len(setting.agents)
    for chance, outcome in chances:
        for other in bundle(setting, outcome, agent):
            held[other] += chance
    return tuple(held)


def pays_by_ranking(ranking, honest, lying, tiers=None, slack=0):
    """Whether some values that follow the ranking favour the shares `lying` over `honest`.

    Listed options are worth at least 0, so it is enough to try each top segment that splits no
    tier. An unlisted option is worth less than 0, by any amount.
    """
    extra = 0
    for place, option in enumerate(ranking):
        extra += lying[option] - honest[option]
        splits_tier = tiers and place + 1 < len(ranking) and tiers[place] == tiers[place + 1]
        if extra > slack and not splits_tier:
            return True
    return _sheds(ranking, honest, lying, slack)


def pays_by_weights(ranking, weights, honest, lying, slack=0):
    """The same when the weights of the listed options are known."""
    gain = sum(weights[option] * (lying[option] - honest[option]) for option in ranking)
    return gain > slack * max(weights) or _sheds(ranking, honest, lying, slack)


def _sheds(ranking, honest, lying, slack):
    unlisted = set(range(len(honest))).difference(ranking)
    return any(honest[option] - lying[option] > slack for option in unlisted)


def utility(values, held):
    return sum(value * share for value, share in zip(values, held, strict=True))


def is_honest(setting, profile):
    """Whether distinct symmetric weights induce the profile: its order on edges has no cycle."""
    order = graphlib.TopologicalSorter()
    for agent in setting.reporters:
        chain = [frozenset({agent, other}) for other in profile[agent]] + ["zero"]
        for heavier, lighter in itertools.pairwise(chain):
            order.add(lighter, heavier)
        for other in set(setting.options(agent)).difference(profile[agent]):
            order.add(frozenset({agent, other}), "zero")
    try:
        order.prepare()
    except graphlib.CycleError:
        return False
    return True


def induced(setting, weights):
    """The profile of a weight matrix. With incomplete lists, only positive edges are listed."""
    return tuple(
        tuple(
            other
            for other in sorted(setting.options(agent), key=lambda other: -weights[agent][other])
            if weights[agent][other] > 0 or not setting.incomplete
        )
        for agent in setting.agents
    )


def edges(setting):
    return [(a, b) for a in setting.reporters for b in setting.options(a) if a < b]


def replaced(profile, agent, report):
    return (*profile[:agent], report, *profile[agent + 1 :])
