"""A witness of any kind made ready to show: its runs, with everyone's bundle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from mechaudit.model.errors import InputError
from mechaudit.model.lottery import Bundle, Lottery, mix, shares_of
from mechaudit.model.market import Market, Outcome
from mechaudit.model.phrases import Wording
from mechaudit.render.labels import isolated, listing, short_labels
from mechaudit.results.base import Evidence
from mechaudit.results.report import Report

NAME_SIZE, NAME_WIDTH = 14, 140
_WORDING = Wording(lambda words, between, most: listing(words, most, between), " – ", compact=True)


@dataclass(frozen=True)
class Run:
    """An outcome with everyone's bundle."""

    colour: str
    outcome: Outcome | Lottery
    bundles: tuple[Bundle, ...]

    def held(self, agent: int) -> dict[int, Fraction | int]:
        """The probability that `agent` is joined to each of the others, where it is not 0."""
        return dict(shares_of(self.bundles[agent]))


@dataclass(frozen=True)
class Stage:
    """What the graphs of a witness are drawn from.

    Attributes:
        runs: one, or the two that are compared.
        report: None for a witness on its own, which does not know its mechanism.
        liar: None if nobody lies.
        pointed: others who must be in the picture, however large the market.
    """

    market: Market
    names: tuple[str, ...]
    runs: tuple[Run, ...]
    report: Report | None
    liar: int | None
    pointed: tuple[int, ...]

    @property
    def focus(self) -> int:
        """The agent whom the picture is built around."""
        return next(iter(self.pointed), 0) if self.liar is None else self.liar

    @property
    def lottery(self) -> bool:
        return any(isinstance(run.outcome, Lottery) for run in self.runs)

    @property
    def outline(self) -> str:
        """What an outline around agents stands for; empty if edges are drawn instead."""
        return "" if self.lottery else self.market.kind.outline

    @cached_property
    def labels(self) -> list[str]:
        """Names short enough for a picture, and still all different."""
        return [isolated(each) for each in short_labels(self.names, NAME_WIDTH, NAME_SIZE)]

    @cached_property
    def affected(self) -> frozenset[int]:
        """The agents whose bundle the lie changes."""
        truthful, lying = self.runs[0], self.runs[-1]
        if self.lottery:
            return frozenset(a for a in self.market.agents if truthful.held(a) != lying.held(a))
        return frozenset(a for a in self.market.agents if truthful.bundles[a] != lying.bundles[a])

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
            words.append(report.property if self.liar is None else opponents_of(report))
        return words


def opponents_of(report: Report) -> str:
    return opponent_words(report.opponents, bool(report.pinned.get("instance")))


def opponent_words(opponents: str, pinned: bool) -> str:
    """On a `pinned` profile the others report what it says, and not just anything."""
    return (
        "opponents as in the instance"
        if pinned and opponents == "any"
        else f"{opponents} opponents"
    )


def parameter_words(params: Mapping[str, Any]) -> list[str]:
    return [f"{name}={value}" for name, value in params.items()]


def ranking_text(ranking: Sequence[int], names: Sequence[str], most: int) -> str:
    return listing([names[option] for option in ranking], most, " > ") or "(an empty list)"


def outcome_text(outcome: Outcome, market: Market, names: Sequence[str], most: int) -> str:
    return market.kind.describe(outcome, names, most, _WORDING)


def market_in(witness: Evidence) -> Market:
    if witness.market is None:
        raise InputError("this witness belongs to no report, so its problem is unknown")
    return witness.market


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
