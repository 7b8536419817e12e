"""One run in words."""

from mechaudit.model.lottery import Lottery
from mechaudit.render.terminal import describe_outcome
from mechaudit.results.run import RunResult


def tell(run: RunResult) -> str:
    lines = [f"{run.mechanism}, seed {run.seed}:", *(f"  {line}" for line in _rows(run))]
    if run.market.problem not in ("tour", "clustering", "subgraph"):
        alone = [run.agents[agent] for agent in run.market.left if not run.bundles[agent]]
        lines += [f"unmatched: {', '.join(alone)}"] if alone else []
    return "\n".join(lines + ([] if run.welfare is None else [f"welfare: {run.welfare}"]))


def _rows(run: RunResult) -> list[str]:
    names, problem, outcome = run.agents, run.market.problem, run.outcome
    if isinstance(outcome, Lottery):
        if outcome.shares is not None:
            return [f"{names[a]} - {names[b]}: {p}" for (a, b), p in sorted(outcome.shares.items())]
        parts = outcome.outcomes
        return [f"{p}: {describe_outcome(each, problem, names, len(names))}" for p, each in parts]
    if problem in ("tour", "subgraph"):
        return [describe_outcome(outcome, problem, names, len(names))]
    separator = ", " if problem == "clustering" else " - "
    return [separator.join(names[agent] for agent in group) for group in outcome]
