"""`check`: the one path from a caller's options to a report.

    flags or keywords  ->  Settings  ->  Task  ->  engine  ->  Report  ->  render
                  Settings.of     make_task   run_task

`check_with` is the path from `Settings` on. The command line and `batch` call it, and so does
`check`, which `claims` and `synthesize` use as any program would. `compare` must validate every
cell before it runs one, so it calls the two halves. `make_task` never runs the rule.

An option is a field of `Settings`, and reaches the engine as `task.settings`. So a new option
needs its declaration in options/check.py and its use. Its flag and its keyword follow from that.
"""

import contextlib
import shlex
from dataclasses import replace
from typing import Any

from mechaudit.api.setup import (
    idle_reading_notes,
    keywords_of,
    limits_of,
    market_and_instance,
    unmet_by_market,
)
from mechaudit.engine.audit import run_smallest, run_task
from mechaudit.engine.scheduling import Pool
from mechaudit.engine.search import Progress
from mechaudit.engine.symmetry.classes import require_usable
from mechaudit.engine.task import Property, Task
from mechaudit.inputs.constraints import instance_under, market_under
from mechaudit.inputs.instance import Instance, find_agent
from mechaudit.inputs.samplers import SAMPLERS
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError, unknown, whole_number
from mechaudit.model.market import Market, labels_of
from mechaudit.model.profile import GivenSide
from mechaudit.options.check import Settings
from mechaudit.options.declaration import Need, Unmet, flag_of, listed
from mechaudit.properties.registry import property_named
from mechaudit.results.report import Report, Verdict
from mechaudit.results.scope import OPENED_SEED
from mechaudit.usercode.host import counting_warnings, second_ctrl_c_raises
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.table import in_own_market

# A search over all profiles holds n³ or, if honest, n⁴ bits.
LARGEST_EXHAUSTIVE = 64
LARGEST_SYMMETRIC = 400
# Where `smallest` stops if it has neither an n nor a timeout.
SMALLEST_UP_TO = 8


@keywords_of(Settings)
def check(
    mechanism: Mechanism | str,
    n: int | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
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
    return check_with(mechanism, Settings.of(options | {"n": n}), progress)


@counting_warnings()
@second_ctrl_c_raises()
def check_with(
    mechanism: Mechanism | str,
    settings: Settings,
    progress: Progress | None = None,
    pool: Pool | None = None,
) -> Report:
    """`check`, on checked settings. A `pool` takes the place of the workers that they ask for."""
    rule = resolve(mechanism)
    if settings.smallest and settings.certificate is None:  # `make_task` refuses the two together.
        last = _largest_size(settings)
        settings = replace(settings, exhaustive=True)
    else:
        task = make_task(rule, settings)
    with _workers(settings) if pool is None else contextlib.nullcontext(pool) as pool:
        resuming = None
        if settings.resume is not None:
            from mechaudit.workers.resuming import ResumingPool

            pool = resuming = ResumingPool(settings.resume, rule, pool)
        if settings.smallest:
            report, task = run_smallest(
                lambda n: make_task(rule, replace(settings, n=n)), last, pool, progress
            )
        else:
            report = run_task(task, pool, progress)
    if settings.certificate is not None:
        from mechaudit.api.certificates import with_certificate

        report = with_certificate(task, report, settings.certificate)
    notes = _option_notes(report, task, settings)
    notes += resuming.notes(report) if resuming else ()
    return replace(report, notes=(*report.notes, *notes))


def _largest_size(settings: Settings) -> int:
    if settings.instance is not None:
        raise InputError("--smallest grows n, but --instance pins it: drop one")
    most = SMALLEST_UP_TO if settings.timeout is None else LARGEST_EXHAUSTIVE // 2
    return most if settings.n is None else whole_number("n", settings.n, 1)


def _workers(settings: Settings) -> contextlib.AbstractContextManager[Pool | None]:
    """The pool that searches the parts of a proof; or None, to search them in this process."""
    per_agent = settings.all and property_named(settings.property).name == "truthful"
    if settings.resume is not None and not (settings.exhaustive or per_agent):
        raise InputError(
            "--resume keeps the parts of a proof, or of --all for truthful: add --exhaustive"
        )
    jobs, scheduler = settings.jobs, settings.scheduler
    splits = settings.exhaustive or settings.all
    if scheduler is not None and not splits:
        raise InputError("only --exhaustive and --all split over a cluster; use batch for samples")
    if (jobs == 1 and scheduler is None) or not splits:
        return contextlib.nullcontext()
    from mechaudit.workers.pool import open_pool

    return open_pool(jobs, scheduler)


# --------------------------------------------------------------------------------------------------
# From settings to a validated task.


def make_task(mechanism: Mechanism | str, settings: Settings) -> Task:
    """The task that `check` would run with these checked settings, or an `InputError`."""
    found = resolve(mechanism)  # Its file may register the property.
    if settings.certificate is not None:
        from mechaudit.api import certificates

        certificates.refuse_other_modes(settings)
    settings = in_own_market(found, settings)
    market, instance = _market_and_instance_under(found.problem, settings)
    settings = _with_implied_lots(market, instance, settings)
    market, instance, given = _with_given_side(market, instance, settings)
    asked = property_named(settings.property)
    market.refuse_constraints(f"the property {asked.name}", unless=asked.honours)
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
        settings=replace(settings, instance=None, params=None, agents=None, domain=None),
        limits=limits_of(settings.timeout, settings.run_limit, settings.memory),
    )
    if settings.assume_symmetric:
        market.refuse_constraints("--assume-symmetric")
        market.refuse_domain("--assume-symmetric", "an axis and broken ties both depend on names")
        require_usable(task)
    _refuse_conflicts(task)
    task.rule()  # Checks the parameters against the signature.
    if settings.certificate is not None:
        certificates.require_certifiable(task, settings.certificate)
    return task.asked.admit(task)


