"""The rows on truthfulness for the papers on ordinal matching.

- `truthful/`: Anshelevich and Sekar, "Truthful Mechanisms for Matching and Clustering in an Ordinal
  World". A row that is expected to be refuted is a reading of the paper that does not hold.
- `bipartite/`: Anshelevich and Zhu, "Tradeoffs Between Information and Ordinal Approximation for
  Bipartite Matching", which leaves the question open.
- `audit/`: mechanisms whose papers aim at welfare alone, and claim no truthfulness.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any

from mechaudit.claims.evidence import Example, FailsFirstAt, Manipulable, Truthful
from mechaudit.claims.record import Claim
from mechaudit.model.version import FORMAT

# --------------------------------------------------------------------------------------------------
# Whole metric instances for the examples that Anshelevich and Sekar give in fragments
#
# Each is a JSON instance whose agents stand in priority order. No weight is more than twice
# another, so the triangle inequality holds. `examples/NAME.json` is `INSTANCES[NAME]`.


Edge = frozenset[str]
Document = dict[str, Any]


def _document(agents: Sequence[str], weights: Mapping[Edge, float]) -> Document:
    """Of tied options, an agent ranks first the one that comes soonest after itself, cyclically."""
    matrix = [[weights.get(frozenset((a, b)), 0) for b in agents] for a in agents]
    rankings = {
        a: sorted(
            [*agents[place + 1 :], *agents[:place]], key=lambda b: -weights[frozenset((a, b))]
        )
        for place, a in enumerate(agents)
    }
    return {"format": FORMAT, "agents": list(agents), "rankings": rankings, "weights": matrix}


def _edges(agents: Sequence[str], heaviest: str) -> list[Edge]:
    """Every edge: those written in `heaviest`, in that order, and then the rest."""
    named = [frozenset(edge.split("-")) for edge in heaviest.split()]
    return list(dict.fromkeys([*named, *map(frozenset, combinations(agents, 2))]))


def _in_order(agents: str, heaviest: str) -> Document:
    """Consecutive whole weights."""
    edges = _edges(agents.split(), heaviest)
    return _document(agents.split(), {e: 2 * len(edges) - i for i, e in enumerate(edges, 1)})


def _tour() -> Document:
    """The paper's weights of 2 and 1, moved by thousandths until all differ."""
    agents = ["x", *(f"{path}{place}" for path in "abc" for place in "123"), "t"]
    paths = "a1-a2 a2-a3 b1-b2 b2-b3 c1-c2 c2-c3"
    edges = _edges(agents, f"{paths} x-a1 x-a3 a1-c1 c1-b1 x-b1 x-t")
    light = edges.index(frozenset(("x", "t")))
    weights = {edge: (2000 - step) / 1000 for step, edge in enumerate(edges[:light])}
    weights |= {edge: (1000 + step) / 1000 for step, edge in enumerate(reversed(edges[light:]))}
    return _document(agents, weights)


def _ties() -> Document:
    """Three agents like one another equally and break their ties in a ring."""
    return _document("0123", {edge: 1 if "3" in edge else 2 for edge in _edges("0123", "")})


_DENSEST = "a-b e-f a-c b-d c-e d-e a-d"

INSTANCES = {
    "appendix-densest": _in_order("a b e f c d", _DENSEST),
    "appendix-clusters": _in_order("a b e f c d g h", f"{_DENSEST} c-d g-h"),
    "appendix-tour": _tour(),
    "greedy-small-k": _in_order("i j a b", "a-b i-a i-j"),
    "greedy-ties": _ties(),
    "rsd-densest": _in_order("a b c d e f", "a-b a-f b-d b-c"),
}


# --------------------------------------------------------------------------------------------------
# Anshelevich and Sekar


_SMALL, _LARGE = range(2, 9), (20, 21)
_BROKEN = "mechaudit.mechanisms.broken"


def _first_failure(
    id: str, what: str, mechanism: str, n: int, opponents: str = "honest", **options: Any
) -> Claim:
    """The row that `what` is truthful below `n` and not at `n`, in words that follow the audit."""
    against = "honest opponents" if opponents == "honest" else "arbitrary reports"
    even = ", even in expectation" if options.get("notion") == "expectation" else ""
    evidence = FailsFirstAt(mechanism, n, opponents=opponents, **options)
    return Claim(id, f"Against {against}, {what} first fails at n={n}{even}", evidence)


