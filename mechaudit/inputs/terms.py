"""From `--max-list`, `--short-lists` and `--quota` to the market that they describe."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from mechaudit.inputs.instance import Instance, find_agent
from mechaudit.model.errors import InputError
from mechaudit.model.labels import labels_of
from mechaudit.model.market import Market
from mechaudit.options.common import Capacity, Terms


def market_under(market: Market, terms: Terms, names: Sequence[str] = ()) -> Market:
    """The market with these terms. `names` are those of an instance's agents."""
    return replace(
        market,
        incomplete=market.incomplete or terms.short_lists is not None,
        short_side=_short_side(market, terms.short_lists),
        max_list=terms.max_list,
        quotas=_quotas(market, terms.quota, names),
    )


def instance_under(instance: Instance, problem: str, terms: Terms) -> Instance:
    """The instance, such that its market for `problem` has these terms."""
    market = market_under(instance.market(problem), terms, instance.names)
    for agent in market.reporters if market.short_side else ():
        options, listed = market.options(agent), instance.rankings[agent]
        if len(listed) < len(options) and not market.may_omit(agent):
            missing = instance.names[min(set(options).difference(listed))]
            raise InputError(
                f"{instance.names[agent]} does not rank {missing}, but --short-lists "
                f"{market.short_side} lets only the {market.short_side} side leave anyone out"
            )
    return replace(instance, incomplete=market.incomplete, terms=market.terms)


def _short_side(market: Market, side: str | None) -> str:
    if side in (None, "both"):
        return ""
    if not market.bipartite:
        raise InputError(f"a {market.problem} problem has no {side} side: use --short-lists both")
    if market.kind.items and side == "right":
        raise InputError(
            f"in a {market.problem} problem the right side has no lists: use --short-lists left"
        )
    return "" if market.kind.items else str(side)


def _quotas(market: Market, quota: Capacity, names: Sequence[str]) -> tuple[int, ...]:
    if quota is None:
        return ()
    if not market.bipartite:
        raise InputError(f"a {market.problem} problem has no left side: drop --quota")
    if isinstance(quota, Mapping):
        if not names:
            raise InputError("quotas by name need an instance; give one number, or a list")
        left, labels = names[: market.n], labels_of(market, names)[: market.n]
        named = {find_agent(left, name, labels): count for name, count in quota.items()}
        quota = [named.get(agent, 1) for agent in market.left]
    quotas = (quota,) * market.n if isinstance(quota, int) else tuple(quota)
    return () if quotas == (1,) * market.n else quotas
