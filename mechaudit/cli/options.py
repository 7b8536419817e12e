"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mechaudit.model.errors import InputError

Mech = Annotated[
    str,
    typer.Argument(
        metavar="MECH", help="A catalogue name, file.py:function or package.module:function."
    ),
]
N = Annotated[
    int | None, typer.Option("--n", help="How many agents; in bipartite problems, on the left.")
]
M = Annotated[int | None, typer.Option("--m", help="How many on the right. Default: n.")]
K = Annotated[int | None, typer.Option("--k", help="Short for -p k=K.")]
Params = Annotated[
    list[str] | None,
    typer.Option("--param", "-p", metavar="NAME=VALUE", help="A parameter of the mechanism."),
]
Incomplete = Annotated[
    bool,
    typer.Option("--incomplete", help="Lists may leave out those who are worse than nobody."),
]
Capacity = Annotated[
    str | None,
    typer.Option(metavar="C[,C...]", help="Seats on the right: one number for all, or one each."),
]
Jobs = Annotated[int, typer.Option(help="Worker processes; -1 means one for each core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on the Dask cluster at this address.")
]
Timeout = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop the search after this long.")
]
RunLimit = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="One run that takes longer has hung. Default: about 10."),
]
Save = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the result here as JSON.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]


def parse_params(k: int | None, params: list[str] | None) -> dict[str, Any]:
    """The mechanism's parameters from `--k` and `-p`."""
    from mechaudit.usercode.parameters import parse_value

    parsed: dict[str, Any] = {} if k is None else {"k": k}
    for entry in params or ():
        name, equals, text = (part.strip() for part in entry.partition("="))
        if not equals or not name:
            raise InputError(f"-p takes NAME=VALUE, not {entry!r}")
        if name in parsed:
            raise InputError(f"the parameter {name} is given twice")
        parsed[name] = parse_value(text)
    return parsed


def parse_capacity(text: str | None) -> int | list[int] | None:
    """`--capacity` as one number for everyone, or a list."""
    if text is None:
        return None
    try:
        seats = [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"--capacity takes whole numbers, as in 2 or 2,1,0, not {text!r}"
        ) from None
    return seats[0] if len(seats) == 1 else seats


def refuse_overwrite(target: Path, instance: Path | None, mechanism: str) -> None:
    """A result must not replace the instance or the mechanism that it came from."""
    for source in (instance, Path(mechanism.rpartition(":")[0])):
        if source is not None and source.is_file() and target.is_file() and target.samefile(source):
            raise InputError(f"--save would overwrite the input {source}: choose another file")
