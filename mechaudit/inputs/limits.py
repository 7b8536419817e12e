"""How large an input may be. Past these limits it is refused before memory is spent on it."""

from mechaudit.model.errors import InputError
from mechaudit.model.market import MAX_AGENTS

MAX_BYTES = 1 << 30
MAX_ENTRIES = 100_000_000
# Up to this many entries are built even if the input spells out next to none of them.
QUICK_ENTRIES = 4_000_000
MAX_GROWTH = 1000
MAX_NESTING = 64
MAX_DIGITS = 1000
MAX_EXPONENT = 150


def require_size(agents: int, entries: int = 0) -> None:
    """Refuse more agents on a side, or more list entries or weights in all, than the limits."""
    if agents > MAX_AGENTS:
        raise InputError(f"{agents:,} agents are more than the limit of {MAX_AGENTS:,}")
    if entries > MAX_ENTRIES:
        raise InputError(
            f"{entries:,} list entries or weights are more than the limit of {MAX_ENTRIES:,}"
        )


def out_of_proportion(built: int, given: int) -> bool:
    """Whether a small input, with `given` entries, would take long to make `built` of them."""
    return built > max(QUICK_ENTRIES, MAX_GROWTH * given)
