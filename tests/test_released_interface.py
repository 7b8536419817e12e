"""What docs/python.md calls public is still there as it was released. Additions are welcome.

tests/stored/interface.json lists the released names, with the parameters of each callable, and the
flags of each command. The keys of the JSON are pinned by tests/test_snapshots.py. After a release,
run this in the root of its checkout:

    python -m tests.test_released_interface > tests/stored/interface.json
"""

import contextlib
import enum
import inspect
import io
import json
import re
from fractions import Fraction
from importlib import import_module
from inspect import Parameter
from pathlib import Path

import pytest

import mechaudit
from mechaudit.cli.main import main

RELEASED = Path(__file__).parent / "stored" / "interface.json"
EXPORTING = ("mechaudit", "mechaudit.mechanisms", "mechaudit.claims", "mechaudit_strategies")
DEFINING = ("mechaudit.mechanisms.broken", "mechaudit.welfare.families")


def parameters(function):
    """As in a `def` without annotations: ["a", "b=1", "*", "c=None"]. None if not a callable."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    words = []
    for each in signature.parameters.values():
        if each.kind is Parameter.KEYWORD_ONLY and not any(w.startswith("*") for w in words):
            words.append("*")
        stars = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}.get(each.kind, "")
        literal = isinstance(each.default, int | float | str | Fraction | None)
        default = f"={each.default!r}" if literal else "=..."
        words.append(stars + each.name + default * (each.default is not Parameter.empty))
    return words


def attributes(cls):
    """Those of a class and of its instances, with the parameters of the methods."""
    fields = {name for base in cls.__mro__ for name in inspect.get_annotations(base)}
    for name in sorted({*dir(cls), *fields}):
        inherited = any(
            hasattr(base, name) for base in cls.__mro__ if base.__module__ == "builtins"
        )
        if name == "__call__" or not (name.startswith("_") or inherited):
            value = getattr(cls, name, None)
            yield name, parameters(value) if inspect.isroutine(value) else None


def public_names(module):
    if module.__name__ in EXPORTING:
        return module.__all__
    return [
        name
        for name, value in vars(module).items()
        if not name.startswith("_") and getattr(value, "__module__", None) == module.__name__
    ]


def help_of(*command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    return text.getvalue()


def interface(is_promised=lambda cls, attribute: True):
    """Each public name with its parameters, and each command, flag and built-in rule."""
    found = {}
    for module in map(import_module, (*EXPORTING, *DEFINING)):
        for name in public_names(module):
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = None if isinstance(value, enum.EnumType) else parameters(value)
            if isinstance(value, type):
                found |= {f"{path}.{x}": y for x, y in attributes(value) if is_promised(value, x)}
    for command in re.findall(r"^  (\w+) ", help_of().partition("Commands:")[2], re.MULTILINE):
        declared = " ".join(re.findall(r"^  (-\S+(?: \S+)*)", help_of(command), re.MULTILINE))
        flags = re.findall(r"(?<!\S)--?[\w-]+", declared)
        found |= dict.fromkeys(f"mechaudit {command} {flag}" for flag in flags)
    return found | dict.fromkeys(f"rule {entry.name}" for entry in mechaudit.catalogue())


def positional(words):
    return [word for word in words[: ([*words, "*"]).index("*")] if not word.startswith("*")]


def breaks(old, new):
    """Why a call that fitted the parameters `old` may fail, or mean something else, with `new`."""
    before, after = (dict(word.partition("=")[::2] for word in words) for words in (old, new))
    for name, default in before.items():
        if name != "*" and name not in after:
            yield f"{name} is gone"
        elif default and after[name] != default:
            yield f"the default of {name} was {default}"
    for name, default in after.items():
        if not (name in before or default or name.startswith("*")):
            yield f"{name} is new and has no default"
    places = positional(list(before))
    if positional(list(after))[: len(places)] != places:
        yield f"the positions were {places}"


def test_all_that_was_released_is_still_there():
    now, faults = interface(), []
    for name, old in json.loads(RELEASED.read_text("utf-8")).items():
        if name not in now:
            faults.append(f"{name} is gone")
        elif old is not None:
            faults += [f"{name}: {reason}" for reason in breaks(old, now[name] or [])]
    assert faults == []


@pytest.mark.parametrize(
    ("changed", "reason"),
    [
        (lambda a, b=1, d=0, *, c=None, e=0: None, None),
        (lambda a=0, b=1, c=None: None, None),
        (lambda a, b=1: None, "c is gone"),
        (lambda a, b=2, *, c=None: None, "the default of b was 1"),
        (lambda a, b=1, *, c=None, d: None, "d is new and has no default"),
        (lambda a, d=0, b=1, *, c=None: None, "the positions were ['a', 'b']"),
        (lambda a, *, b=1, c=None: None, "the positions were ['a', 'b']"),
    ],
)
def test_a_break_is_told_from_an_addition(changed, reason):
    released = parameters(lambda a, b=1, *, c=None: None)
    assert list(breaks(released, parameters(changed))) == ([reason] if reason else [])


if __name__ == "__main__":
    manual = "".join(
        page.read_text("utf-8") for page in [Path("README.md"), *Path("docs").glob("*.md")]
    )

    def is_documented(cls, name):
        described = re.search(rf"^ +(\w+, )*{name}(, \w+)*:", cls.__doc__ or "", re.MULTILINE)
        always = name == "__call__" or issubclass(cls, enum.Enum)
        return always or described or re.search(rf"[`.]{name}\b", manual)

    lines = [f"{json.dumps(x)}: {json.dumps(y)}" for x, y in interface(is_documented).items()]
    print("{\n" + ",\n".join(lines) + "\n}")
