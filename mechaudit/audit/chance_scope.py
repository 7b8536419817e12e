"""What a scope and its notes say of the chance that a search could not cover."""

from mechaudit.model.phrases import some
from mechaudit.usercode.chance.ledger import Ledger


def with_seeds(coins: str, chance: Ledger) -> str:
    """The scope's clause on the `coins`, qualified if the rule seeds a generator itself."""
    if chance.entropy or not (seeds := chance.constant_seeds()):
        return coins
    named = f"the constant seed{'s' * (len(seeds) > 1)} {some(seeds, ', ')}"
    if chance.plan.open_seeds:
        return f"{coins}, with a lottery in place of {named}"
    others = "all of its other coins" if coins == "every coin sequence" else coins
    return f"only {named}: --open-seeds audits the lottery instead; {others}"


def unlisted_note(chance: Ledger) -> str:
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
