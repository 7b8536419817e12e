"""Which needs of its options an audit leaves unmet, so that those options have no effect.

An option is called idle only where that is sure. So some needs are settled by the finished report:
only a run shows whether a rule uses chance that must be sampled.
"""

from mechaudit.engine.task import Task
from mechaudit.inputs.instance import Instance
from mechaudit.model.market import Market
from mechaudit.options.declaration import Need, Unmet
from mechaudit.options.reading import Reading
from mechaudit.results.report import Report, Verdict
from mechaudit.results.scope import OPENED_SEED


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
    tied = instance.has_ties(range(len(instance.names)))
    unmet = {} if tied else {Need.TIES: "the instance has no ties"}
    return Reading(tie_seed=instance.tie_seed or None).idle_notes(unmet)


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
