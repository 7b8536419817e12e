"""Mechanisms that misbehave on cue, and ways to watch the processes that a test starts."""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}

DICTATORSHIP = """
def dictatorship(prefs, coins):
    free, pairs = set(prefs.agents), []
    while len(free) > 1:
        a = coins.choice(free)
        free.remove(a)
        pairs.append((a, prefs.top(a, free)))
        free.remove(pairs[-1][1])
    return pairs
"""

# `gated` waits at n=5 for as long as the file `gate` exists, and says so in `waiting-PID`.
# Its first runs pass, so that a plan's validation does.
RULES = (
    """
import collections, ctypes, os, pathlib, signal, time
from mechaudit import mechanism

HERE = pathlib.Path(__file__).parent
calls = collections.Counter()
"""
    + DICTATORSHIP
    + """
def rule(fault, after=1, at=None):
    def run(prefs, coins):
        n = len(prefs.agents)
        calls[fault, n] += 1
        if calls[fault, n] > after and at in (None, n):
            fault()
        return dictatorship(prefs, coins)
    return mechanism(problem="matching")(run)

def wait():
    if (HERE / "gate").exists():
        (HERE / f"waiting-{os.getpid()}").touch()
    while (HERE / "gate").exists():
        time.sleep(0.02)

def spin():
    while True:
        pass

def spin_in_c():
    (HERE / f"waiting-{os.getpid()}").touch()
    sum(range(10**15))

def sleep_deaf():
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    time.sleep(1000)

def segfault():
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    ctypes.string_at(0)

fine = rule(lambda: None)
gated = rule(wait, at=5)
raises = rule(lambda: 1 / 0, after=0)
spins = rule(spin)
spins_in_c = rule(spin_in_c)
sleeps_deaf = rule(sleep_deaf)
exits = rule(lambda: os._exit(7), after=0)
segfaults = rule(segfault)
kills_itself = rule(lambda: os.kill(os.getpid(), signal.SIGKILL))
chatters = rule(lambda: os.write(1, b"noise"), after=0)
"""
)


def write_plan(path, *tables, kind="audit"):
    """Values are written as JSON, which is TOML too for numbers, text and lists."""
    blocks = [
        f"[[{kind}]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
        for table in tables
    ]
    Path(path).write_text("\n".join(blocks))
    return path


def lines(folder, name="results.jsonl"):
    path = Path(folder, name)
    text = path.read_text() if path.exists() else ""
    return [json.loads(line) for line in text.split("\n")[:-1]]


def timeless(document):
    return {key: value for key, value in document.items() if key not in ("seconds", "job")}


def until(condition, seconds=90):
    """The first true value of `condition()`. The limit only keeps a failing test from hanging."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "gave up waiting"
        time.sleep(0.02)
    return value


def waiting(folder):
    """The live runners that have reached the gate."""
    found = []
    for path in Path(folder).glob("waiting-*"):
        with contextlib.suppress(psutil.NoSuchProcess):
            found.append(psutil.Process(int(path.name.removeprefix("waiting-"))))
    return [process for process in found if alive(process)]


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def workers_and_runners():
    """The processes below this one that run mechanisms."""
    found = []
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            if any("workers.runner" in word for word in child.cmdline()):
                found.append(child)
    return found


@contextlib.contextmanager
def started(*arguments, module="mechaudit", **options):
    """A command in a process group of its own, which is killed at the end of the block."""
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": ENVIRONMENT}
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(
        command, text=True, start_new_session=True, **settings | options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def kill_and_outlive(client):
    """SIGKILL a client alone, and wait until all that it started has gone by itself."""
    family = psutil.Process(client.pid).children(recursive=True)
    client.kill()
    client.wait()
    until(lambda: not any(map(alive, family)))
    return family
