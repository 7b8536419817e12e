"""The `Pool` behind `check --jobs` and `check --scheduler`."""

import contextlib
import dataclasses
from collections.abc import Generator, Iterator, Sequence
from typing import Any

from mechaudit.audit.part import Part, PartResult
from mechaudit.audit.part_search import Pool, search_part
from mechaudit.audit.task import Task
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
        self, task: Task, parts: Sequence[Part]
    ) -> Generator[tuple[int, PartResult] | None, None, None]:
        mechanism = pack(task.mechanism)
        params = pack_params(task.params, annotations_of(task.mechanism))
        rest, code = _pack_rest(task), code_of(mechanism, params)
        if any(map(_is_added, (task.asked, task.market.kind))):
            code += rest.code
        run_limit = run_limit_of(task.limits.run_limit, task.market.size)
        try:
            for number, part in enumerate(parts):
                call = Call(_search, (mechanism, params, rest, part), code, run_limit)
                self._dispatcher.submit(number, call)
            while self._dispatcher.busy:
                for number, reply in self._dispatcher.collect():
                    yield number, part_result(reply)
                yield None
        finally:
            self._dispatcher.cancel(lambda _: True)


def _pack_rest(task: Task) -> Parcel:
    """The other fields travel by value, since the property or the problem may be the user's."""
    names = [each.name for each in dataclasses.fields(task)]
    rest = {name: getattr(task, name) for name in names if name not in ("mechanism", "params")}
    return by_value(rest, "the property or the problem")


def _is_added(definition: object) -> bool:
    return not type(definition).__module__.startswith("mechaudit.")


def _search(mechanism: Parcel, params: dict[str, Any], rest: Parcel, part: Part) -> PartResult:
    task = Task(mechanism=mechanism.open(), params=open_params(params), **rest.open())
    return search_part(task, part, specimens=True)


def part_result(reply: Reply) -> PartResult:
    """Only a part that ran to its end can be cleared."""
    if reply.lost:
        return PartResult(stopped=Stop.LOST, fraction_done=0.0)
    result: PartResult = reply.value if reply.error is None else PartResult(error=reply.error)
    return result
