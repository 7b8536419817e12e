"""Noticing that a mechanism drew from a global random generator."""

import random
import sys
from typing import Any


class Tripwire:
    """Keeps a twin of each global generator, and draws from both. They part if anyone else draws.

    That costs a tenth of a microsecond, where comparing their states would cost as much as a run.
    """

    def __init__(self) -> None:
        self._saved = random.getstate()
        self._twin = random.Random(0)
        self._twin.setstate(self._saved)
        self._numpy: Any = None
        self._numpy_saved: Any = None
        self._numpy_twin: Any = None

    def tripped(self) -> str:
        """The name of a generator that was used since the last call, or the empty string."""
        if random.random() != self._twin.random():
            self._twin.setstate(random.getstate())
            return "random"
        if self._numpy is None:
            if "numpy.random" in sys.modules:
                self._watch_numpy(sys.modules["numpy.random"])
        elif self._numpy.random() != self._numpy_twin.random():
            self._numpy_twin.set_state(self._numpy.get_state())
            return "numpy.random"
        return ""

    def restore(self) -> None:
        """Put the generators back as they were found."""
        random.setstate(self._saved)
        if self._numpy is not None:
            self._numpy.set_state(self._numpy_saved)

    def _watch_numpy(self, module: Any) -> None:
        if hasattr(module, "get_state"):  # Another thread may be half-way through the import.
            self._numpy, self._numpy_saved = module, module.get_state()
            self._numpy_twin = module.RandomState(0)
            self._numpy_twin.set_state(self._numpy_saved)
