"""The scope of a verdict as data: a list of clauses, from which all its words are made.

A page or a terminal that has room gives each clause a line, under a heading: what was covered, and
then what was not. JSON has them as one sentence. A table, a grid or a claim shows the clauses that
*narrow* the verdict, in brief. None of them knows which clauses there are. So a new restriction is
one more clause, added where the scope is built.

>>> clauses = [
...     ScopeClause("market", "matching, n=3"),
...     not_covered(FIXED_DRAW, "seeds other than 5", "only seed 5"),
...     ScopeClause("profiles", "all 8 profiles"),
... ]
>>> sentence(clauses)
'matching, n=3; not covered: seeds other than 5; all 8 profiles'
>>> by_heading(clauses)
{'scope': ['matching, n=3'], 'covered': ['all 8 profiles'], 'not covered': ['seeds other than 5']}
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
ONE_SEQUENCE = "only one seed's random draws"
EVERY_DRAW = "every way that the random draws can fall"
OTHER_DRAWS = "every way that its other random draws can fall"
SCOPE, COVERED, NOT_COVERED = "scope", "covered", "not covered"
# The headings of a scope, in order. The last three are also kinds of clause.
HEADINGS = SCOPE, COVERED, NOT_COVERED, "assumed", "tested", CONDITION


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

    @property
    def is_gap(self) -> bool:
        """Whether it tells what was not covered. Its text starts so, to be read alone."""
        return self.text.startswith(NOT_COVERED)


def not_covered(kind: str, what: str, brief: str = "") -> ScopeClause:
    """A clause on what a verdict says nothing about. It is empty if `what` is."""
    return ScopeClause(kind, what and f"{NOT_COVERED}: {what}", brief)


def by_heading(clauses: Iterable[ScopeClause]) -> dict[str, list[str]]:
    """The whole scope as lines. One that is not sorted into covered and not has one heading."""
    lines: dict[str, list[str]] = {heading: [] for heading in HEADINGS}
    told = [clause for clause in clauses if clause.text]
    for clause in told:
        kind = NOT_COVERED if clause.is_gap else SCOPE if clause.kind == "market" else clause.kind
        heading = kind if kind in lines else COVERED
        lines[heading].append(clause.text.removeprefix(f"{heading}: "))
    if not lines[NOT_COVERED]:
        return {SCOPE: [clause.text for clause in told]}
    return {heading: texts for heading, texts in lines.items() if texts}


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


def size_words(market: Market) -> list[str]:
    """As in "n=3 applicants (left side)". Flags speak of sides, so both names are given."""
    sizes = [("n", market.n, "left"), *[("m", market.m, "right")] * market.bipartite]
    two = market.bipartite and not market.kind.items
    return [
        f"{letter}={size} {market.noun(side)}{'s' * (size != 1)}" + f" ({side} side)" * two
        for letter, size, side in sizes
    ]


def side_noun(market: Market, agents: tuple[int, ...]) -> str:
    """What each of the agents is called, if they make up one side, or the pool. Else empty."""
    side = {market.right: "right", market.left: "left"}.get(with_fixed(market, agents))
    return market.noun(side) if side else ""


def only(market: Market, agents: tuple[int, ...], labels: Sequence[str], verb: str = "") -> str:
    """Words such as "only the applicants lie". Empty if the agents are all who have a list."""
    agents = with_fixed(market, agents)
    if agents == (market.left if market.kind.items else market.agents):
        return ""
    noun = side_noun(market, agents)
    who = f"the {noun}s" if noun else some([labels[agent] for agent in agents], ", ", 4)
    return f"only {who}" + f" {verb}{'s' * (not noun and len(agents) == 1)}" * bool(verb)
