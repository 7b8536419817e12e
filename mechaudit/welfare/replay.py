"""A saved ratio, measured again on its witness."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from mechaudit.render.ratio_text import figure, tell
from mechaudit.results.ratio_report import RatioReport, ratio_text
from mechaudit.results.saved_ratio import SavedRatio
from mechaudit.usercode.guard import Guard, Limits
from mechaudit.usercode.mechanism import Rule
from mechaudit.welfare.expectation import Runner
from mechaudit.welfare.measure import Effort, Measurement, measure
from mechaudit.welfare.sizing import any_size
from mechaudit.welfare.study import Answer


@dataclass(frozen=True)
class RatioReplay:
    """The saved witness, and the ratio that a mechanism has on its weights `now`."""

    saved: SavedRatio
    now: RatioReport

    @property
    def reproduces(self) -> bool:
        """Whether the ratio is still at least as bad. A sampled one has its whole interval."""
        interval = self.now.interval if self.now.basis == "sampled" else None
        return (interval[1] if interval else self.now.ratio) >= self.saved.least

    @property
    def exit_code(self) -> int:
        return int(self.reproduces)

    def to_json(self) -> dict[str, Any]:
        """The document of `now`, with `reproduces` and `saved_ratio`."""
        added = {"saved_ratio": ratio_text(self.saved.ratio), "reproduces": self.reproduces}
        return self.now.to_json() | added

    def __str__(self) -> str:
        under, then = f"under {self.now.mechanism}", figure(self.saved.ratio)
        if self.reproduces:
            headline = f"reproduces: {under}, these weights are still as bad as the saved {then}."
        else:
            headline = (
                f"no longer reproduces: {under}, these weights give less than the saved {then}.\n"
                "Others may be as bad: run `ratio` again."
            )
        return f"{headline}\n\n{tell(self.now, with_input=True)}"


def measure_again(saved: SavedRatio, rule: Rule, limits: Limits) -> Answer:
    """The rule's ratio on the saved profile and weights. Ctrl-C is not caught."""
    goal, effort = saved.goal, Effort(seed=saved.seed, paths=saved.paths)
    with Guard(rule, limits) as guard:
        runner = Runner(guard, goal, any_size)
        witness = measure(runner, saved.profile, saved.weights, effort)
    if witness.stopped:
        raise KeyboardInterrupt if witness.stopped == "interrupt" else MemoryError
    return Answer(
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
