"""The truthfulness results of Anshelevich and Sekar, "Truthful Mechanisms for Matching and
Clustering in an Ordinal World"."""

from mechaudit.claims.evidence import Example, FailsFirstAt, Manipulable, Truthful
from mechaudit.claims.instances import INSTANCES
from mechaudit.claims.record import Claim

_SMALL, _LARGE = range(2, 9), (20, 21)
_BROKEN = "mechaudit.mechanisms.broken"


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
    Claim(
        "truthful/smallest/greedy",
        "Against arbitrary reports, greedy matching first fails at n=3",
        FailsFirstAt("greedy", 3),
    ),
    Claim(
        "truthful/smallest/greedy-one-pair",
        "Against honest opponents, greedy matching with k=1 first fails at n=4",
        FailsFirstAt("greedy", 4, k=1, opponents="honest"),
    ),
    Claim(
        "truthful/smallest/greedy-random-mix",
        "Against arbitrary reports, the greedy-random mix first fails at n=3",
        FailsFirstAt("greedy-random-mix", 3),
    ),
    Claim(
        "truthful/smallest/greedy-densest",
        "Against honest opponents, the greedy subgraph with k=4 first fails at n=5",
        FailsFirstAt("greedy-densest", 5, k=4, opponents="honest"),
    ),
    Claim(
        "truthful/smallest/rsd-densest",
        "Against honest opponents, the dictators' subgraph with k=4 first fails at n=5",
        FailsFirstAt("rsd-densest", 5, k=4, opponents="honest"),
    ),
    Claim(
        "truthful/smallest/greedy-clusters",
        "Against honest opponents, greedy clustering with k=2 first fails at n=5",
        FailsFirstAt("greedy-clusters", 5, k=2, opponents="honest"),
    ),
    Claim(
        "truthful/smallest/greedy-tour",
        "Against honest opponents, the greedy tour first fails at n=4",
        FailsFirstAt("greedy-tour", 4, opponents="honest"),
    ),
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

CLAIMS = (*_GREEDY, *_UNIVERSAL, *_COUNTEREXAMPLES, *_SMALLEST, *_PRECAUTIONS)
