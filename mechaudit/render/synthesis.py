"""A synthesis: a rule that meets the demands, as a table; or a proof that none does.

A proof is a few profiles, named P1, P2 and so on, and steps that refer to them. A terminal prints
it only if it is short. A page has all of it, and LaTeX sets it as a claim with its proof.
"""

import math
import re
from collections.abc import Iterator
from itertools import islice

from mechaudit.model.errors import InputError
from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Outcome
from mechaudit.model.phrases import capitalised, counted
from mechaudit.model.profile import Rankings
from mechaudit.render.blocks import (
    NO_BREAK,
    Badge,
    Block,
    Facts,
    Headline,
    Inline,
    Lines,
    Note,
    Sections,
    Steps,
    Styled,
    TableBlock,
    aside,
)
from mechaudit.render.labels import series
from mechaudit.results.scope import narrowings
from mechaudit.results.synthesis import Synthesis, SynthesisReplay
from mechaudit.results.values import Ratio

SUPPOSE = "Suppose that there is such a rule."
# How much a terminal prints, and how many rows of a rule a page has.
MOST_ROWS, MOST_PROFILES, MOST_STEPS = 16, 30, 40
MOST_ON_PAGE = 1_500
_SEE_PAGE = "mechaudit report shows a saved file in full."
_LOOKS = {"exists": "proved", "impossible": "manipulable", "incomplete": "incomplete"}


def synthesis_text(result: Synthesis) -> Iterator[Block]:
    search = f"{counted(result.searched, 'profile')} in {result.seconds:.2f} s"
    facts = {"search": search, "stopped": result.stopped, "checked": _backing(result)}
    headline = Headline(f"{result.verdict}: {_finding(result)}")
    yield [headline, Facts({"scope": _scope(result), **facts})]
    yield from _rule_in_brief(result)
    yield from _proof_in_brief(result)
    yield from map(Note, result.notes)


def replay_text(replay: SynthesisReplay) -> list[Block]:
    saved = replay.saved
    if not replay.reproduces:
        return [Headline(f"does not reproduce: the saved proof fails, because {replay.gap}.")]
    facts = Facts({"scope": _scope(saved), "checked": _backing(saved)})
    return [[Headline(f"reproduces: {_finding(saved)}"), facts], *_proof_in_brief(saved, True)]


def _scope(result: Synthesis) -> Lines:
    return Lines([each.text for each in result.scope_clauses if each.text] or [result.scope])


def _rule_in_brief(result: Synthesis) -> Iterator[Block]:
    """A lottery has a line for each of its outcomes."""
    if result.rule is None:
        return
    count = len(result.rule)
    shown, rows = count if count <= MOST_ROWS else MOST_ROWS // 4, []
    for profile, given in islice(result.rule.items(), shown):
        lists, (first, *rest) = _lists_of(result, profile), _answer_words(result, given)
        rows += [[*lists, first], *([*[""] * len(lists), each] for each in rest)]
    part = f", on the first {shown} of {count:,} profiles" * (shown < count)
    yield [f"The rule{part}:", TableBlock([*_headings(result), "gives"], rows)]
    yield _idle_note(result)


def _proof_in_brief(result: Synthesis, replayed: bool = False) -> Iterator[Block]:
    if result.impossibility is None:
        return
    claim, steps = _claim(result, replayed), result.impossibility.proof
    if len(result.profiles) > MOST_PROFILES:
        yield Note(f"{claim} They are too many to print; {_SEE_PAGE}")
        return
    yield [Note(claim), _profiles(result)]
    if len(steps) > MOST_STEPS:
        yield Note(f"The proof has {len(steps):,} steps; {_SEE_PAGE}")
    elif steps:
        yield [SUPPOSE, Steps((step.depth, _unbroken(step.text)) for step in steps)]


def _profiles(result: Synthesis) -> TableBlock:
    rows = [[f"P{i}", *_lists_of(result, each)] for i, each in enumerate(result.profiles, 1)]
    return TableBlock(["", *_headings(result)], rows)


def proof_for_paper(result: Synthesis) -> Sections:
    """The statement, the profiles and the steps."""
    if result.impossibility is None:
        raise InputError(f"there is no proof to export: the verdict is {result.verdict}; use .html")
    steps = [(step.depth, step.text) for step in result.impossibility.proof]
    claim: Block = [Headline(capitalised(_finding(result))), Facts({"Scope": result.scope})]
    argument: Block = [SUPPOSE, Steps(steps)] if steps else "The steps are too many to print."
    return Sections({"Claim.": claim, "Proof.": [_claim(result), _profiles(result), argument]})


def synthesis_title(result: Synthesis) -> str:
    market, required = result.demands.market, ", ".join(result.demands.required)
    size = f"n={market.n}" + f", m={market.m}" * market.bipartite
    return f"{market.problem}, {size}: {required or 'the best ratio'}"


def synthesis_page(result: Synthesis) -> Iterator[Block]:
    yield Headline([Badge(_LOOKS[result.verdict], result.verdict), capitalised(_finding(result))])
    yield Facts({"Scope": _scope(result), "Stopped": result.stopped, "Checked": _backing(result)})
    yield from map(aside, result.notes)
    yield Sections({"Proof": _proof(result), "The rule": _rule(result)})


