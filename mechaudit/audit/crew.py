"""Workers that take any piece of a task, where a `Pool` takes only the parts of a proof."""

from collections.abc import Callable, Generator, Sequence
from typing import Protocol, TypeVar, runtime_checkable

from mechaudit.audit.task import Task
from mechaudit.usercode.guard import Stop

Piece = TypeVar("Piece")
Done = TypeVar("Done")


@runtime_checkable
class Crew(Protocol):
    @property
    def workers(self) -> int:
        """How many pieces can run at once."""

    def share_out(
        self, task: Task, work: Callable[[Task, Piece], Done], pieces: Sequence[Piece]
    ) -> Generator[Done | Stop | None, None, None]:
        """`work(task, piece)` in any order, and None about ten times a second.

        A piece whose worker is lost gives `Stop.LOST`, and an error is raised here. `work` is one
        of mechaudit's own functions. Closing the generator ends the work.
        """
