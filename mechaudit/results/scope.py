"""The scope of a verdict as data: a list of clauses, from which all its words are made.

A page or a terminal that has room prints every clause, as one sentence. A table, a grid or a claim
shows the clauses that *narrow* the verdict, in brief. None of them reads the words, or knows which
clauses there are. So a new restriction is one more clause, added where the scope is built.

>>> clauses = [
...     ScopeClause("market", "one-sided, n=3"),
...     ScopeClause(FIXED_DRAW, "only seed 5: --open-seeds audits the lottery", "only seed 5"),
... ]
>>> sentence(clauses)
'one-sided, n=3; only seed 5: --open-seeds audits the lottery'
>>> narrowings(clauses)
['only seed 5']
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mechaudit.model.market import Market
from mechaudit.model.phrases import some
from mechaudit.results.codec import Record

# The kinds that other modules ask for: one draw that no flag asked for, the coins, who may lie,
# and whose welfare counts.
FIXED_DRAW, COINS, LIARS, COUNTED = "fixed-draw", "coins", "liars", "counted"
# A constant seed of the rule's that `--open-seeds` has replaced.
OPENED_SEED = "opened-seed"
# What conditional clearing rests on, and the start of a note that rests on it too.
CONDITION, IF_THE_CONDITION = "condition", "If the condition in the scope holds"
ONE_SEQUENCE = "one coin sequence"


@dataclass(frozen=True)
class ScopeClause(Record):
    """One fact about what a verdict covers.

    Attributes:
        kind: what it is about, such as "profiles" or "fixed-draw". Programs may rely on this.
        text: its part of the scope's sentence. Empty if another clause already says it.
        brief: if it narrows the verdict, the few words that go wherever the verdict is shown.
    """

    _layout = "kind text brief!"

    kind: str
    text: str
    brief: str = ""


def sentence(clauses: Iterable[ScopeClause]) -> str:
    """The whole scope in words."""
    return "; ".join(clause.text for clause in clauses if clause.text)


def narrowings(clauses: Iterable[ScopeClause]) -> list[str]:
    """What must be said beside the verdict, where there is no room for the sentence."""
    return [clause.brief for clause in clauses if clause.brief]


def with_fixed(market: Market, agents: tuple[int, ...]) -> tuple[int, ...]:
    """The whole left side, or everyone, if `agents` lack only its fixed agents; else `agents`.

    Fixed agents never lie, so to leave them out does not narrow a verdict.
    """
    whole = tuple(sorted({*agents, *market.fixed}))
    return whole if whole in (market.left, market.agents) else agents


def only(market: Market, agents: tuple[int, ...], labels: Sequence[str], verb: str = "") -> str:
    """Words such as "only the left side lies". Empty if the agents are all who have a list."""
    agents = with_fixed(market, agents)
    if agents == (market.left if market.kind.items else market.agents):
        return ""
    side = {market.left: "the left side", market.right: "the right side"}.get(agents)
    who = side or some([labels[agent] for agent in agents], ", ", 4)
    return f"only {who}" + f" {verb}{'s' * bool(side or len(agents) == 1)}" * bool(verb)
