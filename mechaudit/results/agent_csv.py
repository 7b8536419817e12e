"""The table by agent as CSV."""

from collections.abc import Sequence

from mechaudit.results.agent_rows import AgentRow, Holding, Standing
from mechaudit.results.spreadsheet import as_name, csv_line
from mechaudit.usercode.guard import CoinSequence

COLUMNS = ("agent", "gets", "rank", "can_gain", "lie", "lie_gets", "lie_rank", "coins")
ANSWERS = {Standing.GAINS: "yes", Standing.CLEARED: "no", Standing.UNDECIDED: "undecided"}


def agent_csv(rows: Sequence[AgentRow], names: Sequence[str]) -> str:
    """With a byte order mark if it is not ASCII: Excel needs one to read UTF-8."""
    text = "".join(map(csv_line, [COLUMNS, *(_cells(row, names) for row in rows)]))
    return text if text.isascii() else f"\ufeff{text}"


def _cells(row: AgentRow, names: Sequence[str]) -> list[str]:
    lie = " > ".join(names[option] for option in row.lie or ())
    return [
        as_name(names[row.agent]),
        *_holding(row.truthful, names),
        ANSWERS[row.standing],
        "(an empty list)" if row.lie == () else as_name(lie),
        *_holding(row.lying, names),
        coins_text(row.coins),
    ]


def _holding(holding: Holding | None, names: Sequence[str]) -> tuple[str, str]:
    if holding is None:
        return "", ""
    partners = [names[x] + ("" if p == 1 else f" ({float(p):.4g})") for x, p in holding.bundle]
    return as_name("; ".join(partners)), rank_text(holding)


def rank_text(holding: Holding) -> str:
    return "" if holding.rank is None else f"{round(float(holding.rank), 2):g}"


def coins_text(coins: CoinSequence | None) -> str:
    if coins is None:
        return ""
    return f"draws {', '.join(map(str, coins.first))}" if coins.first else f"seed {coins.seed}"
