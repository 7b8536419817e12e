"""The properties under constraints, written a second time, by brute force and without mechaudit.

A market is an instance's JSON, by name, in which each list is a list of tiers. An outcome is a
frozenset of (agent, option) pairs. Every judgement lists outcomes, moves or coalitions.
"""

import itertools
from collections import Counter
from functools import cached_property

from scipy.optimize import linprog


def subsets(things, most):
    sizes = range(min(most, len(things)) + 1)
    return [each for size in sizes for each in itertools.combinations(things, size)]


class Rules:
    """What a market allows, whatever the lists are."""

    def __init__(self, left, right, quota=1, **terms):
        self.left, self.right, self.quota, self.terms = left, right, quota, terms
        for key in ("capacities", "groups", "minimums", "fixed", "owns", "types", "reserves"):
            setattr(self, key, terms.get(key, {}))

    def seats(self, agent):
        return self.quota if agent in self.left else self.capacities[agent]

    def keeps_groups(self, outcome):
        loads = ((g, sum(b in g["members"] for _, b in outcome)) for g in self.groups.values())
        return all(load <= group["capacity"] for group, load in loads)

    def feasible(self, outcome):
        held = Counter(agent for pair in outcome for agent in pair)
        return (
            all(count <= self.seats(agent) for agent, count in held.items())
            and all(count >= self.minimums.get(agent, 0) for agent, count in held.items())
            and self.keeps_groups(outcome)
            and set(self.fixed.items()) <= outcome
        )

    @cached_property
    def allocations(self):
        bundles = itertools.product(subsets(self.right, self.quota), repeat=len(self.left))
        return [
            frozenset((a, b) for a, held in zip(self.left, each, strict=True) for b in held)
            for each in bundles
        ]

    @cached_property
    def outcomes(self):
        return list(filter(self.feasible, self.allocations))


def partners(outcome, agent):
    return [a if b == agent else b for a, b in outcome if agent in (a, b)]


