"""One piece of work for a runner, and what came of it."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from mechaudit.model.errors import MechauditError
from mechaudit.usercode.host import Counted

# --------------------------------------------------------------------------------------------------
# One piece of work for a runner, and what came of it.


def run_limit_of(limit: float | None, agents: int) -> float:
    """The limit on one run that a guard applies: `limit`, or its default for so many agents."""
    return limit or 10 + agents**2 // 20_000


class Call(NamedTuple):
    """`function(*arguments)`, where `function` is one of mechaudit's own.

    Attributes:
        code: a digest of the user's code in the arguments. A runner serves one digest only, so
            that one mechanism's modules and leftovers never meet another's.
        run_limit: the seconds after which one run of the mechanism has hung.
        timeout: the seconds after which the function should end of its own accord.
        resident: whether it goes on with the search that the runner keeps open.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    code: str = ""
    run_limit: float = 10
    timeout: float | None = None
    resident: bool = False

    @property
    def patience(self) -> float:
        """How long a run may last. The guard inside has had its chance well before that."""
        return 1.5 * self.run_limit + 3

    @property
    def deadline(self) -> float | None:
        """How long the call may last, with room to write out a witness that came late."""
        return None if self.timeout is None else 1.25 * self.timeout + self.patience + 2


class Reply(NamedTuple):
    """The function's `value`, or else an `error`.

    `lost` means that the process went for a reason that may not be the mechanism's doing.
    `bloated` means that it holds much memory, which would count against its next call.
    """

    value: Any = None
    error: MechauditError | None = None
    seconds: float = 0.0
    lost: bool = False
    bloated: bool = False
    warnings: tuple[Counted, ...] = ()


class _Kept:
    """The one object that a runner keeps open between calls. It must have a `close` method."""

    def __init__(self) -> None:
        self.put(None, None)

    def put(self, key: object, value: Any) -> None:
        self._key, self._value = key, value

    def take(self, key: object) -> Any:
        """The object, if it was put under `key`. Any other is closed."""
        matches, value = self._key == key, self._value
        self.put(None, None)
        if value is not None and not matches:
            value.close()
        return value if matches else None


KEPT = _Kept()

# A chunk of calls on its way. It gives replies to the first of them, or None if its worker was
# lost. Cancelling it stops the work.
Sent = Future[list[Reply] | None]


# --------------------------------------------------------------------------------------------------
# Telling one state of the code from another.
