"""What a verdict of `synthesize` covers, in words."""

from mechaudit.model.phrases import some
from mechaudit.results.demands import Demands
from mechaudit.synthesis.sizes import figure, profile_count


def describe_scope(demands: Demands) -> str:
    chance = "lottery rules, in expectation" if demands.lottery else "rules without chance"
    clauses = [_market(demands), f"all {figure(profile_count(demands.market))} profiles"]
    clauses.append(f"{chance}, which may choose {_choice(demands)}")
    if demands.required:
        opponents = "honest opponents" if demands.honest else "any opponents"
        joint = f", in coalitions of at most {demands.coalition}" * bool(demands.coalition)
        clauses.append(f"for {_who(demands)}{joint}, {opponents}")
    if demands.weights is not None:
        optimum, weights = demands.goal.describe(), demands.weights.describe()
        clauses.append(f"ratio to the best {optimum}, on all profiles and {weights}")
    return "; ".join(clauses)


def _market(demands: Demands) -> str:
    market = demands.market
    words = [market.problem, f"n={market.n}", *[f"m={market.m}"] * market.bipartite]
    if set(market.capacities) - {1}:
        words.append(f"capacities {some(list(map(str, market.capacities)), ',')}")
    return ", ".join([*words, *["full lists"] * (not market.incomplete), *market.conditions()])


def _choice(demands: Demands) -> str:
    if demands.size is not None or demands.kind.cyclic:
        return f"any {demands.kind.describe_size(demands.market, demands.sizes()[0])}"
    return "any number of pairs" if demands.kind.paired else "an outcome of any size"


def _who(demands: Demands) -> str:
    market = demands.market
    if demands.agents == market.agents:
        return "every agent"
    if demands.agents in (market.left, market.right):
        return f"every agent on the {'left' if demands.agents == market.left else 'right'}"
    return ", ".join(demands.labels[agent] for agent in demands.agents)
