"""Turning a rule's failure into an error that gives the input that shows it.

Every such error reads "the mechanism ...", then the line of the user's code at fault, then the
rankings and coins. For the usual mistakes in a first mechanism it adds what to do instead.
"""

import ast
import inspect
import linecache
import re
import textwrap
import traceback
import warnings
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from mechaudit.model.coins import Coins
from mechaudit.model.domains import tiers_in, ties_among
from mechaudit.model.errors import InputError, InvalidOutcomeError, MechanismError
from mechaudit.model.market import labels_of
from mechaudit.model.preferences import Preferences
from mechaudit.model.problems import problem_names
from mechaudit.model.profile import Profile
from mechaudit.usercode.origins import PACKAGE, is_own

# --------------------------------------------------------------------------------------------------
# Hints for the usual mistakes.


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
    if PACKAGE in Path(code.co_filename).parents:  # Reading source would slow every start.
        return
    call = f"{code.co_varnames[1]}.shuffle"
    linecache.checkcache(code.co_filename)
    whole = "".join(linecache.getlines(code.co_filename, getattr(function, "__globals__", None)))
    if not re.search(rf"[\n:;]\s*{re.escape(call)}", whole):  # Finding its source is slow.
        return
    try:
        lines, first = inspect.getsourcelines(code)
        tree = ast.parse(textwrap.dedent("".join(lines)))
    except (OSError, SyntaxError):
        return
    for node in ast.walk(tree):
        match node:
            case ast.Expr(ast.Call(called), lineno=line) if ast.unparse(called) == call:
                text = f"{call} gives a new list, which is thrown away here: use x = {call}(x)"
                warnings.warn_explicit(text, UserWarning, code.co_filename, first + line - 1)


# --------------------------------------------------------------------------------------------------
# Errors.


_SHOWN = 20
ASKED_OTHERWISE = "given the same answers, it asked or drew something else the second time"
STALE = "kept the preferences or coins of an earlier run, and used them"


class Misbehaviour(BaseException):
    """The mechanism broke a rule of the audit. The text completes "the mechanism ...".

    It is no `Exception`, so ordinary handlers let it pass; whoever raises it also records it, so
    that catching it changes nothing.
    """


def unsteady(evidence: str) -> str:
    """What to say of a mechanism that did two things on one input."""
    return (
        f"is not a function of its preferences and coins: {evidence} "
        "(leftover state, or chance of its own?)"
    )


def brief(outcome: object) -> str:
    text = repr(outcome)
    return text if len(text) <= 120 else f"{text[:120]}..."


def blame(
    error: BaseException,
    profile: Profile,
    coins: Sequence[Fraction],
    names: Sequence[str],
    culprit: str = "the mechanism",
) -> MechanismError:
    """The error to show for a run on `profile` and `coins` that ended in `error`."""
    lines = [f"{culprit} {what_happened(error)}", "on this input:"]
    labels = labels_of(profile.market, names)
    for agent in profile.market.reporters[:_SHOWN]:
        ranking = [
            " = ".join(labels[x] for x in tier) for tier in tiers_in(profile.rankings[agent])
        ]
        lines.append(f"  {labels[agent]}: {_cut(ranking, ' > ') or '(nobody)'}")
    if len(profile.market.reporters) > _SHOWN:
        lines.append("  ... (--json gives the whole input)")
    lines.append(f"  coins: {_cut([str(u) for u in coins], ', ') or 'none drawn'}")
    shown: dict[str, Any] = {
        "agents": list(names),
        "profile": [list(ranking) for ranking in profile.rankings],
        "coins": [str(u) for u in coins],
    }
    if ties := ties_among(profile.rankings):
        shown["ties"] = [[agent, list(map(list, tiers))] for agent, tiers in ties]
    return MechanismError("\n".join(lines), shown)


def _cut(items: Sequence[str], separator: str) -> str:
    return separator.join([*items[:_SHOWN], *(["..."] if len(items) > _SHOWN else [])])


def what_happened(error: BaseException) -> str:
    """Completes "the mechanism ...", with the line of the user's code at fault."""
    if isinstance(error, InvalidOutcomeError):
        return f"returned an invalid outcome: {error}"
    if isinstance(error, Misbehaviour):
        return f"{error}{_place(error)}"
    text = missing_call(error) or str(error)
    detail = f": {text}" if text else ""
    return f"raised {type(error).__name__}{detail}{_place(error)}"


def _place(error: BaseException) -> str:
    """The last line reached in the mechanism's own file, and then in whatever that called."""
    frames = [each for each in traceback.extract_tb(error.__traceback__) if _tells(each.filename)]
    if not frames:
        return ""
    # Compiled libraries name source files that are not there, by relative paths.
    written = (each for each in frames if is_own(each.filename) and Path(each.filename).is_file())
    home = next(written, frames[0]).filename
    own, last = [each for each in frames if each.filename == home][-1], frames[-1]
    place = f" ({Path(home).name}, line {own.lineno})"
    return place if last is own else f"{place}, inside {_file(last.filename)}, line {last.lineno}"


def _tells(filename: str) -> bool:
    """Whether the file is neither the auditor's nor one of Python's own modules."""
    path = Path(filename)
    if path.parent == Path(traceback.__file__).parent or filename.startswith("<fr"):
        return False
    return PACKAGE not in path.resolve().parents or path.parent.name == "mechanisms"


def _file(filename: str) -> str:
    """An installed file by its path from its package, and any other by its name."""
    path = Path(filename)
    for folder in path.parents:
        if folder.name in ("site-packages", "dist-packages"):
            return path.relative_to(folder).as_posix()
    return path.name if path.is_absolute() else path.as_posix()
