"""The scope of a verdict: what was searched, as a list of clauses.

    matching, n=3 agents, full lists; all 8 profiles of strict lists; ...; not covered: other sizes

A scope must never say more than was covered. "All" and "every" are kept for a search that ran to
its end. Whatever narrows a verdict has a clause of its own kind: a draw that was fixed, agents who
were left out, ties that were broken once, parts of a file that were not read. Tables and pages
show those by their kind (results/scope.py), so nothing reads the words again.

The words are for a reader who knows the market and not this program. So the sides are named
(`Market.noun`), and chance is not mentioned if no run met any: each then stands for all coins.

A new option that changes what is covered needs a clause here.
"""

import dataclasses
import math
from collections.abc import Iterator, Sequence

from mechaudit.engine.search import Findings
from mechaudit.engine.task import Task
from mechaudit.inputs.draft import ignored
from mechaudit.inputs.instance import Instance, tie_break
from mechaudit.model.market import KEYED, Capacities, Market
from mechaudit.model.phrases import counted, some
from mechaudit.model.profile import GivenSide
from mechaudit.results.scope import (
    COINS,
    COUNTED,
    EVERY_DRAW,
    FIXED_DRAW,
    LIARS,
    ONE_SEQUENCE,
    OPENED_SEED,
    OTHER_DRAWS,
    ScopeClause,
    not_covered,
    only,
    side_noun,
    size_words,
    with_fixed,
)
from mechaudit.usercode.chance.state import RandomnessState
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.parameters import params_to_json

# Of more options than this, only the total of their seats is told.
MOST_CAPACITIES = 12


def scope_clauses(
    task: Task, found: Findings, expectation: bool, seeds: int | None, guard: Guard
) -> tuple[ScopeClause, ...]:
    """What was searched, and then what was not.

    `seeds` is how many seeds stood in for chance that cannot be enumerated, if there was any.
    """
    ending = _ending(task, found)
    whole = task.settings.exhaustive and not ending
    done = dataclasses.replace(task, settings=dataclasses.replace(task.settings, exhaustive=whole))
    coverage = task.asked.coverage(done, _who(task, every=not ending))
    coverage += ", until one pays" * bool(whole and found.cases)
    if task.every_liar and found.cleared and seeds is None and not whole:
        coverage += ", and all that could pay for those who are cleared"
    clauses = [
        ScopeClause("market", _size(task)),
        ScopeClause("profiles", _profiles(task, whole)),
        *_domain_clauses(task.market),
        ScopeClause("property", coverage),
        ScopeClause("notion", _opponents(task, whole)),
        not_covered("ending", ending and f"the rest of the search, which {ending}"),
        not_covered("beyond", "" if ending else _untried(task, found)),
        *_given_clauses(task),
        *_agent_clauses(task),
        *_seed_clauses(guard.chance),
        *(_coin_clauses(task, found, expectation, seeds, guard) if guard.chance_seen else ()),
        not_covered("beyond", _other_markets(task)),
    ]
    told = (clause for clause in clauses if clause.text or clause.brief)
    return tuple(sorted(told, key=lambda clause: clause.is_gap))


def _domain_clauses(market: Market) -> Iterator[ScopeClause]:
    if market.domain is not None:
        name, whose = market.domain.name, market.noun("left")
        text = f"domain {name}: the {whose}s' true lists and false ones are all of this kind"
        yield ScopeClause("domain", text, f"domain {name}")


def _agent_clauses(task: Task) -> Iterator[ScopeClause]:
    """Who is left out, and what the others cannot lie about."""
    market, agents, labels = task.market, task.stands_for or task.agents, task.rule().labels
    rest = tuple(sorted(set(market.agents).difference(with_fixed(market, agents))))
    others = f"the {noun}s" if rest and (noun := side_noun(market, rest)) else "anyone else"
    if task.asked.has_liars:
        brief = only(market, agents, labels, "lie")
        yield not_covered(LIARS, brief and f"lies by {others}", brief)
        if market.fixed:
            yield not_covered("lies", "lies by those whose place is fixed beforehand")
        if any(market.capacity(agent) > 1 for agent in agents):
            yield not_covered("lies", "lies about capacity")
        return
    brief = only(market, agents, labels, "count")
    why = ", whose lists are given: they count only if --agents names them"
    why *= bool(market.given_side) and agents == market.reporters
    yield not_covered(COUNTED, brief and f"the interests of {others}{why}", brief)