def _market_and_instance_under(problem: str, settings: Settings) -> tuple[Market, Instance | None]:
    """`market_and_instance`, with the cap, the short side and the quotas of `check`."""
    if settings.list_length is not None and settings.short_lists == "right":
        raise InputError(
            "--list-length shortens the left side's lists, but --short-lists right keeps them "
            "full: drop one"
        )
    short = settings.lists_may_be_short() or (
        settings.list_length is not None and (settings.instance is None or bool(settings.vary))
    )
    market, instance = market_and_instance(problem, settings, incomplete=short)
    if instance is None:
        market = market_under(market, settings)
    else:
        instance = instance_under(instance, problem, settings)
        market = instance.market(problem)
    if market.short_side and settings.opponents == "honest":
        raise InputError(
            "under --opponents honest both ends of an edge weigh it alike, so one side cannot "
            f"leave it out alone: drop that, or use --short-lists both, not {market.short_side}"
        )
    return market, instance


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
        raise InputError(f"{labels[min(silent)]} cannot {cannot}: {_why_silent(market, settings)}")
    return tuple(sorted(chosen))


def _refuse_conflicts(task: Task) -> None:
    settings, size = task.settings, task.market.size
    if task.honest:
        task.market.refuse_domain("--opponents honest", "distinct weights give any strict list")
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
# A side whose lists are given: `--tie-break` and `--vary`.


def _with_implied_lots(market: Market, instance: Instance | None, settings: Settings) -> Settings:
    """An instance whose priorities are an undrawn lottery implies `--tie-break single`."""
    implied = instance is not None and instance.open_lottery and settings.tie_break is None
    if implied and not market.kind.items:
        settings = replace(settings, tie_break="single")
    try:
        _refuse_side_conflicts(market, instance, settings)
    except InputError as error:
        if not implied or "--tie-break" not in str(error):
            raise
        raise InputError(
            f"{error} (--priority lottery means --tie-break single, unless --tie-seed fixes a draw)"
        ) from None
    return settings


def _with_given_side(
    market: Market, instance: Instance | None, settings: Settings
) -> tuple[Market, Instance | None, GivenSide | None]:
    """The market and the instance with their `fixed` side marked, and that side's lists."""
    vary, tie_break = settings.vary, settings.tie_break
    if market.kind.items or not (vary or tie_break):
        return market, instance, None
    market = replace(market, given_side="left" if vary == "right" else "right")
    if instance is None:
        assert tie_break is not None
        return market, None, GivenSide.tying_everyone(market, tie_break)
    agents = market.left if vary == "right" else market.right
    lists = tuple(map(instance.tiered, agents))
    if tie_break:  # The draw that the reader made leaves no trace.
        lists = tuple(tuple(tuple(sorted(tier)) for tier in tiers) for tiers in lists)
    instance = instance.under(market)
    return market, instance, GivenSide(agents, lists, tie_break)


