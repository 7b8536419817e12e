"""A lie made ready to show: both runs, and the sentences about them."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from mechaudit.model.market import Market
from mechaudit.render.labels import listing, number, shown_name
from mechaudit.render.scene import Run, Stage, bundles_of, market_in
from mechaudit.render.shapes import BLUE, ORANGE
from mechaudit.results.base import damage_reported
from mechaudit.results.report import Report
from mechaudit.results.witness import Side, Witness


@dataclass(frozen=True)
class LieRun(Run):
    """One of the two runs. `report` is as much of `ranking` as the liar could hand in."""

    title: str
    ranking: tuple[int, ...]
    report: tuple[int, ...]
    utility: Fraction


@dataclass(frozen=True)
class Scene(Stage):
    runs: tuple[LieRun, LieRun]
    liar: int
    witness: Witness

    @property
    def others(self) -> list[int]:
        """Everyone else who reports."""
        return [agent for agent in self.market.reporters if agent != self.liar]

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

    def gets(self, run: Run, names: Sequence[str], most: int) -> str:
        """The liar's bundle, best first."""
        held = run.held(self.liar)
        order = sorted(held, key=lambda option: -self.witness.values[option])
        words = [names[x] + ("" if held[x] == 1 else f" ({number(held[x])})") for x in order]
        if words and all(names[x].isdigit() for x in order):
            return f"{self.noun(order[0])}{'s' * (len(words) > 1)} {listing(words, most)}"
        return listing(words, most) or "nobody"

    def coins(self, most: int) -> str:
        return listing([number(u) for u in self.witness.coins], most)


def scene_of(report: Report | None, witness: Witness) -> Scene:
    """Damage that would spoil the picture is an `InputError`."""
    market, parting, liar = market_in(witness), witness.parting, witness.agent
    with damage_reported("the witness"):
        _validate_references(witness, market)
        truthful = _run("Truthful", BLUE, liar, witness.profile[liar], witness.truthful, market)
        lying = _run("Lying", ORANGE, liar, witness.misreport, witness.lying, market)
    answers = (
        tuple(x for x in (parting.truthful, parting.lying) if x is not None) if parting else ()
    )
    names = tuple(map(shown_name, witness.labels))
    return Scene(market, names, (truthful, lying), report, witness.agent, answers, witness)


def _validate_references(witness: Witness, market: Market) -> None:
    mentioned = [agent for edge in witness.cycle if len(set(edge)) > 1 for agent in edge]
    if parting := witness.parting:
        answers = [each for each in (parting.truthful, parting.lying) if each is not None]
        mentioned += [*parting.among, *answers]
        if type(parting.step) is not int:
            raise ValueError(f"{parting.step!r} is not the number of a question")
    for agent in mentioned:
        market.require(agent)


def _run(
    title: str, colour: str, liar: int, ranking: tuple[int, ...], side: Side, market: Market
) -> LieRun:
    bundles, report = bundles_of(side.outcome, market), market.form(liar, ranking)
    return LieRun(colour, side.outcome, bundles, title, ranking, report, side.utility)
