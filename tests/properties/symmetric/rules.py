"""Generated rules that are symmetric by construction. Each family takes `(rng, setting, groups)`.

A family aims at a mix of verdicts but promises none: the ordinary search decides.
"""

import dataclasses
import functools
import itertools
import random
from fractions import Fraction

from mechaudit import Lottery, mechanisms
from mechaudit.model.market import Quotas
from mechaudit.model.preferences import Preferences
from mechaudit.model.problems import market_of
from mechaudit.model.profile import Profile
from tests.soundness import families
from tests.soundness.trees import outcomes

RARE = Fraction(1, 10**9)


def groups_of(setting, declared):
    sides = {"left": setting.left, "right": setting.right}
    return [agents for side, agents in sides.items() if agents and declared in (side, "all")]


def renamings(setting, groups):
    for orders in itertools.product(*map(itertools.permutations, groups)):
        moved = dict(zip(itertools.chain(*groups), itertools.chain(*orders), strict=True))
        yield [moved.get(agent, agent) for agent in setting.agents]


def relabelled(outcome, label):
    return [label[x] if isinstance(x, int) else tuple(label[y] for y in x) for x in outcome]


def by_roles(rng, setting, groups):
    """Dictators with twists, which know an agent only by when it first came up."""
    seed, twisted = rng.random(), rng.choice([0, 0.03, 0.1, 0.4])

    @functools.cache
    def twist(story):
        luck = random.Random(f"{seed} {story}")
        return luck.randrange(1, 8) if luck.random() < twisted else 0, luck.random()

    return lambda prefs, coins: _RolePlay(setting, groups, twist, prefs, coins).outcome()


class _RolePlay:
    def __init__(self, setting, groups, twist, prefs, coins):
        self.setting, self.twist, self.prefs, self.coins = setting, twist, prefs, coins
        self.roles = [a for a in prefs.agents if not any(a in group for group in groups)]
        self.free, self.pairs, self.story = set(prefs.agents), [], ()

    def told(self, agent):
        if agent is not None and agent not in self.roles:
            self.roles.append(agent)
        role = None if agent is None else (self.roles.index(agent), agent < self.setting.n)
        self.story += (role,)
        return agent

    def partners(self, agent, among):
        return {x for x in among if x in self.setting.options(agent)}

    def turn(self, dictator):
        """Twists 1 to 7: second choice, veto, coin, rare coin, lot, thief, bystander."""
        twist, luck = self.twist(self.story)
        options = self.partners(dictator, self.free)
        if twist == 6:
            options = self.partners(dictator, self.prefs.agents)
        if twist == 7 and options:
            options.remove(self.told(self.coins.choice(options)))
        best = self.told(self.prefs.top(dictator, options))
        if best is None:
            return None
        if twist == 1 or (twist == 4 and self.coins.flip(RARE if luck < 0.5 else 1 - RARE)):
            return self.told(self.prefs.top(dictator, options - {best}))
        if twist == 2 and best in self.setting.reporters:
            liked = self.told(self.prefs.top(best, self.free | {dictator}))
            return None if liked is None else best
        if twist == 3 and self.coins.choice(range(len(self.setting.agents))) == 1:
            return None
        if twist == 5:
            return self.told(self.coins.choice(options))
        return best

    def outcome(self):
        for _ in self.setting.left:
            if not (dictators := self.free.intersection(self.prefs.left)):
                break
            dictator = self.told(self.coins.choice(dictators))
            self.free.remove(dictator)
            if (partner := self.turn(dictator)) is not None:
                self.pairs = [pair for pair in self.pairs if partner not in pair]
                self.pairs.append((dictator, partner))
                self.free.discard(partner)
        if self.setting.problem == "subgraph":
            keep = self.twist(("members",))[1] < 0.7
            return {agent for pair in self.pairs for agent in pair[keep:]}
        return self.pairs


class _Renamed(Preferences):
    """Role r is played by agent `cast[r]`."""

    def __init__(self, prefs, cast):
        super().__init__(dataclasses.replace(prefs.market))
        self._prefs, self._cast = prefs, cast

    def top(self, agent, among):
        best = self._prefs.top(self._cast[agent], [self._cast[x] for x in among if x is not None])
        return None if best is None else self._cast.index(best)

    def _top_edge(self, among):
        raise NotImplementedError


