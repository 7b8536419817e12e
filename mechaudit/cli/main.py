"""The entry point: it loads the command that was asked for and turns errors into exit codes."""

import contextlib
import sys
from importlib import import_module

import typer

from mechaudit.cli.output import complain, show, show_json
from mechaudit.cli.streams import discard_stdout, prepare_streams
from mechaudit.model.errors import InputError, MechanismError, MechauditError
from mechaudit.model.version import FORMAT, VERSION

# Each is a module of this package with a function `command`.
COMMANDS = ("list", "check", "replay", "run", "claims", "ratio", "maxmin", "batch", "report")
INTERNAL_ERROR, INTERRUPTED, CLOSED_PIPE = 70, 130, 141


def _show_version(asked: bool) -> None:
    if asked:
        show(f"mechaudit {VERSION}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Can anyone gain by lying about their preferences? Prove not, or find who does.

    Start with: mechaudit check rsd --n 8 --exhaustive
    """


def build_app(first_argument: str = "") -> typer.Typer:
    """The application, with only the named command loaded if one is named."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    for name in [first_argument] if first_argument in COMMANDS else COMMANDS:
        app.command(name)(import_module(f"mechaudit.cli.{name}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit with its code. No failure exits with the code of a verdict."""
    arguments = sys.argv[1:] if arguments is None else arguments
    prepare_streams()
    try:
        code = _run(arguments)
    except BaseException as error:
        code = _fail(error, as_json="--json" in arguments)
    try:
        sys.stdout.flush()
    except (OSError, ValueError):  # It has failed before, and `code` says so.
        discard_stdout()
    sys.exit(code)


def _run(arguments: list[str]) -> int:
    if arguments == ["list"]:  # Nothing to parse, and Typer's converters take 0.2 s to load.
        import_module("mechaudit.cli.list").command()
        return 0
    try:
        build_app(arguments[0] if arguments else "")(arguments, prog_name="mechaudit")
    except SystemExit as stop:
        reason = stop.__context__
        if isinstance(reason, typer.Exit):
            return reason.exit_code
        if stop.code == InputError.exit_code:  # Bad usage, which Typer has explained.
            return InputError.exit_code
        if isinstance(reason, BrokenPipeError | typer.Abort):  # Typer's code for these is 1.
            raise reason.__cause__ or reason from None
        raise InputError(f"code that was loaded called sys.exit({stop.code!r})") from None
    return 0


def _fail(error: BaseException, *, as_json: bool) -> int:
    """Say what ended the command, and give its exit code."""
    if isinstance(error, BrokenPipeError):
        return CLOSED_PIPE
    if isinstance(error, KeyboardInterrupt | typer.Abort):
        return INTERRUPTED
    if isinstance(error, OSError) and error.strerror:
        error = InputError(": ".join(map(str, filter(None, [error.filename, error.strerror]))))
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
