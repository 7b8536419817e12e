"""Who `--assume-symmetric` lets be renamed, and the audits that cannot use it."""

from mechaudit.audit.task import Task
from mechaudit.model.errors import InputError
from mechaudit.model.market import Market

# Sets of agents. A renaming keeps each of them among themselves, and moves nobody else.
Groups = tuple[tuple[int, ...], ...]


def renamed_groups(market: Market, declared: str | None) -> Groups:
    if not market.bipartite:
        return (market.agents,)
    sides = {"left": market.left, "right": market.right}
    return tuple(agents for side, agents in sides.items() if declared in (side, "all"))


def require_usable(task: Task) -> None:
    """Refuse, with the reason, an audit that symmetry cannot shorten soundly."""
    if reason := _wrong_question(task) or _unlike_agents(task):
        raise InputError(f"--assume-symmetric {reason}")


def _wrong_question(task: Task) -> str | None:
    settings = task.settings
    if task.instance is not None or task.varied is not None:
        return "renames agents, but --instance tells them apart: drop one"
    if not settings.exhaustive:
        return "shortens a proof, and samples need no assumption: add --exhaustive, or drop it"
    if not task.asked.by_symmetry:
        return f"reduces the lies of one agent, and cannot serve {task.asked.name}: drop one"
    if settings.coins is not None:
        return "cannot serve --coins, since one seed picks agents by their names: drop one"
    if task.given is not None:
        return "cannot serve --tie-break, whose lots fall on agents by their names: drop one"
    if task.honest:
        return (
            "fixes lists that honest opponents may be unable to hold: drop --opponents, since a "
            "proof against any opponents covers honest ones"
        )
    return None


def _unlike_agents(task: Task) -> str | None:
    market, declared = task.market, task.settings.assume_symmetric
    if not market.bipartite and declared != "all":
        return f"{declared} names a side, but a {market.problem} problem has none: say all"
    for group in renamed_groups(market, declared):
        side, held = ("left", "quotas") if group == market.left else ("right", "capacities")
        who = f"the {side} side" if market.bipartite else "everyone"
        if len(set(map(market.capacity, group))) > 1:
            return f"{declared} renames {who}, but unequal {held} tell those agents apart"
        if 0 < len(set(task.agents).intersection(group)) < len(group):
            return f"{declared} renames {who}, so --agents must name all of them or none"
    return None
