"""What a set of audits covered, in one line and as JSON."""

import contextlib
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any

from mechaudit.model.phrases import counted
from mechaudit.properties.registry import property_named
from mechaudit.results.report import PROOFS, Report, Verdict

_SUMMARY = (
    "mechanism",
    "n",
    "params",
    "verdict",
    "runs",
    "scope",
    "scope_clauses",
    "pinned",
    "proved_sizes",
    "assume_symmetric",
    "property",
)
_LEADS = {
    Verdict.PROVED: "proved",
    Verdict.PROVED_IF_SYMMETRIC: "proved-if-symmetric",
    Verdict.NOT_FOUND: "sampled",
    Verdict.MANIPULABLE: "a lie pays",
    Verdict.VIOLATED: "violated",
    Verdict.INCOMPLETE: "unfinished",
}


def describe(reports: Sequence[Report], *, every_k: bool) -> str:
    """The sizes and parameters behind each verdict, then what all the audits share."""
    clauses = [
        f"proved{'-if-symmetric' * bool(each.assume_symmetric)} at n={spans(each.proved_sizes)}"
        for each in reports
        if each.proved_sizes
    ]
    for verdict, lead in _LEADS.items():
        if group := [each for each in reports if each.verdict == verdict]:
            facts = [*_places(group), *_parameters(group, every_k)]
            clauses.append(f"{lead} {', '.join(facts)}{_effort(verdict, group)}")
    return "; ".join([*clauses, ", ".join(_conditions(reports, ["universal"]))])


def summaries(reports: Iterable[Report]) -> list[dict[str, Any]]:
    """Each audit's verdict, its full scope, and the `conditions` that label its row in a grid."""
    return [
        {key: value for key, value in report.to_json().items() if key in _SUMMARY}
        | {"conditions": _conditions([report], [])}
        for report in reports
    ]


def spans(numbers: Iterable[int]) -> str:
    """The numbers in order, with three or more in a row as a range.

    >>> spans([8, 2, 3, 4, 7, 3])
    '2-4, 7 and 8'
    """
    parts = []
    for _, group in groupby(enumerate(sorted(set(numbers))), lambda item: item[1] - item[0]):
        run = [str(number) for _, number in group]
        parts += [f"{run[0]}-{run[-1]}"] if len(run) > 2 else run
    return _listed(parts)


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _places(group: Sequence[Report]) -> list[str]:
    places = [f"on an instance with n={each.n}" for each in group if each.pinned.get("instance")]
    if sizes := [each.n for each in group if not each.pinned.get("instance")]:
        places.append(f"at n={spans(sizes)}")
    if any(each.market.m not in (0, each.n) for each in group):
        places.append(f"m={spans(each.market.m for each in group)}")
    return list(dict.fromkeys(places))


def _parameters(group: Sequence[Report], every_k: bool) -> list[str]:
    facts = []
    for name in dict.fromkeys(name for each in group for name in each.params):
        values = [each.params[name] for each in group if name in each.params]
        facts.append("every k" if every_k and name == "k" else _values(name, values))
    return facts


def _values(name: str, values: Sequence[Any]) -> str:
    if all(type(value) is int for value in values):
        return f"{name}={spans(values)}"
    texts = list(dict.fromkeys(map(str, values)))
    with contextlib.suppress(ValueError, ZeroDivisionError):
        texts = sorted(texts, key=Fraction)
        if len(texts) > 4:
            return f"{len(texts)} values of {name} from {texts[0]} to {texts[-1]}"
    return f"{name}={_listed(texts)}"


def _effort(verdict: Verdict, group: Sequence[Report]) -> str:
    if verdict in PROOFS:
        return f" ({counted(sum(each.runs for each in group), 'execution')})"
    if verdict != Verdict.NOT_FOUND or not all(each.tried for each in group):
        return ""
    samples, lies = (sum((r.tried or {})[key] for r in group) for key in ("samples", "lies"))
    if not _is_about_lies(group[0]):
        return f" ({counted(samples, 'sample')})"
    tried = counted(lies, "lie") if lies else "nobody was asked"
    return f" ({counted(samples, 'sample')}, {tried})"


def _is_about_lies(report: Report) -> bool:
    return property_named(report.property).failure == Verdict.MANIPULABLE


def _conditions(reports: Sequence[Report], universal: list[str]) -> list[str]:
    """The question, and whatever narrows any one of the audits. `universal` names that notion."""
    report = reports[-1]
    facts = [report.property] * (report.property != Report.property)
    facts += ["in expectation"] if report.notion == "expectation" else universal
    matter = _is_about_lies(report) or report.opponents != "any"
    if matter and not all(each.pinned.get("instance") for each in reports):
        facts.append(f"{report.opponents} opponents")
    narrowed = (words for each in reports for words in each.narrowings())
    return list(dict.fromkeys([*facts, *report.conditions(), *narrowed]))
