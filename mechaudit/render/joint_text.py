"""A joint lie, or a bossy one, as a short story."""

from collections.abc import Iterator

from mechaudit.model.lottery import Lottery, shares_of
from mechaudit.model.phrases import some
from mechaudit.render import lie_text
from mechaudit.render.joint_words import average_note, bystanders, lies, what_happens
from mechaudit.render.lie_changes import is_large
from mechaudit.render.scene import bundles_of
from mechaudit.render.terminal import (
    MOST_SHOWN,
    field,
    number,
    on_average,
    profile_fields,
    ranking,
)
from mechaudit.results.report import Report
from mechaudit.results.witness import JointLie, Member


def finding(report: Report, witness: JointLie) -> str:
    average = on_average(report)
    return what_happens(witness, report.market, report.labels) + (average and f",{average}")


def standing(report: Report, reproduces: bool) -> str:
    if reproduces:
        return f"this lie still breaks {report.property}."
    return f"this lie does not break {report.property}.\nOthers may: run `check` again."


def story(report: Report, witness: JointLie) -> str:
    """A paragraph for each member, and one for the rest."""
    paragraphs = [*(_member(report, witness, each) for each in witness.members)]
    paragraphs.append(_rest(report, witness))
    return "\n\n".join(filter(None, map("\n".join, paragraphs)))


def notes(_: Report, witness: JointLie) -> list[str]:
    return average_note(witness)


def _member(report: Report, witness: JointLie, member: Member) -> Iterator[str]:
    names, market, agent = report.labels, report.market, member.agent
    own, truth = witness.as_seen_by(member), witness.profile[agent]
    side = (", on the left" if agent < report.n else ", on the right") * market.bipartite
    yield field("member" if len(witness.members) > 1 else "liar", names[agent] + side)
    yield field("truth", ranking(names, truth))
    if (form := market.form(agent, truth)) != truth:
        yield field("form", ranking(names, form))
    told = ranking(names, member.misreport)
    yield field("lie", told if lies(witness, member, market) else "(none: it tells the truth)")
    if agent not in witness.affected:
        yield field("keeps", f"{lie_text.gets_text(report, own, own.lying)} in both runs")
        return
    valued = not lie_text.one_partner(own) or not member.gain  # Places would hide a tie.
    if valued:
        yield field("values", lie_text.values_text(names, own))
    for title, run in (("truthful", own.truthful), ("lying", own.lying)):
        worth = f"{lie_text.gets_text(report, own, run)}, worth {number(run.utility)}"
        yield field(title, worth if valued else lie_text.place_text(report, own, run))


def _rest(report: Report, witness: JointLie) -> Iterator[str]:
    names, market = report.labels, report.market
    if not report.pinned.get("instance") and not is_large(market):
        others = [each for each in market.reporters if each not in witness.coalition]
        yield from profile_fields("others", report, witness.profile, others)
    yield from lie_text.coins_fields(report, witness.as_seen_by(witness.members[0]))
    for title, outcome in (("outcome", witness.truthful), ("becomes", witness.lying)):
        if not isinstance(outcome, Lottery) and not is_large(market):
            yield field(title, market.kind.describe(outcome, names, MOST_SHOWN))
    for place, clause in enumerate(_changes(report, witness)):
        yield field("" if place else "affected", clause)


def _changes(report: Report, witness: JointLie) -> Iterator[str]:
    names, market = report.labels, report.market
    runs = [bundles_of(outcome, market) for outcome in (witness.truthful, witness.lying)]

    def held(run: int, agent: int) -> str:
        shares = shares_of(runs[run][agent])
        words = [names[x] + ("" if p == 1 else f" ({p})") for x, p in shares]
        return some(words, ", ", 6) or "nobody"

    others = bystanders(witness, market)
    for agent in others[: lie_text.MOST_DISPLACED]:
        yield f"{names[agent]} gets {held(1, agent)} in place of {held(0, agent)}"
    if len(others) > lie_text.MOST_DISPLACED:
        yield f"... and {len(others) - lie_text.MOST_DISPLACED:,} more"
