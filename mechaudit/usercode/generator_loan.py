"""Borrowing the global random generators for as long as any audit runs.

The audits get the generators themselves, freshly seeded, so that they notice a draw however its
function was imported. The host's state moves to a copy, which serves the host's threads meanwhile,
and moves back when the last audit ends.
"""

import contextlib
import os
import random
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from mechaudit.usercode.host import TURN, this_thread

GLOBAL_RANDOM: random.Random = vars(random)["_inst"]


def numpy_random() -> Any:
    """`numpy.random` once it is loaded, which another thread may be half-way through."""
    module = sys.modules.get("numpy.random")
    return module if module is not None and hasattr(module, "test") else None


class Loan:
    """The one loan that all audits share.

    Attributes:
        shared: whether the host had other threads when it began. If not, nothing is diverted.
        numpy: `numpy.random`, if its generator is part of the loan.
        alarms: for each thread that audits, how often another may have drawn or hidden a draw.
        drawers: the threads that have drawn from a copy.
        bystanders: those among them that are known not to work for a mechanism.
    """

    def __init__(self) -> None:
        self.shared = False
        self.numpy: Any = None
        self.alarms: dict[int, int] = {}
        self.drawers: set[threading.Thread] = set()
        self.bystanders: set[threading.Thread] = set()
        self._lock = threading.RLock()
        self._undo = contextlib.ExitStack()

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Inside, the global generators are this thread's to use."""
        if this_thread.auditing:
            yield
            return
        try:
            with self._lock:
                first = not self.alarms
                self.alarms[threading.get_ident()], this_thread.auditing = 0, True
                if first:
                    self.shared = threading.active_count() > 1
                    self._borrow_random()
            self.include_numpy()
            yield
        finally:
            with self._lock:
                this_thread.auditing = False
                self.alarms.pop(threading.get_ident(), None)
                if not self.alarms:
                    self._undo.close()
                    self.numpy, self.drawers, self.bystanders = None, set(), set()

    def include_numpy(self) -> None:
        """Borrow numpy's generator too, if it has been loaded."""
        if self.numpy is None and (numpy := numpy_random()):
            with TURN, self._lock:
                if self.numpy is None:
                    self._borrow_numpy(numpy)
                    self.numpy = numpy

    def alarm_others(self) -> None:
        with self._lock:
            for thread in self.alarms:
                self.alarms[thread] += thread != threading.get_ident()

    def _borrow_random(self) -> None:
        copy = random.Random(0)
        self._divert(random, random.__all__, copy)
        # `from random import shuffle`, and the like, end in these two.
        self._divert(GLOBAL_RANDOM, ["random", "getrandbits"], copy)
        copy.setstate(GLOBAL_RANDOM.getstate())
        self._undo.callback(lambda: GLOBAL_RANDOM.setstate(copy.getstate()))
        GLOBAL_RANDOM.seed()

    def _borrow_numpy(self, numpy: Any) -> None:
        generator, bits, fresh = numpy.mtrand._rand, numpy.get_bit_generator(), numpy.MT19937()
        copy = numpy.mtrand.RandomState(bits)
        self._divert(numpy, numpy.__all__, copy)
        copy.set_state(generator.get_state(legacy=False))  # It may hold a spare normal number.
        self._undo.callback(lambda: generator.set_state(copy.get_state(legacy=False)))
        self._undo.callback(numpy.set_bit_generator, bits)
        numpy.set_bit_generator(fresh)

    def _divert(self, owner: Any, names: list[str], copy: Any) -> None:
        """Send the host's calls of these functions to the copy's."""
        if not self.shared:
            return
        diverted = {name: getattr(copy, name) for name in names if hasattr(copy, name)}
        for name in diverted:
            original = getattr(owner, name)
            if name in vars(owner):
                self._undo.callback(setattr, owner, name, original)
            else:
                self._undo.callback(delattr, owner, name)
            setattr(owner, name, self._by_thread(original, diverted, name))
        self._undo.callback(diverted.clear)  # Someone may keep a stand-in beyond the loan.

    def _by_thread(self, original: Any, diverted: dict[str, Any], name: str) -> Callable[..., Any]:
        process = os.getpid()

        def stand_in(*arguments: Any, **options: Any) -> Any:
            if os.getpid() != process:
                return original(*arguments, **options)
            if this_thread.auditing:
                with TURN:
                    return original(*arguments, **options)
            with self._lock:
                if diverted and (thread := threading.current_thread()) not in self.bystanders:
                    self.drawers.add(thread)
                    self.alarm_others()
                return diverted.get(name, original)(*arguments, **options)

        return stand_in


LOAN = Loan()
