"""The way into the engine: `audit` takes a task, chooses the search, and gives its report.

    the task has         it is searched by
    assume_symmetric     symmetry/audit.py: one profile stands for all its renamings
    all, for lies        per_agent.py: each agent of one instance is caught, cleared or left open
    exhaustive           search.py: the parts of a proof, each by the property's judge
    none of these        search.py: sampled instances and coins

The first row that applies counts. The first two leave what they cannot settle to search.py. How
one part is searched is the judge's choice: that of truthfulness fills a table of outcomes
(table.py) if the rule reads whole lists, and else walks the tree of executions (pair_walk.py).

Whichever search runs, verdict.py makes the report. A search is imported only when it is chosen.
"""

from mechaudit.engine.scheduling import Pool
from mechaudit.engine.search import Progress
from mechaudit.engine.task import Task
from mechaudit.engine.verdict import audit as audit_plainly
from mechaudit.results.report import Report


def audit(task: Task, pool: Pool | None = None, progress: Progress | None = None) -> Report:
    """Run `task`, with the parts of an exhaustive search on `pool` if there is one."""
    if task.settings.assume_symmetric:
        from mechaudit.engine.symmetry.audit import audit_symmetric

        return audit_symmetric(task, pool, progress)
    # By name: a property that is derived from truthfulness may mean something else by a gain.
    if task.every_liar and task.asked.name == "truthful":
        from mechaudit.engine.per_agent import audit_everyone

        return audit_everyone(task, pool, progress)
    return audit_plainly(task, pool, progress)
