"""Any one saved document in HTML."""

from collections.abc import Mapping
from typing import Any

from mechaudit.render import page
from mechaudit.render.audit_page import audit_body
from mechaudit.render.labels import listing
from mechaudit.render.markup import Markup
from mechaudit.render.measures import is_ratio
from mechaudit.render.ratio_page import ratio_body
from mechaudit.results.report import Report, Verdict
from mechaudit.results.saved_audit import load_report

Document = Mapping[str, Any]
_PLUMBING = ("format", "version", "kind", "job")


def is_audit(document: Document) -> bool:
    return "verdict" in document and document["verdict"] != "error" and not is_ratio(document)


def read_audit(document: Document) -> Report:
    """A verdict is never shown beside a witness that contradicts it, or without one it needs."""
    report = load_report(document)
    if (report.verdict == Verdict.MANIPULABLE) != (report.witness is not None):
        has = "no" if report.witness is None else "a"
        raise ValueError(f"the verdict is {report.verdict}, but there is {has} witness")
    return report


def result_body(document: Document, *, alone: bool) -> Markup:
    """An audit or a ratio is drawn. Of any other document, the entries are listed."""
    if is_audit(document):
        return audit_body(read_audit(document))
    if is_ratio(document):
        return ratio_body(document, chart=alone)
    return page.facts((k, brief(v)) for k, v in document.items() if k not in _PLUMBING)


def brief(value: Any, depth: int = 0) -> str:
    """A JSON value in a line or a few.

    >>> brief({"sold": [["a", 1], ["b", 2]], "exact": True})
    'sold: (a, 1), (b, 2), exact: yes'
    """
    if isinstance(value, Mapping | list | tuple) and depth > 3:
        return "…"
    if isinstance(value, Mapping):
        text = listing([f"{key}: {brief(each, depth)}" for key, each in value.items()], 40)
    elif isinstance(value, list | tuple):
        text = listing([brief(each, depth + 1) for each in value], 40)
    elif isinstance(value, bool):
        return "yes" if value else "no"
    else:
        return "" if value is None else str(value)
    return f"({text})" if depth else text
