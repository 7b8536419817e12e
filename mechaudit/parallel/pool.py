"""The `Pool` and `Crew` behind `check --jobs` and `check --scheduler`."""

import contextlib
import dataclasses
import functools
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

from mechaudit.audit.crew import Done, Piece
from mechaudit.audit.part import LOST, Part, PartResult
from mechaudit.audit.part_search import PartSearcher, Pool
from mechaudit.audit.task import Task
from mechaudit.parallel import resident
from mechaudit.parallel.calls import Call, Reply, run_limit_of
from mechaudit.parallel.dispatch import Dispatcher, open_dispatcher
from mechaudit.parallel.shipping import (
    Parcel,
    annotations_of,
    by_value,
    code_of,
    open_params,
    pack,
    pack_params,
)
from mechaudit.usercode.guard import Stop

_Caller = Callable[..., Call]


@contextlib.contextmanager
def open_pool(jobs: int, scheduler: str | None = None) -> Iterator[Pool]:
    """`jobs` local workers (-1: one for each core), or the cluster at `scheduler`.

    Local workers start with the first search, and none outlives the block or this process.
    """
    with open_dispatcher(jobs, scheduler) as dispatcher:
        yield _Workers(dispatcher)


class _Workers:
    def __init__(self, dispatcher: Dispatcher[int]) -> None:
        self._dispatcher = dispatcher

    @property
    def workers(self) -> int:
        return self._dispatcher.workers

    def search(
        self, task: Task, parts: Sequence[Part], here: PartSearcher
    ) -> Generator[tuple[int, PartResult] | None, None, None]:
        make, call = _shipped(task)
        name, call = uuid.uuid4().hex, functools.partial(call, resident=True)
        with contextlib.closing(self._replies(parts, call, resident.search, name, make)) as replies:
            for item in replies:
                yield item and (item[0], part_result(item[1]))

    def share_out(
        self, task: Task, work: Callable[[Task, Piece], Done], pieces: Sequence[Piece]
    ) -> Generator[Done | Stop | None, None, None]:
        make, call = _shipped(task)
        with contextlib.closing(self._replies(pieces, call, _work_on, make, work)) as replies:
            for item in replies:
                yield item and _value(item[1])

    def _replies(
        self, pieces: Sequence[object], call: _Caller, function: Callable[..., object], *first: Any
    ) -> Generator[tuple[int, Reply] | None, None, None]:
        """Of `function(*first, piece)`, also for the pieces that are added meanwhile."""
        sent = 0
        try:
            while sent < len(pieces) or self._dispatcher.busy:
                for number in range(sent, sent := len(pieces)):
                    self._dispatcher.submit(number, call(function, (*first, pieces[number])))
                yield from self._dispatcher.collect()
                yield None
        finally:
            self._dispatcher.cancel(lambda _: True)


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


def _pack_rest(task: Task) -> Parcel:
    """The other fields travel by value, since the property or the problem may be the user's."""
    names = [each.name for each in dataclasses.fields(task)]
    rest = {name: getattr(task, name) for name in names if name not in ("mechanism", "params")}
    return by_value(rest, "the property or the problem")


def _is_added(definition: object) -> bool:
    return not type(definition).__module__.startswith("mechaudit.")


def _unpacked(kind: type[Task], mechanism: Parcel, params: dict[str, Any], rest: Parcel) -> Task:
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
