"""Truthfulness for Anshelevich and Zhu, "Tradeoffs Between Information and Ordinal Approximation
for Bipartite Matching", which leaves the question open."""

from fractions import Fraction

from mechaudit.claims.evidence import FailsFirstAt, Manipulable, Truthful
from mechaudit.claims.record import Claim


def _every_alpha(n: int) -> list[dict[str, Fraction]]:
    """Other values round down to one of these."""
    return [{"alpha": Fraction(depth, n)} for depth in range(n + 1)]


CLAIMS = (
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
    Claim(
        "bipartite/greedy/arbitrary",
        "Against arbitrary reports, greedy perfect matching first fails at n=3",
        FailsFirstAt("bipartite-greedy", 3),
    ),
    Claim(
        "bipartite/greedy/smaller-k",
        "Against honest opponents, greedy matching with k=1 first fails at n=2",
        FailsFirstAt("bipartite-greedy", 2, k=1, opponents="honest"),
    ),
    Claim(
        "bipartite/mix",
        "The mix for large alpha is manipulable, even in expectation against honest opponents",
        Manipulable(
            "bipartite-mix",
            3,
            params={"alpha": Fraction(2, 3)},
            notion="expectation",
            opponents="honest",
        ),
    ),
    Claim(
        "bipartite/walk",
        "The walk for small alpha is manipulable, even in expectation against honest opponents",
        Manipulable(
            "bipartite-walk",
            3,
            params={"alpha": Fraction(1, 3)},
            notion="expectation",
            opponents="honest",
        ),
    ),
)
