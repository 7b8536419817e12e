"""The papers' algorithms taken literally, with no thought for speed and no code from mechaudit.

`lists[a]` is a's full ranking. A randomised algorithm gives the list of its equally likely
outcomes, and `mixed` weighs such lists into one distribution.
"""

from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations, product


def mixed(*branches):
    total = Counter()
    for p, outcomes in branches:
        for outcome in outcomes:
            total[outcome] += Fraction(p) / len(outcomes)
    return dict(total)


def edge_set(*groups):
    return frozenset(frozenset(pair) for pairs in groups for pair in pairs)


def cycle(order):
    return edge_set(zip(order, [*order[1:], order[0]], strict=True))


def top(lists, agent, among):
    return next(other for other in lists[agent] if other in among)


def undominated(lists, start, options):
    seen = []
    while start not in seen:
        seen.append(start)
        start = top(lists, start, options(start))
    return start, top(lists, start, options(start))


def greedy(lists, k, order=None):
    free, pairs = list(order or range(len(lists))), []
    for _ in range(k):
        pairs.append(undominated(lists, free[0], lambda agent: free))
        free.remove(pairs[-1][0])
        free.remove(pairs[-1][1])
    return pairs


def greedy_tour(lists, order):
    part = {agent: {agent} for agent in order}
    edges = []

    def options(agent):
        return [b for b in order if sum(b in e for e in edges) < 2 and b not in part[agent]]

    def path_ends():
        return [a for a in order if sum(a in e for e in edges) < 2]

    while len(edges) < len(order) - 1:
        x, y = undominated(lists, path_ends()[0], options)
        edges.append((x, y))
        part |= dict.fromkeys(part[x] | part[y], part[x] | part[y])
    return edge_set(edges, [path_ends()])


def random_matchings(agents, k):
    return [
        edge_set(zip(order[::2], order[1::2], strict=True)) for order in permutations(agents, 2 * k)
    ]


def random_assignments(left, right):
    return [edge_set(zip(left, order, strict=True)) for order in permutations(right)]


def outside(agents, pairs):
    return [agent for agent in agents if not any(agent in pair for pair in pairs)]


def dictatorships(lists, pickers, pool, k):
    if k == 0:
        return [frozenset()]
    found = []
    for x in pickers:
        pair = [(x, top(lists, x, pool))]
        later = dictatorships(lists, outside(pickers, pair), outside(pool, pair), k - 1)
        found += [edge_set(pair, rest) for rest in later]
    return found


def greedy_then_random(lists):
    n = len(lists)
    pairs = greedy(lists, n // 3)
    bottom = outside(range(n), pairs)
    first = [edge_set(pairs, rest) for rest in random_matchings(bottom, n // 6)]
    second = [
        edge_set(kept, across)
        for kept in combinations(pairs, n // 6)
        for across in random_assignments(outside([a for p in pairs for a in p], kept), bottom)
    ]
    return mixed((Fraction(1, 2), first), (Fraction(1, 2), second))


def hybrid(lists, pool, k):
    if k == 0:
        return {frozenset(): Fraction(1)}
    total, draws = Counter(), list(permutations(pool, 2))
    for a, x in draws:
        b = top(lists, a, pool - {a, x})
        for added, gone in (({a, x}, {a, x}), ({b, x}, {a, b, x})):
            for rest, p in hybrid(lists, pool - gone, k - 2).items():
                total[rest | added] += p / len(draws) / 2
    return dict(total)


def serial_tours(lists):
    tours = []
    for path in map(list, permutations(range(len(lists)), 2)):
        while len(path) < len(lists):
            path.append(top(lists, path[-1], set(range(len(lists))) - set(path)))
        tours.append(cycle(path))
    return tours


def paths_through(lists, pairs):
    paths = []
    for first in pairs:
        for path in (list(first), list(first)[::-1]):
            for pair in pairs:
                if pair != first:
                    path += sorted(pair, key=lists[path[-1]].index)
            paths.append(path)
    return paths


def stitched_tour(lists):
    def stitch(one, two):
        return cycle(one + (two if top(lists, one[0], (two[0], two[-1])) == two[-1] else two[::-1]))

    n = len(lists)
    pairs = greedy(lists, n // 3)
    bottom = outside(range(n), pairs)
    first = [stitch(list(b), t) for b in permutations(bottom) for t in paths_through(lists, pairs)]
    second = [
        stitch([agent for turn in zip(a, b, strict=True) for agent in turn], t)
        for kept in combinations(pairs, n // 6)
        for t in paths_through(lists, kept)
        for a in permutations(outside([agent for pair in pairs for agent in pair], kept))
        for b in permutations(bottom)
    ]
    return mixed((Fraction(1, 2), first), (Fraction(1, 2), second))


def completions(pairs, side):
    left, right = outside(range(side), pairs), outside(range(side, 2 * side), pairs)
    return [edge_set(pairs, rest) for rest in random_assignments(left, right)]


def crossings(kept, one, other, side):
    """`kept`, with the left of each group matched at random to the right of the other."""

    def across(xs, ys):
        return random_assignments([a for a in xs if a < side], [b for b in ys if b >= side])

    return [edge_set(kept, *both) for both in product(across(one, other), across(other, one))]


def bipartite_mix(lists, side, alpha):
    pairs = greedy(lists, int(alpha * side))
    bottom = outside(range(2 * side), pairs)
    second = [
        matching
        for kept in combinations(pairs, int((2 * alpha - 1) * side))
        for matching in crossings(kept, outside(sum(pairs, ()), kept), bottom, side)
    ]
    first = completions(pairs, side)
    return mixed(((3 - 2 * alpha) / (3 - alpha), first), (alpha / (3 - alpha), second))


def bipartite_walks(lists, side, k, pairs=()):
    if len(pairs) == k:
        return completions(pairs, side)
    free = outside(range(2 * side), pairs)
    edges = [undominated(lists, x, lambda agent: free) for x in free if x < side]
    return [each for edge in edges for each in bipartite_walks(lists, side, k, (*pairs, edge))]


def heaviest(edges, k):
    pairs = []
    for edge in edges:
        if len(pairs) < k and len(outside(edge, pairs)) == 2:
            pairs.append(edge)
    return pairs


def edge_mix(edges, side, root):
    """`root` is sqrt(1 - alpha)."""
    pairs = heaviest(edges, int((1 - root) * side))
    bottom, inside = outside(range(2 * side), pairs), int((2 * root - 1) * side)
    second = [
        matching
        for xs in combinations([a for a in bottom if a < side], inside)
        for ys in combinations([b for b in bottom if b >= side], inside)
        for kept in random_assignments(xs, ys)
        for matching in crossings(kept, outside(bottom, kept), sum(pairs, ()), side)
    ]
    return mixed((2 / (2 + root), completions(pairs, side)), (root / (2 + root), second))
