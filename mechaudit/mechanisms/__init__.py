"""The built-in mechanisms, and the catalogue that names them.

Each is an ordinary `@mechanism`, written to be read beside its paper's pseudocode. It uses only
what a user's rule can use: the public methods of `prefs` and `coins`, and `prefs.market`. Its
Python name is its catalogue name with underscores.
"""

from mechaudit.mechanisms.bipartite import (
    bipartite_greedy,
    bipartite_mix,
    bipartite_walk,
    edge_greedy,
    edge_mix,
)
from mechaudit.mechanisms.domain_rules import crawler, dichotomous_priority, svensson_sd
from mechaudit.mechanisms.entries import ENTRIES
from mechaudit.mechanisms.groups import (
    greedy_clusters,
    greedy_densest,
    hybrid_densest,
    random_clusters,
    random_densest,
    rsd_densest,
)
from mechaudit.mechanisms.houses import (
    house_random,
    house_rsd,
    house_sd,
    probabilistic_serial,
    rank_assignment,
    round_robin,
)
from mechaudit.mechanisms.matching import (
    greedy,
    greedy_random_mix,
    greedy_then_random,
    random,
    rsd,
    sd,
)
from mechaudit.mechanisms.reductions import (
    clusters_from_matching,
    densest_from_matching,
    tour_from_matching,
)
from mechaudit.mechanisms.registry import Entry, catalogue, enter, entry_of, resolve
from mechaudit.mechanisms.schools import (
    boston,
    deferred_acceptance,
    eadam,
    school_ttc,
    top_trading_cycles,
)
from mechaudit.mechanisms.tour import greedy_tour, serial_tour, stitched_tour

enter(ENTRIES)

__all__ = [
    "Entry",
    "bipartite_greedy",
    "bipartite_mix",
    "bipartite_walk",
    "boston",
    "catalogue",
    "clusters_from_matching",
    "crawler",
    "deferred_acceptance",
    "densest_from_matching",
    "dichotomous_priority",
    "eadam",
    "edge_greedy",
    "edge_mix",
    "entry_of",
    "greedy",
    "greedy_clusters",
    "greedy_densest",
    "greedy_random_mix",
    "greedy_then_random",
    "greedy_tour",
    "house_random",
    "house_rsd",
    "house_sd",
    "hybrid_densest",
    "probabilistic_serial",
    "random",
    "random_clusters",
    "random_densest",
    "rank_assignment",
    "resolve",
    "round_robin",
    "rsd",
    "rsd_densest",
    "school_ttc",
    "sd",
    "serial_tour",
    "stitched_tour",
    "svensson_sd",
    "top_trading_cycles",
    "tour_from_matching",
]
