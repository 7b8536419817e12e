"""How much memory the process uses, and how much a search may take."""

import contextlib
import mmap
import os
import sys
from importlib import import_module
from pathlib import Path

# Leave room for other workers and for the rest of the machine.
SHARE_OF_MACHINE = 0.4
# The bytes at which the command line's parent process kills its child (or 0), and that child's id.
# It is for a run that fills the memory inside one call into C, where no thread of ours gets a turn.
CEILING = memoryview(mmap.mmap(-1, 16)).cast("Q")


def set_ceiling(size: int) -> None:
    """Processes that the child has forked share `CEILING` too, but it is not theirs to move."""
    if CEILING[1] == os.getpid():
        CEILING[0] = min(size, sys.maxsize)


def memory_used(pid: int | None = None) -> int:
    """The resident bytes of a process, or of this one; our peak on a Linux that does not tell."""
    if sys.platform != "linux":
        return int(import_module("psutil").Process(pid).memory_info().rss)
    with contextlib.suppress(OSError):  # A sandbox may hide /proc.
        pages = Path(f"/proc/{pid or 'self'}/statm").read_bytes().split()[1]
        return int(pages) * os.sysconf("SC_PAGE_SIZE")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def default_memory_limit() -> int:
    """A share of the machine's memory, or of the container's if that is less."""
    size = _machine_memory()
    with contextlib.suppress(OSError, ValueError):
        size = min(size, int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    return int(size * SHARE_OF_MACHINE)


def _machine_memory() -> int:
    if sys.platform == "linux":
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return int(import_module("psutil").virtual_memory().total)
