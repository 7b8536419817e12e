"""What a lie changes for the others, which is all that a large market's witness tells."""

from collections.abc import Sequence

from mechaudit.model.exact import members
from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Market
from mechaudit.model.phrases import some
from mechaudit.results.witness import Witness

# With more agents than this, outcomes are not spelled out.
LARGEST_IN_FULL = 20


def is_large(market: Market) -> bool:
    return market.size > LARGEST_IN_FULL


def cycle_matters(witness: Witness, market: Market) -> bool:
    """Whether to say that no symmetric weights induce the profile.

    Nobody expects them to in a large market, or of schools with seats, priorities and forms.
    """
    schools = market.capacities or market.quotas or market.fixed or market.max_list
    return bool(witness.cycle) and not (is_large(market) or schools)


def changes(witness: Witness, market: Market, names: Sequence[str]) -> list[str] | None:
    """A clause for each other agent whose partners change. None if an outcome is a lottery.

    Of two sides it tells the left, whose changes imply the right's. The displaced come first:
    those who lose a partner that the liar wins.
    """
    truthful, lying = witness.truthful.outcome, witness.lying.outcome
    if isinstance(truthful, Lottery) or isinstance(lying, Lottery):
        return None
    before, after = market.read(truthful)[1], market.read(lying)[1]
    won = after[witness.agent] & ~before[witness.agent]
    moved = [x for x in market.left if x != witness.agent and before[x] != after[x]]
    moved.sort(key=lambda agent: not before[agent] & ~after[agent] & won)

    def named(mask: int) -> str:
        return some([names[each] for each in members(mask)], ", ", 4)

    def clause(agent: int) -> str:
        lost, gained = named(before[agent] & ~after[agent]), named(after[agent] & ~before[agent])
        if lost and gained:
            return f"{names[agent]} gets {gained} in place of {lost}"
        return f"{names[agent]} gets {gained}" if gained else f"{names[agent]} loses {lost}"

    return list(map(clause, moved))
