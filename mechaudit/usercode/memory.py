"""How much memory the process uses, and how much a search may take."""

import contextlib
import os
import sys
from pathlib import Path

# Leave room for other workers and for the rest of the machine.
SHARE_OF_MACHINE = 0.4


def memory_used() -> int:
    """Resident bytes; their peak where the present figure is not to be had, or else 0."""
    with contextlib.suppress(OSError, ValueError):
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 0


def default_memory_limit() -> int:
    """A share of the machine's memory, or of the container's if that is less."""
    sizes = []
    with contextlib.suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError, ValueError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    return int(min(sizes, default=sys.maxsize) * SHARE_OF_MACHINE)
