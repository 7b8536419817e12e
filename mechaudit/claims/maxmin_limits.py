"""Evidence that no order, or some natural one, sells more than a stated share.

Each check takes the `rule` that plays, so that a control can stand in for the paper's.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from mechaudit.api.maxmin import run_maxmin
from mechaudit.claims.maxmin_guarantees import Seller, for_all, named, worst
from mechaudit.claims.record import Finding
from mechaudit.maxmin.adversary import Attack, worst_arrivals
from mechaudit.maxmin.families import iterative
from mechaudit.maxmin.graph import Graph, Order

# A graph's name, to the share that the best order sells (None if unknown) and a witness.
Game = Callable[[str], tuple[Fraction | None, dict[str, Any] | None]]


def against_worst_arrivals(family: str) -> tuple[Fraction | None, dict[str, Any]]:
    result = run_maxmin(family, "best", adversary="exact")
    return result.ratio if result.complete else None, result.to_json()


def value(family: str, claimed: Fraction, rule: Game) -> Finding:
    ratio, witness = rule(family)
    holds = None if ratio is None else ratio == claimed
    searched = f"the best of all orders sells {ratio or 'an unknown share'} of {family}"
    return Finding(holds, searched, "exact", witness, {"ratio": str(ratio)})


def blocks(families: Sequence[str], rule: Game) -> Finding:
    ratios = {family: ratio for family in families if (ratio := rule(family)[0]) is not None}
    largest = max(ratios.values())
    details: dict[str, Any] = {"ratio": str(largest), "bound": "8/9"}
    details["ratios"] = {name: str(ratio) for name, ratio in ratios.items()}
    searched = f"the best of all orders sells at most {largest} of {', '.join(ratios)}"
    holds = largest <= Fraction(8, 9) and (len(ratios) == len(families) or None)
    return Finding(holds, searched, details=details)


def tight(rule: Seller) -> Finding:
    def sells_d(graph: Graph, rule: Seller) -> bool:
        return worst(graph, rule(graph)) == len(graph.wants[0])

    scope = "tight:1 to tight:8, against the exact adversary"
    return for_all(named("tight", range(1, 9)), sells_d, scope, "exact", rule)


def upgrading(most: int, rule: Callable[..., dict[Order, Attack]]) -> Finding:
    sales, holds = {}, True
    for level in range(1, most + 1):
        graph = iterative(level)
        rounds = rule(graph, partial(worst_arrivals, graph, effort="exact"))
        sales[f"iterative:{level}"] = found = [attack.matched for attack in rounds.values()]
        holds &= found == [graph.n // 2] * level + [graph.n]
    searched = f"iterative:1 to iterative:{most}, against the exact adversary"
    return Finding(holds, searched, details={"rounds": sales})


def by_degree(rule: str) -> Finding:
    """`rule` names an order of `run_maxmin`."""
    results = {k: run_maxmin(f"degree-trap:{k}", rule, adversary="exact") for k in (2, 10, 50)}
    holds = all(each.matched == each.n // 2 + 1 for each in results.values())
    searched = "degree-trap:2, degree-trap:10 and degree-trap:50, against the exact adversary"
    return Finding(
        holds, searched, "exact", results[2].to_json(), {"ratio": str(results[50].ratio)}
    )