def _ending(task: Task, found: Findings) -> str:
    if found.cases and not task.every_liar:
        return "stopped at the first counterexample"
    return "was cut short" if found.stopped else ""


def _untried(task: Task, found: Findings) -> str:
    """What a sampled search leaves open. A table by agent may leave nothing."""
    if task.settings.exhaustive:
        return ""
    if task.every_liar and task.asked.has_liars:
        settled = found.cleared.union(case.agent for case in found.cases).issuperset(task.agents)
        return "" if settled and not found.undecided else "the other lies of the undecided"
    return "whatever was not tried (--exhaustive searches it)"


def _other_markets(task: Task) -> str:
    if task.instance is not None:
        return "true preferences other than the given ones"
    if task.varied is not None:
        return "other markets"
    return "larger markets" if task.settings.smallest else "markets of other sizes"


def _opponents(task: Task, whole: bool) -> str:
    if not task.asked.has_liars:
        return ""
    alone = f"one {'coalition' if task.settings.coalition else 'liar'} at a time"
    if task.honest:
        return f"{alone}, while the others follow symmetric weights (--opponents honest)"
    if task.instance is not None:
        return f"{alone}, while the others keep their lists"
    return alone + ", whatever the others report" * whole


def _size(task: Task) -> str:
    market = task.market
    words = [market.problem, *size_words(market)]
    words += [f"{name}={value}" for name, value in params_to_json(task.params).items()]
    terms, seats = market.describe(), market.constraint(Capacities)
    if seats and len(seats.limits) > MOST_CAPACITIES:
        terms = [counted(sum(seats.limits), "seat") if x == seats.describe() else x for x in terms]
    return ", ".join([*words, *terms])


def _profiles(task: Task, whole: bool) -> str:
    if task.instance is not None:
        weighed = task.asked.by_weights and task.instance.weights is not None
        return f"the given {'weights' if weighed else 'lists'}, taken as the true preferences"
    if not task.settings.exhaustive:
        return "a sample of the profiles" + (" that distinct weights induce" if task.honest else "")
    total = _count(task.market, task.market.reporters)
    if task.honest:
        which = "every profile" if whole else "some profiles"
        return f"{which} that distinct symmetric weights induce, out of {total}"
    lists = " of strict lists" if task.market.max_list is None else " of strict true lists"
    if (domain := task.market.domain) is not None:
        mixed = task.market.reporters != task.market.left
        both = " for applicants and strict lists for institutions"
        lists = f" of {domain.describe()}" + both * mixed
    whose = f" for {side_noun(task.market, task.market.reporters)}s" * bool(task.market.given_side)
    return f"{'all' if whole else 'some of the'} {total} profiles{lists}{whose}"


def _who(task: Task, every: bool) -> str:
    market, names = task.market, task.rule().labels
    agents = with_fixed(market, task.stands_for or task.agents)
    if noun := side_noun(market, agents):
        return f"every {noun}" if every else f"the {noun}s"
    if agents == market.agents:
        return f"{'every agent' if every else 'the agents'} on both sides"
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
        kept = "the seats"
        if given is not None:
            kept = f"the {market.noun(market.given_side)}s' lists and the seats"
        kept += ", with the constraints," * any(isinstance(c, KEYED) for c in market.constraints)
        yield ScopeClause("given", f"{kept} as in the instance")
        if market.domain is None and varied.has_ties(market.reporters):
            text = "lists with ties, such as the instance's own: --vary takes strict lists only"
            yield not_covered("domain", text, "strict lists only")
    if given is not None and given.tie_break:
        yield ScopeClause("lots", _lots(task, given))
    drawn = list(_fixed_ties(task))
    yield from drawn
    if task.asked.keeps_ties and (drawn or (given is not None and given.urns)):
        text = "judged with the ties in place, so a tie is no preference however it was broken"
        yield ScopeClause("ties", text)
    instance = task.instance or varied
    for parts in ignored(instance.ignored) if instance else ():
        yield not_covered("ignored", f"part of the input: {parts}", parts)


def _lots(task: Task, given: GivenSide) -> str:
    if not given.urns:
        return "the institutions' lists are given, and have no ties to break"
    how = "one lottery for all" if given.tie_break == "single" else "a lottery for each list"
    ties = "the institutions' ties are"
    if not (task.instance or task.varied):
        ties = "the institutions tie everyone, and that is"
    if task.settings.coins is not None:
        draws = "one draw of the lots, which --coins fixes"
    elif given.sampled:
        draws = "the lots are too many to list, and were sampled"
    else:
        draws = f"the lots can fall in {given.ways:,} ways, which count as random draws"
    return f"{ties} broken by {how} (--tie-break {given.tie_break}): {draws}"


