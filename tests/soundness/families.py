"""Families of generated mechanisms. Each takes `(rng, setting)` and gives a mechanism's function.

A family aims at a verdict but promises none: the enumerator decides, and tests assert the mix.
"""

import itertools
from collections import Counter
from fractions import Fraction
from functools import partial

from mechaudit import Lottery
from tests.soundness import questions
from tests.soundness.definitions import Reports, is_honest
from tests.soundness.questions import RARE
from tests.soundness.trees import Menus, idle_tree, outcomes, wild_tree


def any_profile(rng, setting):
    return tuple(rng.choice(setting.reports(agent)) for agent in setting.agents)


def menus(rng, setting, **options):
    """Dictators and votes: truthful."""
    return Menus(setting, **options).tree(rng.random())


def leaky(rng, setting, **options):
    """Now and then an agent is asked before its bundle is settled."""
    return menus(rng, setting, leak=0.08, **options)


def wild(rng, setting, **options):
    return wild_tree(rng.random(), setting, **options)


def _on_profile(rng, setting, profile):
    agents = rng.sample(setting.reporters, len(setting.reporters))
    tests = [questions.reports_exactly(rng, setting, agent, profile[agent]) for agent in agents]
    return lambda prefs, coins: all(test(prefs, coins) for test in tests)


def _except_when(rng, usual, condition, odd):
    """`usual`, but `odd` under a condition that is looked at either first or last."""

    def first(prefs, coins):
        return odd if condition(prefs, coins) else usual(prefs, coins)

    def last(prefs, coins):
        outcome = usual(prefs, coins)
        return odd if condition(prefs, coins) else outcome

    return rng.choice([first, last])


def one_profile(rng, setting, **options):
    """Truthful but for the outcome of one profile."""
    usual = menus(rng, setting, **{"draws": 1, **options})
    profile = any_profile(rng, setting)
    odd = rng.choice(outcomes(setting))
    return _except_when(rng, usual, _on_profile(rng, setting, profile), odd)


def rare_coin(rng, setting):
    """Truthful but for a coin of probability 10^-9, at either end or inside the unit interval."""
    usual = menus(rng, setting, draws=0)
    odd = rng.choice([wild, partial(one_profile, draws=0)])(rng, setting)
    at_top = rng.random() < 0.5
    asks = partial(questions.prefers, *_a_comparison(rng, setting))
    other = menus(rng, setting, draws=0)

    def at_an_end(prefs, coins):
        rare = not coins.flip(1 - RARE) if at_top else coins.flip(RARE)
        return (odd if rare else usual)(prefs, coins)

    def inside(prefs, coins):
        heads = coins.flip(Fraction(1, 3) + RARE * asks(prefs, coins))
        return (usual if heads else other)(prefs, coins)

    return rng.choice([at_an_end, inside])


def _a_comparison(rng, setting):
    agent = rng.choice(setting.reporters)
    options = list(setting.options(agent))
    return agent, *rng.sample(options + [None] * (setting.incomplete or len(options) < 2), 2)


# Ways to toss a fair coin. The first four read the same number in the same way.
FAIR_COINS = (
    lambda coins: coins.choice([True, False]),
    lambda coins: coins.choice(range(4)) < 2,
    lambda coins: coins.choice(range(6)) < 3,
    lambda coins: coins.shuffle([True, False])[0],
    lambda coins: coins.choice([False, True]),
    lambda coins: coins.choice(range(4)) % 2 == 0,
    lambda coins: coins.choice([True]) and coins.choice([True, False]),
    lambda coins: coins.choice(range(2)) == coins.choice(range(2)),
)


def redrawn(rng, setting, on_tails=menus, **options):
    """A report changes the number or size of draws but no chance: truthful in expectation."""
    heads, tails = (family(rng, setting, draws=0, **options) for family in (menus, on_tails))
    asks = partial(questions.prefers, *_a_comparison(rng, setting))
    tosses = rng.sample(FAIR_COINS[:4] if rng.random() < 0.3 else FAIR_COINS, 2)

    def mechanism(prefs, coins):
        return (heads if tosses[asks(prefs, coins)](coins) else tails)(prefs, coins)

    return mechanism


def masked(rng, setting):
    """Many lies pay on some coins, and hide the few that pay in expectation."""
    return redrawn(rng, setting, rng.choice([one_profile, punishing]))


def punishing(rng, setting, **options):
    """Nobody gets anything on a profile that no weights induce: truthful among honest agents."""
    usual = menus(rng, setting, **{"draws": 1, **options})
    candidates = (any_profile(rng, setting) for _ in range(100))
    cyclic = next((each for each in candidates if not is_honest(setting, each)), None)
    if cyclic is None:
        return usual
    condition = _on_profile(rng, setting, cyclic)
    if rng.random() < 0.5:
        condition = partial(_all_hold, _a_cycle(rng, setting))
    return _except_when(rng, usual, condition, outcomes(setting)[0])


def _a_cycle(rng, setting):
    """Comparisons by which each agent on a ring likes the next better than the one before."""
    if setting.problem == "two-sided":
        count = min(setting.n, setting.m)
        sides = (rng.sample(side, count) for side in (setting.left, setting.right))
        ring = list(itertools.chain(*zip(*sides, strict=True)))
    else:
        ring = questions.some(rng, setting.agents, 3)
    steps = [(ring[at - 1], ring[at], ring[at - 2]) for at in range(len(ring))]
    return rng.sample(steps, len(steps))


