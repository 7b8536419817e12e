"""The sentences about a joint lie that the terminal, the figure and the table share."""

from collections.abc import Sequence

from mechaudit.model.market import Market
from mechaudit.results.witness import JointLie, Member

# What a move within a tie may seem to cost, if the rule's probabilities are floats.
ROUNDING = 1e-9


def lies(witness: JointLie, member: Member, market: Market) -> bool:
    return member.misreport != market.form(member.agent, witness.profile[member.agent])


def bystanders(witness: JointLie, market: Market) -> list[int]:
    """Those outside the coalition whose bundle changes. Of two sides, one tells it all."""
    outside = [agent for agent in witness.affected if agent not in witness.coalition]
    if not market.bipartite:
        return outside
    left = witness.coalition[0] < market.n
    return [agent for agent in outside if (agent < market.n) == left]


def together(agents: Sequence[int], names: Sequence[str], most: int = 4) -> str:
    """Some agents as the subject of a sentence.

    >>> together([0, 2], "012"), together([0, 1, 2], ["Ann", "Bo", "Cy"], most=2)
    ('agents 0 and 2', 'Ann, Bo and 1 more')
    """
    words = [names[agent] for agent in agents[:most]]
    noun = f"agent{'s' * (len(agents) > 1)} " if all(map(str.isdigit, words)) else ""
    words += [f"{len(agents) - most:,} more"] * (len(agents) > most)
    return noun + " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def what_happens(witness: JointLie, market: Market, names: Sequence[str]) -> str:
    """A clause for a headline."""
    who = together(witness.coalition, names)
    if witness.bossy:
        others = bystanders(witness, market)
        if not others or witness.coalition[0] in witness.affected:
            return f"this lie of {who} is not bossy"
        whom = f"{together(others, names)} get{'s' * (len(others) == 1)}"
        return f"{who} keeps its bundle by a lie that changes what {whom}"
    movers = [member for member in witness.members if member.agent in witness.affected]
    better = [member.agent for member in movers if member.gain > 0]
    if not better or any(member.gain < -ROUNDING for member in movers):
        return f"this lie of {who} does not pay"
    if len(better) == len(witness.members):
        return f"{who} gains by lying" if len(better) == 1 else f"{who} each gain by a joint lie"
    gainers = together(better, names)
    helpers = together([x for x in witness.coalition if x not in better], names)
    return f"{gainers} gain{'s' * (len(better) == 1)} by a joint lie that costs {helpers} nothing"


def average_note(witness: JointLie) -> list[str]:
    if witness.in_expectation is not False:
        return []
    return [
        "This lie works on these coins, but not on average over all coins. "
        "--notion expectation asks whether any does."
    ]
