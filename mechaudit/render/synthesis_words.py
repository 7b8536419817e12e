"""What the terminal, the page and LaTeX all say about a synthesis."""

import math
import re

from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Outcome
from mechaudit.model.phrases import capitalised, counted
from mechaudit.model.profile import Rankings
from mechaudit.results.scope import narrowings
from mechaudit.results.synthesis import Synthesis
from mechaudit.results.values import Ratio

SUPPOSE = "Suppose that there is such a rule."
NO_BREAK = "\N{NO-BREAK SPACE}"


def finding(result: Synthesis) -> str:
    """The sentence after the verdict."""
    demands = result.demands
    rule = "lottery rule" if demands.lottery else "rule without chance"
    narrowed = "; ".join(narrowings(result.scope_clauses))
    end = f" ({narrowed})." if narrowed else "."
    *others, last = demands.required or [""]
    required = " and ".join(filter(None, [", ".join(others), last]))
    if result.verdict == "incomplete":
        asked = f"some {rule} is {required}" if required else "the best ratio was reached"
        return f"it is open whether {asked}{end}"
    if result.ratio is not None:
        best = f"the best ratio of a {rule}" + f" that is {required}" * bool(required)
        return f"{best} is {ratio_words(result.ratio)}{end}"
    return f"{'no' if result.rule is None else 'some'} {rule} is {required} in this scope{end}"


def sentence(result: Synthesis) -> str:
    """The finding, to stand alone."""
    return capitalised(finding(result))


def unbroken(text: str) -> str:
    """Text in which no line ends inside a pair or a list."""
    return re.sub(r"\(\w+(, \w+)+\)| > ", lambda part: part[0].replace(" ", NO_BREAK), text)


def ratio_words(ratio: Ratio) -> str:
    if ratio == math.inf:
        return "unbounded"
    return f"{ratio}" if ratio == int(ratio) else f"{ratio} ({float(ratio):.5g})"


def backing(result: Synthesis) -> str:
    """Who has confirmed the verdict."""
    if result.verdict == "impossible":
        return "again, in exact arithmetic and without the solver"
    parts = ["the auditor proved each property of the table"] * bool(result.demands.required)
    if result.impossibility is not None:
        parts.append("ratio measured the table at this figure")
        parts.append(
            "the bound was checked again in exact arithmetic"
            if result.certified
            else "only floating point backs the claim that no rule does better: in exact "
            f"arithmetic, none has a ratio below {result.impossibility.ratio}"
        )
    return "; ".join(parts)


def claim(result: Synthesis, replayed: bool = False) -> str:
    """What the proof shows, to stand above its profiles. A replay drops none of them to try."""
    assert result.impossibility is not None
    count, bound = len(result.profiles), result.impossibility.ratio
    these = "this profile" if count == 1 else f"these {counted(count, 'profile')}"
    if bound is None:
        minimal = count > 1 and not replayed
        return f"No such rule fits {these}{', and none of them can be dropped' * minimal}."
    better = "a bounded ratio" if bound == math.inf else f"a ratio below {bound}"
    return f"No such rule has {better} on {these}."


def lists_of(result: Synthesis, profile: Rankings) -> list[str]:
    """The list of each agent who reports."""
    reporters = result.demands.market.reporters
    return [result.demands.ranking(profile[agent]) or "(empty)" for agent in reporters]


def headings(result: Synthesis) -> list[str]:
    return [result.demands.labels[agent] for agent in result.demands.market.reporters]


def answer_words(result: Synthesis, given: Outcome | Lottery) -> list[str]:
    """The outcome, or each outcome with its chance."""
    describe = result.demands.describe
    if not isinstance(given, Lottery):
        return [describe(given)]
    return [describe(outcome) + f" with chance {p}" * (p != 1) for p, outcome in given.outcomes]


def idle_note(result: Synthesis) -> str | None:
    """A rule can meet many demands by pairing nobody, which is seldom what was wanted."""
    demands, table = result.demands, result.rule or {}
    if not demands.kind.paired or demands.size is not None or demands.market.has_short_reports:
        return None
    most = len(demands.outcomes()[0])
    parts = (x.outcomes if isinstance(x, Lottery) else [(1, x)] for x in table.values())
    if all(len(outcome) == most for each in parts for _, outcome in each):
        return None
    return f"The rule makes fewer pairs than it could. To demand {most}, add --size {most}."