def _short_of_perfect(n: int) -> list[dict[str, int]]:
    return [{"k": k} for k in range(1, n // 2)]


_GREEDY = (
    Claim(
        "truthful/prop-2.1/honest",
        "Greedy perfect matching is truthful if weights are distinct and the others are honest",
        Truthful("greedy", range(2, 7), sampled=_LARGE, opponents="honest"),
    ),
    Claim(
        "truthful/prop-2.1/honest-7",
        "Greedy matching of seven agents is truthful if weights are distinct and the others honest",
        Truthful("greedy", 7, opponents="honest"),
        thorough=True,
    ),
    Claim(
        "truthful/prop-2.1/arbitrary",
        "Greedy perfect matching is truthful whatever the others report",
        Truthful("greedy", (2, 4, 6, 8)),
        expected="refuted",
    ),
    Claim(
        "truthful/prop-2.1/tied",
        "Greedy perfect matching is truthful if the others are honest, even when weights tie",
        Truthful("greedy", instance=INSTANCES["greedy-ties"]),
        expected="refuted",
    ),
    Claim(
        "truthful/prop-2.1/smaller-k",
        "Greedy matching is manipulable whenever it stops before it has to",
        Manipulable("greedy", range(4, 9), params=_short_of_perfect, opponents="honest"),
    ),
    Claim(
        "truthful/prop-2.1/example",
        "An agent whom greedy leaves out gets in by naming an admirer first",
        Example(
            "greedy",
            instance=INSTANCES["greedy-small-k"],
            k=1,
            liar="i",
            promotes="j",
            truthful=[],
            lying=["j"],
        ),
    ),
    Claim(
        "truthful/thm-3.1/honest",
        "The greedy-random mix is truthful if weights are distinct and the others are honest",
        Truthful("greedy-random-mix", range(2, 7), sampled=_LARGE, opponents="honest"),
    ),
    Claim(
        "truthful/thm-3.1/arbitrary",
        "The greedy-random mix is universally truthful whatever the others report",
        Truthful("greedy-random-mix", (2, 4, 6, 8)),
        expected="refuted",
    ),
    Claim(
        "truthful/thm-3.1/expectation",
        "The greedy-random mix is at least truthful in expectation, whatever the others report",
        Truthful("greedy-random-mix", (2, 4, 6), notion="expectation"),
        expected="refuted",
    ),
    Claim(
        "truthful/thm-3.1/tied",
        "The greedy-random mix is truthful if the others are honest, even when weights tie",
        Truthful("greedy-random-mix", instance=INSTANCES["greedy-ties"], notion="expectation"),
        expected="refuted",
    ),
)

_UNIVERSAL = (
    Claim(
        "truthful/prop-2.2",
        "Serial dictatorship is truthful for every k",
        Truthful("sd", _SMALL, sampled=_LARGE, k="all"),
    ),
    Claim(
        "truthful/prop-2.3",
        "The random matching is universally truthful for every k",
        Truthful("random", _SMALL, sampled=_LARGE, if_symmetric=50, k="all"),
    ),
    Claim(
        "truthful/thm-3.9",
        "Random serial dictatorship is universally truthful for every k",
        Truthful("rsd", _SMALL, sampled=_LARGE, if_symmetric=50, k="all"),
    ),
    Claim(
        "truthful/thm-4.1",
        "The hybrid for densest subgraphs is universally truthful for every k",
        Truthful("hybrid-densest", _SMALL, sampled=_LARGE, if_symmetric=40, k="all"),
    ),
    Claim(
        "truthful/claim-d.1",
        "A random subgraph is universally truthful for every k",
        Truthful("random-densest", _SMALL, sampled=_LARGE, k="all"),
    ),
    Claim(
        "truthful/thm-4.6",
        "Random clusters are universally truthful for every k",
        Truthful("random-clusters", _SMALL, sampled=_LARGE, k="all"),
    ),
    Claim(
        "truthful/thm-4.9",
        "The tour by serial dictatorship is universally truthful",
        Truthful("serial-tour", range(3, 9), sampled=_LARGE, if_symmetric=50),
    ),
)

_COUNTEREXAMPLES = (
    Claim(
        "truthful/appendix-a/densest",
        "In a greedy subgraph, an agent gains by passing over a favourite who joins anyway",
        Example(
            "greedy-densest",
            instance=INSTANCES["appendix-densest"],
            k=4,
            liar="a",
            promotes="c",
            truthful=["b", "e", "f"],
            lying=["b", "c", "d"],
        ),
    ),
    Claim(
        "truthful/appendix-a/clusters",
        "In greedy clustering, an agent gains by passing over a favourite who joins it anyway",
        Example(
            "greedy-clusters",
            instance=INSTANCES["appendix-clusters"],
            k=2,
            liar="a",
            promotes="c",
            truthful=["b", "e", "f"],
            lying=["b", "c", "d"],
        ),
    ),
    Claim(
        "truthful/appendix-a/tour",
        "In a greedy tour, an agent gives up its favourite for two good neighbours",
        Example(
            "greedy-tour",
            instance=INSTANCES["appendix-tour"],
            liar="x",
            promotes="a3",
            truthful=["a1", "t"],
            lying=["a3", "b1"],
        ),
    ),
    Claim(
        "truthful/sec-5/rsd-densest",
        "A subgraph made by random serial dictatorship is manipulable, even in expectation",
        Manipulable(
            "rsd-densest",
            (5, 6),
            instance=INSTANCES["rsd-densest"],
            k=4,
            notion="expectation",
            opponents="honest",
        ),
    ),
)

_SMALLEST = (
    _first_failure("truthful/smallest/greedy", "greedy matching", "greedy", 3, "any"),
    _first_failure(
        "truthful/smallest/greedy-one-pair", "greedy matching with k=1", "greedy", 4, k=1
    ),
    _first_failure(
        "truthful/smallest/greedy-random-mix",
        "the greedy-random mix",
        "greedy-random-mix",
        3,
        "any",
    ),
    _first_failure(
        "truthful/smallest/greedy-densest", "the greedy subgraph with k=4", "greedy-densest", 5, k=4
    ),
    _first_failure(
        "truthful/smallest/rsd-densest", "the dictators' subgraph with k=4", "rsd-densest", 5, k=4
    ),
    _first_failure(
        "truthful/smallest/greedy-clusters", "greedy clustering with k=2", "greedy-clusters", 5, k=2
    ),
    _first_failure("truthful/smallest/greedy-tour", "the greedy tour", "greedy-tour", 4),
)

_PRECAUTIONS = (
    Claim(
        "truthful/broken/anchor",
        "The hybrid becomes manipulable if an anchor who was asked returns to the pool",
        Manipulable(f"{_BROKEN}:hybrid_returning_anchor", 8, k=4, opponents="honest"),
    ),
    Claim(
        "truthful/broken/first-edge",
        "The serial tour becomes manipulable if its first edge follows a preference",
        Manipulable(f"{_BROKEN}:tour_with_chosen_first_edge", range(4, 7), opponents="honest"),
    ),
    Claim(
        "truthful/broken/order",
        "Serial dictatorship becomes manipulable if its order depends on the reports",
        Manipulable(f"{_BROKEN}:sd_by_popularity", (5, 6), opponents="honest"),
    ),
)


# --------------------------------------------------------------------------------------------------
# Anshelevich and Zhu


def _every_alpha(n: int) -> list[dict[str, Fraction]]:
    """Other values round down to one of these."""
    return [{"alpha": Fraction(depth, n)} for depth in range(n + 1)]


def _partial_lists(rule: str, size: str, alpha: Fraction) -> Claim:
    params = {"alpha": alpha}
    return Claim(
        f"bipartite/{rule}",
        f"The {rule} for {size} alpha is manipulable, even in expectation against honest opponents",
        Manipulable(
            f"bipartite-{rule}", 3, params=params, notion="expectation", opponents="honest"
        ),
    )


_BIPARTITE = (
    Claim(
        "bipartite/house-sd",
        "Serial dictatorship for houses is truthful",
        Truthful("house-sd", range(1, 8), sampled=20),
    ),
    Claim(
        "bipartite/house-random",
        "The random assignment is universally truthful",
        Truthful("house-random", range(1, 8), sampled=20),
    ),
    Claim(
        "bipartite/house-rsd",
        "Random serial dictatorship for houses is universally truthful for every alpha",
        Truthful("house-rsd", range(1, 6), sampled=20, params=_every_alpha, samples=5),
    ),
    Claim(
        "bipartite/greedy/honest",
        "Greedy perfect matching is truthful if weights are distinct and the others are honest",
        Truthful("bipartite-greedy", range(1, 5), sampled=20, opponents="honest", samples=10),
    ),
    _first_failure(
        "bipartite/greedy/arbitrary", "greedy perfect matching", "bipartite-greedy", 3, "any"
    ),
    _first_failure(
        "bipartite/greedy/smaller-k", "greedy matching with k=1", "bipartite-greedy", 2, k=1
    ),
    _partial_lists("mix", "large", Fraction(2, 3)),
    _partial_lists("walk", "small", Fraction(1, 3)),
)


# --------------------------------------------------------------------------------------------------
# Mechanisms that claim no truthfulness


def _two_matchers(n: int) -> list[dict[str, str]]:
    return [{"matcher": "greedy"}, {"matcher": "rsd"}]


def _from_matching(problem: str, subject: str, n: int, k: int | None = None) -> Claim:
    name = f"{problem}-from-matching"
    evidence = Manipulable(name, n, k=k, params=_two_matchers, opponents="honest")
    return Claim(
        f"audit/{name}", f"{subject} manipulable, even if the matcher is truthful", evidence
    )


_AUDITS = (
    _first_failure(
        "audit/greedy-then-random",
        "the 1.6 matching",
        "greedy-then-random",
        6,
        notion="expectation",
    ),
    _first_failure(
        "audit/stitched-tour", "the stitched tour", "stitched-tour", 4, notion="expectation"
    ),
    Claim(
        "audit/bicriteria-densest",
        "The greedy subgraph stays manipulable when it may take twice as many members",
        Manipulable("greedy-densest", 6, k=2, params={"beta": 2}, opponents="honest"),
    ),
    _from_matching("densest", "A subgraph from a matching is", 6, k=4),
    _from_matching("clusters", "Clusters from a matching are", 8, k=2),
    _from_matching("tour", "A tour from a matching is", 4),
)

_ONE_POOL = (*_GREEDY, *_UNIVERSAL, *_COUNTEREXAMPLES, *_SMALLEST, *_PRECAUTIONS)
CLAIMS = (*_ONE_POOL, *_BIPARTITE, *_AUDITS)
