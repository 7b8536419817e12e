"""`check`: can anyone gain by lying?"""

import contextlib
import dataclasses
import os
import shlex
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mechaudit.api.confirmation import confirmed
from mechaudit.api.idle_options import idle_reading_notes, unmet_by
from mechaudit.api.setup import limits_of, market_and_instance_under, settle_sides, why_silent
from mechaudit.engine.scheduling import Pool
from mechaudit.engine.search import Progress
from mechaudit.engine.symmetry.classes import require_usable
from mechaudit.engine.task import Property, Task
from mechaudit.engine.verdict import audit
from mechaudit.inputs.instance import Instance, find_agent
from mechaudit.inputs.samplers import SAMPLERS
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError, ParameterError, TooLargeError, unknown, whole_number
from mechaudit.model.market import Market, labels_of
from mechaudit.options.check import Settings
from mechaudit.options.common import Capacity
from mechaudit.options.declaration import flag_of, listed
from mechaudit.properties.registry import property_named
from mechaudit.properties.truthful import Truthfulness
from mechaudit.results.report import PROOFS, Report, Verdict
from mechaudit.usercode.host import counting_warnings
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.table import in_own_market

# --------------------------------------------------------------------------------------------------
# From the settings of `check` to a validated `Task`. Nothing here runs the mechanism.


# A search over all profiles holds n³ or, if honest, n⁴ bits.
LARGEST_EXHAUSTIVE = 64
LARGEST_SYMMETRIC = 400


def make_task(mechanism: Mechanism | str, settings: Settings) -> Task:
    """The task that `check` would run with these checked settings, or an `InputError`."""
    found = resolve(mechanism)  # Its file may register the property.
    settings = in_own_market(found, settings)
    market, instance = market_and_instance_under(found.problem, settings)
    market, instance, given, settings = settle_sides(market, instance, settings)
    asked = property_named(settings.property)
    task = Task(
        mechanism=found,
        market=market,
        agents=_agents(settings, market, instance, asked),
        params=settings.parameters(),
        instance=None if settings.vary else instance,
        varied=instance if settings.vary else None,
        given=given,
        asked=asked,
        # The task holds these in their final form, and as given they may not reach a worker.
        settings=dataclasses.replace(settings, instance=None, params=None, agents=None),
        limits=limits_of(settings.timeout, settings.run_limit, settings.memory),
    )
    if settings.assume_symmetric:
        require_usable(task)
    _refuse_conflicts(task)
    task.rule()  # Checks the parameters against the signature.
    return task.asked.admit(task)


def _agents(
    settings: Settings, market: Market, instance: Instance | None, asked: Property
) -> tuple[int, ...]:
    """Only those who report can lie, but the welfare of a side with given lists may count too."""
    agents: Any = settings.agents
    if agents is None:
        return market.reporters
    names = [str(agent) for agent in market.agents] if instance is None else instance.names
    labels = labels_of(market, names)
    chosen: set[int] = set()
    for entry in [agents] if isinstance(agents, str) and agents in names else listed(agents):
        if entry in ("left", "right") and entry not in names:
            if not market.bipartite:
                raise InputError(f"a {market.problem} problem has no {entry} side")
            chosen.update(market.left if entry == "left" else market.right)
        elif isinstance(entry, int) and str(entry) not in names:
            chosen.add(whole_number("an agent's index", entry, 0, market.size - 1))
        else:
            chosen.add(find_agent(names, entry, labels))
    if not chosen:
        raise InputError("--agents names nobody")
    if (silent := chosen.difference(market.reporters)) and (asked.has_liars or market.kind.items):
        cannot = "lie" if asked.has_liars else "count"
        raise InputError(f"{labels[min(silent)]} cannot {cannot}: {why_silent(market, settings)}")
    return tuple(sorted(chosen))


