"""A witness made ready to show: both runs with everyone's bundle, and the sentences about them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from mechaudit.model.errors import InputError, InvalidOutcomeError
from mechaudit.model.lottery import Bundle, Lottery, mix, shares_of
from mechaudit.model.market import Market
from mechaudit.problems.outcomes import Outcome, read_outcome
from mechaudit.render.labels import isolated, listing, number, short_labels, shown_name
from mechaudit.render.shapes import BLUE, ORANGE
from mechaudit.results.report import Report
from mechaudit.results.witness import Side, Witness

NAME_SIZE, NAME_WIDTH = 14, 140


@dataclass(frozen=True)
class Run:
    """One of the two runs. `ranking` is what the liar handed in."""

    title: str
    colour: str
    ranking: tuple[int, ...]
    outcome: Outcome | Lottery
    bundles: tuple[Bundle, ...]
    utility: Fraction

    def held(self, agent: int) -> dict[int, Fraction | int]:
        """The probability that `agent` is joined to each of the others, where it is not 0."""
        return dict(shares_of(self.bundles[agent]))


@dataclass(frozen=True)
class Scene:
    """`report` is None for a witness on its own, which does not know its mechanism."""

    witness: Witness
    market: Market
    names: tuple[str, ...]
    runs: tuple[Run, Run]
    report: Report | None

    @property
    def liar(self) -> int:
        return self.witness.agent

    @property
    def lottery(self) -> bool:
        return any(isinstance(run.outcome, Lottery) for run in self.runs)

    @cached_property
    def labels(self) -> list[str]:
        """Names short enough for a picture, and still all different."""
        return [isolated(each) for each in short_labels(self.names, NAME_WIDTH, NAME_SIZE)]

    @cached_property
    def affected(self) -> frozenset[int]:
        """The agents whose bundle the lie changes."""
        truthful, lying = self.runs
        if self.lottery:
            return frozenset(a for a in self.market.agents if truthful.held(a) != lying.held(a))
        return frozenset(a for a in self.market.agents if truthful.bundles[a] != lying.bundles[a])

    @property
    def others(self) -> list[int]:
        """Everyone else who reports."""
        return [agent for agent in self.market.reporters if agent != self.liar]

    def called(self, agent: int, names: Sequence[str]) -> str:
        """A name that is a number must not be taken for a value."""
        return f"{self._noun(agent)} {names[agent]}" if names[agent].isdigit() else names[agent]

    def _noun(self, agent: int) -> str:
        return "item" if self.market.problem == "one-sided" and agent >= self.market.n else "agent"

    def who(self, names: Sequence[str]) -> str:
        return self.called(self.liar, names)

    def choices(self, names: Sequence[str], most: int) -> str:
        """What the liar chooses from where the runs part."""
        parting = self.witness.parting
        assert parting is not None
        words = [names[option] for option in parting.among]
        words += ["nobody"] * (None in (parting.truthful, parting.lying))
        if len(words) > most:
            return f"one of {len(words):,} options"
        return " or ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))

    def headline(self, names: Sequence[str]) -> str:
        gains = "gains by lying" if self.witness.gain > 0 else "gains nothing by this lie"
        text = f"{self.who(names)} {gains}{', in expectation' if self.lottery else ''}"
        return text if self.report is None else f"Under {self.report.mechanism}, {text}"

    def setting(self) -> list[str]:
        """The problem, its size, and what was assumed."""
        market, report = self.market, self.report
        words = [market.problem, f"n={market.n}", *[f"m={market.m}"] * market.bipartite]
        words += ["incomplete lists"] * market.incomplete
        if report is not None:
            words += [*parameter_words(report.params), f"{report.opponents} opponents"]
        return words

    def gets(self, run: Run, names: Sequence[str], most: int) -> str:
        """The liar's bundle, best first."""
        held = run.held(self.liar)
        order = sorted(held, key=lambda option: -self.witness.values[option])
        words = [names[x] + ("" if held[x] == 1 else f" ({number(held[x])})") for x in order]
        if words and all(names[x].isdigit() for x in order):
            return f"{self._noun(order[0])}{'s' * (len(words) > 1)} {listing(words, most)}"
        return listing(words, most) or "nobody"

    def coins(self, most: int) -> str:
        return listing([number(u) for u in self.witness.coins], most)


