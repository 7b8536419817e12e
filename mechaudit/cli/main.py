"""The entry point: it loads the command that was asked for and turns errors into exit codes."""

import contextlib
import gc
import sys
from functools import partial
from importlib import import_module
from typing import cast

import click

from mechaudit.cli.output import complain, discard_stdout, prepare_streams, show_json
from mechaudit.cli.supervision import supervised
from mechaudit.model.errors import InputError, MechanismError, MechauditError, unknown
from mechaudit.model.version import FORMAT, VERSION

# In the order of the help, each with the module of this package that has its `NAME_command`.
COMMANDS = {
    "list": "audits",
    "check": "audits",
    "compare": "audits",
    "measure": "audits",
    "inspect": "allocations",
    "replay": "audits",
    "verify": "audits",
    "run": "allocations",
    "show": "allocations",
    "claims": "audits",
    "ratio": "allocations",
    "synthesize": "allocations",
    "maxmin": "allocations",
    "batch": "audits",
    "report": "audits",
}
INTERNAL_ERROR, INTERRUPTED, CLOSED_PIPE = 70, 130, 141


class _Commands(click.Group):
    """Loads only the module of the command that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            raise click.UsageError(str(unknown("command", cmd_name, COMMANDS)), ctx)
        module = import_module(f"mechaudit.cli.{COMMANDS[cmd_name]}")
        return cast(click.Command, getattr(module, f"{cmd_name}_command"))


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, message="mechaudit %(version)s", help="Show the version.")
def app() -> None:
    """Can anyone gain by lying about their preferences? Prove not, or find who does.

    Start with: mechaudit check rsd --n 8 --exhaustive
    """


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit with its code. No failure exits with the code of a verdict.

    Without `arguments` it is the program itself, and runs the command in a child process.
    """
    prepare_streams()
    if arguments is not None:
        sys.exit(_exit_code(arguments))
    # Nearly all that a short command makes is modules and classes, which are never garbage.
    gc.freeze()
    gc.set_threshold(10_000)
    given = sys.argv[1:]
    sys.exit(supervised(partial(_exit_code, given), partial(_fail, as_json="--json" in given)))


def _exit_code(arguments: list[str]) -> int:
    try:
        code = _run(arguments)
    except BaseException as error:
        code = _fail(error, as_json="--json" in arguments)
    try:
        sys.stdout.flush()
    except (OSError, ValueError):  # It has failed before, and `code` says so.
        discard_stdout()
    return code


def _run(arguments: list[str]) -> int:
    # Click's own entry point would turn a closed pipe and Ctrl-C into exit code 1.
    try:
        with app.make_context("mechaudit", list(arguments)) as context:
            app.invoke(context)
    except click.exceptions.Exit as end:
        return end.exit_code
    except click.ClickException as misuse:
        misuse.show()
        return InputError.exit_code
    except SystemExit as stop:
        raise InputError(f"code that was loaded called sys.exit({stop.code!r})") from None
    return 0


def _fail(error: BaseException, *, as_json: bool) -> int:
    """Say what ended the command, and give its exit code."""
    if isinstance(error, BrokenPipeError):
        return CLOSED_PIPE
    if isinstance(error, KeyboardInterrupt | click.Abort):
        return INTERRUPTED
    if isinstance(error, OSError) and error.strerror:
        error = InputError(": ".join(map(str, filter(None, [error.filename, error.strerror]))))
    if isinstance(error, MemoryError):
        error = MechanismError("the process ran out of memory")
    if isinstance(error, MechauditError):
        complain(error)
        if as_json:
            with contextlib.suppress(BrokenPipeError, InputError):
                show_json(_document(error))
        return error.exit_code
    import traceback

    traceback.print_exception(error)
    complain("this is a fault in mechaudit itself; please report it")
    return INTERNAL_ERROR


def _document(error: MechauditError) -> dict[str, object]:
    document = {"format": FORMAT, "error": str(error), "exit_code": error.exit_code}
    return document | ({"input": error.input} if isinstance(error, MechanismError) else {})
