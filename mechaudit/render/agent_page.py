"""The table by agent in HTML, under its chart."""

from collections.abc import Sequence

from mechaudit.render import page
from mechaudit.render.agent_words import gets, lie_words
from mechaudit.render.markup import Markup, lines, tag
from mechaudit.render.reach_chart import reach_chart
from mechaudit.results.agent_rows import ANSWERS, AgentRow, Standing, coins_text

# A longer table starts folded.
_MOST_UNFOLDED = 30
_MOST_PARTNERS, _MOST_ENTRIES = 6, 12
_KEY = (
    "Within reach is the best that a lie was found to get; another lie may get more. Each lie is "
    "one agent's, while all others tell the truth. Cleared means that no lie can pay. Undecided "
    "means that none was found, and not all were tried."
)
_MIXED = (
    "The chart mixes several random draws: an agent who can gain is counted on a draw where its "
    "lie pays. So the counts are not those of any one allocation. --coins SEED audits one draw."
)


def by_agent(rows: Sequence[AgentRow], names: Sequence[str], left: int | None) -> Markup:
    """`left` is the size of the left side, if there are two: each side has its own chart."""
    sides = {"": rows}
    if left is not None and rows[0].agent < left <= rows[-1].agent:
        sides = {
            ": left side": [row for row in rows if row.agent < left],
            ": right side": [row for row in rows if row.agent >= left],
        }
    charts = [page.figure(reach_chart(part, side)) for side, part in sides.items()]
    table = _table(rows, names)
    if len(rows) > _MOST_UNFOLDED:
        table = page.folded(f"All {len(rows):,} agents, those who can gain first", table)
    mixed = len({coins_text(row.coins) for row in rows if row.coins}) > 1
    return lines(charts, tag("p", _MIXED) if mixed else None, page.aside(_KEY), table)


def _table(rows: Sequence[AgentRow], names: Sequence[str]) -> Markup:
    order = [Standing.GAINS, Standing.UNDECIDED, Standing.CLEARED]
    coins = any(row.coins for row in rows)
    headings = ["Agent", "Gets", "Can gain", "Could get", "By reporting", *["Coins"] * coins]
    ordered = sorted(rows, key=lambda row: order.index(row.standing))
    return page.table(headings, [_row(row, names, coins) for row in ordered])


def _row(row: AgentRow, names: Sequence[str], coins: bool) -> Markup:
    gains, answer = row.standing is Standing.GAINS, ANSWERS[row.standing]
    return page.row(
        names[row.agent],
        gets(row.truthful, names, _MOST_PARTNERS),
        tag("b", answer) if gains else answer,
        gets(row.lying, names, _MOST_PARTNERS),
        lie_words(row, names, _MOST_ENTRIES),
        *[coins_text(row.coins)] * coins,
    )
