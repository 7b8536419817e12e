"""Telling a failure in expectation that may be no more than the rounding of a float."""

from mechaudit.audit.task import Judge
from mechaudit.model.lottery import TOLERANCE
from mechaudit.results.report import Report

ROUNDING_NOTE = (
    f"This witness rests on a difference in probability of about {float(TOLERANCE):g} or less. "
    "A float counts at its exact value, so if the rule draws with one such as 1/3, that is only "
    "its rounding. Write Fraction(1, 3), or draw with choice, and check again."
)


def is_slight(judge: Judge, report: Report) -> bool:
    """Whether a witness on exact probabilities would not stand at the tolerance of floats."""
    guard = judge.guard
    if guard.tolerance:
        return False
    guard.tolerance = TOLERANCE
    try:
        return not judge.task.asked.replay(guard, report, None)[1]
    finally:
        guard.tolerance = 0
