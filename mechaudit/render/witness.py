"""One view of every kind of witness, and the sentences that all media share.

A witness is a profile, some coins, and what the rule made of them. The kinds differ in three
things only:

    kind          runs                  who deviates      who is marked
    lie           truthful and lying    the liar          its answers where the runs part
    joint lie     truthful and lying    each member       the members
    violation     one                   nobody            those whom the flaw concerns

A bossy lie is a joint lie with one member. `witness_blocks` writes a view as text and as tables,
and `witness_figure` draws it.

Methods that spell out agents take `names`, because each medium has its own: whole for a terminal,
whose writer cuts them, fenced in on a page (`labels.isolated`), and shortened in a figure or LaTeX.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import cast

from mechaudit.model.errors import InputError
from mechaudit.model.lottery import Bundle, Lottery, mix, shares_of
from mechaudit.model.market import Market, Outcome
from mechaudit.model.phrases import Cut
from mechaudit.render.labels import (
    BLUE,
    ORANGE,
    isolated,
    listing,
    number,
    parameter_words,
    series,
    short_labels,
    shown_name,
)
from mechaudit.results.base import Evidence, damage_reported
from mechaudit.results.report import AnyWitness, Report
from mechaudit.results.witness import JointLie, Parting, Violation, Witness

NAME_SIZE, NAME_WIDTH = 14, 140
# With more agents than this, outcomes are not spelled out.
LARGEST_IN_FULL = 20
# What a move within a tie may seem to cost, if the rule's probabilities are floats.
ROUNDING = 1e-9


@dataclass(frozen=True)
class WitnessRun:
    """An outcome with everyone's bundle."""

    title: str
    colour: str
    outcome: Outcome | Lottery
    bundles: tuple[Bundle, ...]

    def held(self, agent: int) -> dict[int, Fraction | int]:
        """The probability that `agent` is joined to each of the others, where it is not 0."""
        return dict(shares_of(self.bundles[agent]))


