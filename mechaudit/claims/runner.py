"""Choosing claims, and computing their evidence, several at once.

`select_claims` turns ids, prefixes and files into a list of claims. `run_claims` gives one row for
each, in that order. No claim is lost on the way: evidence that raises, or whose worker dies, gives
a row with the result "error", and a claim that Ctrl-C cut off is "inconclusive".
"""

import contextlib
import json
import math
import os
import pickle
import runpy
import sys
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from mechaudit.claims.evidence import Audits
from mechaudit.claims.ratio import Ratios
from mechaudit.claims.record import Claim, Control, Finding, as_control, with_rule
from mechaudit.model.errors import InputError, MechanismError, MechauditError, unknown, whole_number
from mechaudit.results.claim_rows import Conclusion, ControlRun, Row, Rows
from mechaudit.usercode.host import counting_warnings, printing_to, second_ctrl_c_raises
from mechaudit.usercode.mechanism import split_reference
from mechaudit.workers.executor import open_executor
from mechaudit.workers.runner import Call

# --------------------------------------------------------------------------------------------------
# A user's file of claims, and the files that its claims name


def _read_claims(path: Path) -> list[Claim]:
    """The `CLAIMS` of a Python file. It may import the files beside it, and name them."""
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    if str(path.resolve().parent) not in sys.path:
        sys.path.append(str(path.resolve().parent))
    try:
        with printing_to(sys.stderr):
            claims = runpy.run_path(str(path.resolve()), run_name="_mechaudit_claims").get("CLAIMS")
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {path}: {type(error).__name__}: {error}") from error
    listed: list[Any] = list(claims) if isinstance(claims, Iterable) else [claims]
    if not listed or not all(isinstance(claim, Claim) for claim in listed):
        raise InputError(f"{path} must set CLAIMS to a list of one or more Claim records")
    return [_located(claim, path.parent) for claim in listed]


def _located(claim: Claim, folder: Path) -> Claim:
    evidence = claim.evidence
    if isinstance(evidence, Audits | Ratios):
        rule, instance = _rule(evidence.mechanism, folder), _file(evidence.instance, folder)
        evidence = replace(evidence, mechanism=rule, instance=instance)
    return replace(claim, evidence=evidence, control=_rule(claim.control, folder))


def _rule(rule: Any, folder: Path) -> Any:
    if isinstance(rule, Control):
        return replace(rule, rule=_rule(rule.rule, folder))
    if not isinstance(rule, str):
        return rule
    file, source, name = split_reference(rule)
    return rule if file is None else f"{_file(source, folder)}:{name}"


def _file(name: Any, folder: Path) -> Any:
    """A file is sought from the working folder, and then in `folder`."""
    if isinstance(name, str | Path) and not Path(name).exists() and (folder / name).exists():
        return str(folder / name)
    return name


# --------------------------------------------------------------------------------------------------
# Choosing claims


# An id, a prefix, a file of claims, a claim, or several of those.
Wanted = str | os.PathLike[str] | Claim | Iterable["Wanted"]

# Each is a module of this package with a tuple `CLAIMS`.
_MODULES = (
    "truthful",
    "textbook",
    "weaker",
    "ratio_one_pool",
    "ratio_bipartite",
    "ratio_large",
    "lemmas",
    "maxmin",
    "synthesis",
)


def built_in_claims() -> list[Claim]:
    """Every claim that ships with mechaudit, those of one paper together."""
    claims = [each for name in _MODULES for each in import_module(f"{__package__}.{name}").CLAIMS]
    papers = list(dict.fromkeys(claim.id.partition("/")[0] for claim in claims))
    return sorted(claims, key=lambda claim: papers.index(claim.id.partition("/")[0]))


def select_claims(*wanted: Wanted, thorough: bool = False) -> list[Claim]:
    """The claims that `run_claims` would run.

    Files and `Claim` objects replace the built-in claims. An id picks one claim, even a thorough
    one; anything else is a prefix.

    >>> [claim.id for claim in select_claims("truthful/thm-4", "truthful/prop-2.2")]
    ['truthful/prop-2.2', 'truthful/thm-4.1', 'truthful/thm-4.6', 'truthful/thm-4.9']
    """
    own: list[Claim] = []
    names: list[str] = []
    for entry in _flat(wanted):
        if isinstance(entry, Claim):
            own.append(entry)
        elif isinstance(entry, os.PathLike) or entry.endswith(".py"):
            own += _read_claims(Path(entry))
        else:
            names.append(entry)
    pool = _validated(own or built_in_claims())
    chosen = {claim.id for name in names or [""] for claim in _matching(name, pool, thorough)}
    return [claim for claim in pool if claim.id in chosen]


def _flat(wanted: Iterable[Wanted]) -> Iterator[str | os.PathLike[str] | Claim]:
    for entry in wanted:
        if isinstance(entry, str | os.PathLike | Claim):
            yield entry
        elif isinstance(entry, Iterable):
            yield from _flat(entry)
        elif entry is not None:
            raise InputError(f"{entry!r} is not an id, a file of claims or a Claim")


def _matching(name: str, pool: Sequence[Claim], thorough: bool) -> list[Claim]:
    """Whole parts match before half parts do, so `thm-4.1` never brings in `thm-4.10`."""
    text = name.strip().casefold()
    ids = {claim.id: f"{claim.id.casefold()}/" for claim in pool}
    found = (
        [claim for claim in pool if claim.id == name]
        or [claim for claim in pool if ids[claim.id].startswith(f"{text}/")]
        or [claim for claim in pool if ids[claim.id].startswith(text)]
    )
    if not found:
        raise _unknown_id(name, pool)
    return [claim for claim in found if thorough or not claim.thorough] or found


def _unknown_id(name: str, pool: Sequence[Claim]) -> InputError:
    paths = [claim.id.split("/") for claim in pool]
    starts = [(end, "/".join(path[:end])) for path in paths for end in range(1, len(path) + 1)]
    known = list(dict.fromkeys(start for _, start in sorted(starts, key=lambda each: each[0])))
    if whole := [start for start in known if start.casefold().endswith(f"/{name.casefold()}")]:
        return InputError(f"unknown claim {name!r}; did you mean {whole[0]!r}?")
    return unknown("claim", name, known)


def _validated(claims: list[Claim]) -> list[Claim]:
    for claim in claims:
        if not all(isinstance(text, str) and text for text in (claim.id, claim.statement)):
            raise InputError(f"claim {claim.id!r} needs an id and a statement, both as text")
        if not callable(claim.evidence):
            raise InputError(f"the evidence of {claim.id} must be callable, as Truthful(...) is")
        weak = claim.weak_evidence
        if weak is not None and not (isinstance(weak, str) and weak.strip()):
            raise InputError(f"weak_evidence of {claim.id} must give the reason as text")
        if claim.expected not in ("confirmed", "refuted"):
            raise unknown(f"result for {claim.id}", claim.expected, ("confirmed", "refuted"))
    for repeated, count in Counter(claim.id for claim in claims).items():
        if count > 1:
            raise InputError(f"{count} claims have the id {repeated}; give each its own")
    return claims


# --------------------------------------------------------------------------------------------------
# Running claims


_DIED = "a worker died before this claim ended; run it alone or with --jobs 1"


@counting_warnings()
@second_ctrl_c_raises()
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
    with open_executor(jobs, None) as executor:
        sendable = ((claim, call) for claim, call in calls if call is not None)
        for claim, reply in filter(None, executor.map_unordered(sendable, alone=True)):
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
    return replace(row, control=control, weak_evidence=weak, seconds=seconds)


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