def parameter_words(params: Mapping[str, Any]) -> list[str]:
    return [f"{name}={value}" for name, value in params.items()]


def ranking_text(ranking: Sequence[int], names: Sequence[str], most: int) -> str:
    return listing([names[option] for option in ranking], most, " > ") or "(an empty list)"


def outcome_text(outcome: Outcome, problem: str, names: Sequence[str], most: int) -> str:
    if problem == "tour":
        return listing([names[agent] for agent in (*outcome, outcome[0])], most + 1, " – ")
    groups = [outcome] if problem == "subgraph" else sorted(map(sorted, outcome))
    left, right = "{}" if problem in ("subgraph", "clustering") else "()"
    share = max(3, most // max(1, len(groups)))
    words = [left + listing([names[agent] for agent in each], share) + right for each in groups]
    return listing(words, most, " ") or "no pairs"


def scene_of(shown: Report | Witness) -> Scene:
    """The scene of a report's witness. Damage that would spoil the picture is an `InputError`."""
    report = shown if isinstance(shown, Report) else None
    witness = shown.witness if isinstance(shown, Report) else shown
    if not isinstance(witness, Witness):
        verdict = None if report is None else report.verdict
        raise InputError(f"there is no witness to export: the verdict is {verdict}; use .html")
    market = witness.market
    if market is None:
        raise InputError("this witness belongs to no report, so its problem is unknown")
    try:
        _validate_references(witness, market)
        truth = witness.profile[witness.agent]
        truthful = _run("Truthful", BLUE, truth, witness.truthful, market)
        lying = _run("Lying", ORANGE, witness.misreport, witness.lying, market)
    except (InvalidOutcomeError, TypeError, ValueError) as error:
        raise InputError(f"the witness is damaged: {error}") from None
    return Scene(witness, market, tuple(map(shown_name, witness.names)), (truthful, lying), report)


def _validate_references(witness: Witness, market: Market) -> None:
    mentioned = [agent for edge in witness.cycle if len(set(edge)) > 1 for agent in edge]
    if parting := witness.parting:
        answers = [each for each in (parting.truthful, parting.lying) if each is not None]
        mentioned += [*parting.among, *answers]
        if type(parting.step) is not int:
            raise ValueError(f"{parting.step!r} is not the number of a question")
    for agent in mentioned:
        market.require(agent)


def _run(title: str, colour: str, ranking: tuple[int, ...], side: Side, market: Market) -> Run:
    return Run(title, colour, ranking, side.outcome, _bundles(side.outcome, market), side.utility)


def _bundles(outcome: Outcome | Lottery, market: Market) -> tuple[Bundle, ...]:
    """Probabilities are not summed: floats that were saved as decimals need not add up to 1."""
    if not isinstance(outcome, Lottery):
        return read_outcome(outcome, market)[1]
    parts = outcome.outcomes or [(p, (pair,)) for pair, p in (outcome.shares or {}).items()]
    if not all(-1e-9 <= p <= 1 + 1e-9 for p, _ in parts):
        raise ValueError("a probability lies outside [0, 1]")
    if outcome.shares is None:
        return mix(((Fraction(p), read_outcome(o, market)[1]) for p, o in parts), market.size)
    held: list[dict[int, Fraction]] = [{} for _ in market.agents]
    for (a, b), p in outcome.shares.items():
        market.require(a)
        market.require(b)
        if p:
            held[a][b] = held[b][a] = Fraction(p)
    return tuple(tuple(sorted(each.items())) for each in held)
