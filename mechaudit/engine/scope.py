"""The scope of a verdict: what was searched, as a list of clauses.

    matching, n=3, full lists; all 8 profiles of strict lists; ...; every coin sequence; ...

A scope must never say more than was covered. "All" and "every" are kept for a search that ran to
its end. Whatever narrows a verdict has a clause of its own kind: a draw that was fixed, agents who
were left out, ties that were broken once, parts of a file that were not read. Tables and pages
show those by their kind (results/scope.py), so nothing reads the words again.

A new option that changes what is covered needs a clause here.
"""

import dataclasses
import math
from collections.abc import Iterator, Sequence

from mechaudit.engine.search import Findings
from mechaudit.engine.task import Task
from mechaudit.inputs.draft import ignored
from mechaudit.inputs.instance import Instance, tie_break
from mechaudit.model.market import KEYED, Market
from mechaudit.model.phrases import some
from mechaudit.model.profile import GivenSide
from mechaudit.results.scope import (
    COINS,
    COUNTED,
    FIXED_DRAW,
    LIARS,
    ONE_SEQUENCE,
    OPENED_SEED,
    ScopeClause,
    only,
    with_fixed,
)
from mechaudit.usercode.chance.state import RandomnessState
from mechaudit.usercode.parameters import params_to_json


def scope_clauses(
    task: Task, found: Findings, expectation: bool, seeds: int | None, chance: RandomnessState
) -> tuple[ScopeClause, ...]:
    """What was searched, in the order in which it is told.

    `seeds` is how many seeds stood in for chance that cannot be enumerated, if there was any.
    """
    ending = _ending(task, found)
    whole = task.settings.exhaustive and not ending
    done = dataclasses.replace(task, settings=dataclasses.replace(task.settings, exhaustive=whole))
    coverage = task.asked.coverage(done, _who(task, "the agents" if ending else "every agent"))
    coverage += ", until one pays" * bool(whole and found.cases)
    screened = found.tried is not None and found.tried.screened
    coins = _coins(task, whole, expectation and not screened, seeds, bool(chance.entropy))
    notion = "expectation" if expectation else "universal"
    clauses = [
        ScopeClause("market", _size(task)),
        ScopeClause("profiles", _profiles(task, whole)),
        *_domain_clauses(task.market),
        *_given_clauses(task),
        ScopeClause("property", coverage),
        *_agent_clauses(task),
        *_coin_clauses(coins, chance, task.settings.coins is not None),
        ScopeClause("notion", f"notion {notion}, {_opponents(task)}"),
        ScopeClause("ending", ending),
    ]
    return tuple(clause for clause in clauses if clause.text or clause.brief)


def _domain_clauses(market: Market) -> Iterator[ScopeClause]:
    if market.domain is not None:
        name, where = market.domain.name, " on the left" * market.bipartite
        text = f"domain {name}: true and reported lists{where} alike lie in it"
        yield ScopeClause("domain", text, f"domain {name}")


def _agent_clauses(task: Task) -> Iterator[ScopeClause]:
    """Who is left out, and what the others cannot lie about."""
    market, agents, labels = task.market, task.stands_for or task.agents, task.rule().labels
    if task.asked.has_liars:
        yield ScopeClause(LIARS, "", only(market, agents, labels, "lie"))
        if market.fixed:
            yield ScopeClause("lies", "fixed agents do not lie")
        if any(market.capacity(agent) > 1 for agent in agents):
            yield ScopeClause("lies", "lies about capacity are not covered")
        return
    given = market.given_side and agents == market.reporters
    why = f"the {market.given_side} side's lists are given, so it counts only if --agents names it"
    yield ScopeClause(COUNTED, why if given else "", only(market, agents, labels, "count"))


def _ending(task: Task, found: Findings) -> str:
    if found.cases and not task.every_liar:
        return "stopped at the first witness"
    return "cut short" if found.stopped else ""


def _opponents(task: Task) -> str:
    if task.honest:
        return "honest opponents"
    return "any opponents" if task.instance is None else "opponents as in the instance"


def _size(task: Task) -> str:
    market = task.market
    words = [f"{market.problem}, n={market.n}" + (f", m={market.m}" if market.bipartite else "")]
    words += [f"{name}={value}" for name, value in params_to_json(task.params).items()]
    return ", ".join([*words, *market.describe()])


def _profiles(task: Task, whole: bool) -> str:
    if task.instance is not None:
        weighed = task.asked.by_weights and task.instance.weights is not None
        judged = "its weights" if weighed else "its rankings"
        return f"1 profile, pinned by the instance and judged by {judged}"
    if not task.settings.exhaustive:
        return "sampled profiles" + (" that distinct weights induce" if task.honest else "")
    total = _count(task.market, task.market.reporters)
    if task.honest:
        which = "every profile" if whole else "some profiles"
        return f"{which} that distinct symmetric weights induce, out of {total}"
    lists = " of strict lists" if task.market.max_list is None else " of strict true lists"
    if (domain := task.market.domain) is not None:
        mixed = task.market.reporters != task.market.left
        lists = f" of {domain.describe()}" + " on the left and strict lists on the right" * mixed
    side = {"left": " on the right", "right": " on the left", "": ""}[task.market.given_side]
    return f"{'all' if whole else 'some of the'} {total} profiles{lists}{side}"


