import sys

import pytest

from tests.batch.helpers import RULES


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
