"""Turning declared options into flags, and the arguments that several commands share."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from mechaudit.model.errors import InputError
from mechaudit.options.declaration import GROUPS, Option, Options, flag_of

Command = Callable[..., None]

Mech = Annotated[
    str,
    typer.Argument(
        metavar="MECH", help="A catalogue name, file.py:function or package.module:function."
    ),
]
Save = Annotated[
    Path | None, typer.Option(metavar="FILE", readable=False, help="Write the result here as JSON.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]


def with_flags(*classes: type[Options], only: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command a flag for each option. Its parameter `given` gets those that were used."""
    declared = {name: each for cls in classes for name, each in cls.declared().items()}
    names = only or sorted(declared, key=lambda name: GROUPS.index(declared[name].group))

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapped(**arguments: Any) -> None:
            typed = {name: arguments.pop(name) for name in names}
            command(**arguments, given=_parsed(typed, declared))

        listed = []
        for name, own in inspect.signature(command, eval_str=True).parameters.items():
            flags = [_parameter(each, declared[each]) for each in names]
            listed += flags if name == "given" else [own.replace(kind=own.KEYWORD_ONLY)]
        wrapped.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
        wrapped.__annotations__ = {each.name: each.annotation for each in listed}
        return wrapped

    return decorate


def _parameter(name: str, declared: Option) -> inspect.Parameter:
    flag = typer.Option(
        *declared.flags or [flag_of(name)],
        metavar=declared.metavar,
        help=declared.help,
        show_default=False,
        rich_help_panel=declared.group,
    )
    annotation = Annotated[declared.kind.typed | None, flag]  # type: ignore[name-defined]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _parsed(typed: Mapping[str, Any], declared: Mapping[str, Option]) -> dict[str, Any]:
    given = {
        name: declared[name].kind.parse(flag_of(name), value)
        for name, value in typed.items()
        if value is not None
    }
    if "params" in given:
        given["params"] = _params(given["params"], given.get("k"))
    return given


def _params(entries: list[str], k: int | None) -> dict[str, Any]:
    from mechaudit.usercode.parameters import parse_value

    parsed: dict[str, Any] = {}
    for entry in entries:
        name, equals, text = (part.strip() for part in entry.partition("="))
        if not equals or not name:
            raise InputError(f"-p takes NAME=VALUE, not {entry!r}")
        if name in parsed or (name == "k" and k is not None):
            raise InputError(f"the parameter {name} is given twice")
        parsed[name] = parse_value(text)
    return parsed


def refuse_overwrite(target: Path | None, instance: Path | None, mechanism: str = "") -> None:
    """A result must not replace the instance or the mechanism that it came from."""
    if target is None or not os.path.isfile(target):
        return
    for source in (instance, Path(mechanism.rpartition(":")[0])):
        if source is not None and source.is_file() and target.samefile(source):
            raise InputError(f"--save would overwrite the input {source}: choose another file")