class WitnessView:
    """A witness made ready to show.

    Attributes:
        report: None for a witness on its own, which does not know its mechanism.
        outcomes: one, or the truthful and the lying one.
        parts: for each who deviates, its part in the form of a single lie.
        lie, joint, violation: the witness, under the name of its kind. The other two are None.
        liar: who lies, if it lies alone and for its own gain.
        marked: others who must be in the picture, however large the market.
    """

    def __init__(self, report: Report | None, witness: AnyWitness) -> None:
        market = witness.market if report is None else report.market
        if market is None:
            raise InputError("this witness belongs to no report, so its problem is unknown")
        self.report, self.witness, self.market = report, witness, market
        self.lie = witness if isinstance(witness, Witness) else None
        self.joint = witness if isinstance(witness, JointLie) else None
        self.violation = witness if isinstance(witness, Violation) else None
        self.liar = self.lie.agent if self.lie else None
        self.parting = self.lie.parting if self.lie else None
        self.parts: list[Witness] = []
        if isinstance(witness, Violation):
            self.outcomes, flaw = [witness.outcome], witness.flaw
            self.marked = list(dict.fromkeys(chain(flaw.agents, *flaw.pairs)))
        elif isinstance(witness, JointLie):
            self.outcomes, self.marked = [witness.truthful, witness.lying], list(witness.coalition)
            self.parts = [witness.as_seen_by(member) for member in witness.members]
        else:
            self.outcomes = [witness.truthful.outcome, witness.lying.outcome]
            self.parts, self.marked = [witness], answers(witness)

    @cached_property
    def runs(self) -> list[WitnessRun]:
        """The outcomes with their bundles. Text can often do without reading them all."""
        looks = [("Truthful", BLUE), ("Lying", ORANGE)] if self.parts else [("", ORANGE)]
        return [
            WitnessRun(title, colour, outcome, bundles_of(outcome, self.market))
            for (title, colour), outcome in zip(looks, self.outcomes, strict=True)
        ]

    @cached_property
    def names(self) -> list[str]:
        """Whole names, with nothing in them that could act on their surroundings."""
        return list(map(shown_name, self.witness.labels))

    @cached_property
    def labels(self) -> list[str]:
        """Names short enough for a picture, and still all different."""
        return [isolated(each) for each in short_labels(self.names, NAME_WIDTH, NAME_SIZE)]

    @property
    def focus(self) -> int:
        """The agent whom the picture is built around."""
        return next(iter(self.marked), 0) if self.liar is None else self.liar

    @property
    def lottery(self) -> bool:
        return any(isinstance(outcome, Lottery) for outcome in self.outcomes)

    @property
    def large(self) -> bool:
        """Whether to tell only what changes, and not whole profiles and outcomes."""
        return self.market.size > LARGEST_IN_FULL

    @property
    def told_by_changes(self) -> bool:
        """Whether a lie's story names who is displaced, in place of both whole outcomes."""
        given = self.report is not None and self.report.pinned.get("instance")
        return self.large or bool(given and self.market.bipartite and not self.lottery)

    @property
    def outline(self) -> str:
        """What an outline around agents stands for; empty if edges are drawn instead."""
        return "" if self.lottery else self.market.kind.outline

    @property
    def others(self) -> list[int]:
        """Everyone who reports and does not deviate."""
        deviating = {part.agent for part in self.parts}
        return [agent for agent in self.market.reporters if agent not in deviating]

    @cached_property
    def affected(self) -> frozenset[int]:
        """The agents whose bundle differs between the runs."""
        truthful, lying = self.runs[0], self.runs[-1]
        if self.lottery:
            return frozenset(a for a in self.market.agents if truthful.held(a) != lying.held(a))
        return frozenset(a for a in self.market.agents if truthful.bundles[a] != lying.bundles[a])

    @property
    def bystanders(self) -> list[int]:
        """Those outside a coalition whose bundle changes. Of two sides, one tells it all."""
        outside = [x for x in self.joint.affected if x not in self.marked] if self.joint else []
        if not self.market.bipartite:
            return outside
        return [x for x in outside if (x < self.market.n) == (self.focus < self.market.n)]

    def lies(self, part: Witness) -> bool:
        """A member of a coalition may be one who tells the truth."""
        return part.misreport != self.market.form(part.agent, part.profile[part.agent])

    def called(self, agent: int, names: Sequence[str]) -> str:
        """A name that is a number must not be taken for a value."""
        return f"{self.noun(agent)} {names[agent]}" if names[agent].isdigit() else names[agent]

    def noun(self, agent: int) -> str:
        return "item" if self.market.kind.items and agent >= self.market.n else "agent"

    def setting(self) -> list[str]:
        """The problem, its size, and what was assumed."""
        market, report = self.market, self.report
        words = [market.problem, f"n={market.n}", *[f"m={market.m}"] * market.bipartite]
        words += market.conditions()
        if report is not None:
            words += parameter_words(report.params)
            words += [report.property] * (report.property != Report.property)
            words += [opponents_of(report)] if self.parts else []
        return words

    def finding(self, names: Sequence[str]) -> str:
        """What the witness shows, as a clause for the first line of its report."""
        assert self.report is not None
        average = on_average(self.report)
        if self.violation:
            return self.violation.flaw.text
        if self.joint:
            return self._joint_finding(self.joint, names) + (average and f",{average}")
        who = together([self.focus], names)
        if self.lie and self.lie.obvious:
            return f"{who} has an obvious lie, with a better {self.lie.obvious.case} case"
        if self.lie and self.lie.dominates:
            return f"{who} gains by lying{average}, whatever its utilities"
        return f"{who} gains by lying{average}"

    def headline(self, names: Sequence[str]) -> str:
        """The title of a figure or a table, which must make sense without the report."""
        report = self.report
        if self.violation and report is not None:
            return f"{report.mechanism} violates the property {report.property}"
        if self.joint:
            text = self._joint_finding(self.joint, names)
        elif self.lie:
            gains = "gains by lying" if self.lie.gain > 0 else "gains nothing by this lie"
            text = f"{self.called(self.focus, names)} {gains}"
        else:
            return "The outcome has a flaw"
        text += ", in expectation" * self.lottery
        return text if report is None else f"Under {report.mechanism}, {text}"

    def _joint_finding(self, joint: JointLie, names: Sequence[str]) -> str:
        """After a replay under another rule, the lie may no longer do what it did."""
        who = together(joint.coalition, names)
        if joint.bossy:
            others = self.bystanders
            if not others or self.focus in joint.affected:
                return f"this lie of {who} is not bossy"
            whom = f"{together(others, names)} get{'s' * (len(others) == 1)}"
            return f"{who} keeps its bundle by a lie that changes what {whom}"
        movers = [part for part in self.parts if part.agent in joint.affected]
        better = [part.agent for part in movers if part.gain > 0]
        if not better or any(part.gain < -ROUNDING for part in movers):
            return f"this lie of {who} does not pay"
        if len(better) == len(self.parts):
            return (
                f"{who} gains by lying" if len(better) == 1 else f"{who} each gain by a joint lie"
            )
        gainers = f"{together(better, names)} gain{'s' * (len(better) == 1)}"
        helpers = together([x for x in joint.coalition if x not in better], names)
        return f"{gainers} by a joint lie that costs {helpers} nothing"

    @property
    def flaw_sentence(self) -> str:
        """What is wrong with the outcome. Empty for a lie."""
        return f"Here {self.violation.flaw.text}." if self.violation else ""

    def gets(self, part: Witness, run: WitnessRun, names: Sequence[str], most: int) -> str:
        """The bundle of one who deviates, best first."""
        held = run.held(part.agent)
        order = sorted(held, key=lambda option: -part.values[option])
        words = [names[x] + ("" if held[x] == 1 else f" ({number(held[x])})") for x in order]
        if words and all(names[x].isdigit() for x in order):
            return f"{self.noun(order[0])}{'s' * (len(words) > 1)} {listing(words, most)}"
        return listing(words, most) or "nobody"

    def coins(self, most: int) -> str:
        return listing([number(u) for u in self.witness.coins], most)

    def judged_list(
        self, agent: int, names: Sequence[str], most: int, cut: Cut | None = None
    ) -> str:
        """A list that a violation was judged by, with its ties, as in "a > b = c".

        Tied entries are in the order in which the mechanism saw them.
        """
        assert self.violation is not None
        cut = cut or (lambda words, between, most: listing(words, most, between))
        given = None if self.report is None else self.report.given
        if given is not None and agent in given.agents:
            tiers = given.tiers(agent)
        else:
            strict = tuple((x,) for x in self.witness.profile[agent])
            tiers = dict(self.violation.ties).get(agent) or strict
        words = [cut([names[x] for x in tier], " = ", most) for tier in tiers]
        return cut(words, " > ", most) or "(an empty list)"

    def rankers(self, concerned: Sequence[int], most: int) -> tuple[list[int], int]:
        """Whose lists to show, and how many that leaves out. Of too many, only the `concerned`."""
        agents = self.market.left if self.market.kind.items else self.market.agents
        shown = list(agents) if len(agents) <= most else [x for x in concerned if x < len(agents)]
        return shown[:most], len(agents) - len(shown[:most])


