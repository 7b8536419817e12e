import gc
import itertools
import json
import os
import signal
import sys
from dataclasses import dataclass

import pytest

from mechaudit.cli.main import main
from mechaudit.engine import confirmation
from tests.batch.helpers import RULES
from tests.soundness import agreement

# The tests start hundreds of processes, and each would otherwise compile the whole package.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# A shell starts a background job with Ctrl-C ignored. The tests that send it would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The rules beside stored witnesses are data. Collecting them would import one as `rules`.
collect_ignore = ["stored"]


def pytest_addoption(parser):
    parser.addoption(
        "--update-snapshots", action="store_true", help="rewrite the files in tests/snapshots/"
    )


def pytest_itemcollected(item):
    """The long cases of a parametrized test are left to the night, and the quick ones stay."""
    if any(item.callspec.id in mark.args for mark in item.iter_markers("nightly_cases")):
        item.add_marker("nightly")


def pytest_collection_finish():
    """Keep the collector from scanning every imported library during each search."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _short_heap():
    """An audit looks through every object for generators, so set aside what earlier tests keep."""
    yield
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def _all_generated_cases_at_night(request, monkeypatch):
    if "nightly" in request.keywords:
        monkeypatch.setattr(agreement, "QUICK", False)


@pytest.fixture
def _no_copies(request, monkeypatch):
    """For tests that prove hundreds of pure rules: a copy of the process costs more than a proof.

    Each proof is still held to plain rankings. In a test that is marked `nightly`, the first audit
    and every twentieth after it try the copies too.
    """
    audits, is_built_in = itertools.count(), confirmation._is_built_in
    at_night = "nightly" in request.keywords

    def is_trusted(task):
        return is_built_in(task) if at_night and next(audits) % 20 == 0 else True

    monkeypatch.setattr(confirmation, "_is_built_in", is_trusted)


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capfd):
    """Run a command in this process: `cli("check", "rsd", "--n", 4)`."""

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Ran(stop.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture
def here(tmp_path, monkeypatch):
    """A working folder that holds rules.py. Loading a file adds to the import path."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "rules.py").write_text(RULES)
    return tmp_path


@pytest.fixture
def gate(here):
    (here / "gate").touch()
    yield here / "gate"
    (here / "gate").unlink(missing_ok=True)