def _who(task: Task, everyone: str) -> str:
    market, names = task.market, task.rule().labels
    agents = with_fixed(market, task.stands_for or task.agents)
    if agents == market.agents:
        return everyone
    if agents in (market.left, market.right):
        return f"{everyone} on the {'left' if agents == market.left else 'right'}"
    return some([names[agent] for agent in agents], ", ")


def _count(market: Market, agents: Sequence[int]) -> str:
    """How many ways these agents can rank: exact if short, else like 4.2e29."""
    left = sum(agent < market.n for agent in agents)
    each = [
        (_reports(market.m or market.n - 1, market.may_omit(0)), left),
        (_reports(market.n, market.may_omit(market.n)), len(agents) - left),
    ]
    if market.domain is not None:  # In a pool, a function may leave each agent another number.
        groups = [(0, left)] if market.bipartite else [(agent, 1) for agent in agents]
        count_of, short = market.domain.count, market.may_omit(0)
        each[:1] = [(count_of(market.options(agent), short), count) for agent, count in groups]
    exponent = sum(math.log10(reports) * count for reports, count in each)
    if exponent < 12:
        return f"{math.prod(reports**count for reports, count in each):,}"
    leading, carry = f"{10 ** (exponent % 1):.1e}".split("e")
    return f"{leading}e{int(exponent) + int(carry)}"


def _reports(options: int, incomplete: bool) -> int:
    if not incomplete:
        return math.factorial(options)
    return sum(math.perm(options, length) for length in range(options + 1))


# --------------------------------------------------------------------------------------------------
# What a scope says of an instance: ties, lots, a side that is kept, and parts not read.


def _given_clauses(task: Task) -> Iterator[ScopeClause]:
    market, given, varied = task.market, task.given, task.varied
    if varied is not None:
        kept = (
            "the seats" if given is None else f"the {market.given_side} side's lists and the seats"
        )
        kept += ", with the constraints," * any(isinstance(c, KEYED) for c in market.constraints)
        yield ScopeClause("given", f"{kept} as in the instance")
        if market.domain is None and varied.has_ties(market.reporters):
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
    if settings.vary != "left" and market.domain is None and instance.has_ties(market.left):
        where = " on the left" * market.bipartite
        beyond = ", which --tie-break does not vary" * drawable
        beyond += ": --domain weak lets the rule see them"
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


# --------------------------------------------------------------------------------------------------
# What a scope and its notes say of the chance that a search could not cover.


def _coins(task: Task, whole: bool, expectation: bool, seeds: int | None, entropy: bool) -> str:
    if entropy and task.settings.exhaustive:
        return "not every coin: no seed fixes some of its chance"
    if task.settings.coins is not None:
        return f"coins pinned to seed {task.settings.coins}"
    if task.lots_sampled:
        return "not every coin: they were sampled with the lots"
    if seeds is not None and task.settings.exhaustive:
        return f"not every coin: chance that cannot be enumerated was fixed by {seeds} seed(s)"
    if expectation:
        return "averaged over the coins"
    if whole:
        return "every coin sequence"
    return "some coin sequences" if task.settings.exhaustive else "sampled coins"


def _coin_clauses(coins: str, chance: RandomnessState, pinned: bool) -> Iterator[ScopeClause]:
    """The clause on the `coins`, after those on the draws that the rule itself fixes."""
    named = _seeds(chance)
    if named and chance.plan.open_seeds:
        coins = f"{coins}, with a lottery in place of {named}"
        yield ScopeClause(OPENED_SEED, "", f"a lottery in place of {named}")
    elif named:
        fixed = f"only {named}"
        yield ScopeClause(FIXED_DRAW, f"{fixed}: --open-seeds audits the lottery instead", fixed)
        coins = "all of its other coins" if coins == "every coin sequence" else coins
    yield ScopeClause(COINS, coins, ONE_SEQUENCE * pinned)


def _seeds(chance: RandomnessState) -> str:
    if chance.entropy or not (seeds := chance.constant_seeds()):
        return ""
    return f"the constant seed{'s' * (len(seeds) > 1)} {some(seeds, ', ')}"


def unlisted_note(chance: RandomnessState) -> str:
    """Why an exhaustive search is no proof."""
    if chance.entropy:
        return (
            f"The function uses chance that no seed fixes: {chance.entropy}. "
            "So no search covers every coin."
        )
    why = chance.plan.why or "a generator that only plain=True would let draw from the coins"
    return (
        f"The function uses chance that cannot be enumerated: {why}. "
        "So no search covers every coin. --coins SEED proves one seed."
    )
