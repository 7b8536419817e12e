"""Running the agents' searches, here or on workers."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence

from mechaudit.audit.crew import Crew
from mechaudit.audit.task import Judge, Task
from mechaudit.model.lottery import TOLERANCE
from mechaudit.properties.everyone.agent_search import AgentSearch, Finding
from mechaudit.properties.everyone.baseline import Errand
from mechaudit.usercode.chance.ledger import Seeds
from mechaudit.usercode.chance.plan import Plan, Replan
from mechaudit.usercode.guard import STOPPING, Guard, Stop, Stopped, stop_reason
from mechaudit.usercode.sample_runs import Specimen

# A worker starts each group with some runs to check the rule, and a timeout loses open groups.
LARGEST_GROUP, GROUPS_PER_WORKER = 64, 4


@dataclasses.dataclass
class GroupResult:
    """A worker's findings, and what its guard saw of the rule."""

    findings: list[Finding]
    stopped: Stop | None
    specimens: Sequence[Specimen]
    chance: tuple[bool, str, Seeds, Plan | None]
    lottery_seen: bool
    inexact: bool


def run_errands(judge: Judge, errands: Sequence[Errand], crew: Crew | None) -> Iterator[Finding]:
    """The findings in any order. If some are missing, it ends with one of `STOPPING`."""
    if crew is None or len(errands) < 2:
        return (AgentSearch(judge, errand).run() for errand in errands)
    return _on_workers(judge.task, judge.guard, errands, crew)


def _on_workers(
    task: Task, guard: Guard, errands: Sequence[Errand], crew: Crew
) -> Iterator[Finding]:
    size = min(LARGEST_GROUP, 1 + len(errands) // (GROUPS_PER_WORKER * crew.workers))
    groups = [errands[start : start + size] for start in range(0, len(errands), size)]
    stopped = None
    with contextlib.closing(crew.share_out(task, _run_group, groups)) as news:
        for result in news:
            if isinstance(result, Stop):
                stopped = result
            elif result is not None:
                _learn(guard, result)
                stopped = result.stopped or stopped
                yield from result.findings
            guard.tick()
    if stopped:
        raise Stopped(stopped)


def _learn(guard: Guard, result: GroupResult) -> None:
    for specimen in result.specimens:
        guard.specimens.check_worker(specimen)
    guard.chance.learn(*result.chance)
    guard.lottery_seen |= result.lottery_seen
    guard.tolerance = TOLERANCE if result.inexact else guard.tolerance


def _run_group(task: Task, errands: Sequence[Errand]) -> GroupResult:
    findings, stopped, replan = [], None, None
    with task.guard() as guard:
        try:
            for finding in run_errands(task.asked.judge(task, guard), errands, None):
                findings.append(finding)  # A stop keeps those so far.
            guard.close(times=2)
        except STOPPING as stop:
            stopped = stop_reason(stop)
        except Replan as change:
            replan = change.plan
    chance = guard.seed_used, guard.chance.entropy, guard.chance.seeds, replan
    seen = chance, guard.lottery_seen, bool(guard.tolerance)
    return GroupResult(findings, stopped, guard.specimens.kept[-1:], *seen)
