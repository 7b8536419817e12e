"""`run`: one outcome on one instance, with the offers that an office would send out."""

import os
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from mechaudit.api.check import make_task
from mechaudit.api.explain import Explainer, agent_to_explain
from mechaudit.api.inspect import Judged
from mechaudit.api.setup import idle_reading_notes, keywords_of, limits_of, load, unmet_by_market
from mechaudit.engine.trials import CoinRecord
from mechaudit.engine.verdict import final_plan
from mechaudit.inputs.constraints import instance_under
from mechaudit.inputs.files import require_no_input, require_writable
from mechaudit.inputs.instance import Instance
from mechaudit.mechanisms import resolve
from mechaudit.model.errors import InputError
from mechaudit.model.lottery import Bundle, Lottery, shares_of
from mechaudit.model.market import Edge, Outcome
from mechaudit.model.profile import Profile
from mechaudit.options.check import Settings
from mechaudit.options.common import RunSettings
from mechaudit.options.declaration import Need, Unmet
from mechaudit.properties.situation import Situation
from mechaudit.results.allocation import RunResult
from mechaudit.results.offers import table_format
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.host import counting_warnings
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.parameters import params_to_json
from mechaudit.usercode.rule import CoinSequence, Rule


@keywords_of(RunSettings)
@counting_warnings()
def run(mechanism: Mechanism | str, instance: Any, seed: int = 0, **options: Any) -> RunResult:
    """Run a mechanism once, on a file, an `Instance` or Python data.

    With `coins`, `tie_break` or `open_seeds`, it is the truthful run of a `check` with the same
    keywords. `coins` then takes the place of `seed`. `table` is a .csv or .xlsx file to write the
    offers to, and `explain` the name of a left agent.

    >>> run("sd", {"ann": ["cy", "bo"], "bo": ["ann", "cy"], "cy": ["bo", "ann"]}).named
    [('ann', 'cy')]
    """
    settings = RunSettings.of(options | {"instance": instance, "seed": seed})
    found, given = resolve(mechanism), settings.parameters()
    if settings.table is not None:
        require_table(settings.table, found, mechanism, instance)
    loaded = load(instance, found.problem, settings.lists_may_be_short(), settings.capacity)
    loaded = instance_under(loaded, found.problem, settings)
    asked = None
    if settings.explain is not None:
        _require_pairs(found, "--explain")
        asked = agent_to_explain(settings.explain, loaded.market(found.problem), loaded.names)
    if settings.coins is None and settings.tie_break is None and not settings.open_seeds:
        profile = loaded.profile(found.problem)
        rule = Rule(found, profile.market, given, loaded.names)
        guard = Guard(rule, limits_of(None, settings.run_limit))
    else:
        profile, guard = _as_audited(found, settings, loaded)
    record = CoinRecord(
        CoinSequence(seed=settings.seed if settings.coins is None else settings.coins)
    )
    with guard:
        outcome, bundles = guard.run(profile, record)
    result = RunResult(
        found.reference,
        params_to_json(given),
        profile.market,
        loaded.names,
        record.seed,
        outcome,
        bundles,
        None if loaded.weights is None else _welfare(loaded, bundles),
        guard.rule.given.tie_break if guard.rule.given else None,
        settings.idle_notes(_unmet(settings, loaded, guard, bool(record.drawn)))
        + idle_reading_notes(loaded),
        by_chance=guard.drew or guard.seed_used,
    )
    if profile.market.kind.paired and not isinstance(outcome, Lottery):
        explainer = _explainer(loaded, guard.rule, record.sequence, outcome)
        letter = {} if asked is None else explainer.explain(asked)
        letter |= {"choices": explainer.choices(), "fixed_unranked": explainer.fixed_unranked()}
        result = replace(result, offers=explainer.offers(), **letter)
    elif asked is not None:
        raise InputError(f"--explain needs one allocation, but {found.reference} gives a lottery")
    if settings.table is not None:
        result.save_table(settings.table)
    return result


def require_table(table: str | os.PathLike[str], found: Mechanism, *inputs: object) -> None:
    """Refuse, before the work, a table that cannot be written or that would replace an input."""
    require_no_input(table, inputs, "--table")
    require_writable(table)
    table_format(table)
    _require_pairs(found, "--table")


def _require_pairs(found: Mechanism, flag: str) -> None:
    if not found.kind.paired:
        raise InputError(f"{flag} needs seats, but a {found.problem} problem's outcomes have none")


def _explainer(loaded: Instance, rule: Rule, coins: CoinSequence, outcome: Outcome) -> Explainer:
    """The lots are the first of the coins, so drawing them again gives those of the run."""
    lots = (rule.given, rule.given.draw(coins.coins())) if rule.given else None
    situation_of = partial(_situation, loaded, rule.market.problem)
    return Explainer(loaded, rule.market, outcome, situation_of, lots)


def _situation(instance: Instance, problem: str, pairs: Iterable[Edge]) -> Situation:
    return Judged(instance, problem).situation(pairs)


def _as_audited(found: Mechanism, settings: RunSettings, loaded: Instance) -> tuple[Profile, Guard]:
    """The profile and the rule, made by the code that makes them for an audit."""
    if settings.coins is None:  # Only it and `tie_break` draw the lots anew.
        loaded = replace(loaded, open_lottery=False)
    shared = Settings(**Settings.among(vars(settings)))
    task = make_task(found, replace(shared, instance=loaded, capacity=None))
    assert task.instance is not None
    return task.instance.reports(found.problem), replace(task, plan=final_plan(task)).guard()


def _unmet(settings: RunSettings, loaded: Instance, guard: Guard, drew: bool) -> Unmet:
    market, lots = guard.rule.market, guard.rule.given
    unmet = unmet_by_market(market)
    if not (drew or guard.seed_used or guard.entropy_used):
        why = "this run draws nothing from the coins"
        if lots is None and not market.kind.items and loaded.has_ties(market.right):
            why += ". --tie-seed broke the institutions' ties; --tie-break uses the coins"
        unmet |= {Need.CHANCE: why, Need.PINNED_CHANCE: why}
    if settings.coins is not None:
        unmet[Need.CHANCE] = "--coins takes its place"
    if lots is not None and not lots.urns:
        unmet[Need.TIES] = "the institutions have no ties"
    if not guard.chance.constant_seeds():
        unmet[Need.CONSTANT_SEED] = "this run uses no constant seed"
    return unmet


def _welfare(instance: Instance, bundles: tuple[Bundle, ...]) -> Fraction:
    edges = ((a, b, p) for a, bundle in enumerate(bundles) for b, p in shares_of(bundle) if a < b)
    return sum((instance.weight(a, b) * p for a, b, p in edges), Fraction(0))
