"""`run_claims`: compute the evidence for claims, several at once."""

import contextlib
import json
import os
import pickle
import signal
import sys
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

from mechaudit.claims.record import Claim, Finding
from mechaudit.claims.rows import Result, Row, Rows
from mechaudit.claims.selection import Wanted, select_claims
from mechaudit.model.errors import InputError, MechanismError, MechauditError, whole_number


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
    waiting = {claim.id: claim for claim in claims}
    if jobs != 1 and len(claims) > 1:
        try:
            for row in _in_workers(claims, jobs):
                del waiting[row.id]
                yield row
        except pickle.PicklingError:
            pass  # Evidence that cannot be sent to a worker runs here.
        except BrokenExecutor:
            lost = InputError(
                "a worker died before this claim ended; run it alone or with --jobs 1"
            )
            yield from (_failed(claim, lost) for claim in waiting.values())
            return
    yield from map(_evaluate, waiting.values())


def _in_workers(claims: Sequence[Claim], jobs: int) -> Generator[Row, None, None]:
    import joblib

    workers = min(joblib.effective_n_jobs(jobs), len(claims))
    parallel = joblib.Parallel(workers, batch_size=1, return_as="generator_unordered")
    home = os.getpid(), os.getcwd(), sys.path
    yield from parallel(joblib.delayed(_evaluate_as_at)(claim, *home) for claim in claims)


def _evaluate_as_at(claim: Claim, pid: int, folder: str, path: list[str]) -> Row:
    """Workers outlive a call, so each claim brings the caller's folder and import path."""
    if os.getpid() != pid:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the caller's to handle.
        os.chdir(folder)
        sys.path[:] = path
    return _evaluate(claim)


def _evaluate(claim: Claim) -> Row:
    start = time.monotonic()
    try:
        finding = claim.evidence()
        if not isinstance(finding, Finding):
            raise InputError(f"the evidence gave {type(finding).__name__}, not a Finding")
        result: Result = "confirmed" if finding.holds else "refuted"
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


def _row(claim: Claim, result: Result, searched: str, **rest: Any) -> Row:
    return Row(claim.id, claim.statement, claim.expected, result, searched, **rest)


def _as_json(value: Any) -> Any:
    """Plain JSON values. A fraction, like anything else that JSON lacks, becomes its text."""
    return json.loads(json.dumps(value, default=str))
