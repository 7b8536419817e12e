"""The pool behind `check --jobs` and `check --scheduler`: parts of a task, run on an executor.

The client serializes the task once, and sends it with each part. A runner rebuilds the task on the
first part, and keeps its guard and judge open for the next. Parts are small: a new guard for each
would repeat most of its runs, and a new judge would start with empty caches.

Invariant: no result depends on which parts the runner saw before. A search that was stopped, met
an error or needs a new plan is closed, and the next part opens another.
"""

import contextlib
import dataclasses
import functools
import itertools
import math
import os
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import Any

from mechaudit.engine.parts import LOST, Part, PartResult
from mechaudit.engine.scheduling import Item, PartResults, PartSearcher, Pool, Result
from mechaudit.engine.task import Task
from mechaudit.usercode.host import rare_full_collections
from mechaudit.usercode.limits import Stop
from mechaudit.workers.executor import Executor, open_executor
from mechaudit.workers.runner import KEPT, Call, Reply, run_limit_of
from mechaudit.workers.serialize import (
    PickledRule,
    annotations_of,
    by_value,
    code_of,
    open_params,
    pack,
    pack_params,
)

# --------------------------------------------------------------------------------------------------
# In the runner


class _OpenSearch:
    """A task's guard and judge, which stay open until `close`."""

    def __init__(self, task: Task, part: Part) -> None:
        limits = dataclasses.replace(task.limits, timeout=None)
        task = dataclasses.replace(task, plan=part.plan, limits=limits)
        self._reported: tuple[object, ...] = ()
        with contextlib.ExitStack() as stack:
            stack.enter_context(rare_full_collections())
            self._guard = stack.enter_context(task.guard())
            self._searcher = PartSearcher(task, self._guard)
            self.close = stack.pop_all().close

    def search(self, part: Part, seconds: float) -> PartResult:
        """With the recorded runs that no earlier result has carried."""
        result, kept = self._searcher.search(part, seconds), tuple(self._guard.recorded.kept)
        new = [each for each in kept if not any(each is old for old in self._reported)]
        self._reported = kept
        return dataclasses.replace(result, recorded_runs=new)


def search_part(
    name: str, make: Callable[[], Task], part: Part, seconds: float = math.inf
) -> PartResult:
    """Run one part of the task that `make` gives. Calls with one `name` are for one task."""
    key = name, part.plan
    opened = KEPT.take(key) or _OpenSearch(make(), part)
    with contextlib.ExitStack() as stack:
        stack.callback(opened.close)
        result = opened.search(part, seconds)
        if not (result.stopped or result.error or result.replan):
            KEPT.put(key, opened)
            stack.pop_all()
    return result


# --------------------------------------------------------------------------------------------------
# In the client


_CallMaker = Callable[..., Call]


@contextlib.contextmanager
def open_pool(jobs: int, scheduler: str | None = None) -> Iterator[Pool]:
    """`jobs` local workers (-1: one for each core), or the cluster at `scheduler`.

    Local workers start with the first search, and none outlives the block or this process.
    """
    with open_executor(jobs, scheduler) as executor:
        yield _WorkerPool(executor)


class _WorkerPool:
    """Both a `Pool` and a `TaskExecutor`."""

    def __init__(self, executor: Executor[int]) -> None:
        self._executor = executor

    @property
    def workers(self) -> int:
        return self._executor.backend.workers

    def search(self, task: Task, parts: Sequence[Part], here: PartSearcher) -> PartResults:
        make, call = _serialized(task)
        name = os.urandom(16).hex()

        def calls() -> Iterator[tuple[int, Call] | None]:
            for number in itertools.count():
                while number == len(parts):  # The caller may append more.
                    yield None
                yield number, call(search_part, (name, make, parts[number]), uses_kept=True)

        with contextlib.closing(self._executor.map_unordered(calls())) as replies:
            for item in replies:
                yield item and (item[0], part_result(item[1]))

    def map_unordered(
        self, task: Task, work: Callable[[Task, Item], Result], items: Sequence[Item]
    ) -> Generator[Result | Stop | None, None, None]:
        make, call = _serialized(task)
        calls = enumerate(call(_work_on, (make, work, item)) for item in items)
        with contextlib.closing(self._executor.map_unordered(calls)) as replies:
            for tagged in replies:
                yield tagged and _value(tagged[1])


def call_for(task: Task, work: Callable[[Task, Item], object], item: Item) -> Call:
    """What makes a runner do `work(task, item)`, for a task that is not split."""
    make, call = _serialized(task)
    return call(_work_on, (make, work, item))


def _serialized(task: Task) -> tuple[Callable[[], Task], _CallMaker]:
    """What makes the task again on a worker, and what makes the calls for it."""
    mechanism = pack(task.mechanism)
    params = pack_params(task.params, annotations_of(task.mechanism))
    rest, code = _pack_rest(task), code_of(mechanism, params)
    if task.asked.postcondition or any(map(_is_users_own, (task.asked, task.market.kind))):
        code += rest.code
    run_limit = run_limit_of(task.limits.run_limit, task.market.size)
    make = functools.partial(_unpacked, type(task), mechanism, params, rest)
    return make, functools.partial(Call, code=code, run_limit=run_limit)


def _pack_rest(task: Task) -> PickledRule:
    """The other fields travel by value, since the property or the problem may be the user's."""
    names = [each.name for each in dataclasses.fields(task)]
    rest = {name: getattr(task, name) for name in names if name not in ("mechanism", "params")}
    return by_value(rest, "the property or the problem")


def _is_users_own(definition: object) -> bool:
    return not type(definition).__module__.startswith("mechaudit.")


def _unpacked(
    kind: type[Task], mechanism: PickledRule, params: dict[str, Any], rest: PickledRule
) -> Task:
    return kind(mechanism=mechanism.open(), params=open_params(params), **rest.open())


def _work_on(make: Callable[[], Task], work: Callable[[Task, Item], Result], item: Item) -> Result:
    return work(make(), item)


def _value(reply: Reply) -> Any:
    if reply.lost:
        return Stop.LOST
    if reply.error is not None:
        raise reply.error
    return reply.value


def skip_known(
    parts: Sequence[Part],
    known: Mapping[str, PartResult],
    search: Callable[[Sequence[Part]], PartResults],
) -> PartResults:
    """As `Pool.search`: results come from `known` by their part's key, or else from `search`."""
    missing: list[Part] = []
    numbers: list[int] = []  # Of the parts in `missing`.
    seen = 0
    with contextlib.closing(search(missing)) as results:
        while True:
            while seen < len(parts):
                number, seen = seen, seen + 1
                if result := known.get(parts[number].key):
                    yield number, result
                else:
                    numbers.append(number)
                    missing.append(parts[number])
            try:
                item = next(results)
            except StopIteration:
                return
            yield item and (numbers[item[0]], item[1])


def part_result(reply: Reply) -> PartResult:
    """Only a part that ran to its end can be cleared."""
    if reply.lost:
        return LOST
    result: PartResult = reply.value if reply.error is None else PartResult(error=reply.error)
    return result
