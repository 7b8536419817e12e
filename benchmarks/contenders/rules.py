"""The rules that every tool is given, and what it means for a lie to pay.

Two of the tools run where mechaudit is not installed, so this file imports only the standard
library. Its rules restate those of `mechaudit.mechanisms` for full lists; a test compares them.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction


def house_sd(prefs, coins):
    free, pairs = set(prefs.right), []
    for agent in prefs.left:
        pairs.append((agent, prefs.top(agent, free)))
        free.remove(pairs[-1][1])
    return pairs


def house_boston(prefs, coins):
    """In round r, each waiting agent in turn takes its r-th choice if that is still free."""
    untried, owner = {agent: set(prefs.right) for agent in prefs.left}, {}
    while untried:
        for agent in list(untried):
            house = prefs.top(agent, untried[agent])
            untried[agent].remove(house)
            if owner.setdefault(house, agent) == agent:
                del untried[agent]
    return [(agent, house) for house, agent in owner.items()]


def deferred_acceptance(prefs, coins):
    untried, held = {agent: set(prefs.right) for agent in prefs.left}, {}
    for proposer in prefs.left:
        while proposer is not None:
            receiver = prefs.top(proposer, untried[proposer])
            untried[proposer].remove(receiver)
            rival = held.get(receiver)
            if rival is None or prefs.top(receiver, {proposer, rival}) == proposer:
                held[receiver], proposer = proposer, rival
    return [(proposer, receiver) for receiver, proposer in held.items()]


def _dictatorship(prefs, next_dictator):
    free, pairs = set(prefs.agents), []
    while len(free) > 1:
        dictator = next_dictator(free)
        free.remove(dictator)
        pairs.append((dictator, prefs.top(dictator, free)))
        free.remove(pairs[-1][1])
    return pairs


def rsd(prefs, coins):
    return _dictatorship(prefs, coins.choice)


def _path_from(prefs, path):
    available = set(prefs.agents).difference(path)
    while len(available) > 1:
        path.append(prefs.top(path[-1], available))
        available.remove(path[-1])
    return [*path, *available]


def serial_tour(prefs, coins):
    return _path_from(prefs, coins.sample(prefs.agents, 2))


def tour_with_chosen_first_edge(prefs, coins):
    return _path_from(prefs, [coins.choice(prefs.agents)])


def hybrid_returning_anchor(prefs, coins):
    """With k = 4."""
    available, chosen = set(prefs.agents), []
    for _ in range(2):
        anchor, other = coins.sample(available, 2)
        first = anchor if coins.flip() else prefs.top(anchor, available - {anchor, other})
        chosen += [first, other]
        available.difference_update(chosen)
    return chosen


def sd_by_popularity(prefs, coins):
    votes = Counter(prefs.top(agent, prefs.agents) for agent in prefs.agents)
    return _dictatorship(prefs, lambda free: min(free, key=lambda agent: (-votes[agent], agent)))


def _in_turn(agents):
    return list(zip(agents[::2], agents[1::2], strict=False))


def sd_with_rare_profile(prefs, coins):
    agents = prefs.agents
    if all(prefs.top(agent, agents) == (agent + 1) % len(agents) for agent in agents):
        return _in_turn([agents[0], agents[-1], *agents[1:-1]])
    return _dictatorship(prefs, min)


_ONE_IN_A_BILLION = Fraction(1, 10**9)


def rsd_with_rare_coin(prefs, coins):
    if coins.flip(_ONE_IN_A_BILLION):
        second = prefs.top(0, set(prefs.agents) - {prefs.top(0, prefs.agents)})
        return _in_turn([0, second, *(agent for agent in prefs.agents[1:] if agent != second)])
    return rsd(prefs, coins)


RULES = {
    "house-sd": (house_sd, "one-sided"),
    "house-boston": (house_boston, "one-sided"),
    "deferred-acceptance": (deferred_acceptance, "two-sided"),
    "rsd": (rsd, "matching"),
    "serial-tour": (serial_tour, "tour"),
    "tour_with_chosen_first_edge": (tour_with_chosen_first_edge, "tour"),
    "hybrid_returning_anchor": (hybrid_returning_anchor, "subgraph"),
    "sd_by_popularity": (sd_by_popularity, "matching"),
    "sd_with_rare_profile": (sd_with_rare_profile, "matching"),
    "rsd_with_rare_coin": (rsd_with_rare_coin, "matching"),
}


class Question:
    """Can anyone gain under this rule at size n? With two sides, only the left may lie."""

    def __init__(self, name, n):
        self.rule, self.problem = RULES[name]
        self.n, two_sides = n, self.problem.endswith("sided")
        self.agents = tuple(range(2 * n if two_sides else n))
        self.left, self.right = self.agents[:n], self.agents[n:]
        self.reporters = self.left if self.problem == "one-sided" else self.agents
        self.options = [
            tuple(b for b in self.agents if ((a < n) != (b < n) if two_sides else a != b))
            for a in self.reporters
        ]

    def profile_count(self):
        return math.prod(math.factorial(len(options)) for options in self.options)

    def bundles(self, profile, script):
        """What each agent gets under these rankings, when the draws go as `script` says."""

        def top(agent, among):
            for option in profile[agent]:
                if option in among:
                    return option

        return self.run(top, Script(script))

    def run(self, top, coins):
        outcome = self.rule(Preferences(self.agents, self.left, self.right, top), coins)
        held = [()] * len(self.agents)
        if self.problem == "subgraph":
            for agent in outcome:
                held[agent] = tuple(sorted(set(outcome) - {agent}))
        elif self.problem == "tour":
            for place, agent in enumerate(outcome):
                held[agent] = tuple(sorted((outcome[place - 1], outcome[(place + 1) % self.n])))
        else:
            for a, b in outcome:
                held[a], held[b] = (b,), (a,)
        return tuple(held[: self.n])

    def scripts(self):
        """Every way for the draws to go. In these rules, reports never change a draw's size."""
        found, script = [], []
        while True:
            coins = Script(script)
            self.run(lambda agent, among: min(set(among) - {agent}), coins)
            script = [*script, *[0] * (len(coins.sizes) - len(script))]
            found.append(tuple(script))
            while script and script[-1] + 1 == coins.sizes[len(script) - 1]:
                script.pop()
            if not script:
                return found
            script[-1] += 1


@dataclass(slots=True)
class Preferences:
    agents: tuple
    left: tuple
    right: tuple
    top: Callable


class Script:
    """Coins whose draws have the given answers, and then 0. A flip's answer 0 is True."""

    def __init__(self, answers):
        self.answers, self.sizes = answers, []

    def below(self, size):
        self.sizes.append(size)
        return self.answers[len(self.sizes) - 1] if len(self.sizes) <= len(self.answers) else 0

    def choice(self, items):
        return sorted(items)[self.below(len(items))]

    def sample(self, items, k):
        pool = sorted(items)
        return [pool.pop(self.below(len(pool))) for _ in range(k)]

    def flip(self, p=None):
        return self.below(2) == 0


def pays(ranking, truthful, lying):
    """Whether some top segment of the true ranking holds more of the lying bundle."""
    lead = 0
    for option in ranking:
        lead += (option in lying) - (option in truthful)
        if lead > 0:
            return True
    return False
