"""The audit that settles each agent of an instance, and keeps what it found if it is stopped.

The truthful run clears those who hold the best that they could. The others try the usual lies.
Whoever is still open then goes to the search that any audit gets, if that can add something: with
`--exhaustive`, or where an expectation is asked for that cannot be listed.
"""

import dataclasses
import time

from mechaudit.audit.case import Case
from mechaudit.audit.crew import Crew
from mechaudit.audit.part_search import Pool
from mechaudit.audit.replanning import with_a_plan
from mechaudit.audit.run import report_of, require_honest_instance, silent_guard
from mechaudit.audit.sample import Tried
from mechaudit.audit.search import Findings, Progress, Search
from mechaudit.audit.task import Task
from mechaudit.model.phrases import counted
from mechaudit.properties.everyone.agent_search import Finding
from mechaudit.properties.everyone.baseline import Baseline
from mechaudit.properties.everyone.errands import run_errands
from mechaudit.properties.everyone.table import agent_rows, notes_on, with_lie_of
from mechaudit.properties.everyone.wishes import Wishes
from mechaudit.results.report import Report
from mechaudit.usercode.guard import STOPPING, Guard, stop_reason


def audit_everyone(task: Task, pool: Pool | None, progress: Progress | None) -> Report:
    """The report of `check --all` for truthfulness."""
    start = time.perf_counter()
    require_honest_instance(task)

    def attempt(task: Task) -> Report:
        with silent_guard(task) as guard:
            census = Census(task, guard, pool, progress)
            census.run()
            return census.report(start)

    return with_a_plan(task, attempt)


class Census:
    def __init__(
        self, task: Task, guard: Guard, pool: Pool | None, progress: Progress | None
    ) -> None:
        self._task, self._guard, self._pool, self._progress = task, guard, pool, progress
        self._judge = task.asked.judge(task, guard)
        self._baseline: Baseline | None = None
        self._cleared: set[int] = set()
        self._searched: dict[int, Finding] = {}
        self._to_search = 0
        self._rest = Findings()
        self._truthful_runs = 0

    def run(self) -> None:
        if (progress := self._progress) is not None:
            self._guard.on_tick = lambda: progress(self._fraction_done(), self._status())
        try:
            self._baseline = baseline = Baseline(self._judge)
            self._clear_at_once(baseline)
            settled = baseline.judges_lies and self._try_lies(baseline)
            self._guard.close()
        except STOPPING as stop:
            self._rest = Findings(stopped=stop_reason(stop), fraction_done=self._fraction_done())
            return
        if self._task.settings.exhaustive or not settled:
            self._search_the_rest()
        if self._searched and not self._notion_stands(baseline):
            self._searched.clear()
            self._search_the_rest()

    def _fraction_done(self) -> float:
        return len(self._searched) / max(1, self._to_search)

    def _status(self) -> str:
        gainers = sum(finding.gain is not None for finding in self._searched.values())
        agents = counted(self._to_search, "agent")
        return f"{len(self._searched):,} of {agents} searched, {gainers:,} can gain"

    def _open_agents(self) -> list[int]:
        settled = self._cleared | {each.agent for each in self._searched.values() if each.gain}
        return [agent for agent in self._task.agents if agent not in settled]

    def _clear_at_once(self, baseline: Baseline) -> None:
        task = self._task
        assert task.instance is not None
        self._truthful_runs = self._guard.runs
        self._guard.close()
        for agent in task.agents:
            if baseline.clears(agent, Wishes(task.market, task.instance, agent)):
                self._cleared.add(agent)

    def _try_lies(self, baseline: Baseline) -> bool:
        """Whether the findings stand. They do not if a lottery turns up and changes the notion."""
        errands = baseline.errands(self._open_agents())
        self._truthful_runs, self._to_search = self._guard.runs, len(errands)
        crew = self._pool if isinstance(self._pool, Crew) else None
        try:
            for finding in run_errands(self._judge, errands, crew):
                self._searched[finding.agent] = finding
        finally:
            if not (stand := self._notion_stands(baseline)):
                self._searched.clear()
            self._cleared.update(each.agent for each in self._searched.values() if each.cleared)
        return stand

    def _notion_stands(self, baseline: Baseline) -> bool:
        settings = self._task.settings
        if not self._guard.lottery_seen:
            return True
        return settings.notion != "universal" and (baseline.averaging or settings.coins is not None)

    def _search_the_rest(self) -> None:
        refused = self._guard.lottery_seen and self._task.settings.notion == "universal"
        if agents := self._task.agents[:1] if refused else self._open_agents():
            rest = dataclasses.replace(self._task, agents=tuple(agents))
            self._rest = Search(rest, self._guard, self._pool, self._progress).run()
            self._rest.runs -= 0 if rest.settings.exhaustive else self._truthful_runs
            self._cleared |= self._rest.cleared

    @property
    def _in_expectation(self) -> bool:
        return self._task.settings.notion == "expectation" or self._guard.lottery_seen

    def report(self, start: float) -> Report:
        gains = {agent: each.gain for agent, each in self._searched.items() if each.gain}
        found = self._findings()
        report = report_of(self._judge, found, self._in_expectation, start)
        cleared, rows = set(report.cleared or ()), None
        if self._baseline is not None:
            rows = agent_rows(self._judge, self._baseline, gains, self._rest.cases, cleared)
        rows = rows and with_lie_of(report.witness, rows)
        undecided = sorted(set(self._task.agents) - cleared - {case.agent for case in found.cases})
        report = dataclasses.replace(report, undecided=undecided, by_agent=rows)
        notes = (*report.notes, *notes_on(self._task, self._baseline, report))
        return dataclasses.replace(report, notes=notes)

    def _findings(self) -> Findings:
        """Both searches as one."""
        assert self._judge.pinned is not None
        rest, searched, rankings = self._rest, self._searched.values(), self._judge.pinned.rankings
        cases = [
            Case.of_lie(each.agent, rankings, each.gain.lie, each.gain.coins)
            for each in searched
            if each.gain
        ]
        tried = Tried(
            samples=max((each.samples for each in searched), default=1),
            lies=sum(each.lies for each in searched),
            searches=len(searched),
            covered=sum(each.cleared for each in searched),
        )
        return dataclasses.replace(
            rest,
            cleared=self._cleared,
            cases=sorted([*cases, *rest.cases], key=lambda case: case.agent),
            runs=self._truthful_runs + sum(each.runs for each in searched) + rest.runs,
            tried=None if self._task.settings.exhaustive else rest.tried or tried,
        )
