"""The entry point: it loads the command that was asked for and turns errors into exit codes."""

import json
import os
import sys
from importlib import import_module

import typer

from mechaudit.model.errors import MechanismError, MechauditError
from mechaudit.model.version import FORMAT, VERSION

# Each is a module of this package with a function `command`.
COMMANDS = ("list", "check", "replay", "run", "claims", "ratio", "maxmin", "batch", "report")
INTERNAL_ERROR = 70


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mechaudit {VERSION}")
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
    """Run one command and exit with its code."""
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        if arguments == ["list"]:  # Nothing to parse, and Typer's converters take 0.2 s to load.
            import_module("mechaudit.cli.list").command()
            sys.exit(0)
        build_app(arguments[0] if arguments else "")(arguments, prog_name="mechaudit")
    except MechauditError as error:
        sys.exit(show_error(error, as_json="--json" in arguments))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        sys.exit(141)
    except Exception:
        # Python's own code for a crash is 1, which here would read as `manipulable`.
        import traceback

        traceback.print_exc()
        print("error: this is a fault in mechaudit itself; please report it", file=sys.stderr)
        sys.exit(INTERNAL_ERROR)


def show_error(error: MechauditError, *, as_json: bool) -> int:
    """Print an error, as JSON too if that was asked for, and give its exit code."""
    from mechaudit.cli.output import printable

    print(f"error: {printable(str(error))}", file=sys.stderr)
    if as_json:
        document = {"format": FORMAT, "error": str(error), "exit_code": error.exit_code}
        if isinstance(error, MechanismError):
            document["input"] = error.input
        print(json.dumps(document))
    return error.exit_code
