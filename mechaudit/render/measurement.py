"""A measurement as blocks. Counts and estimates never share a word or a look."""

import math
from collections.abc import Callable, Iterator

from mechaudit.model.phrases import counted
from mechaudit.render.audit import scope_facts
from mechaudit.render.blocks import Block, Facts, Figure, Headline, Note, TableBlock, aside
from mechaudit.results.measurement import CONFIDENCE, FailureCount, Measurement
from mechaudit.results.scope import ScopeClause


def title(result: Measurement) -> str:
    return f"How often {_failure(result)}: {result.mechanism}"


def _failure(result: Measurement) -> str:
    return (
        "a lie pays" if result.property == "truthful" else f"the property {result.property} fails"
    )


def measurement_blocks(result: Measurement) -> Iterator[Block]:
    rules, total, fails = result.rules, result.profiles, _failure(result)
    if result.exact:
        yield Headline(f"Exact counts: at how many of the {total:,} profiles {fails}.")
    else:
        yield Headline(
            f"Estimates from {counted(total, 'sample')}: the share of profiles at which "
            f"{fails}, with {CONFIDENCE:.0%} confidence."
        )
    bars = [(x, _share(r, total), r.failing / (total or 1), r.interval) for x, r in rules.items()]
    yield Figure("charts", "share_chart", (bars,))
    columns: dict[str, Callable[[FailureCount], str]] = {
        "profiles" if result.exact else "failing samples": lambda rule: f"{rule.failing:,}",
        "share": lambda rule: _share(rule, total),
    }
    if any(rule.undecided for rule in rules.values()):
        columns["undecided"] = lambda rule: f"{rule.undecided:,}"
    if any(rule.degree is not None for rule in rules.values()):
        columns["degree"] = _degree
    rows = [[name, *(cell(rule) for cell in columns.values())] for name, rule in rules.items()]
    yield TableBlock(["rule", *columns], rows, labelled=True)
    yield from _nesting(result)
    if "degree" in columns:
        yield aside(
            "The degree is the largest r such that no lie pays an agent to whom each option is "
            "worth at most r times the one before it, the last counting as 0."
        )
    if "undecided" in columns:
        yield Note(
            "On an undecided sample nothing was found, but not every case could be tried. "
            "The interval allows for both answers. --budget tries more, and --coins fixes one draw."
        )
    yield from map(Note, result.notes)
    scopes: dict[tuple[ScopeClause, ...], list[str]] = {}
    for name, rule in rules.items():
        scopes.setdefault(tuple(rule.scope_clauses), []).append(name)
    for clauses, names in scopes.items():
        yield Facts({"for": ", ".join(names) * (len(scopes) > 1), **scope_facts(clauses)})


def _share(rule: FailureCount, total: int) -> str:
    """An interval is rounded outwards, and only none or all is ever 0% or 100%."""
    if rule.interval is not None:
        low, high = rule.interval
        return f"{math.floor(low * 1000) / 1000:.1%} to {math.ceil(high * 1000) / 1000:.1%}"
    share = f"{rule.failing / total:.1%}"
    return (
        {"0.0%": "<0.1%", "100.0%": ">99.9%"}.get(share, share) if rule.failing % total else share
    )


def _degree(rule: FailureCount) -> str:
    if rule.degree is None:
        return "-"
    return f"about {float(rule.degree):.6f}" if rule.degree_rounded else str(rule.degree)


def _nesting(result: Measurement) -> Iterator[Block]:
    """Samples can show that failures are not nested, but never that they are."""
    fails = _failure(result)
    for name, rule in result.rules.items():
        for other, count in rule.only.items():
            if count:
                where = counted(count, "profile" if result.exact else "sample")
                yield [
                    Note(f"At {where}, {fails} under {name} but not under {other}. For example:"),
                    _example(rule, other),
                ]
            elif rule.failing and result.exact:
                yield Note(f"Wherever {fails} under {name}, the same is true under {other}.")
            elif rule.failing:
                yield Note(f"In no sample was it found that {fails} under {name} but not {other}.")


def _example(rule: FailureCount, other: str) -> TableBlock:
    """The true lists, and beside a liar's what it reports."""
    columns = {"true list": rule.examples[other], "lie": (rule.lies or {}).get(other, {})}
    spelled = [
        {agent: " > ".join(map(" = ".join, tiers)) or "nobody" for agent, tiers in lists.items()}
        for lists in columns.values()
        if lists
    ]
    rows = [[agent, *(each.get(agent, "") for each in spelled)] for agent in spelled[0]]
    return TableBlock(["agent", *filter(columns.get, columns)], rows, labelled=True)