def cast_by_lot(rng, setting, groups):
    """Any rule, with its roles dealt out by lot: from the agents, or by one number."""
    kinds = families.menus, families.menus, families.leaky, families.one_profile, families.nosy
    rule, casts = rng.choice(kinds)(rng, setting), list(renamings(setting, groups))
    by_number = rng.random() < 0.5

    def function(prefs, coins):
        cast = coins.choice(casts) if by_number else list(setting.agents)
        for group in () if by_number else groups:
            cast[group[0] : group[-1] + 1] = coins.shuffle(prefs.agents[group[0] : group[-1] + 1])
        return relabelled(rule(_Renamed(prefs, cast), coins), cast)

    return function


def every_cast(rng, setting, groups):
    """No coins. It returns the lottery over all the ways to deal out the roles of some rule."""
    kinds = families.menus, families.menus, families.leaky, families.one_profile
    rule, casts = rng.choice(kinds)(rng, setting, draws=0), list(renamings(setting, groups))
    return lambda prefs, coins: Lottery(
        (Fraction(1, len(casts)), relabelled(rule(_Renamed(prefs, cast), None), cast))
        for cast in casts
    )


def hidden_favourite(rng, setting, groups):
    """A dictatorship that treats one agent worse, whom it draws by an index."""
    usual, group = by_roles(rng, setting, groups), rng.choice(groups)
    rare = rng.random() < 0.5

    def function(prefs, coins):
        marked = group[coins.choice(range(len(group)))]
        pairs = usual(prefs, coins)
        if isinstance(pairs, set):
            return pairs - {marked}
        return [pair for pair in pairs[: 1 if rare else 0] if marked not in pair] or pairs[1:]

    return function


def one_orbit(rng, setting, groups):
    """No coins. Truthful for the left, but for the outcome of one profile and its renamings."""
    usual = _deterministic(rng, setting, groups)
    profile = [rng.choice(setting.reports(agent)) for agent in setting.agents]
    odd, table = rng.choice(outcomes(setting)), {}
    for new in renamings(setting, groups) if rng.random() < 0.8 else ():
        lists = {new[agent]: tuple(new[x] for x in each) for agent, each in enumerate(profile)}
        key = tuple(lists[agent] for agent in setting.agents)
        table.setdefault(key, []).append(relabelled(odd, new))

    def function(prefs, coins):
        odd_ones = table.get(tuple(tuple(prefs.ranking(agent)) for agent in prefs.agents), [])
        return odd_ones[0] if len(odd_ones) == 1 else usual(prefs, coins)

    return function


def _deterministic(rng, setting, groups):
    def mutual_firsts(prefs, coins):
        firsts = {agent: prefs.top(agent, prefs.agents) for agent in setting.reporters}
        return [(a, b) for a, b in firsts.items() if b is not None and a < b and firsts.get(b) == a]

    rules = [lambda prefs, coins: []]
    if setting.problem in ("matching", "two-sided"):
        rules.append(mutual_firsts)
    if setting.problem == "two-sided" and not setting.quotas:
        rules += [mechanisms.deferred_acceptance.function] * 3 + [mechanisms.boston.function]
    if setting.m and setting.left not in groups:
        rules += [mechanisms.house_sd.function] * 3
    return rng.choice(rules)


class _Flips(families._Draws):
    def flip(self, p=0.5):
        return self.rng.random() < p


def as_plain(function, setting):
    market = market_of(
        setting.problem, setting.n, setting.m, setting.capacities, setting.incomplete
    )
    market = market.amended(Quotas(setting.quotas), max_list=setting.max_list)

    def plain(*inputs):
        *sides, rng = inputs
        lists = sides[0] | sides[-1]
        prefs = Profile(market, [lists[agent] for agent in setting.agents]).preferences()
        return function(prefs, _Flips(rng))

    return plain


FAMILIES = (
    *(by_roles, one_orbit, by_roles, cast_by_lot, one_orbit),
    *(by_roles, hidden_favourite, one_orbit, every_cast),
)
