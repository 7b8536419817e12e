"""What a scope and its notes say of the chance that a search could not cover."""

from mechaudit.model.phrases import some
from mechaudit.usercode.chance.ledger import Ledger


def seeds_clause(chance: Ledger) -> str:
    """What follows the scope's clause on the coins, if the rule seeds a generator itself."""
    if chance.entropy or not (seeds := chance.constant_seeds()):
        return ""
    named = f"the constant seed{'s' * (len(seeds) > 1)} {some(seeds, ', ')}"
    if chance.plan.open_seeds:
        return f", with a lottery in place of {named}"
    return f", but only {named}: --open-seeds audits the lottery instead"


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