class World:
    """A market, the lists of those who rank, and who counts."""

    def __init__(self, rules, lists, counted):
        self.rules, self.lists, self.counted = rules, lists, counted

    def rank(self, agent, other):
        """Lower is better. Nothing, which is None, lies between the listed and the rest."""
        tiers = self.lists[agent]
        places = (place for place, tier in enumerate(tiers) if other in tier)
        return next(places, len(tiers) + (other is not None))

    def accepts(self, agent, other):
        return agent not in self.lists or self.rank(agent, other) < self.rank(agent, None)

    def seats(self, outcome, agent):
        held = partners(outcome, agent)
        return held + [None] * (len(held) < self.rules.seats(agent))

    def moves(self, outcome, a, b):
        """The outcomes in which a has b in place of something worse, and nobody else moves."""
        if (a, b) in outcome or not self.accepts(a, b):
            return []
        worse = (x for x in self.seats(outcome, a) if self.rank(a, b) < self.rank(a, x))
        return [outcome - {(a, x)} | {(a, b)} for x in worse]

    def obstacle(self, outcome, a, b):
        rules, moves = self.rules, self.moves(outcome, a, b)
        tests = {
            "fixed": a in rules.fixed,
            "not-eligible": not self.accepts(b, a),
            "full": len(partners(outcome, b)) == rules.seats(b),
            "group-full": not any(map(rules.keeps_groups, moves)),
            "below-minimum": not any(map(rules.feasible, moves)),
        }
        return next((reason for reason, met in tests.items() if met), "open")

    def chooses(self, b, held, a):
        """Whether b keeps a when one of `held` and a must go. Every tie goes against a."""
        rules = self.rules
        chosen = [x for x in held if x in rules.fixed and rules.fixed[x] == b]
        queue = sorted({*held, a} - {*chosen}, key=lambda x: (self.rank(b, x), x == a))
        queue = [x for x in queue if self.accepts(b, x)]
        for kind, seats in rules.reserves.get(b, {}).items():
            used = sum(rules.types.get(x) == kind for x in chosen)
            chosen += [x for x in queue if rules.types.get(x) == kind][: max(0, seats - used)]
        if a in chosen and len(chosen) > len(held):
            # Reserves and fixed agents want every seat. Then only one of its own type makes way.
            alike = (x for x in queue if rules.types.get(x) == rules.types.get(a))
            return list(alike)[-1] != a
        chosen += [x for x in queue if x not in chosen]
        return a in chosen[: len(held)]

    def admits(self, outcome, moved, a, b):
        """Whether b agrees to the move, alone or with one leaving, and that is feasible."""
        rules, held = self.rules, partners(outcome, b)
        if a in rules.fixed or not self.accepts(b, a):
            return False
        replacing = any(rules.feasible(moved - {(x, b)}) for x in held)
        return rules.feasible(moved) or (replacing and self.chooses(b, held, a))

    def couples(self):
        pairs = itertools.product(self.rules.left, self.rules.right)
        return [(a, b) for a, b in pairs if a in self.counted or b in self.counted]

    def blocking(self, outcome):
        return {
            (a, b)
            for a, b in self.couples()
            if any(self.admits(outcome, moved, a, b) for moved in self.moves(outcome, a, b))
        }

    def unlisted(self, outcome):
        chosen = outcome - set(self.rules.fixed.items())
        return {(x, y) for a, b in chosen for x, y in ((a, b), (b, a)) if not self.accepts(x, y)}

    def unstable(self, outcome):
        unlisted = {pair for pair in self.unlisted(outcome) if set(pair) & set(self.counted)}
        return unlisted | self.blocking(outcome)

    def wasted(self, outcome):
        found = set()
        for a, b in set(self.couples()) - outcome:
            wants = a in self.counted and self.moves(outcome, a, b)
            if wants and self.obstacle(outcome, a, b) == "open":
                found.add((a, b))
            free = None in self.seats(outcome, a) and self.accepts(a, b)
            if b in self.counted and free and self.admits(outcome, outcome | {(a, b)}, a, b):
                found.add((a, b))
        return found

    def parted(self, outcome):
        def first(a, b):
            return self.lists[a][:1] == [[b]]

        return {(a, b) for a, b in self.blocking(outcome) if first(a, b) and first(b, a)}

    def worse_off(self, outcome):
        found = {a for a, _ in self.unlisted(outcome)}
        for a, own in self.rules.owns.items():
            best = min(self.rank(a, x) for x in self.seats(outcome, a))
            if a not in self.rules.fixed and self.rank(a, own) < best and self.accepts(a, own):
                found.add(a)
        return found & set(self.counted)

    def core_gainers(self, outcome):
        owns, found = self.rules.owns, set()
        owners = [a for a in owns if a not in self.rules.fixed]
        now = {a: self.rank(a, self.seats(outcome, a)[0]) for a in owners}
        for members in subsets(owners, len(owners)):
            stock = [owns[a] for a in members] + [None] * len(members)
            for shared in set(itertools.permutations(stock, len(members))):
                gets = dict(zip(members, shared, strict=True))
                if all(
                    self.rank(a, b) <= now[a]
                    and (b is None or (self.accepts(a, b) and (b == owns[a] or self.accepts(b, a))))
                    for a, b in gets.items()
                ):
                    found |= {a for a, b in gets.items() if self.rank(a, b) < now[a]}
        return found & set(self.counted)

    def scores(self, agent, held):
        """How much it has of each top segment, and minus how much of each unlisted option."""
        side = self.rules.right if agent in self.rules.left else self.rules.left
        tiers = range(len(self.lists[agent]))
        top = [sum(self.rank(agent, x) <= place for x in held) for place in tiers]
        return top + [-held.count(x) for x in side if not self.accepts(agent, x)]

    def welfare(self, outcome):
        return [x for agent in self.counted for x in self.scores(agent, partners(outcome, agent))]

    def limits(self, outcome):
        """Those who do not count may get no more of anyone whom they do not list."""
        pairs = itertools.product(self.rules.left, self.rules.right)
        return [
            -((a, b) in outcome)
            for a, b in pairs
            for x, y in ((a, b), (b, a))
            if x not in self.counted and not self.accepts(x, y)
        ]

    @cached_property
    def _table(self):
        return {each: (self.welfare(each), self.limits(each)) for each in self.rules.outcomes}

    def improvements(self, outcome):
        welfare, limits = self._table[outcome]
        return [
            rival
            for rival, (new, kept) in self._table.items()
            if new != welfare
            and all(x >= y for x, y in zip(new + kept, welfare + limits, strict=True))
        ]

    def is_dominated(self, outcomes):
        """Whether a lottery over feasible outcomes beats an even chance of these."""
        columns = [welfare + limits for welfare, limits in self._table.values()]
        rows = zip(*(itertools.chain(*self._table[each]) for each in outcomes), strict=True)
        now = [sum(row) / len(outcomes) for row in rows]
        totals = {each: sum(welfare) for each, (welfare, _) in self._table.items()}
        if not now:
            return False
        losses = [[-x for x in row] for row in zip(*columns, strict=True)]
        costs, whole = [-x for x in totals.values()], [[1] * len(columns)]
        best = linprog(costs, losses, [-x for x in now], whole, [1])
        return -best.fun > sum(map(totals.get, outcomes)) / len(outcomes) + 1e-7

    def gains_from(self, outcome, agent, other):
        mine, theirs = (self.scores(agent, partners(outcome, x)) for x in (agent, other))
        return any(y > x for x, y in zip(mine, theirs, strict=True))

    def peers(self):
        sides = self.rules.left, self.rules.right
        return [pair for side in sides for pair in itertools.permutations(side, 2)]

    def envious(self, outcome):
        pairs = (x for x in self.peers() if x[0] in self.counted and x[0] not in self.rules.fixed)
        return {a for a, b in pairs if self.gains_from(outcome, a, b)}

    def unequal(self, outcome):
        rules = self.rules
        reserved = {kind for seats in rules.reserves.values() for kind in seats}
        unique = {*rules.fixed, *rules.fixed.values(), *rules.owns.values()}

        def traits(x):
            groups = [name for name, group in rules.groups.items() if x in group["members"]]
            terms = rules.owns.get(x), rules.minimums.get(x), rules.reserves.get(x), groups
            return list(map(set, self.lists[x])), {rules.types.get(x)} & reserved, terms

        return {
            (a, b)
            for a, b in self.peers()
            if {a, b} <= set(self.counted) - unique and traits(a) == traits(b)
            if self.gains_from(outcome, a, b)
        }


FLAWS = {
    "efficient": World.improvements,
    "stable": World.unstable,
    "non-wasteful": World.wasted,
    "mutual-first": World.parted,
    "envy-free": World.envious,
    "equal-treatment": World.unequal,
    "individually-rational": World.worse_off,
    "core": World.core_gainers,
}
