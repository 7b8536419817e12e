"""Real results to draw, and ways to read what was drawn."""

import copy
import random
from functools import cache
from xml.etree import ElementTree

import mechaudit

AUDITS = {
    "matching": ("greedy", {"n": 4}),
    "subgraph": ("rsd-densest", {"n": 5, "k": 4}),
    "clustering": ("greedy-clusters", {"n": 6, "k": 2}),
    "tour": ("greedy-tour", {"n": 4}),
    "one-sided": ("probabilistic-serial", {"n": 3}),
    "two-sided": ("boston", {"n": 3}),
    "lottery": ("greedy-random-mix", {"n": 4, "notion": "expectation"}),
    "floats": ("probabilistic-serial", {"n": 3, "params": {"exact": False}}),
    "short lists": ("deferred-acceptance", {"n": 2, "incomplete": True}),
    "seats": ("boston", {"n": 4, "m": 3, "capacity": [2, 1, 1]}),
    "proved": ("rsd", {"n": 4}),
    "not-found": ("rsd", {"n": 5, "exhaustive": False, "samples": 1}),
    "incomplete": ("rsd", {"n": 12, "timeout": 0.01}),
}
WITNESSED = list(AUDITS)[:-3]


@cache
def audit(kind):
    mechanism, arguments = AUDITS[kind]
    return mechaudit.check(mechanism, **{"exhaustive": True, **arguments})


def saved(kind, **changes):
    return copy.deepcopy(audit(kind).to_json()) | changes


@cache
def _ratio(mechanism, n, params):
    return mechaudit.ratio(mechanism, n, params=dict(params), exhaustive=True).to_json()


def ratio(mechanism="rsd", n=4, **params):
    return copy.deepcopy(_ratio(mechanism, n, tuple(params.items())))


def made_up(problem, n, seed, name="{}"):
    """A document of any size with two random outcomes. Drawing it runs nothing."""
    rng = random.Random(seed)
    bipartite = problem.endswith("sided")
    left = list(range(n))
    right = list(range(n, 2 * n)) if bipartite else []

    def ranking(agent):
        options = right if bipartite and agent < n else [x for x in left if x != agent]
        return [] if problem == "one-sided" and agent >= n else rng.sample(options, len(options))

    def side():
        order = rng.sample(left, n)
        outcome = {
            "matching": [order[i : i + 2] for i in range(0, n - 1, 2)],
            "subgraph": order[: n // 2],
            "clustering": [order[i::3] for i in range(3)],
            "tour": order,
        }.get(problem) or [[a, b] for a, b in zip(order, right, strict=True)]
        return {"outcome": outcome, "utility": "1"}

    profile, liar = [ranking(agent) for agent in left + right], rng.randrange(n)
    values = ["0"] * len(profile)
    for place, option in enumerate(reversed(profile[liar]), start=1):
        values[option] = str(place)
    witness = {"agent": liar, "profile": profile, "misreport": ranking(liar), "coins": []}
    witness |= {"values": values, "truthful": side(), "lying": side()}
    names = [name.format(agent) for agent in left + right]
    return saved("matching", problem=problem, n=n, agents=names, witness=witness, liars=left)


def parse(markup):
    """A page or a figure as a tree. All of a page's body is well-formed XML but for <wbr>."""
    if "<body>" in markup:
        markup = markup[markup.index("<body>") : markup.index("</html>")]
    root = ElementTree.fromstring(markup.replace("<wbr>", ""))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def with_class(root, *classes):
    return [each for each in root.iter() if set(classes) <= set(each.get("class", "").split())]


def text_of(element):
    return "".join(element.itertext())


def labels(root):
    return [text_of(each) for each in root.iter("text")]


def panels(figure):
    """The truthful and the lying half."""
    return [each for each in figure if with_class(each, "agent")]


def centres(panel):
    """Where each agent is drawn, by its full name."""
    found = {}
    for agent in with_class(panel, "agent"):
        shape = agent[1].attrib
        if "cx" in shape:
            spot = float(shape["cx"]), float(shape["cy"])
        else:
            half = float(shape["width"]) / 2
            spot = float(shape["x"]) + half, float(shape["y"]) + half
        found[text_of(agent[0])] = spot
    return found


def edges(panel, *classes):
    """The pairs of names that the drawn edges join, read from their end points."""
    spots = centres(panel)

    def nearest(point):
        x, y = map(float, point.split(","))
        return min(spots, key=lambda name: abs(spots[name][0] - x) + abs(spots[name][1] - y))

    paths = [each.get("d")[1:] for each in with_class(panel, "edge", *classes)]
    points = [path.replace("L", " ").replace("Q", " ").split() for path in paths]
    return {frozenset((nearest(each[0]), nearest(each[-1]))) for each in points}