def view_of(report: Report | None, witness: Evidence) -> WitnessView:
    """A view that is safe to draw: damage that would spoil the picture is an `InputError`."""
    view = WitnessView(report, cast(AnyWitness, witness))
    with damage_reported("the witness"):
        cycle = view.lie.cycle if view.lie else ()
        mentioned = [agent for edge in cycle if len(set(edge)) > 1 for agent in edge]
        if parting := view.parting:
            mentioned += [*parting.among, *view.marked]
            if type(parting.step) is not int:
                raise ValueError(f"{parting.step!r} is not the number of a question")
        for agent in mentioned:
            view.market.require(agent)
        _ = view.runs  # Reading the outcomes checks them.
    return view


def both_lists(part: Witness) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The true list and the false one, in the order of the runs."""
    return part.profile[part.agent], part.misreport


def answers(part: Witness) -> list[int]:
    """The options that the liar names at the question where the runs part."""
    parting = part.parting
    return [x for x in (parting.truthful, parting.lying) if x is not None] if parting else []


def choices(parting: Parting, names: Sequence[str], most: int) -> str:
    """What the liar chooses from at that question."""
    words = [names[option] for option in parting.among]
    words += ["nobody"] * (None in (parting.truthful, parting.lying))
    return f"one of {len(words):,} options" if len(words) > most else series(words, "or")


def together(agents: Sequence[int], names: Sequence[str], most: int = 4) -> str:
    """Some agents as the subject of a sentence.

    >>> together([0, 2], "012"), together([0, 1, 2], ["Ann", "Bo", "Cy"], most=2)
    ('agents 0 and 2', 'Ann, Bo and 1 more')
    """
    words = [names[agent] for agent in agents[:most]]
    noun = f"agent{'s' * (len(agents) > 1)} " if all(map(str.isdigit, words)) else ""
    words += [f"{len(agents) - most:,} more"] * (len(agents) > most)
    return noun + series(words, "and")


def on_average(report: Report) -> str:
    return " in expectation" if report.notion == "expectation" else ""


def opponents_of(report: Report) -> str:
    return opponent_words(report.opponents, bool(report.pinned.get("instance")))


def opponent_words(opponents: str, pinned: bool) -> str:
    """On a `pinned` profile the others report what it says, and not just anything."""
    return (
        "the others keep their lists" if pinned and opponents == "any" else f"{opponents} opponents"
    )


def bundles_of(outcome: Outcome | Lottery, market: Market) -> tuple[Bundle, ...]:
    """Probabilities are not summed: floats that were saved as decimals need not add up to 1."""
    if not isinstance(outcome, Lottery):
        return market.read(outcome)[1]
    parts = outcome.outcomes or [(p, (pair,)) for pair, p in (outcome.shares or {}).items()]
    if not all(-1e-9 <= p <= 1 + 1e-9 for p, _ in parts):
        raise ValueError("a probability lies outside [0, 1]")
    if outcome.shares is None:
        return mix(((Fraction(p), market.read(o)[1]) for p, o in parts), market.size)
    held: list[dict[int, Fraction]] = [{} for _ in market.agents]
    for (a, b), p in outcome.shares.items():
        market.require(a)
        market.require(b)
        if p:
            held[a][b] = held[b][a] = Fraction(p)
    return tuple(tuple(sorted(each.items())) for each in held)
