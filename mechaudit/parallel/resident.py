"""The search that a runner keeps open from one part of a proof to the next.

Parts are small. A new guard for each would repeat most of its runs, and a new judge would start
with empty caches. No result depends on which parts came before.
"""

import contextlib
import dataclasses
import math
from collections.abc import Callable

from mechaudit.audit.part import Part, PartResult
from mechaudit.audit.part_search import PartSearcher
from mechaudit.audit.task import Task
from mechaudit.usercode.host import rare_full_collections


class _Resident:
    def __init__(self, task: Task, part: Part) -> None:
        limits = dataclasses.replace(task.limits, timeout=None)
        task = dataclasses.replace(task, plan=part.plan, limits=limits)
        self.plan = part.plan
        self._shown: tuple[object, ...] = ()
        with contextlib.ExitStack() as stack:
            stack.enter_context(rare_full_collections())
            self._guard = stack.enter_context(task.guard())
            self._searcher = PartSearcher(task, self._guard)
            self.close = stack.pop_all().close

    def search(self, part: Part, seconds: float) -> PartResult:
        """With the specimens that no earlier result has carried."""
        result, kept = self._searcher.search(part, seconds), tuple(self._guard.specimens.kept)
        new = [each for each in kept if not any(each is old for old in self._shown)]
        self._shown = kept
        return dataclasses.replace(result, specimens=new)


_OPEN: dict[str, _Resident] = {}


def search(
    name: str, make: Callable[[], Task], part: Part, seconds: float = math.inf
) -> PartResult:
    """Run one part of the task that `make` gives. Calls with one `name` are for one task."""
    resident = _OPEN.pop(name, None)
    if resident is not None and resident.plan != part.plan:
        resident.close()
        resident = None
    leave()
    resident = resident or _Resident(make(), part)
    with contextlib.ExitStack() as stack:
        stack.callback(resident.close)
        result = resident.search(part, seconds)
        if not (result.stopped or result.error or result.replan):
            _OPEN[name] = resident
            stack.pop_all()
    return result


def leave() -> None:
    """Close the open search, before the process turns to anything else."""
    while _OPEN:
        _OPEN.popitem()[1].close()
