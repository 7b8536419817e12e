"""No failure exits with the code of a verdict, and a verdict that can be shown is shown."""

import json
import os
import subprocess
import sys

import click
import pytest

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux's devices")

PROOF = ("check", "rsd", "--n", "3", "--exhaustive")
SAVING = [PROOF, ("ratio", "greedy", "--n", "4")]


def shell(arguments, redirection="", stdout=subprocess.PIPE):
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", sys.executable, "-m", "mechaudit"]
    return subprocess.run(
        [*command, *arguments], stdout=stdout, stderr=subprocess.PIPE, text=True, timeout=120
    )


@pytest.mark.parametrize("arguments", [PROOF, ("--help",), ("list",)])
def test_a_closed_pipe(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    ran = shell(arguments, stdout=writing)
    os.close(writing)
    assert (ran.returncode, ran.stderr) == (141, "")


@pytest.mark.parametrize("redirection", [">/dev/full", ">&-"])
def test_a_result_that_cannot_be_printed_is_still_saved(redirection, tmp_path):
    ran = shell([*PROOF, "--json", "--save", tmp_path / "saved.json"], redirection)
    [line] = ran.stderr.splitlines()
    assert ran.returncode == 2
    assert line.startswith("error: cannot write to standard output")
    assert json.loads((tmp_path / "saved.json").read_text())["verdict"] == "proved"


@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&-"])
def test_a_broken_standard_error_changes_no_code(redirection):
    proof, mistake = shell([*PROOF, "--json"], redirection), shell(["check", "nope"], redirection)
    assert (proof.returncode, json.loads(proof.stdout)["verdict"]) == (0, "proved")
    assert (mistake.returncode, mistake.stdout) == (2, "")


@pytest.mark.parametrize("command", SAVING)
@pytest.mark.parametrize("place", [".", "rules.py/saved.json", "x" * 300 + "/y"])
def test_a_hopeless_place_is_refused_before_the_search(cli, here, command, place):
    ran = cli(*command, "--save", place)
    assert (ran.code, ran.out) == (2, "")
    assert ran.err.startswith(f"error: cannot write {place}: ")


@pytest.mark.parametrize("command", [("claims", "--witnesses"), ("maxmin", "fano", "--save")])
def test_other_outputs_are_refused_as_early(cli, here, command):
    ran = cli(*command, "rules.py/found")
    assert (ran.code, ran.out) == (2, "")
    assert "rules.py is not a folder" in ran.err


@pytest.mark.parametrize("command", SAVING)
def test_a_result_that_cannot_be_saved_is_still_printed(cli, here, command):
    ran = cli(*command, "--json", "--save", "/dev/full")
    [line] = ran.err.splitlines()
    assert ran.code == 2
    assert line.startswith("error: cannot write /dev/full: ")
    assert ran.json["mechanism"] == command[1]


@pytest.mark.parametrize(
    ("failure", "code"),
    [
        (KeyboardInterrupt(), 130),
        (click.Abort(), 130),
        (EOFError(), 70),
        (GeneratorExit(), 70),
        (SystemExit(0), 2),
        (SystemExit("bye"), 2),
        (OSError(28, "No space left on device"), 2),
    ],
)
def test_whatever_ends_a_command(cli, monkeypatch, failure, code):
    def command(**_):
        raise failure

    monkeypatch.setattr("mechaudit.cli.allocations.run_command.callback", command)
    assert cli("run", "rsd").code == code
