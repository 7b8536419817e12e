"""The `console` and `pycon` blocks of the README and the manual print what they say they do.

A page's blocks run in order, in a scratch folder that holds a copy of examples/. `...` stands for
any text, and times may differ. Plain `mechaudit` commands run in this process. At night every
command runs in a shell, as a reader would run it; the README's always do.
"""

import doctest
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import pytest

from mechaudit.cli.main import main

ROOT = Path(__file__).parent.parent
README, MANUAL = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))
BLOCK = re.compile(r"^```(console|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NEEDS_A_SHELL = re.compile(r"[|&;<>$`*?~#]")
# Commands that take seconds, and whose files no later one reads, are run only at night.
LONG = (
    "--all --tie-break single --notion expectation",
    "claims truthful/thm-4.9",
    "desks_fixed.py:desks --n 5",
    "check rank-assignment --instance department.json",
    "compare rank-assignment house-rsd --instance department.json",
    "check rsd --n 50",
)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def without_times(text):
    return re.sub(r'\d+(\.\d+)? s\b|"seconds": [\d.e-]+', "TIME", text)


def in_a_shell(command):
    python = shlex.quote(sys.executable)
    prelude = (
        f'python() {{ {python} "$@"; }}; mechaudit() {{ python -m mechaudit "$@"; }}; '
        'pytest() { python -m pytest "$@"; }; '
    )
    return subprocess.run(
        ["bash", "-c", prelude + command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUNBUFFERED": "1"},
    ).stdout


def in_this_process(command):
    """Only what needs a shell gets one: starting Python costs more than most commands do."""
    program, *arguments = shlex.split(command.replace("\\\n", ""))
    if program != "mechaudit" or NEEDS_A_SHELL.search(command):
        return in_a_shell(command)
    printed = io.StringIO()
    with redirect_stdout(printed), redirect_stderr(printed), suppress(SystemExit):
        main(arguments)
    return printed.getvalue()


def run_console(block, execute):
    for command, expected in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
        if execute is in_this_process and any(words in command for words in LONG):
            continue
        printed = execute(command)
        want, got = without_times(expected), without_times(printed)
        assert doctest.OutputChecker().check_output(want, got, FLAGS), f"$ {command}\n{printed}"


def run_pycon(block, names):
    test = doctest.DocTestParser().get_doctest(block, names, "block", None, 0)
    complaints = []
    doctest.DocTestRunner(optionflags=FLAGS).run(test, out=complaints.append, clear_globs=False)
    names.update(test.globs)
    assert not complaints, "".join(complaints)


def ways_to_run():
    yield pytest.param(README, in_a_shell, id=README.name)
    for page in MANUAL:
        yield pytest.param(page, in_this_process, id=page.name)
        yield pytest.param(page, in_a_shell, id=f"{page.name}-shell", marks=pytest.mark.nightly)


@pytest.mark.parametrize(("page", "execute"), list(ways_to_run()))
def test_page(page, execute, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for kind, block in BLOCK.findall(text):
        if kind == "console":
            run_console(block, execute)
        else:
            run_pycon(block, names)


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.DOTALL)


def broken_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / (path or page.name)
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def test_links_and_anchors_resolve():
    pages = [README, *MANUAL, ROOT / "benchmarks" / "README.md"]
    assert [(page.name, link) for page in pages for link in broken_links(page)] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in MANUAL if f"(docs/{page.name})" not in prose(README)] == []


def test_a_broken_link_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A `title`?\n[a](#a-title) [b](page.md#gone) [c](gone.md)\n", "utf-8")
    assert list(broken_links(page)) == ["page.md#gone", "gone.md"]


def test_wrong_output_is_noticed():
    with pytest.raises(AssertionError):
        run_console("$ echo proved\nmanipulable\n", in_a_shell)
    with pytest.raises(AssertionError):
        run_console("$ mechaudit check sd --n 2 --exhaustive\nmanipulable...\n", in_this_process)
    with pytest.raises(AssertionError):
        run_pycon(">>> 1 + 1\n3\n", {})
