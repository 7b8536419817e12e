"""Audits of the mechanisms whose papers aim at welfare alone and claim no truthfulness."""

from mechaudit.claims.evidence import FailsFirstAt, Manipulable
from mechaudit.claims.record import Claim


def _two_matchers(n: int) -> list[dict[str, str]]:
    return [{"matcher": "greedy"}, {"matcher": "rsd"}]


CLAIMS = (
    Claim(
        "audit/greedy-then-random",
        "Against honest opponents, the 1.6 matching first fails at n=6, even in expectation",
        FailsFirstAt("greedy-then-random", 6, notion="expectation", opponents="honest"),
    ),
    Claim(
        "audit/stitched-tour",
        "Against honest opponents, the stitched tour first fails at n=4, even in expectation",
        FailsFirstAt("stitched-tour", 4, notion="expectation", opponents="honest"),
    ),
    Claim(
        "audit/bicriteria-densest",
        "The greedy subgraph stays manipulable when it may take twice as many members",
        Manipulable("greedy-densest", 6, k=2, params={"beta": 2}, opponents="honest"),
    ),
    Claim(
        "audit/densest-from-matching",
        "A subgraph from a matching is manipulable, even if the matcher is truthful",
        Manipulable("densest-from-matching", 6, k=4, params=_two_matchers, opponents="honest"),
    ),
    Claim(
        "audit/clusters-from-matching",
        "Clusters from a matching are manipulable, even if the matcher is truthful",
        Manipulable("clusters-from-matching", 8, k=2, params=_two_matchers, opponents="honest"),
    ),
    Claim(
        "audit/tour-from-matching",
        "A tour from a matching is manipulable, even if the matcher is truthful",
        Manipulable("tour-from-matching", 4, params=_two_matchers, opponents="honest"),
    ),
)