def _why_silent(market: Market, settings: Settings) -> str:
    """Why an agent who is not among `market.reporters` cannot lie."""
    if not market.given_side:
        return f"in a {market.problem} problem only the left reports"
    if settings.vary:
        return f"under --vary {settings.vary} only the {settings.vary} side lies"
    return (
        "the right side's lists come from lots (--tie-break, or --priority lottery without "
        "--tie-seed)"
    )


def _refuse_side_conflicts(market: Market, instance: Instance | None, settings: Settings) -> None:
    vary, tie_break = settings.vary, settings.tie_break
    if not (vary or tie_break):
        return
    flag = "--vary" if vary else "--tie-break"
    if not market.bipartite:
        raise InputError(f"a {market.problem} problem has no sides: drop {flag}")
    if market.kind.items and (tie_break or vary == "right"):
        raise InputError(
            f"in a {market.problem} problem the right side does not rank: "
            f"drop {'--tie-break' if tie_break else '--vary right'}"
        )
    if vary and instance is None:
        raise InputError("--vary keeps the other side of an instance: add --instance FILE")
    if vary == "right" and tie_break:
        raise InputError(
            "--vary right ranges over the right side's lists, but --tie-break draws them by lot: "
            "drop one"
        )
    if vary and settings.all:
        raise InputError(
            "--all names who can gain on one profile, but --vary ranges over all: drop one"
        )
    if tie_break and instance is None and market.short_side == "right":
        raise InputError(
            "--short-lists right lets the right side leave some out, but under --tie-break it "
            "ties everyone: drop one"
        )
    if settings.opponents == "honest" and not market.kind.items:
        raise InputError(
            "--opponents honest needs both sides to follow the same weights, but under "
            f"{flag} one side's lists are given: drop one"
        )


# --------------------------------------------------------------------------------------------------
# Notes on options that had no effect.
#
# An option is called idle only where that is sure. So some needs are settled by the finished
# report: only a run shows whether a rule uses chance that must be sampled.


def _option_notes(report: Report, task: Task, given: Settings) -> list[str]:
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
    return notes


def unmet_by(task: Task, notion: str | None, report: Report | None = None) -> Unmet:
    """`notion` is the one that the caller asked for, which the property may have overruled."""
    settings, market, name = task.settings, task.market, task.asked.name
    unmet = unmet_by_market(market)
    if not task.asked.has_liars:
        unmet[Need.LIES] = f"{name} has no lies to try"
    if notion != settings.notion:
        how = "in expectation" if settings.notion else "on each outcome"
        unmet[Need.NOTION] = f"{name} is always judged {how}"
    if task.instance is not None:
        unmet[Need.OPPONENTS] = "the instance fixes the others' lists, so they are only validated"
    elif market.kind.items and market.max_list is None:
        unmet[Need.OPPONENTS] = "only one side ranks, so every profile follows some weights"
    if not settings.assume_symmetric:
        unmet[Need.SYMMETRY] = "no cell uses it, since only truthful is proved by symmetry"
    if not settings.exhaustive and not settings.all:
        unmet[Need.PARTS] = "only --exhaustive and --all are shared among workers"
    if report is None:
        return unmet
    unsettled = report.stopped or (settings.exhaustive and report.verdict == Verdict.NOT_FOUND)
    if not unsettled and all(clause.kind != OPENED_SEED for clause in report.scope_clauses):
        unmet[Need.CONSTANT_SEED] = "no run used a constant seed"
    return unmet | _unsampled(task, report)


def _unsampled(task: Task, report: Report) -> Unmet:
    settings, witness = task.settings, report.witness
    if settings.assume_symmetric:  # The declaration is tested on samples.
        return {}
    why = "--exhaustive lists the cases, and nothing is left to sample"
    proved = report.verdict == Verdict.PROVED
    listed = witness is not None and witness.seed is None and not task.lots_sampled
    if settings.exhaustive and (proved or listed or settings.coins is not None):
        return {Need.SAMPLES: why}
    ended = witness is None and not report.stopped and not settings.all
    if task.instance is not None and ended and (report.tried or {}).get("samples") == 1:
        single = "the instance is the only profile, and there are no coins to draw anew"
        return {Need.SAMPLES: single} if settings.samples != 1 else {}
    return {}
