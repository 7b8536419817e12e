"""A caller's own joblib work and threads go on as if mechaudit were not there."""

import subprocess
import sys

import pytest

from tests.batch.helpers import ENVIRONMENT

HEAD = """
import os, pathlib, tempfile, time
from concurrent.futures import ThreadPoolExecutor
from joblib import Parallel, delayed, parallel_config
from mechaudit import Claim, Finding, check, run_batch, run_claims

def proof():
    return check("rsd", n=4, exhaustive=True, jobs=2).verdict == "proved"

def batch():
    plan = {"audit": {"mechanisms": "rsd", "n": [3, 4], "exhaustive": True}}
    return run_batch(plan, tempfile.mkdtemp(dir="."), jobs=2).counts == {"proved": 2}

def claims():
    return run_claims([Claim(id, "so", lambda: Finding(True, "all")) for id in "ab"], jobs=2).ok

def held():
    while not os.path.exists("released"):
        time.sleep(0.02)
    return os.getpid()

USES = proof, batch, claims
"""
HOSTS = {
    "beside busy workers": """
mine = Parallel(3, return_as="generator")(delayed(held)() for _ in range(3))
assert all(use() for use in USES)
pathlib.Path("released").touch()
for pid in mine:
    os.kill(pid, 0)
""",
    "where joblib starts no threads": """
import subprocess, sys
proof = sys.executable, *"-m mechaudit check rsd --n 4 --exhaustive --jobs 2".split()
os.environ["JOBLIB_MULTIPROCESSING"] = "0"
assert subprocess.check_output(proof, timeout=100).startswith(b"proved")
""",
    "without semaphores": """
import _multiprocessing, multiprocessing.synchronize
def missing(*_):
    raise OSError(38, "Function not implemented")
_multiprocessing.SemLock = missing
assert proof()
""",
    "inside workers": "assert all(Parallel(2)(delayed(use)() for use in USES))",
    "inside daemonic workers": """
assert all(Parallel(2, backend="multiprocessing")(delayed(use)() for use in USES))
""",
    "inside nested threads": """
def nested(use):
    return Parallel(2, backend="threading")([delayed(use)()])[0]
assert all(Parallel(2, backend="threading")(delayed(nested)(use) for use in USES))
""",
    "under other settings": """
for settings in {"backend": "sequential"}, {"n_jobs": 5, "prefer": "processes", "verbose": 60}:
    with parallel_config(**settings):
        assert all(use() for use in USES)
""",
    "from threads": "assert all(ThreadPoolExecutor(6).map(lambda use: use(), USES * 2))",
}
QUICK = ["beside busy workers", "where joblib starts no threads"]


@pytest.mark.nightly_cases("beside busy workers")
@pytest.mark.parametrize(
    "host",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.nightly) for name in HOSTS],
)
def test_every_entry_point_ends_and_leaves_its_host_alone(host, tmp_path):
    command = [sys.executable, "-c", HEAD + HOSTS[host]]
    done = subprocess.run(
        command, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
