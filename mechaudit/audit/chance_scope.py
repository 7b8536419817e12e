"""What a scope and its notes say of the chance that a search could not cover."""

from collections.abc import Iterator

from mechaudit.model.phrases import some
from mechaudit.results.scope import COINS, FIXED_DRAW, ONE_SEQUENCE, OPENED_SEED, ScopeClause
from mechaudit.usercode.chance.ledger import RandomnessState


def coin_clauses(coins: str, chance: RandomnessState, pinned: bool) -> Iterator[ScopeClause]:
    """The clause on the `coins`, after those on the draws that the rule itself fixes."""
    named = _seeds(chance)
    if named and chance.plan.open_seeds:
        coins = f"{coins}, with a lottery in place of {named}"
        yield ScopeClause(OPENED_SEED, "", f"a lottery in place of {named}")
    elif named:
        fixed = f"only {named}"
        yield ScopeClause(FIXED_DRAW, f"{fixed}: --open-seeds audits the lottery instead", fixed)
        coins = "all of its other coins" if coins == "every coin sequence" else coins
    yield ScopeClause(COINS, coins, ONE_SEQUENCE * pinned)


def _seeds(chance: RandomnessState) -> str:
    if chance.entropy or not (seeds := chance.constant_seeds()):
        return ""
    return f"the constant seed{'s' * (len(seeds) > 1)} {some(seeds, ', ')}"


def unlisted_note(chance: RandomnessState) -> str:
    """Why an exhaustive search is no proof."""
    if chance.entropy:
        return (
            f"The function uses chance that no seed fixes: {chance.entropy}. "
            "So no search covers every coin."
        )
    why = chance.plan.why or "a generator that only plain=True would let draw from the coins"
    return (
        f"The function uses chance that cannot be enumerated: {why}. "
        "So no search covers every coin. --coins SEED proves one seed."
    )
