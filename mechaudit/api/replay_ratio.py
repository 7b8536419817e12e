"""A saved ratio, measured again on its witness."""

import dataclasses
import time
from collections.abc import Mapping
from typing import Any

from mechaudit.results.ratio_replay import RatioReplay
from mechaudit.results.ratio_report import RatioReport
from mechaudit.results.saved_ratio import SavedRatio
from mechaudit.usercode.guard import Guard, Limits
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.parameters import params_to_json
from mechaudit.usercode.rule import Rule
from mechaudit.welfare.goal import WeightClass
from mechaudit.welfare.measure import Measurement, MeasureSettings, WelfareRunner, any_size, measure
from mechaudit.welfare.study import RatioAnswer


def replay_ratio(
    saved: SavedRatio, mechanism: Mechanism, params: Mapping[str, Any], limits: Limits
) -> RatioReplay:
    start, rule = time.monotonic(), Rule(mechanism, saved.market, params, saved.agents)
    now = RatioReport(
        mechanism=mechanism.reference,
        params=params_to_json(params),
        agents=saved.agents,
        scope="instance",
        weights=WeightClass(),
        answer=_measure_again(saved, rule, limits),
        seconds=round(time.monotonic() - start, 3),
        seed=saved.seed,
        tie_seed=saved.tie_seed,
    )
    return RatioReplay(saved, now)


def _measure_again(saved: SavedRatio, rule: Rule, limits: Limits) -> RatioAnswer:
    """The rule's ratio on the saved profile and weights. Ctrl-C is not caught."""
    goal, effort = saved.goal, MeasureSettings(seed=saved.seed, paths=saved.paths)
    with Guard(rule, limits) as guard:
        runner = WelfareRunner(guard, goal, any_size)
        witness = measure(runner, saved.profile, saved.weights, effort)
    if witness.stopped:
        raise KeyboardInterrupt if witness.stopped == "interrupt" else MemoryError
    return RatioAnswer(
        goal,
        _at_least_saved(witness, saved),
        runs=guard.runs,
        edge_order=saved.edge_order,
        floats=runner.floats,
    )


def _at_least_saved(witness: Measurement, saved: SavedRatio) -> Measurement:
    """Where the optimum is only bounded, the saved outcome may have had more time."""
    if witness.optimum.value >= (value := saved.best_welfare):
        return witness
    upper = max(value, witness.optimum.upper)
    best = dataclasses.replace(witness.optimum, outcome=saved.outcome, value=value, upper=upper)
    return dataclasses.replace(witness, optimum=best)
