"""The results of claims, as a table for the terminal."""

import textwrap

from mechaudit.model.phrases import some
from mechaudit.results.claim_rows import Row, Rows

_TAIL = len("  inconclusive  999.9 s")


def tell(rows: Rows, width: int = 100) -> str:
    """Claim, result and time, and below them the statement and what was searched."""
    left = max([width - _TAIL, *(len(row.id) for row in rows)])
    lines = [f"{'claim, statement and what was searched':<{left}}  {'result':<12}     time"]
    for row in rows:
        lines += ["", f"{row.id:<{left}}  {row.result:<12}  {row.seconds:5.1f} s"]
        for note in _notes(row):
            lines += textwrap.wrap(note, width, initial_indent="  ", subsequent_indent="    ")
    weak = some([row.id for row in rows if row.weak_evidence], ", ", most=4)
    ending = [controls_in_brief(rows), weak and f"Weak evidence: {weak}", _summary(rows)]
    return "\n".join([*lines, "", *filter(None, ending)])


def controls_in_brief(rows: Rows) -> str:
    """How many controls were refuted. Empty if no row has one."""
    results = [row.control.result for row in rows if row.control]
    return f"Controls refuted: {results.count('refuted')} of {len(results)}." if results else ""


def _notes(row: Row) -> list[str]:
    notes = [row.statement, f"Searched: {row.searched}"]
    if row.result == "error":
        notes[1:] = f"Error: {row.error}".splitlines()
    if control := row.control:
        notes.append(f"Control: {control.result} for {control.mechanism}. {control.about}")
        notes.append(f"  {control.searched}")
    if row.weak_evidence:
        notes.append(f"WEAK EVIDENCE: {row.weak_evidence}")
    return notes + [f"NOT AS RECORDED: {words}" for _, words in row.surprises]


def _summary(rows: Rows) -> str:
    results = [row.result for row in rows]
    counts = ", ".join(f"{results.count(each)} {each}" for each in sorted(set(results)))
    wrong = some([row.id for row in rows if not row.ok], ", ", most=4)
    verdict = f"Not as recorded: {wrong}" if wrong else "Each came out as recorded."
    return f"{len(rows)} claim{'s' * (len(rows) != 1)}: {counts}. {verdict}"