def _refuse_conflicts(task: Task) -> None:
    settings, size = task.settings, task.market.size
    for sampler in set(listed(settings.sampler)).difference(SAMPLERS):
        raise unknown("sampler", sampler, SAMPLERS)
    if settings.all and task.instance is None:
        raise InputError("--all names the agents of one instance: add --instance FILE")
    if settings.all and not task.asked.by_agent:
        raise InputError(f"--all names who can gain alone, which {task.asked.name} does not ask")
    if settings.coalition is not None and not task.asked.joint:
        raise InputError(
            f"{task.asked.name} has no use for --coalition: drop it, or ask for --property "
            "group-truthful or strongly-group-truthful"
        )
    if settings.notion == "expectation" and settings.coins is not None:
        raise InputError("--coins pins the coins, but expectation averages over them: drop one")
    for name in ("sampler", "list_length", "budget"):
        if getattr(settings, name) and task.instance is not None and name != "budget":
            raise InputError(
                f"{flag_of(name)} shapes sampled instances, but --instance pins one: drop one"
            )
        if getattr(settings, name) and settings.exhaustive:
            raise InputError(
                f"{flag_of(name)} limits a sampled search, but --exhaustive covers all: drop one"
            )
    most = LARGEST_SYMMETRIC if settings.assume_symmetric else LARGEST_EXHAUSTIVE
    if task.instance is None and settings.exhaustive and size > most:
        remedy = "drop --vary" if settings.vary else "pin an --instance"
        raise InputError(
            f"a search over every profile takes at most {most} agents, not "
            f"{size:,}: drop --exhaustive, or {remedy}"
        )


# --------------------------------------------------------------------------------------------------
# `check`: can anyone gain by lying?


# Where `smallest` stops if it has neither an n nor a timeout.
SMALLEST_UP_TO = 8


def check(
    mechanism: Mechanism | str,
    n: int | None = None,
    *,
    m: int | None = None,
    k: int | None = None,
    params: Mapping[str, Any] | None = None,
    instance: Any = None,
    exhaustive: bool = False,
    property: str = "truthful",
    coalition: int | None = None,
    notion: str | None = None,
    opponents: str = "any",
    coins: int | None = None,
    incomplete: bool = False,
    short_lists: str | None = None,
    max_list: int | None = None,
    capacity: Capacity = None,
    quota: Capacity = None,
    agents: str | Sequence[Any] | None = None,
    tie_break: str | None = None,
    vary: str | None = None,
    assume_symmetric: str | None = None,
    open_seeds: bool = False,
    all: bool = False,
    smallest: bool = False,
    samples: int | None = None,
    seed: int = 0,
    sampler: str | Sequence[str] | None = None,
    budget: int | None = None,
    list_length: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
    run_limit: float | None = None,
    memory: int | None = None,
    progress: Progress | None = None,
) -> Report:
    """Audit a mechanism. Each keyword is a flag, which `mechaudit check --help` explains.

    >>> report = check("rsd", n=4, exhaustive=True)
    >>> report.verdict, report.runs
    ('proved', 24)

    Args:
        mechanism: a `Mechanism`, a catalogue name, `file.py:function` or `module:function`.
        n: how many agents; in a bipartite problem, on the left, with `m` on the right.
        params: the mechanism's parameters, as a dict.
        instance: pins the true profile: a file, an `Instance`, or Python data.
        capacity: seats on the right: one number, one for each, or with an instance a dict.
        quota: the same for how many partners each left agent may hold.
        agents: "left", "right", or a list of names or indices.
        progress: called now and then with the fraction done and a short text.

    Raises:
        InputError: the arguments or the instance are wrong.
        MechanismError: the mechanism misbehaved; its `input` shows how.
    """
    settings = Settings.of(locals())
    return check_with(resolve(mechanism), settings, progress)


@counting_warnings()
def check_with(
    mechanism: Mechanism, settings: Settings, progress: Progress | None = None
) -> Report:
    """`check`, on checked settings."""

    def run(task: Task, pool: Pool | None) -> Report:
        return with_option_notes(run_task(task, pool, progress), task, settings)

    if not settings.smallest:
        task = make_task(mechanism, settings)
        return _on_a_pool(mechanism, settings, lambda pool: run(task, pool))
    if settings.instance is not None:
        raise InputError("--smallest grows n, but --instance pins it: drop one")
    settings = dataclasses.replace(settings, exhaustive=True)

    def each_size(pool: Pool | None) -> Report:
        return _smallest(mechanism, settings, lambda task: run(task, pool))

    return _on_a_pool(mechanism, settings, each_size)


def run_task(task: Task, pool: Pool | None = None, progress: Progress | None = None) -> Report:
    """Audit a validated task, and confirm whatever that proves."""
    return confirmed(task, lambda planned: _search(planned, pool, progress))


def _search(task: Task, pool: Pool | None, progress: Progress | None) -> Report:
    """For lies, `--all` has a search of its own."""
    if task.settings.assume_symmetric:
        from mechaudit.engine.symmetry.audit import audit_symmetric

        return audit_symmetric(task, pool, progress)
    if task.every_liar and type(task.asked) is Truthfulness:
        from mechaudit.engine.per_agent import audit_everyone

        return audit_everyone(task, pool, progress)
    return audit(task, pool, progress)


