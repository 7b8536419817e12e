"""The parts that stories on the terminal are made of."""

import textwrap
from collections.abc import Iterable, Sequence
from fractions import Fraction

from mechaudit.model.phrases import some
from mechaudit.model.profile import Rankings
from mechaudit.results.report import Report

WIDTH = 88
MOST_SHOWN = 20


def number(value: Fraction) -> str:
    """Exact, unless that takes more digits than anyone reads."""
    return str(value) if value.denominator < 10**12 else f"{float(value):.6g}"


def ranking(names: Sequence[str], options: Sequence[int]) -> str:
    return some([names[option] for option in options], " > ", MOST_SHOWN) or "(an empty list)"


def profile_fields(
    label: str, report: Report, profile: Rankings, agents: Iterable[int]
) -> list[str]:
    names = report.labels
    return [
        field("" if place else label, f"{names[x]}: {ranking(names, profile[x])}")
        for place, x in enumerate(agents)
    ]


def coins_field(coins: Sequence[Fraction]) -> list[str]:
    return [field("coins", some(list(map(number, coins)), ", ", MOST_SHOWN))] if coins else []


def on_average(report: Report) -> str:
    return " in expectation" if report.notion == "expectation" else ""


def field(label: str, text: str) -> str:
    return wrap(text, f"  {label:<10}", " " * 12)


def wrap(text: str, first: str = "", later: str = "") -> str:
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
