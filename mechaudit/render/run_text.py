"""One run in words."""

from mechaudit.model.lottery import Lottery
from mechaudit.render.terminal import wrap
from mechaudit.results.allocation import RunResult


def tell(run: RunResult) -> str:
    lots = f", {run.tie_break} tie-breaking" if run.tie_break else ""
    lines = [f"{run.mechanism}, seed {run.seed}{lots}:", *(f"  {line}" for line in _rows(run))]
    if run.market.kind.paired:
        alone = [run.labels[agent] for agent in run.market.left if not run.bundles[agent]]
        lines += [f"unmatched: {', '.join(alone)}"] if alone else []
    lines += [] if run.welfare is None else [f"welfare: {run.welfare}"]
    return "\n\n".join(["\n".join(lines), *map(wrap, run.notes)])


def _rows(run: RunResult) -> list[str]:
    names, kind, outcome = run.labels, run.market.kind, run.outcome
    if isinstance(outcome, Lottery):
        if outcome.shares is not None:
            return [f"{names[a]} - {names[b]}: {p}" for (a, b), p in sorted(outcome.shares.items())]
        parts = outcome.outcomes
        return [f"{p}: {kind.describe(each, names, len(names))}" for p, each in parts]
    return kind.rows(outcome, names)
