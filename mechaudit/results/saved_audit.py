"""Reading a saved audit, and checking that its witness makes sense before anything runs it."""

import os
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any

from mechaudit.model.errors import InputError
from mechaudit.model.market import Market
from mechaudit.results.documents import check_format, read_json
from mechaudit.results.report import Report
from mechaudit.results.witness import Witness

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
            _validate(report.witness, report.market)
    except KeyError as error:
        raise InputError(f"{source} is not a saved audit: it has no {error}") from None
    except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{source} is damaged: {error}") from None
    return report


def _validate(witness: Witness, market: Market) -> None:
    if type(witness.agent) is not int or witness.agent not in market.reporters:
        raise ValueError(f"the liar, {witness.agent!r}, is not an agent who reports")
    if len(witness.profile) != market.size or len(witness.values) != market.size:
        raise ValueError(f"the profile and the values need {market.size} entries each")
    for agent, ranking in enumerate(witness.profile):
        _validate_ranking(f"agent {agent}'s ranking", ranking, agent, market)
    _validate_ranking("the misreport", witness.misreport, witness.agent, market)
    if not all(0 <= u < 1 for u in witness.coins):
        raise ValueError("a coin lies outside [0, 1)")
    truth = witness.profile[witness.agent]
    listed = [*(witness.values[option] for option in truth), Fraction(0)]
    unlisted = [witness.values[x] for x in set(market.options(witness.agent)).difference(truth)]
    if any(better < worse for better, worse in pairwise(listed)) or max(unlisted, default=0) > 0:
        raise ValueError("the values do not follow the liar's true ranking")


def _validate_ranking(what: str, ranking: tuple[Any, ...], agent: int, market: Market) -> None:
    options = set(market.options(agent))
    if any(type(x) is not int or x not in options for x in ranking):
        raise ValueError(f"{what} lists someone who cannot be ranked")
    if len(set(ranking)) < len(ranking):
        raise ValueError(f"{what} lists someone twice")
    if len(ranking) < len(options) and not market.incomplete:
        raise ValueError(f"{what} leaves someone out")
