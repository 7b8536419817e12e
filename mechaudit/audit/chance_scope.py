"""What a scope and its notes say of the chance that a search could not cover."""

from mechaudit.model.phrases import some
from mechaudit.usercode.chance.ledger import Ledger


def with_seeds(coins: str, chance: Ledger) -> str:
    """The scope's clause on the `coins`, qualified if the rule seeds a generator itself."""
    if fixed := fixed_seeds(chance):
        return f"{fixed}; {'all of its other coins' if coins == 'every coin sequence' else coins}"
    named = _seeds(chance)
    return f"{coins}, with a lottery in place of {named}" if named else coins


def fixed_seeds(chance: Ledger) -> str:
    """The rule's own seeds that a verdict is confined to. Empty if there are none."""
    named = "" if chance.plan.open_seeds else _seeds(chance)
    return named and f"only {named}: --open-seeds audits the lottery instead"


def _seeds(chance: Ledger) -> str:
    if chance.entropy or not (seeds := chance.constant_seeds()):
        return ""
    return f"the constant seed{'s' * (len(seeds) > 1)} {some(seeds, ', ')}"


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
