"""Random questions and draws for generated mechanisms. Each is a function of `(prefs, coins)`."""

from fractions import Fraction
from functools import partial

RARE = Fraction(1, 10**9)


def some(rng, items, least=1):
    items = list(items)
    return tuple(rng.sample(items, rng.randint(min(least, len(items)), len(items))))


def any_question(rng, setting, agent):
    """Something to ask `agent`, through any part of the interface."""
    options = setting.options(agent)
    x, y = (rng.choice([*options, *options, None, agent]) for _ in range(2))
    if len(options) > 1 and rng.random() < 0.7:
        x, y = rng.sample(options, 2)
    place = rng.randrange(-len(options), len(options))
    ends = [None, *range(-2, len(options) + 1)]
    window = slice(rng.choice(ends), rng.choice(ends), rng.choice([None, None, 2, -1]))
    asked = [
        partial(top, agent, some(rng, setting.agents)),
        partial(top, agent, some(rng, options, 2)),
        partial(prefers, agent, x, y),
        partial(prefers, agent, x, y),
        partial(entry, agent, place),
        partial(entries, agent, window),
        partial(place_of, agent, rng.choice(options)),
    ]
    on_length = [partial(length, agent), partial(lists, agent, x), partial(lists_anyone, agent)]
    return rng.choice(asked + on_length if setting.incomplete or rng.random() < 0.3 else asked)


def top(agent, among, prefs, coins):
    return prefs.top(agent, iter(among))


def prefers(agent, x, y, prefs, coins):
    return prefs.prefers(agent, x, y)


def entry(agent, place, prefs, coins):
    try:
        return prefs.ranking(agent)[place]
    except IndexError:
        return None


def entries(agent, window, prefs, coins):
    return tuple(prefs.ranking(agent)[window])


def place_of(agent, option, prefs, coins):
    ranking = prefs.ranking(agent)
    return ranking.index(option) if option in ranking else None


def length(agent, prefs, coins):
    return len(prefs.ranking(agent))


def lists(agent, option, prefs, coins):
    return option in prefs.ranking(agent)


def lists_anyone(agent, prefs, coins):
    return bool(prefs.ranking(agent))


def favourite(rng, agent, menu):
    """One of several ways to learn the agent's favourite in `menu`, or None if it lists none."""
    ways = [top, top, _by_duels, _by_reading, _by_halves, _from_the_bottom, _by_listing]
    return partial(rng.choice(ways), agent, tuple(rng.sample(menu, len(menu))))


def _by_duels(agent, menu, prefs, coins):
    best = None
    for option in menu:
        if prefs.prefers(agent, option, best):
            best = option
    return best


def _by_reading(agent, menu, prefs, coins):
    return next((option for option in prefs.ranking(agent) if option in menu), None)


def _by_halves(agent, menu, prefs, coins):
    return prefs.top(agent, {prefs.top(agent, menu[1:]), menu[0]} - {None})


def _from_the_bottom(agent, menu, prefs, coins):
    listed = [option for option in reversed(prefs.ranking(agent)) if option in menu]
    return listed[-1] if listed else None


def _by_listing(agent, menu, prefs, coins):
    ranking = prefs.ranking(agent)
    return min((option for option in menu if option in ranking), key=ranking.index, default=None)


def any_draw(rng, plain=False):
    """A draw with at most three results. A plain function has no biased coin."""
    draws = [partial(choice, count) for count in (1, 2, 2, 3)]
    draws += [partial(shuffle, 2), partial(sample, 3, 1), partial(choice_from_set, (8, 1))]
    chances = [Fraction(1, 2), Fraction(1, 3), Fraction(2, 3), 0.3, RARE, 1 - RARE, 0, 1]
    return rng.choice(draws if plain else draws + [partial(flip, p) for p in chances])


def choice(count, prefs, coins):
    return coins.choice(range(count))


def choice_from_set(items, prefs, coins):
    return coins.choice(set(items))


def flip(p, prefs, coins):
    return coins.flip(p)


def shuffle(count, prefs, coins):
    return tuple(coins.shuffle(range(count)))


def sample(count, k, prefs, coins):
    return tuple(coins.sample(range(count), k))


def reports_exactly(rng, setting, agent, report):
    """A test of whether the agent's report is `report`, which stops at the first difference."""
    unlisted = [option for option in setting.options(agent) if option not in report]
    below = (*report[1:], None)
    pairs = [*zip(report, below, strict=False), *((None, option) for option in unlisted)]
    rng.shuffle(pairs)
    return rng.choice(
        [
            partial(_all_pairs, agent, tuple(pairs)),
            partial(_each_in_turn, agent, report),
            partial(_whole_list, agent, report),
        ]
    )


def _all_pairs(agent, pairs, prefs, coins):
    return all(prefs.prefers(agent, x, y) for x, y in pairs)


def _each_in_turn(agent, report, prefs, coins):
    rest = set(prefs.agents)
    for option in (*report, None):
        if prefs.top(agent, rest) != option:
            return False
        rest.discard(option)
    return True


def _whole_list(agent, report, prefs, coins):
    return tuple(prefs.ranking(agent)) == report
