"""From declared options to flags, and from flags to the keywords of a command's function.

A flag is made from its declaration in mechaudit/options, so a command names only the classes that
it takes. It is handed `given`: the options that were typed, and no defaults. What only the command
line has, such as `--save` and `--json`, is declared here or at the command.
"""

import functools
import re
import shlex
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mechaudit.cli.output import printable
from mechaudit.model.domains import DICHOTOMOUS, STRICT
from mechaudit.model.errors import FOR_FLAG, InputError
from mechaudit.options.declaration import GROUPS, READING, Option, Options, flag_of
from mechaudit.options.declaration import OUTPUT as OUTPUT
from mechaudit.options.reading import Reading

if TYPE_CHECKING:
    from mechaudit.inputs.instance import Instance

Function = Callable[..., None]
Decorator = Callable[[Function], Function]

# The options that most calls need. Each group of a help page starts with these.
LEADING = ("n", "m", "instance", "k", "params", "timeout", "jobs")
MOST_EXPLAINED = 5
PATH = click.Path(readable=False, path_type=Path)


class Flag(click.Option):
    """An option that is listed under the heading `group`."""

    def __init__(self, *arguments: Any, group: str = "Options", **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.group = group


def _place(parameter: click.Parameter) -> int:
    return LEADING.index(parameter.name) if parameter.name in LEADING else len(LEADING)


class Command(click.Command):
    """Its help lists the options by group, and ends with examples.

    The flags for reading files come last. Where there are many, only `show` explains them.
    """

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from mechaudit.render.blocks import wrap

        groups: dict[str, list[tuple[str, str]]] = {name: [] for name in ("Options", *GROUPS)}
        for each in sorted(self.get_params(ctx), key=_place):
            if isinstance(each, click.Option) and (record := each.get_help_record(ctx)):
                groups.setdefault(getattr(each, "group", OUTPUT), []).append(record)
        groups[READING] = groups.pop(READING)
        for heading, records in groups.items():
            if heading == READING and self.name != "show" and len(records) > MOST_EXPLAINED:
                flags = ", ".join(re.findall(r"--[\w-]+", " ".join(x for x, _ in records)))
                with formatter.section(f"{heading} (`mechaudit show --help` explains these)"):
                    formatter.write(wrap(flags, "  ", "  ", formatter.width) + "\n")
            elif records:
                with formatter.section(heading):
                    formatter.write_dl(records)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for line in (self.epilog or "").splitlines():
                formatter.write(f"  mechaudit {line}\n")


def command(*examples: str) -> Callable[[Function], click.Command]:
    """Make a command. Each example is what follows `mechaudit`, so it starts with the name."""
    return click.command(examples[0].split()[0], cls=Command, epilog="\n".join(examples))


def flag(*names: str, help: str, **settings: Any) -> Decorator:
    """A flag that only the command line has. Without a `metavar` it is a switch."""
    return click.option(*names, cls=Flag, help=help, is_flag="metavar" not in settings, **settings)


mechanism = click.argument("mechanism", metavar="MECH")
save = flag(
    "--save", help="Write the result here as JSON.", metavar="FILE", type=PATH, group=OUTPUT
)
as_json = flag("--json", "as_json", help="Print one JSON value and nothing else.", group=OUTPUT)


def with_flags(*classes: type[Options], only: tuple[str, ...] = ()) -> Decorator:
    """Give a command a flag for each option. Its parameter `given` gets those that were used."""
    declared = {name: each for cls in classes for name, each in cls.declared().items()}
    names = only or tuple(declared)

    def decorate(function: Function) -> Function:
        @functools.wraps(function)
        def wrapped(**arguments: Any) -> None:
            typed = {name: arguments.pop(name) for name in names}
            function(**arguments, given=_parsed(typed, declared))

        for name in reversed(names):
            _declared_flag(name, declared[name])(wrapped)
        return wrapped

    return decorate


def _declared_flag(name: str, declared: Option) -> Decorator:
    typed, repeated = declared.kind.typed, declared.kind.typed == list[str]
    return click.option(
        *declared.flags or [flag_of(name)],
        name,
        cls=Flag,
        group=declared.group,
        type=PATH if typed is Path else str if repeated else typed,
        is_flag=typed is bool,
        multiple=repeated,
        default=None,
        metavar=declared.metavar,
        help=declared.help,
    )


def _parsed(typed: Mapping[str, Any], declared: Mapping[str, Option]) -> dict[str, Any]:
    given = {
        name: declared[name].kind.parse(flag_of(name), value)
        for name, value in typed.items()
        if value not in (None, ())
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


# --------------------------------------------------------------------------------------------------
# The files that flags name. A refusal comes before the work, so that none is lost.


def require_room(target: Path | None, *sources: object, flag: str = "--save") -> None:
    """`target` must be writable, and none of the files among `sources`."""
    if target is not None:
        from mechaudit.inputs.files import require_no_input, require_writable

        require_no_input(target, sources, flag)
        require_writable(target)


def refuse_same_file(save: Path | None, other: Path | None, flag: str) -> None:
    if save is not None and other is not None and save.resolve() == other.resolve():
        raise InputError(f"--save and {flag} both name {other}: choose another file for one")


def with_instance_read(
    given: Mapping[str, Any], problem: str, *, audit: bool = False, domains: bool = True
) -> dict[str, Any]:
    """`given` with the instance in place of its file and the reader's flags.

    Standard error says what was read. `domains` is whether the command takes `--domain`.
    """
    flags = Reading.among(given)
    rest = {name: value for name, value in given.items() if name not in flags}
    if "instance" not in rest:
        if flags:
            name = "priority" if "priority" in flags else next(iter(flags))
            hint = f" ({FOR_FLAG})" * (name == "priority")
            raise InputError(f"{flag_of(name)} applies to a file: add --instance FILE{hint}")
        return rest
    from mechaudit.inputs.instance import refuse_idle_seed
    from mechaudit.inputs.reading import read_instance

    if "capacity" in rest and "capacities" in flags:
        raise InputError("give either --capacity or --capacities, not both")
    hint = f"mechaudit show {shlex.quote(str(rest['instance']))} --problem {problem}"
    hint += " and the same file flags" * bool(flags)
    flags.setdefault("capacities", rest.pop("capacity", None))
    domain = rest.get("domain", STRICT)
    short = rest.get("incomplete", False) or "short_lists" in rest or domain == DICHOTOMOUS
    instance = read_instance(rest["instance"], problem, incomplete=short, **flags)
    if "tie_seed" in flags and "tie_break" in rest:
        refuse_idle_seed(instance)
    description = instance.description
    if domains and instance.has_ties(range(instance.left or len(instance.names))):
        description = _with_fate_of_ties(instance, domain)
    if audit and instance.left and (instance.open_lottery or "tie_break" in rest):
        tie_break = rest.get("tie_break", "single")
        description += f"; the audit draws the institutions' lots anew (--tie-break {tie_break})"
    tell_what_was_read(description)
    if audit:  # Not wrapped, so that it can be copied.
        print(printable(f"  see it with: {hint}"), file=sys.stderr)
    return rest | {"instance": instance}


def tell_what_was_read(*descriptions: str) -> None:
    from mechaudit.render.allocation import reading_lines

    print("\n".join(reading_lines(printable(each)) for each in descriptions), file=sys.stderr)


def _with_fate_of_ties(instance: "Instance", domain: str) -> str:
    """The reader says that it broke all ties. A domain gives the left side's back."""
    from mechaudit.inputs.instance import TIES_NOTE

    names = instance.names

    def mended(note: re.Match[str]) -> str:
        if domain == STRICT:
            return f"{note[0]}; --domain weak keeps the ties"
        if instance.has_ties(range(instance.left or len(names), len(names))):
            return f"{note[1]}kept for applicants (--domain {domain}), for institutions {note[2]}"
        return f"{note[1]}kept (--domain {domain})"

    return TIES_NOTE.sub(mended, instance.description)