def _proof(result: Synthesis) -> Iterator[Block]:
    if result.impossibility is None:
        return
    rows = [[f"P{i + 1}", *_marked_lists(result, i)] for i in range(len(result.profiles))]
    yield Note(_claim(result))
    yield TableBlock(["profile", *_headings(result)], rows, labelled=True)
    if len(result.profiles) > 1:
        yield aside("Bold marks the one list in which a profile differs from an earlier one.")
    if steps := result.impossibility.proof:
        yield [Note(SUPPOSE), Steps((step.depth, _typeset(step.text)) for step in steps)]
    else:
        yield aside("The proof is too long to tell. mechaudit replay checks it.")


def _marked_lists(result: Synthesis, place: int) -> list[Inline]:
    """A profile that is one agent's lie away from an earlier one has that list in bold."""
    profile, reporters = result.profiles[place], result.demands.market.reporters
    earlier = result.profiles[:place]
    changes = ([a for a, own in enumerate(profile) if own != other[a]] for other in earlier)
    liar = next((changed[0] for changed in changes if len(changed) == 1), None)
    lists = zip(reporters, map(_typeset, _lists_of(result, profile)), strict=True)
    return [Styled("bold", text) if agent == liar else text for agent, text in lists]


def _rule(result: Synthesis) -> Iterator[Block]:
    if result.rule is None:
        return
    rows: list[list[Inline]] = []
    for profile, given in islice(result.rule.items(), MOST_ON_PAGE):
        answer = [Styled("line", _typeset(each)) for each in _answer_words(result, given)]
        rows.append([*map(_typeset, _lists_of(result, profile)), answer])
    yield [_idle_note(result), TableBlock([*_headings(result), "gives"], rows)]
    if len(result.rule) > MOST_ON_PAGE:
        yield aside(f"The first {MOST_ON_PAGE:,} of {len(result.rule):,} rows. The file has all.")


def _typeset(text: str) -> str:
    return _unbroken(text).replace(">", "≻")


def _unbroken(text: str) -> str:
    """Text in which no line ends inside a pair or a list."""
    return re.sub(r"\(\w+(, \w+)+\)| > ", lambda part: part[0].replace(" ", NO_BREAK), text)


def _finding(result: Synthesis) -> str:
    """The sentence after the verdict."""
    demands = result.demands
    rule = "lottery rule" if demands.lottery else "rule without chance"
    narrowed = "; ".join(narrowings(result.scope_clauses))
    end = f" ({narrowed})." if narrowed else "."
    required = series(demands.required, "and")
    if result.verdict == "incomplete":
        asked = f"some {rule} is {required}" if required else "the best ratio was reached"
        return f"it is open whether {asked}{end}"
    if result.ratio is not None:
        best = f"the best ratio of a {rule}" + f" that is {required}" * bool(required)
        return f"{best} is {_ratio_words(result.ratio)}{end}"
    return f"{'no' if result.rule is None else 'some'} {rule} is {required} in this scope{end}"


def _ratio_words(ratio: Ratio) -> str:
    if ratio == math.inf:
        return "unbounded"
    return f"{ratio}" if ratio == int(ratio) else f"{ratio} ({float(ratio):.5g})"


def _backing(result: Synthesis) -> str:
    """Who has confirmed the verdict. Empty if the search was stopped."""
    if result.stopped:
        return ""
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


def _claim(result: Synthesis, replayed: bool = False) -> str:
    """What the proof shows, to stand above its profiles. A replay drops none of them to try."""
    assert result.impossibility is not None
    count, bound = len(result.profiles), result.impossibility.ratio
    these = "this profile" if count == 1 else f"these {counted(count, 'profile')}"
    if bound is None:
        minimal = count > 1 and not replayed
        return f"No such rule fits {these}{', and none of them can be dropped' * minimal}."
    better = "a bounded ratio" if bound == math.inf else f"a ratio below {bound}"
    return f"No such rule has {better} on {these}."


def _lists_of(result: Synthesis, profile: Rankings) -> list[str]:
    """The list of each agent who reports."""
    reporters = result.demands.market.reporters
    return [result.demands.ranking(profile[agent]) or "(empty)" for agent in reporters]


def _headings(result: Synthesis) -> list[str]:
    return [result.demands.labels[agent] for agent in result.demands.market.reporters]


def _answer_words(result: Synthesis, given: Outcome | Lottery) -> list[str]:
    """The outcome, or each outcome with its chance."""
    describe = result.demands.describe
    if not isinstance(given, Lottery):
        return [describe(given)]
    return [describe(outcome) + f" with chance {p}" * (p != 1) for p, outcome in given.outcomes]


def _idle_note(result: Synthesis) -> Note | None:
    """A rule can meet many demands by pairing nobody, which is seldom what was wanted."""
    demands, table = result.demands, result.rule or {}
    if not demands.kind.paired or demands.size is not None or demands.market.has_short_reports:
        return None
    most = len(demands.outcomes()[0])
    parts = (x.outcomes if isinstance(x, Lottery) else [(1, x)] for x in table.values())
    if all(len(outcome) == most for each in parts for _, outcome in each):
        return None
    return Note(f"The rule makes fewer pairs than it could. To demand {most}, add --size {most}.")
