"""The usual slips in writing a first mechanism, and what to tell its author."""

import ast
import inspect
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

from mechaudit.model.coins import Coins
from mechaudit.model.errors import InputError
from mechaudit.model.preferences import Preferences
from mechaudit.problems import problem_names

PLAIN_FORMS = "with plain=True, it takes (left, right, rng), or in one pool (rankings, rng)"


def undeclared(name: str) -> InputError:
    """The error for a function that lacks the decorator."""
    return InputError(
        f'{name} is no mechanism: put @mechanism(problem="...") above it, or above a wrapper. '
        f"The problems are {', '.join(problem_names())}. "
        f"The function takes (prefs, coins); {PLAIN_FORMS}"
    )


def missing_call(error: BaseException) -> str | None:
    """If the mechanism asked `prefs` or `coins` for something that they lack, what they have."""
    if isinstance(error, AttributeError):
        for name, kind in (("prefs", Preferences), ("coins", Coins)):
            if isinstance(error.obj, kind):
                offered = ", ".join(each for each in vars(kind) if not each.startswith("_"))
                return (
                    f"{name} has no {error.name!r}, only {offered}; "
                    "for dicts and a random.Random, declare plain=True"
                )
    return None


def warn_of_lost_shuffles(function: Callable[..., Any]) -> None:
    """Warn of `coins.shuffle(x)` as a statement of its own.

    Unlike `random.shuffle` it leaves x as it is, so the rule would be proved without its lottery.
    """
    code = getattr(function, "__code__", None)
    if code is None or code.co_argcount < 2 or "shuffle" not in code.co_names:
        return
    try:
        lines, first = inspect.getsourcelines(code)
        tree = ast.parse(textwrap.dedent("".join(lines)))
    except (OSError, SyntaxError):
        return
    call = f"{code.co_varnames[1]}.shuffle"
    for node in ast.walk(tree):
        match node:
            case ast.Expr(ast.Call(called), lineno=line) if ast.unparse(called) == call:
                text = f"{call} gives a new list, which is thrown away here: use x = {call}(x)"
                warnings.warn_explicit(text, UserWarning, code.co_filename, first + line - 1)
