"""From what the searches found to the table by agent."""

import dataclasses
from collections.abc import Container, Iterator, Mapping, Sequence

from mechaudit.audit.case import Case
from mechaudit.audit.task import Judge, Task
from mechaudit.explore.trials import bundles_of
from mechaudit.properties.everyone.agent_search import Gain
from mechaudit.properties.everyone.baseline import Baseline
from mechaudit.properties.everyone.wishes import Wishes, as_shares
from mechaudit.results.agent_rows import AgentRow, Standing
from mechaudit.results.report import AnyWitness, Report, Verdict
from mechaudit.results.witness import Witness
from mechaudit.usercode.guard import CoinSequence


def agent_rows(
    judge: Judge,
    baseline: Baseline,
    gains: Mapping[int, Gain],
    cases: Sequence[Case],
    cleared: Container[int],
) -> tuple[AgentRow, ...]:
    """One row for each liar. `cases` are lies that still have to be run to see what they get."""
    task, rows = judge.task, []
    assert task.instance is not None
    if cases:
        judge.guard.lift_limits()
    lies = {case.agent: case for case in cases}

    def shown(coins: CoinSequence | None) -> CoinSequence | None:
        return coins if coins and (baseline.random or coins.first) else None

    for agent in task.agents:
        wishes, case = Wishes(task.market, task.instance, agent), lies.get(agent)
        if gain := gains.get(agent) or (case and _gain_of(judge, case)):
            held, reached = wishes.holding(gain.held), wishes.holding(gain.reached)
            rows.append(AgentRow(agent, Standing.GAINS, held, shown(gain.coins), gain.lie, reached))
        else:
            held = wishes.holding(as_shares(baseline.bundles[agent]))
            standing = Standing.CLEARED if agent in cleared else Standing.UNDECIDED
            rows.append(AgentRow(agent, standing, held, shown(baseline.coins)))
    return tuple(rows)


def _gain_of(judge: Judge, case: Case) -> Gain:
    """An expectation that was estimated keeps the averages of its samples."""
    assert judge.pinned is not None
    if case.witness is not None:
        return Gain(None, case.witness.truthful.bundle, case.lies[0], case.witness.lying.bundle)
    held, reached = (
        as_shares(bundles_of(judge.guard, profile, case.coins)[case.agent])
        for profile in (judge.pinned, case.reported(judge.pinned))
    )
    return Gain(case.coins, held, case.lies[0], reached)


def with_lie_of(witness: AnyWitness | None, rows: Sequence[AgentRow]) -> tuple[AgentRow, ...]:
    """The witness's lie is plainer. Its agent's row takes it, if it gets as much."""

    def plainer(row: AgentRow) -> AgentRow:
        if isinstance(witness, Witness) and row.agent == witness.agent and row.lying:
            same = set(row.lying.bundle) == set(witness.lying.bundle)
            return dataclasses.replace(row, lie=witness.misreport) if same else row
        return row

    return tuple(map(plainer, rows))


def notes_on(task: Task, baseline: Baseline | None, report: Report) -> Iterator[str]:
    """Which flag would settle what is left open, or would ask what was probably meant."""
    market, uncleared = task.market, set(task.agents).difference(report.cleared or ())
    both_sides = market.bipartite and len(task.agents) == market.size
    if both_sides and not uncleared.isdisjoint(market.right):
        yield (
            "The right side was audited too. If its lists are priorities that it cannot "
            "misreport, as a school's are, add --agents left."
        )
    if not uncleared and report.verdict == Verdict.NOT_FOUND and not task.settings.exhaustive:
        yield "Everyone is cleared. For a verdict of proved, add --exhaustive."
    if report.undecided and not task.settings.exhaustive:
        yield (
            "Those who are undecided may be able to gain too: not every lie was tried. "
            "--budget tries more of them, and --exhaustive all."
        )
    unlisted = baseline is not None and not baseline.covers_the_coins
    if report.undecided and unlisted and task.settings.coins is None:
        yield (
            "What an agent gets depends on coins that are too many to list, so a first choice "
            "on some coins clears nobody. --coins SEED audits one draw."
        )
