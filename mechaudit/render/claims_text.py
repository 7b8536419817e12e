"""The results of claims, as a table for the terminal."""

import textwrap

from mechaudit.model.phrases import some
from mechaudit.results.claim_rows import Rows

_TAIL = len("  inconclusive  999.9 s")


def tell(rows: Rows, width: int = 100) -> str:
    """Claim, result and time, and below them the statement and what was searched."""
    left = max([width - _TAIL, *(len(row.id) for row in rows)])
    lines = [f"{'claim, statement and what was searched':<{left}}  {'result':<12}     time"]
    for row in rows:
        lines += ["", f"{row.id:<{left}}  {row.result:<12}  {row.seconds:5.1f} s"]
        notes = [row.statement, f"Searched: {row.searched}"]
        if row.result == "error":
            notes[1:] = f"Error: {row.error}".splitlines()
        if not row.ok:
            notes.append(f"NOT AS RECORDED: expected {row.expected}")
        for note in notes:
            lines += textwrap.wrap(note, width, initial_indent="  ", subsequent_indent="    ")
    return "\n".join([*lines, "", _summary(rows)])


def _summary(rows: Rows) -> str:
    results = [row.result for row in rows]
    counts = ", ".join(f"{results.count(each)} {each}" for each in sorted(set(results)))
    wrong = some([row.id for row in rows if not row.ok], ", ", most=4)
    verdict = f"Not as recorded: {wrong}" if wrong else "Each came out as recorded."
    return f"{len(rows)} claim{'s' * (len(rows) != 1)}: {counts}. {verdict}"
