"""Reading a saved audit, and checking that its witness makes sense before anything runs it."""

import os
from collections.abc import Mapping
from typing import Any

from mechaudit.model.errors import InputError
from mechaudit.results.documents import check_format, read_json
from mechaudit.results.report import Report

Saved = Report | Mapping[str, Any] | str | os.PathLike[str]


def load_report(saved: Saved) -> Report:
    """The report in a file that `check --save` wrote, or in its JSON document."""
    if isinstance(saved, Report):
        return saved
    source = "the document" if isinstance(saved, Mapping) else saved
    document = check_format(dict(saved) if isinstance(saved, Mapping) else read_json(saved), source)
    try:
        report = Report.from_json(document)
        if not isinstance(report.mechanism, str):
            raise ValueError("the mechanism is not a name")
        if report.witness is not None:
            report.witness.validate(report.market)
    except KeyError as error:
        raise InputError(f"{source} is not a saved audit: it has no {error}") from None
    except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{source} is damaged: {error}") from None
    return report