def with_option_notes(report: Report, task: Task, given: Settings) -> Report:
    """Says which of the `given` options had no effect, and how to make a draw that they pinned."""
    notes = list(given.idle_notes(unmet_by(task, given.notion, report)))
    notes += idle_reading_notes(instance := task.instance or task.varied)
    if given.coins is not None and instance is not None:
        flags = [f"--coins {given.coins}"] + ["--open-seeds"] * given.open_seeds
        flags += [f"--tie-break {task.settings.tie_break}"] * bool(task.settings.tie_break)
        notes.append(
            f"To make this very draw: mechaudit run {shlex.quote(report.mechanism)} "
            f"{' '.join(flags)}, with the same instance, market flags and parameters."
        )
    return dataclasses.replace(report, notes=(*report.notes, *notes)) if notes else report


def _on_a_pool(
    mechanism: Mechanism, settings: Settings, run: Callable[[Pool | None], Report]
) -> Report:
    if settings.resume is not None and (settings.all or not settings.exhaustive):
        mend = "drop --all" if settings.all else "add --exhaustive"
        raise InputError(f"--resume keeps the parts of one proof: {mend}")
    with _pool(settings) as pool:
        if settings.resume is None:
            return run(pool)
        from mechaudit.workers.resuming import Resuming

        resuming = Resuming(settings.resume, mechanism, pool)
        report = run(resuming)
    return dataclasses.replace(report, notes=(*report.notes, *resuming.notes(report)))


def _pool(settings: Settings) -> contextlib.AbstractContextManager[Pool | None]:
    jobs, scheduler = settings.jobs, settings.scheduler
    splits = settings.exhaustive or settings.all
    if scheduler is not None and not splits:
        raise InputError("only --exhaustive and --all split over a cluster; use batch for samples")
    if (jobs == 1 and scheduler is None) or not splits:
        return contextlib.nullcontext()
    from mechaudit.workers.pool import open_pool

    return open_pool(jobs, scheduler)


def _smallest(mechanism: Mechanism, settings: Settings, run: Callable[[Task], Report]) -> Report:
    """The report of the first size that fails, is cut short or is last. It skips refused ones."""
    most = SMALLEST_UP_TO if settings.timeout is None else LARGEST_EXHAUSTIVE // 2
    last = most if settings.n is None else whole_number("n", settings.n, 1)
    start, runs = time.monotonic(), 0
    proved: list[int] = []
    unproved: list[int] = []
    report, refusal = None, None
    for n in range(1, last + 1):
        try:
            task = make_task(mechanism, dataclasses.replace(settings, n=n))
        except InputError as error:
            refusal = error
            continue
        if task.limits.timeout is not None:
            left = max(0.0, task.limits.timeout - (time.monotonic() - start))
            task = dataclasses.replace(task, limits=dataclasses.replace(task.limits, timeout=left))
        try:
            report = run(task)
        except ParameterError as error:
            refusal = error
            continue
        except TooLargeError as error:
            refusal = error
            break
        runs += report.runs
        if report.verdict in PROOFS:
            proved.append(n)
        elif report.verdict == Verdict.NOT_FOUND:
            unproved.append(n)
        else:
            break
    if report is None:
        raise InputError(f"no n up to {last} fits: {refusal}")
    return dataclasses.replace(
        report,
        proved_sizes=proved,
        seconds=round(time.monotonic() - start, 3),
        runs=runs,
        notes=(_sizes_note(report, proved, unproved), *report.notes),
    )


def _sizes_note(report: Report, proved: list[int], unproved: list[int]) -> str:
    """`unproved` are the sizes at which nothing was found, by a search that is no proof."""
    sizes = ", ".join(map(str, proved))
    word = "Proved if symmetric" if report.assume_symmetric else "Proved"
    if unproved:
        parts = [f"{word} at n={sizes}" if proved else "No size is proved"]
        parts += [f"nothing was found at n={', '.join(map(str, unproved))}, which is no proof"]
        parts += [f"fails at n={report.n}"] * (report.witness is not None)
        parts += [f"n={report.n} is open"] * (report.verdict == Verdict.INCOMPLETE)
        return f"{'; '.join(parts)}."
    if report.witness is not None:
        below = f"{word} below n={report.n} (at n={sizes})" if proved else "No smaller n is proved"
        return f"{below}; fails at n={report.n}."
    if report.verdict == Verdict.INCOMPLETE:
        return f"{word} at n={sizes}; n={report.n} is open." if proved else "No size is proved."
    return f"{word} at n={sizes}. Nothing larger was searched."