def _all_hold(comparisons, prefs, coins):
    return all(prefs.prefers(*each) for each in comparisons)


def chasing(rng, setting):
    """Pair off along chains of first choices. Chains close into long cycles only if dishonest.

    A tour of four is fixed by the two pairs that it keeps apart, so there last choices are chased.
    """
    if setting.problem in ("subgraph", "one-sided") or (setting.problem, setting.n) == ("tour", 3):
        return punishing(rng, setting)
    priority = rng.sample(setting.agents, len(setting.agents))
    apart, drawn = setting.problem == "tour", rng.random() < 0.3

    def choice_of(agent, free, prefs):
        if apart:
            return next((x for x in reversed(prefs.ranking(agent)) if x in free), None)
        return prefs.top(agent, free)

    def mechanism(prefs, coins):
        free = [agent for agent in priority if prefs.capacity(agent)]
        free, pairs = free[::-1] if drawn and coins.flip() else free, []
        while free:
            chain = free[:1]
            while (best := choice_of(chain[-1], free, prefs)) not in (*chain, None):
                chain.append(best)
            if best is not None:
                pairs.append(tuple(sorted((chain[-1], best))))
            free = [agent for agent in free if agent not in (chain[-1], best)]
        return _built_on(setting, pairs)

    return mechanism


def _built_on(setting, pairs):
    alone = [(agent,) for agent in setting.agents if not any(agent in pair for pair in pairs)]
    if setting.problem == "tour":
        a, b, c, d = itertools.chain(*pairs, *alone)
        return a, c, b, d
    return pairs + alone if setting.problem == "clustering" else pairs


def one_cell(rng, setting):
    """Two draws pick a rule. A report changes how finely they are read; one fine cell is odd."""
    rules = [menus(rng, setting, draws=0) for _ in range(2)]
    sizes = rng.choice([(2, 2), (2, 3), (3, 2)])
    table = {cell: rng.choice(rules) for cell in itertools.product(*map(range, sizes))}
    asks = partial(questions.prefers, *_a_comparison(rng, setting))
    scales = rng.sample([(1, 1), (2, 1), (1, 2), (3, 1)], 2)
    odd_cell = tuple(rng.randrange(size * by) for size, by in zip(sizes, scales[0], strict=True))
    odd = rng.choice([*rules, one_profile(rng, setting, draws=0)])

    def mechanism(prefs, coins):
        scale = scales[asks(prefs, coins)]
        cell = tuple(coins.choice(range(size * by)) for size, by in zip(sizes, scale, strict=True))
        if scale is scales[0] and cell == odd_cell:
            return odd(prefs, coins)
        return table[cell[0] // scale[0], cell[1] // scale[1]](prefs, coins)

    return mechanism


def nosy(rng, setting):
    """Idle questions come first, so that one rule is a different tree behind each answer.

    Such trees agree only through what the answers imply, which is what the auditor's search
    caches, merges and forgets.
    """
    inner = rng.choice([menus, one_profile, one_profile, punishing, chasing])(rng, setting)
    idle = idle_tree(rng.random(), setting, rng.randint(2, 6))

    def mechanism(prefs, coins):
        idle(prefs, coins)
        return inner(prefs, coins)

    return mechanism


FAMILIES = (
    *(menus, one_profile, redrawn, punishing, nosy, rare_coin),
    *(leaky, masked, wild, chasing, nosy, one_cell),
)


def lottery(rng, setting):
    """Stated chances over three rules. A report may move a little chance from one to another."""
    odd = rng.choice([menus, menus, one_profile, punishing, leaky])
    rules = [family(rng, setting, draws=0) for family in (menus, menus, odd)]
    asks = partial(questions.prefers, *_a_comparison(rng, setting))
    number = rng.choice([Fraction, float])
    moved = rng.choice([0, 0, Fraction(1, 10**12), Fraction(1, 10**6)])
    as_shares = bool(setting.m) and rng.random() < 0.5

    def mechanism(prefs, coins):
        shift = moved * asks(prefs, coins)
        chances = [Fraction(1, 10) + shift, Fraction(7, 10) - shift, Fraction(1, 5)]
        parts = [(number(p), rule(prefs, coins)) for p, rule in zip(chances, rules, strict=True)]
        if not as_shares:
            return Lottery(parts)
        total = Counter()
        for p, pairs in parts:
            total.update(dict.fromkeys(pairs, p))
        return Lottery.from_shares(total)

    return mechanism


def plain(rng, setting):
    """A mechanism of another family, rewritten for dicts of lists and a `random.Random`."""
    family = rng.choice([menus, menus, one_profile, redrawn, punishing, leaky, wild])
    inner = family(rng, setting, plain=True)

    def one_pool(rankings, rng):
        outcome = inner(Reports(setting, rankings), _Draws(rng))
        for ranking in rankings.values():
            ranking.clear()
        return outcome

    def two_sides(left, right, rng):
        return one_pool(left | right, rng)

    return two_sides if setting.m else one_pool


class _Draws:
    """Coins that go through each of the explored methods of a `random.Random`."""

    def __init__(self, rng):
        self.rng, self.sample = rng, rng.sample

    def choice(self, items):
        if isinstance(items, range):
            return self.rng.randrange(len(items))
        return self.rng.choice(sorted(items) if isinstance(items, set) else items)

    def shuffle(self, items):
        items = list(items)
        self.rng.shuffle(items)
        return items
