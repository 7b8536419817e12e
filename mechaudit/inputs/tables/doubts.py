"""Warnings for the readings of a table that its cells can neither confirm nor rule out."""

from mechaudit.inputs.options import Options
from mechaudit.inputs.roster import shown
from mechaudit.inputs.tables.choice_columns import are_alike
from mechaudit.inputs.tables.item_columns import are_ranks
from mechaudit.inputs.tables.roles import Roles


def doubtful_items(roles: Roles, options: Options) -> list[str]:
    """A warning if bare headings are all that tells the items of a two-sided table."""
    answers, columns = roles.answers, roles.answers.columns
    headings = [column.heading for column in columns]
    if len(columns) < 2 or not all(headings) or answers.question or are_alike(headings):
        return []
    span = f"from {shown(headings[0])} to {shown(headings[-1])}"
    if answers.labels is not None:
        if are_ranks(columns, strict=True) or all(column.kind == "place" for column in columns):
            return []
        return [f"warning: each column {span} was taken for an item (--ignore-columns drops one)"]
    sided = any(column.says == "side" for column in roles.columns)
    words = [cell for column in columns if column.kind == "text" for cell in column.filled[:1]]
    if answers.strength == 2 or options.layout == "rankings" or sided or not words:
        return []
    return [
        f"warning: words such as {shown(words[0])} in the columns {span} were taken for items "
        "(if they are ratings, replace them with numbers)"
    ]


def lone_last_row(roles: Roles) -> list[str]:
    """A warning if only the last row has a name and nothing else, as a footer has."""
    *above, last = roles.body
    alone = last.width == 1 and len(above) > 1 and all(row.width > 1 for row in above)
    if not alone or not roles.names or not roles.answers.columns:
        return []
    return [f"warning: the last row, {shown(last.text)}, was taken for an agent"]
