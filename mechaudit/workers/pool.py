"""The `Pool` and `TaskExecutor` behind `check --jobs` and `check --scheduler`."""

import contextlib
import dataclasses
import functools
import itertools
import math
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

from mechaudit.engine.parts import LOST, Part, PartResult
from mechaudit.engine.scheduling import Done, PartResults, PartSearcher, Piece, Pool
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
# The search that a runner keeps open from one part of a proof to the next.
#
# Parts are small. A new guard for each would repeat most of its runs, and a new judge would start
# with empty caches. No result depends on which parts came before.


class _Resident:
    def __init__(self, task: Task, part: Part) -> None:
        limits = dataclasses.replace(task.limits, timeout=None)
        task = dataclasses.replace(task, plan=part.plan, limits=limits)
        self._shown: tuple[object, ...] = ()
        with contextlib.ExitStack() as stack:
            stack.enter_context(rare_full_collections())
            self._guard = stack.enter_context(task.guard())
            self._searcher = PartSearcher(task, self._guard)
            self.close = stack.pop_all().close

    def search(self, part: Part, seconds: float) -> PartResult:
        """With the recorded runs that no earlier result has carried."""
        result, kept = self._searcher.search(part, seconds), tuple(self._guard.recorded.kept)
        new = [each for each in kept if not any(each is old for old in self._shown)]
        self._shown = kept
        return dataclasses.replace(result, recorded_runs=new)


def search(
    name: str, make: Callable[[], Task], part: Part, seconds: float = math.inf
) -> PartResult:
    """Run one part of the task that `make` gives. Calls with one `name` are for one task."""
    key = name, part.plan
    resident = KEPT.take(key) or _Resident(make(), part)
    with contextlib.ExitStack() as stack:
        stack.callback(resident.close)
        result = resident.search(part, seconds)
        if not (result.stopped or result.error or result.replan):
            KEPT.put(key, resident)
            stack.pop_all()
    return result


# --------------------------------------------------------------------------------------------------
# The `Pool` and `TaskExecutor` behind `check --jobs` and `check --scheduler`.


_Caller = Callable[..., Call]


@contextlib.contextmanager
def open_pool(jobs: int, scheduler: str | None = None) -> Iterator[Pool]:
    """`jobs` local workers (-1: one for each core), or the cluster at `scheduler`.

    Local workers start with the first search, and none outlives the block or this process.
    """
    with open_executor(jobs, scheduler) as dispatcher:
        yield _WorkerPool(dispatcher)


class _WorkerPool:
    def __init__(self, dispatcher: Executor[int]) -> None:
        self._dispatcher = dispatcher

    @property
    def workers(self) -> int:
        return self._dispatcher.backend.workers

    def search(self, task: Task, parts: Sequence[Part], here: PartSearcher) -> PartResults:
        make, call = _shipped(task)
        name = uuid.uuid4().hex

        def calls() -> Iterator[tuple[int, Call] | None]:
            for number in itertools.count():
                while number == len(parts):  # The caller may append more.
                    yield None
                yield number, call(search, (name, make, parts[number]), resident=True)

        with contextlib.closing(self._dispatcher.map_unordered(calls())) as replies:
            for item in replies:
                yield item and (item[0], part_result(item[1]))

    def map_unordered(
        self, task: Task, work: Callable[[Task, Piece], Done], pieces: Sequence[Piece]
    ) -> Generator[Done | Stop | None, None, None]:
        make, call = _shipped(task)
        calls = enumerate(call(_work_on, (make, work, piece)) for piece in pieces)
        with contextlib.closing(self._dispatcher.map_unordered(calls)) as replies:
            for item in replies:
                yield item and _value(item[1])


def call_for(task: Task, work: Callable[[Task, Piece], object], piece: Piece) -> Call:
    """What makes a runner do `work(task, piece)`, for a task that is not shared out."""
    make, call = _shipped(task)
    return call(_work_on, (make, work, piece))


def _shipped(task: Task) -> tuple[Callable[[], Task], _Caller]:
    """What makes the task again on a worker, and what makes the calls for it."""
    mechanism = pack(task.mechanism)
    params = pack_params(task.params, annotations_of(task.mechanism))
    rest, code = _pack_rest(task), code_of(mechanism, params)
    if any(map(_is_added, (task.asked, task.market.kind))):
        code += rest.code
    run_limit = run_limit_of(task.limits.run_limit, task.market.size)
    make = functools.partial(_unpacked, type(task), mechanism, params, rest)
    return make, functools.partial(Call, code=code, run_limit=run_limit)


def _pack_rest(task: Task) -> PickledRule:
    """The other fields travel by value, since the property or the problem may be the user's."""
    names = [each.name for each in dataclasses.fields(task)]
    rest = {name: getattr(task, name) for name in names if name not in ("mechanism", "params")}
    return by_value(rest, "the property or the problem")


def _is_added(definition: object) -> bool:
    return not type(definition).__module__.startswith("mechaudit.")


def _unpacked(
    kind: type[Task], mechanism: PickledRule, params: dict[str, Any], rest: PickledRule
) -> Task:
    return kind(mechanism=mechanism.open(), params=open_params(params), **rest.open())


def _work_on(make: Callable[[], Task], work: Callable[[Task, Piece], Done], piece: Piece) -> Done:
    return work(make(), piece)


def _value(reply: Reply) -> Any:
    if reply.lost:
        return Stop.LOST
    if reply.error is not None:
        raise reply.error
    return reply.value


def part_result(reply: Reply) -> PartResult:
    """Only a part that ran to its end can be cleared."""
    if reply.lost:
        return LOST
    result: PartResult = reply.value if reply.error is None else PartResult(error=reply.error)
    return result
