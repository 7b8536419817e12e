"""The `console` and `pycon` blocks of the README and the manual print what they say they do.

A page's blocks run in order, in a scratch folder that holds a copy of examples/. `...` stands for
any text, and times may differ.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def without_times(text):
    return re.sub(r'\d+(\.\d+)? s\b|"seconds": [\d.e-]+', "TIME", text)


def run_console(block):
    python = shlex.quote(sys.executable)
    prelude = (
        f'python() {{ {python} "$@"; }}; mechaudit() {{ python -m mechaudit "$@"; }}; '
        'pytest() { python -m pytest "$@"; }; '
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUNBUFFERED": "1", "COLUMNS": "100"}
    for command, expected in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
        printed = subprocess.run(
            ["bash", "-c", prelude + command],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=environment,
        ).stdout
        want, got = without_times(expected), without_times(printed)
        assert doctest.OutputChecker().check_output(want, got, FLAGS), f"$ {command}\n{printed}"


def run_pycon(block, names):
    test = doctest.DocTestParser().get_doctest(block, names, "block", None, 0)
    complaints = []
    doctest.DocTestRunner(optionflags=FLAGS).run(test, out=complaints.append, clear_globs=False)
    names.update(test.globs)
    assert not complaints, "".join(complaints)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for kind, block in BLOCK.findall(text):
        if kind == "console":
            run_console(block)
        else:
            run_pycon(block, names)
    for target in re.findall(r"\]\((?!https?:|#)([^)#\s]+)", text):
        assert (page.parent / target).exists(), f"broken link: {target}"


def test_wrong_output_is_noticed():
    with pytest.raises(AssertionError):
        run_console("$ echo proved\nmanipulable\n")
    with pytest.raises(AssertionError):
        run_pycon(">>> 1 + 1\n3\n", {})
