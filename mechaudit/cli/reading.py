"""`--instance` and the reader's flags, for every command that takes an instance."""

import functools
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from mechaudit.cli.output import printable
from mechaudit.model.errors import InputError

if TYPE_CHECKING:
    from mechaudit.inputs.instance import Instance

# Each is a keyword of `read_instance`: its type, its placeholder and its help.
_FLAGS: dict[str, tuple[Any, str | None, str]] = {
    "layout": (str, "KIND", "What a table holds: rankings, ranks, scores, weights, edges, points."),
    "right": (Path, "FILE", "The right side's rankings, or its points."),
    "capacities": (Path, "FILE", "The right side's names and seats."),
    "priority": (
        str,
        "COLUMN",
        "The whole right side ranks by this column, lowest first (-COLUMN: highest first), "
        "by 'file-order', or by 'lottery'.",
    ),
    "matrix": (str, "NAME", "Which matrix of a UCINET file: its label, or its number from 1."),
    "sheet": (str, "NAME", "Which sheet of a workbook: its name, or its number from 1."),
    "tie_seed": (int, "SEED", "Seed of the lots that break ties. Default: 0."),
    "drop_repeats": (bool, None, "Of a repeated choice, keep the first."),
    "drop_self": (bool, None, "Leave agents out of their own lists."),
    "drop_unknown": (bool, None, "Leave out choices that name nobody."),
    "symmetrize": (str, "RULE", "Make one weight of a pair's two: mean, min, max or sum."),
    "rank_zero": (str, "MEANING", "What 0 means in a matrix of ranks: best or unranked."),
    "header": (bool, None, "Whether a table starts with a header. Default: detected."),
    "name_column": (str, "COLUMN", "The column that names the agents, or 'none'."),
    "ignore_columns": (str, "A,B", "Columns to leave out, by heading or by number from 1."),
    "delimiter": (str, "CHAR", "What separates cells, or 'tab' or 'space'. Default: detected."),
    "decimal": (str, "MARK", "The decimal mark: 'point' or 'comma'. Default: detected."),
    "encoding": (str, "NAME", "The text encoding, such as cp1250. Default: detected."),
}
_INSTANCE_HELP = "Rankings or weights: CSV, TSV, xlsx, JSON, PrefLib, TSPLIB or UCINET DL."


class InstanceSource(NamedTuple):
    """A file, and the reader flags that were given with it."""

    path: Path
    options: dict[str, Any]

    def load(self, problem: str, *, incomplete: bool = False, capacities: Any = None) -> "Instance":
        """Read the file for `problem`, and say on standard error what was read."""
        from mechaudit.inputs.reading import read_instance

        if capacities is not None and "capacities" in self.options:
            raise InputError("give either --capacity or --capacities, not both")
        options = {"capacities": capacities, **self.options}
        instance = read_instance(self.path, problem, incomplete=incomplete, **options)
        print(printable(instance.description), file=sys.stderr)
        return instance


def with_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's parameter `source` by `--instance` and the reader's flags."""

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        path = arguments.pop("instance")
        flags = {name: arguments.pop(name) for name in _FLAGS}
        given = {name: value for name, value in flags.items() if value is not None}
        if path is None and given:
            raise InputError(f"{_flag(next(iter(given)))} applies to a file: add --instance FILE")
        command(**arguments, source=None if path is None else InstanceSource(path, given))

    own = inspect.signature(command, eval_str=True).parameters
    listed = [
        _option("instance", Path, "FILE", _INSTANCE_HELP) if name == "source" else parameter
        for name, parameter in own.items()
    ]
    listed += [_option(name, *details) for name, details in _FLAGS.items()]
    listed = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in listed]
    wrapped.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {each.name: each.annotation for each in listed}
    return wrapped


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _option(name: str, kind: Any, metavar: str | None, text: str) -> inspect.Parameter:
    spelling = "--header/--no-header" if name == "header" else _flag(name)
    option = typer.Option(spelling, metavar=metavar, help=text, show_default=False)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )
