"""What the commands' functions share: their keywords, and what they make of them first.

That is the instance or the sized market, the limits, and the notes on options that the market
leaves idle. Nothing here loads the engine, so a command that needs none does not pay for it.
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from mechaudit.inputs.instance import Instance
from mechaudit.model.errors import InputError
from mechaudit.model.market import Market
from mechaudit.model.problems import market_of, problem_named
from mechaudit.options.common import Capacity, Searching
from mechaudit.options.declaration import Need, Options, Unmet
from mechaudit.options.reading import Reading
from mechaudit.usercode.limits import Limits
from mechaudit.usercode.mechanism import split_reference

P = ParamSpec("P")
R = TypeVar("R")

# A sampled instance holds n² numbers.
LARGEST_SAMPLED = 5_000


def keywords_of(
    *classes: type[Options], only: Collection[str] = ()
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Let a function's `**options` be the options that these classes declare, and no others.

    `help` and `inspect.signature` then list each with its type and default. An option that the
    function names itself, so that it can be given by position, stays as it is written.

    >>> from mechaudit.options.common import Workers
    >>> @keywords_of(Workers)
    ... def work(plan, **options): ...
    >>> inspect.signature(work)
    <Signature (plan, *, jobs: int = 1, scheduler: str | None = None)>
    """
    fields = {each.name: each for cls in classes for each in dataclasses.fields(cls)}

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        written = inspect.signature(function)
        known = {x.name: x for x in written.parameters.values() if x.kind is not x.VAR_KEYWORD}
        for name in only or fields:
            field, kind = fields[name], inspect.Parameter.KEYWORD_ONLY
            keyword = inspect.Parameter(name, kind, default=field.default, annotation=field.type)
            known.setdefault(name, keyword)

        @functools.wraps(function)
        def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
            for name in keywords.keys() - known.keys():
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {name!r}"
                )
            return function(*arguments, **keywords)

        vars(checked)["__signature__"] = written.replace(parameters=list(known.values()))
        return checked

    return decorate


def load(instance: Any, problem: str, incomplete: bool, capacity: Capacity) -> Instance:
    """An instance from whatever `read_instance` takes."""
    if isinstance(instance, Instance) and capacity is None and not incomplete:
        return instance
    from mechaudit.inputs.reading import read_instance

    return read_instance(instance, problem, incomplete=incomplete, capacities=capacity)


def limits_of(timeout: float | None, run_limit: float | None, memory: int | None = None) -> Limits:
    """`memory` is in megabytes."""
    return Limits(timeout, run_limit, memory and memory << 20)


def market_and_instance(
    problem: str, settings: Searching, *, incomplete: bool
) -> tuple[Market, Instance | None]:
    """The instance with its market, or else the market of the given sizes."""
    if settings.instance is None:
        market = _sized_market(problem, settings, incomplete)
        if market.size > LARGEST_SAMPLED:
            raise InputError(
                f"without an instance there are at most {LARGEST_SAMPLED:,} agents, "
                f"not {market.size:,}"
            )
        return market, None
    instance = load(settings.instance, problem, incomplete, settings.capacity)
    market = instance.profile(problem).market
    for name, given, actual in (("n", settings.n, market.n), ("m", settings.m, market.m)):
        if given not in (None, actual):
            raise InputError(f"{name} is {given}, but the instance has {name}={actual}")
    return market, instance


def _sized_market(problem: str, settings: Searching, incomplete: bool) -> Market:
    n, m, capacity = settings.n, settings.m, settings.capacity
    if n is None:
        raise InputError("say how many agents with --n N, or give an --instance FILE")
    if not problem_named(problem).bipartite:
        if m is not None or capacity is not None:
            raise InputError(f"a {problem} problem has no right side: drop --m and --capacity")
        return market_of(problem, n, incomplete=incomplete)
    if isinstance(capacity, Mapping):
        raise InputError("capacities by name need an instance; give one number, or a list")
    if m is None:
        m = len(capacity) if isinstance(capacity, Sequence) else n
    market_of(problem, n, m)  # Refuses a huge m before a list of that length is made.
    seats = [capacity] * m if isinstance(capacity, int) else capacity or ()
    return market_of(problem, n, m, tuple(seats), incomplete)


def unmet_by_market(market: Market) -> Unmet:
    """Where lists must be full, even a cap that cuts none lets a report stop early."""
    longest = len(market.options(0))
    if market.may_omit(0) and (market.max_list or 0) >= longest:
        return {Need.LONG_LISTS: f"no list is longer than {longest}, and all may be short already"}
    return {}


def idle_reading_notes(instance: Instance | None) -> tuple[str, ...]:
    """On how the instance was read. With weights, its tie seed also orders equal edges."""
    if instance is None or instance.weights is not None:
        return ()
    kept = (instance.left or len(instance.names)) if instance.terms.get("domain") else 0
    tied = instance.has_ties(range(kept, len(instance.names)))
    why = "ties reach the rule" if instance.has_ties(range(kept)) else "the instance has no ties"
    unmet = {} if tied else {Need.TIES: why}
    return Reading(tie_seed=instance.tie_seed or None).idle_notes(unmet)


def locate(
    reference: str,
    source: str | None,
    folder: Path,
    what: str = "witness",
    flag: str = "--mechanism",
) -> str:
    """A saved rule's file is sought from here, then in `folder`, then where it was when it ran."""
    file, _, name = split_reference(reference)
    if file is None or file.is_file():
        return reference
    for candidate in (folder / file, Path(source or file), folder / file.name):
        if candidate.is_file():
            return f"{candidate}:{name}"
    raise InputError(f"the {what} names {file}, which is not here: pass {flag} FILE.py:{name}")
