"""`run_claims`: compute the evidence for claims, several at once."""

import contextlib
import dataclasses
import json
import math
import pickle
import time
from collections.abc import Callable, Generator, Sequence
from typing import Any

from mechaudit.claims.control import as_control, with_rule
from mechaudit.claims.record import Claim, Finding
from mechaudit.claims.selection import Wanted, select_claims
from mechaudit.model.errors import InputError, MechanismError, MechauditError, whole_number
from mechaudit.results.claim_rows import Conclusion, ControlRun, Row, Rows
from mechaudit.usercode.host import counting_warnings
from mechaudit.workers.calls import Call
from mechaudit.workers.dispatch import open_dispatcher

_DIED = "a worker died before this claim ended; run it alone or with --jobs 1"


@counting_warnings()
def run_claims(
    *wanted: Wanted,
    thorough: bool = False,
    jobs: int = -1,
    progress: Callable[[float, str], None] | None = None,
) -> Rows:
    """Derive claims, and compare each result with the one on record.

    >>> [(row.result, row.ok) for row in run_claims("truthful/prop-2.1/arbitrary")]
    [('refuted', True)]

    Args:
        wanted: ids and prefixes, by default all. `Claim` records, or Python files that set
            `CLAIMS`, take the place of the built-in claims.
        thorough: include the slow claims.
        jobs: worker processes; -1 means one for each core.
        progress: called after each row with the fraction done and a short text.

    Returns:
        One row for each claim, in their order. Those that Ctrl-C cut off are inconclusive.
    """
    if jobs != -1:
        whole_number("jobs (or -1, for every core)", jobs, 1)
    claims = select_claims(*wanted, thorough=thorough)
    done: dict[str, Row] = {}
    with contextlib.suppress(KeyboardInterrupt), contextlib.closing(_rows(claims, jobs)) as rows:
        for row in rows:
            done[row.id] = row
            if progress is not None:
                progress(len(done) / len(claims), f"{len(done)} of {len(claims)} claims")
    return Rows(
        done.get(claim.id) or _row(claim, "inconclusive", "nothing: interrupted")
        for claim in claims
    )


def _rows(claims: Sequence[Claim], jobs: int) -> Generator[Row, None, None]:
    """Every claim's row, as they finish."""
    if jobs == 1 or len(claims) < 2:
        yield from map(_evaluate, claims)
        return
    calls = [(claim, _call(claim)) for claim in claims]
    with open_dispatcher(jobs, None) as dispatcher:
        for claim, call in reversed(calls):
            if call is not None:
                dispatcher.submit(claim, call, urgent=True)
        while dispatcher.busy:
            for claim, reply in dispatcher.collect():
                yield reply.value or _failed(claim, InputError(f"{_DIED} ({reply.error})"))
    yield from (_evaluate(claim) for claim, call in calls if call is None)


def _call(claim: Claim) -> Call | None:
    """None for evidence that cannot be sent to a worker. Evidence sets its own time limits."""
    import cloudpickle

    try:
        return Call(_evaluate_pickled, (cloudpickle.dumps(claim),), run_limit=math.inf)
    except Exception:
        return None


def _evaluate_pickled(claim: bytes) -> Row:
    return _evaluate(pickle.loads(claim))


def _evaluate(claim: Claim) -> Row:
    """The row's time includes that of its control."""
    row = _derive(claim, claim.evidence)
    if claim.control is None or row.result == "error":
        return row
    control = _run_control(claim)
    weak = None if control.result == "refuted" else claim.weak_evidence
    seconds = round(row.seconds + control.seconds, 3)
    return dataclasses.replace(row, control=control, weak_evidence=weak, seconds=seconds)


def _run_control(claim: Claim) -> ControlRun:
    try:
        control = as_control(claim.control)
        evidence = with_rule(claim.evidence, control.rule)
    except MechauditError as error:
        return ControlRun(str(getattr(claim.control, "rule", claim.control)), "error", str(error))
    row = _derive(claim, evidence)
    searched = row.error or row.searched
    return ControlRun(control.name, row.result, searched, control.about, row.seconds)


def _derive(claim: Claim, evidence: Callable[[], Finding]) -> Row:
    start = time.monotonic()
    try:
        finding = evidence()
        if not isinstance(finding, Finding):
            raise InputError(f"the evidence gave {type(finding).__name__}, not a Finding")
        result: Conclusion = "confirmed" if finding.holds else "refuted"
        return _row(
            claim,
            "inconclusive" if finding.holds is None else result,
            str(finding.searched),
            basis=finding.basis,
            seconds=round(time.monotonic() - start, 3),
            witness=_as_json(finding.witness and dict(finding.witness)),
            details=_as_json(dict(finding.details)),
        )
    except (Exception, SystemExit) as error:
        return _failed(claim, error, round(time.monotonic() - start, 3))


def _failed(claim: Claim, error: BaseException, seconds: float = 0.0) -> Row:
    kind = "" if isinstance(error, MechauditError) else f"{type(error).__name__}: "
    details: dict[str, Any] = {"error": f"{kind}{error}"}
    if isinstance(error, MechanismError):
        details["input"] = error.input
    return _row(claim, "error", "nothing: the evidence failed", seconds=seconds, details=details)


def _row(claim: Claim, result: Conclusion, searched: str, **rest: Any) -> Row:
    stated = claim.id, claim.statement, claim.expected
    return Row(*stated, result, searched, weak_evidence=claim.weak_evidence, **rest)


def _as_json(value: Any) -> Any:
    """Plain JSON values. A fraction, like anything else that JSON lacks, becomes its text."""
    return json.loads(json.dumps(value, default=str))
