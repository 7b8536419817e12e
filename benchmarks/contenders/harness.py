"""One measurement in a process of its own: `python TOOL.py RULE N SECONDS`.

It prints the verdict and the CPU seconds that the tool took after its imports. Out of time, the
process ends by SIGPROF.
"""

import json
import resource
import signal
import sys
import time

from rules import Question

MOST_BYTES = 8 << 30


def measure(decide):
    """`decide(question)` gives "proved", "manipulable", "undecided" or "n/a"."""
    name, n, limit = sys.argv[1:]
    question = Question(name, int(n))
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.setitimer(signal.ITIMER_PROF, float(limit))
    start = time.process_time()
    try:
        verdict = decide(question)
    except MemoryError:
        verdict = "out of memory"
    seconds = time.process_time() - start
    signal.setitimer(signal.ITIMER_PROF, 0)
    print(json.dumps({"verdict": verdict, "seconds": seconds}))
