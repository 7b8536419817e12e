"""What a witness shows of a side whose lists are given: those lists, and the lots drawn."""

from collections.abc import Sequence

from mechaudit.model.coins import FixedCoins
from mechaudit.model.given import GivenSide
from mechaudit.model.phrases import counted, some
from mechaudit.render.terminal import MOST_SHOWN, field, ranking
from mechaudit.results.report import AnyWitness, Report
from mechaudit.results.violation import Violation
from mechaudit.results.witness import Estimate, Witness

MOST_LISTS = 6


def given_facts(report: Report, witness: AnyWitness, names: Sequence[str]) -> dict[str, list[str]]:
    """Lines of text under each heading."""
    given, facts = report.given, {}
    if given is None:
        return {}
    if report.vary and report.market.size <= MOST_SHOWN:
        level = " = " if given.tie_break or isinstance(witness, Violation) else " > "
        facts["given"] = [f"{names[x]}: {_list(given, x, names, level)}" for x in given.agents]
    if given.urns and not report.averaged:
        draw = _single if given.tie_break == "single" else _multiple
        facts["lots"] = draw(given, witness, names)
    if isinstance(witness, Witness) and witness.estimate is not None:
        facts["estimate"] = [_estimate(witness.estimate)]
    return facts


def given_fields(report: Report, witness: AnyWitness) -> list[str]:
    """The same for the terminal."""
    return [
        field("" if place else heading, line)
        for heading, lines in given_facts(report, witness, report.labels).items()
        for place, line in enumerate(lines)
    ]


def _estimate(estimate: Estimate) -> str:
    return (
        f"these are averages over {estimate.samples:,} fresh draws of the lots. The expected gain "
        f"lies between {float(estimate.low):g} and {float(estimate.high):g}, but for a chance of "
        f"1 in {int(1 / estimate.risk):,}"
    )


def _list(given: GivenSide, agent: int, names: Sequence[str], level: str) -> str:
    """`level` joins tied entries. Beside a lie, those that no lots break read as the rule's."""
    words = [level.join(names[x] for x in tier) for tier in given.tiers(agent)]
    return some(words, " > ", MOST_SHOWN) or "(an empty list)"


def _single(given: GivenSide, witness: AnyWitness, names: Sequence[str]) -> list[str]:
    """An order of each group that is tied anywhere; first the liar's."""
    liar = witness.agent if isinstance(witness, Witness) else -1
    drawn = given.orders(given.draw(FixedCoins(witness.coins, witness.seed or 0)))
    first, *others = sorted(drawn, key=lambda order: liar not in order)
    lines = [ranking(names, first) + (", for every tie on the right" * (not others))]
    if len(first) > MOST_SHOWN and liar in first:
        lines.append(f"{names[liar]} drew number {first.index(liar) + 1:,} of {len(first):,}")
    lines += [ranking(names, order) for order in others[:MOST_LISTS]]
    rest = len(others[MOST_LISTS:])
    return lines + [f"(and {counted(rest, 'more tied group')})"] * bool(rest)


def _multiple(given: GivenSide, witness: AnyWitness, names: Sequence[str]) -> list[str]:
    """The lists as the lots left them; first those of the liar's partners."""
    tied = [x for x in given.agents if any(len(tier) > 1 for tier in given.tiers(x))]
    if isinstance(witness, Witness) and len(tied) > MOST_LISTS:
        held = {x for x, _ in (*witness.truthful.bundle, *witness.lying.bundle)}
        tied.sort(key=lambda x: x not in held)
    lines = [f"{names[x]}: {ranking(names, witness.profile[x])}" for x in tied[:MOST_LISTS]]
    rest = len(tied) - len(lines)
    return lines + [f"({counted(rest, 'more list')} in the saved witness)"] * bool(rest)
