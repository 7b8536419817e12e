"""What a scope says of an instance: ties, lots, a side that is kept, and parts not read."""

from collections.abc import Iterator, Sequence

from mechaudit.audit.task import Task
from mechaudit.inputs.draft import ignored
from mechaudit.inputs.instance import Instance, tie_break
from mechaudit.model.given import GivenSide
from mechaudit.results.scope import FIXED_DRAW, ScopeClause


def given_clauses(task: Task) -> Iterator[ScopeClause]:
    market, given, varied = task.market, task.given, task.varied
    if varied is not None:
        kept = "the seats" if given is None else f"the {market.fixed} side's lists and the seats"
        yield ScopeClause("given", f"{kept} as in the instance")
        if varied.has_ties(market.reporters):
            text = "strict lists only, so the instance's own tied profile is not covered"
            yield ScopeClause("domain", text, "strict lists only")
    if given is not None and given.tie_break:
        yield ScopeClause("lots", _lots(task, given))
    drawn = list(_fixed_ties(task))
    yield from drawn
    if task.asked.keeps_ties and (drawn or (given is not None and given.urns)):
        text = "judged with the ties in place, so a tie is no preference however it was broken"
        yield ScopeClause("ties", text)
    instance = task.instance or varied
    for parts in ignored(instance.ignored) if instance else ():
        yield ScopeClause("ignored", f"{parts} in the instance", parts)


def _lots(task: Task, given: GivenSide) -> str:
    if not given.urns:
        return "the right side's lists are given, and have no ties to break"
    how = "one lottery for all" if given.tie_break == "single" else "a lottery for each list"
    ties = "ties on the right" if task.instance or task.varied else "the right side ties everyone,"
    if task.settings.coins is not None:
        draws = "one draw of the lots, which the pinned coins fix"
    elif given.sampled:
        draws = "the lots are too many to list, and were sampled"
    else:
        draws = f"the {given.ways:,} draws of the lots are among the coins"
    return f"{ties} broken by {how} (--tie-break {given.tie_break}): {draws}"


def _fixed_ties(task: Task) -> Iterator[ScopeClause]:
    """Ties that were broken once and for all when the instance was read."""
    market, settings, instance = task.market, task.settings, task.instance or task.varied
    if instance is None:
        return
    drawable = market.bipartite and not market.kind.items
    if settings.vary != "left" and instance.has_ties(market.left):
        where = " on the left" * market.bipartite
        beyond = ", which --tie-break does not vary" * drawable
        fixed = f"ties{where} {_broken(instance, market.left)}"
        yield ScopeClause(FIXED_DRAW, fixed + beyond, fixed)
    read = drawable and settings.vary != "right" and not settings.tie_break
    if read and instance.has_ties(market.right):
        fixed = f"ties on the right {_broken(instance, market.right)}"
        beyond = ": --tie-break single or multiple covers the other draws"
        yield ScopeClause(FIXED_DRAW, fixed + beyond, fixed)


def _broken(instance: Instance, agents: Sequence[int]) -> str:
    """An instance may write its ties in an order of its own. The first tied list shows that."""
    agent, seed = next(each for each in agents if instance.has_ties([each])), instance.tie_seed
    lots = [[tie_break(seed, agent, x) for x in tier] for tier in instance.tiered(agent)]
    if all(each == sorted(each) for each in lots):
        return f"broken by one fixed draw of lots (--tie-seed {seed})"
    return "broken in the one order that the instance gives"