def _fixed_ties(task: Task) -> Iterator[ScopeClause]:
    """Ties that were broken once and for all when the instance was read."""
    market, settings, instance = task.market, task.settings, task.instance or task.varied
    if instance is None:
        return
    drawable = market.bipartite and not market.kind.items
    if settings.vary != "left" and market.domain is None and instance.has_ties(market.left):
        beyond = ", which --tie-break does not vary" * drawable
        yield _one_draw(instance, market, "left", f"{beyond}. --domain weak lets the rule see them")
    read = drawable and settings.vary != "right" and not settings.tie_break
    if read and instance.has_ties(market.right):
        yield _one_draw(instance, market, "right", ". --tie-break single or multiple covers them")


def _one_draw(instance: Instance, market: Market, side: str, advice: str) -> ScopeClause:
    ties, how = f"the {market.noun(side)}s' ties", _broken(instance, getattr(market, side))
    text = f"other ways to break {ties}: they were {how}{advice}"
    return not_covered(FIXED_DRAW, text, f"{ties} {how}")


def _broken(instance: Instance, agents: Sequence[int]) -> str:
    """An instance may write its ties in an order of its own. The first tied list shows that."""
    agent, seed = next(each for each in agents if instance.has_ties([each])), instance.tie_seed
    lots = [[tie_break(seed, agent, x) for x in tier] for tier in instance.tiered(agent)]
    if all(each == sorted(each) for each in lots):
        return f"broken by one fixed draw of lots (--tie-seed {seed})"
    return "broken in the one order that the instance gives"


# --------------------------------------------------------------------------------------------------
# What a scope and its notes say of the chance that a search could not cover.


def _coin_clauses(
    task: Task, found: Findings, expectation: bool, seeds: int | None, guard: Guard
) -> Iterator[ScopeClause]:
    """Of a rule that uses chance: on which draws it was judged, and whether on their average."""
    settings, named = task.settings, _seeds(guard.chance)
    whole = settings.exhaustive and not _ending(task, found)
    averaged = expectation and not (found.tried is not None and found.tried.screened)
    pinned = ONE_SEQUENCE * (settings.coins is not None)
    if guard.entropy_used and settings.exhaustive:
        yield not_covered(COINS, "the rule's chance that no seed fixes", pinned)
    elif pinned:
        yield not_covered(COINS, f"random draws other than those of seed {settings.coins}", pinned)
    elif task.lots_sampled:
        yield not_covered(COINS, "random draws other than those sampled with the lots")
    elif seeds is not None and settings.exhaustive:
        tried = f"beyond the {counted(seeds, 'seed')} tried"
        yield not_covered(COINS, f"chance that cannot be enumerated, {tried}")
    elif averaged:
        yield ScopeClause(COINS, "the average over the random draws")
        return
    elif whole:
        fixed = named and not guard.chance.plan.open_seeds
        yield ScopeClause(COINS, OTHER_DRAWS if fixed else EVERY_DRAW)
    else:
        yield ScopeClause(COINS, "some of the ways that the random draws can fall")
    if expectation and not pinned:
        yield ScopeClause("notion", "judged on average over the draws")


def _seed_clauses(chance: RandomnessState) -> Iterator[ScopeClause]:
    """The draws that the rule itself fixes."""
    named = _seeds(chance)
    if named and chance.plan.open_seeds:
        opened = f"a lottery in place of {named}"
        yield ScopeClause(OPENED_SEED, opened, opened)
    elif named:
        text = f"other seeds: the rule uses only {named}. --open-seeds audits the lottery instead"
        yield not_covered(FIXED_DRAW, text, f"only {named}")


def _seeds(chance: RandomnessState) -> str:
    if chance.entropy or not (seeds := chance.constant_seeds()):
        return ""
    return f"the constant seed{'s' * (len(seeds) > 1)} {some(seeds, ', ')}"


def unlisted_note(chance: RandomnessState) -> str:
    """Why an exhaustive search is no proof."""
    if chance.entropy:
        return (
            f"The function uses chance that no seed fixes: {chance.entropy}. "
            "So no search covers every draw."
        )
    why = chance.plan.why or "a generator that only plain=True would let draw from the coins"
    return (
        f"The function uses chance that cannot be enumerated: {why}. "
        "So no search covers every draw. --coins SEED proves one seed."
    )
