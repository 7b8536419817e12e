"""`@mechanism`, the `Mechanism` that it makes, and finding one from its reference.

A `Mechanism` is a function with the name of its problem. It knows no market: rule.py binds it to
one. Its reference, `file.py:function` or `package.module:function`, finds it again in another
process, and is what reports store.

A file is run anew on each load, and gets the modules that lie beside it as they are now. So an
audit is always of the code on disk, even after an edit within the same process.
"""

import copy
import functools
import hashlib
import importlib
import importlib.util
import inspect
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from mechaudit.inputs.constraints import instance_under
from mechaudit.inputs.python_data import as_labelled_instance
from mechaudit.model.coins import Coins, FixedCoins
from mechaudit.model.errors import InputError, MechanismError, unknown
from mechaudit.model.market import Market
from mechaudit.model.preferences import Preferences
from mechaudit.model.problems import adopt_problem, problem_named
from mechaudit.options.common import Terms
from mechaudit.usercode.faults import blame, undeclared, warn_of_lost_shuffles
from mechaudit.usercode.fresh_copies import is_reloading, note_first_run
from mechaudit.usercode.host import printing_to
from mechaudit.usercode.origins import (
    LOADED_HERE,
    code_to_reload,
    codes_in,
    compiled,
    imports_in,
    is_own,
)
from mechaudit.usercode.outcomes import Result, read_plainly, read_strictly
from mechaudit.usercode.plain import STYLES, TABLES, Adapter, Arguments, Labels, supplied_names
from mechaudit.usercode.rule import Rule, in_labels


class Mechanism:
    """An allocation rule. Make one with `@mechanism`.

    Attributes:
        function: the function as it was written.
        problem: the name of its problem.
        kind: that problem, as it was registered when the mechanism was made.
        name: what reports call it.
        reference: what finds it again: a catalogue name, `file.py:function` or `module:function`.
        parameters: the part of the signature that callers set.
        labels, tables: how a plain function is handed its input; see `mechanism`.
        admit: if set, it is shown each market first, and raises for one that the rule refuses.
    """

    admit: Callable[[Market], None] | None = None

    def __init__(
        self,
        function: Callable[..., Any],
        problem: str,
        *,
        plain: bool = False,
        name: str = "",
        labels: str = "indices",
        tables: str = "lists",
    ) -> None:
        _check_input_style(plain, labels, tables)
        functools.update_wrapper(self, function, updated=())
        self.function = function
        self.problem, self.kind = problem, problem_named(problem)
        self.plain, self.labels, self.tables = plain, labels, tables
        self.name: str = name or str(getattr(function, "__name__", "mechanism"))
        self.reference = reference_of(function)
        self._own = self._own_parameters()
        supplied = supplied_names(labels, self.kind.bipartite) if plain else set()
        self.parameters = tuple(_left_to_callers(self._own, supplied))
        if not (plain or is_reloading()):
            warn_of_lost_shuffles(function)

    def _own_parameters(self) -> list[inspect.Parameter]:
        inputs = ["prefs", "coins"]
        if self.plain:
            inputs = ["left", "right", "rng"] if self.kind.bipartite else ["rankings", "rng"]
        signature = inspect.signature(self.function)
        try:
            signature.bind_partial(*inputs)
        except TypeError:
            wanted = f"({', '.join(inputs)}, ...)"
            raise InputError(f"{self.name} must take {wanted}, even if it ignores some") from None
        listed = list(signature.parameters.values())
        positional = [each for each in listed if each.kind <= each.POSITIONAL_OR_KEYWORD]
        return [each for each in listed if each not in positional[: len(inputs)]]

    @property
    def body(self) -> Callable[..., Any]:
        """The mechanism as a function of `(prefs, coins, **params)`, in indices."""
        return self._on_any_market if self.plain else self.function

    def _on_any_market(self, prefs: Preferences, coins: Coins, /, **params: Any) -> Any:
        market = prefs.market
        call, read = self.fitted(market, tuple(map(str, market.agents)))
        returned = call(prefs, coins, **params)
        return returned if (self.labels, self.tables) == ("indices", "lists") else read(returned)[0]

    def fitted(
        self, market: Market, names: Sequence[str]
    ) -> tuple[Callable[..., Any], Callable[[Any], Result]]:
        """For one market: the function of `(prefs, coins)`, and the reader of what it returns."""
        if self.admit:
            self.admit(market)
        if not self.plain:
            return self.function, functools.partial(read_strictly, market)
        # Arrays hold no names, so a function that does not ask for them has only their places.
        unnamed = self.tables == "ranks" and all(each.name != "names" for each in self._own)
        labels = Labels(self.labels, market, names, by_place=unnamed and self.labels == "names")
        read = functools.partial(read_plainly, labels)
        return Adapter(self.function, Arguments(labels, self.tables, self._own, read)), read

    def __call__(self, preferences: Any, second: Any = None, /, *rest: Any, **params: Any) -> Any:
        """Run on named preferences and a `seed`, and give the outcome in those names.

        Two sides are two arguments. `incomplete=True` admits short lists, and `capacities` maps
        right agents to their seats; `quota`, `max_list` and `short_lists` are those of `check`.
        Inside another mechanism, pass on `(prefs, coins)` instead.
        """
        if isinstance(preferences, Preferences):
            if self.admit and preferences.market.constraints:
                self.admit(preferences.market)
            return self.body(preferences, second, *rest, **params)
        if isinstance(second, int) and not rest:
            params["seed"], second = second, None
        elif len(rest) == 1:
            params["seed"] = rest[0]
        elif rest:
            raise InputError(f"pass the parameters of {self.name} by name, such as k=2")
        coins = FixedCoins(seed=params.pop("seed", 0))
        asked = Terms.declared().keys() & params.keys() - {each.name for each in self.parameters}
        terms = Terms.of({name: params.pop(name) for name in asked})
        instance, labels = as_labelled_instance(
            preferences if second is None else (preferences, second),
            self.problem,
            incomplete=params.pop("incomplete", False) or terms.lists_may_be_short(),
            capacities=params.pop("capacities", None),
        )
        if asked:
            instance = instance_under(instance, self.problem, terms)
        profile = instance.profile(self.problem)
        rule = Rule(self, profile.market, params, instance.names)
        note_first_run(self.function)
        try:
            outcome, _ = rule.run(profile.preferences(), coins)
        except InputError:
            raise
        except Exception as error:
            raise blame(error, profile, coins.drawn(), rule.names) from error
        return in_labels(outcome, self.problem, labels)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A mechanism that is sent by value brings its problem along."""
        vars(self).update(state)
        adopt_problem(self.kind)

    def __repr__(self) -> str:
        return f"<mechanism {self.name}: {self.problem}>"


def mechanism(
    problem: str,
    *,
    plain: bool = False,
    name: str = "",
    labels: str = "indices",
    tables: str = "lists",
) -> Callable[[Callable[..., Any]], Mechanism]:
    """Declare a function of `(prefs, coins, ...)` to be a mechanism for `problem`.

    With `plain=True` it takes `(rankings, rng)`, or `(left, right, rng)` in bipartite problems:
    fresh dicts of lists and a `random.Random`, and `capacities` or `market` if it asks for them.
    `labels` is what it calls the agents: "indices" (the left side first), "zero-based" (each side
    from 0) or "names". With `tables="ranks"` each side is a numpy array of ranks, 0 best, in which
    the number of columns marks whoever is unlisted. With `tables="tiers"` each list is a list of
    lists of tied options, best first.

    >>> @mechanism(problem="matching")
    ... def first_picks(prefs, coins):
    ...     return [(0, prefs.top(0, prefs.agents))]
    >>> first_picks({"ann": ["cy", "bo"], "bo": ["ann", "cy"], "cy": ["bo", "ann"]}, seed=1)
    [('ann', 'cy')]
    """
    if callable(problem):
        raise InputError('@mechanism needs a problem, as in @mechanism(problem="matching")')
    problem_named(problem)
    _check_input_style(plain, labels, tables)
    return functools.partial(
        Mechanism, problem=problem, plain=plain, name=name, labels=labels, tables=tables
    )


def _check_input_style(plain: bool, labels: str, tables: str) -> None:
    for keyword, value, allowed in (("labels", labels, STYLES), ("tables", tables, TABLES)):
        if not isinstance(value, str) or value not in allowed:
            choices = ", ".join(map(repr, allowed))
            raise InputError(f"{keyword} must be one of {choices}, not {value!r}")
        if value != allowed[0] and not plain:
            raise InputError(f"{keyword}={value!r} is for plain functions: add plain=True")


def _left_to_callers(
    own: Sequence[inspect.Parameter], supplied: set[str]
) -> Iterator[inspect.Parameter]:
    """Those that the market does not fill in. A caller may set `quotas` or `market`."""
    for each in own:
        if each.name not in supplied:
            yield each
        elif each.name in ("quotas", "market"):
            yield each.replace(default=None) if each.default is each.empty else each


def reference_of(function: Callable[..., Any]) -> str:
    """`module:function` inside a package, and otherwise `file.py:function`."""
    name, module = getattr(function, "__name__", "?"), getattr(function, "__module__", None) or "?"
    file = getattr(inspect.unwrap(function), "__globals__", {}).get("__file__")
    if file is None or ("." in module and not module.startswith("_")):
        return f"{module}:{name}"
    path = Path(file).resolve()
    return f"{path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path}:{name}"


# --------------------------------------------------------------------------------------------------
# Making a rule's file import the modules that lie beside it.


# The text of each such module when a rule's file was last run.
_texts: dict[Path, bytes] = {}


def _prefer_siblings(file: Path) -> None:
    """Call before running `file`.

    Its folder goes first on the path only if it holds something that the file imports, so that it
    hides no installed package needlessly. The user's modules of those names are forgotten if they
    came from another folder, or if one has been edited: the audit would be of other code.
    """
    folder, siblings = str(file.parent), _siblings(file)
    if siblings:
        sys.path[:] = [folder, *(entry for entry in sys.path if entry != folder)]
    elif folder not in sys.path:
        sys.path.append(folder)
    texts = {path: path.read_bytes() for paths in siblings.values() for path in paths}
    edited = [path for path, text in texts.items() if _texts.get(path, text) != text]
    _texts.update(texts)
    loaded = {
        name: Path(origin).resolve()
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] in siblings
        if is_own(origin := getattr(module, "__file__", None) or "") and origin
    }
    if edited or any(path not in {each.resolve() for each in texts} for path in loaded.values()):
        for name in [each for each in sys.modules if each.partition(".")[0] in siblings]:
            if name in loaded or getattr(sys.modules[name], "__file__", "") is None:
                del sys.modules[name]
        for path in edited:  # Bytecode is stamped to the second, which a quick edit can beat.
            Path(importlib.util.cache_from_source(str(path))).unlink(missing_ok=True)
    importlib.invalidate_caches()


def _siblings(file: Path) -> dict[str, list[Path]]:
    """The modules and packages beside `file` that it imports, directly or not, with their files."""
    found: dict[str, list[Path]] = {}
    waiting = [file]
    while waiting:
        for name in set(_imported_by(waiting.pop())) - {*found, file.stem, "mechaudit"}:
            module, package = file.with_name(f"{name}.py"), file.with_name(name)
            if files := [module] if module.is_file() else sorted(package.rglob("*.py")):
                found[name] = files
                waiting += files
    return found


def _imported_by(file: Path) -> Iterator[str]:
    try:
        code = compiled(file)
    except (SyntaxError, ValueError):
        return  # Running it will say so.
    yield from (name.partition(".")[0] for name in imports_in(code, None))


# --------------------------------------------------------------------------------------------------
# From a reference to a mechanism, and from a mechanism to its module.


# The name of the module that is made for a `file.py` starts with this.
FILE_MODULE = LOADED_HERE + "rule_"
# A property's file, which may also hold the rule, must not take the place of the rule's module.
PROPERTY_MODULE = LOADED_HERE + "property_"


def split_reference(reference: str) -> tuple[Path | None, str, str]:
    """The file (None for a module), the part before the colon, and the function's name."""
    source, _, name = reference.rpartition(":")
    return Path(source).expanduser() if source.endswith(".py") else None, source, name


def load_module(reference: str, prefix: str = FILE_MODULE) -> tuple[ModuleType, str, str]:
    """Run the file or import the module that `reference` names. Gives its two halves too."""
    path, source, name = split_reference(reference)
    if not source or not name:
        raise InputError(f"{reference!r} must name a function too, as in rule.py:my_rule")
    if path is not None and not path.is_file():
        raise InputError(f"there is no file {source}")
    try:
        with printing_to(sys.stderr):
            module = _import(source) if path is None else _execute(path.resolve(), prefix)
    except InputError:
        raise
    except SystemExit as stop:
        raise MechanismError(f"{source} called sys.exit({stop.code!r}) while it loaded") from stop
    except Exception as error:
        raise InputError(f"cannot load {source}: {type(error).__name__}: {error}") from error
    return module, source, name


def load_mechanism(reference: str) -> Mechanism:
    """The mechanism that `reference` names, from its file as that is now."""
    module, source, name = load_module(reference)
    found = getattr(module, name, None)
    if found is None:
        offered = [key for key, value in vars(module).items() if isinstance(value, Mechanism)]
        raise unknown(f"mechanism in {source}", name, offered)
    if not isinstance(found, Mechanism):
        raise undeclared(reference)
    loaded = copy.copy(found)
    loaded.reference = reference
    return loaded


def _import(name: str) -> ModuleType:
    # The installed command, unlike `python -m`, does not search the working directory.
    if "" not in sys.path and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return importlib.import_module(name)


def _execute(path: Path, prefix: str) -> ModuleType:
    module = ModuleType(prefix + hashlib.sha256(bytes(path)).hexdigest()[:12])
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    _prefer_siblings(path)
    exec(compiled(path), vars(module))
    return module


def module_of_file(file: Path, prefix: str = FILE_MODULE) -> ModuleType | None:
    wanted = str(file.resolve())
    made = (module for name, module in list(sys.modules.items()) if name.startswith(prefix))
    return next((module for module in made if module.__file__ == wanted), None)


def home_of(mechanism: Mechanism) -> ModuleType | None:
    """The module that offers the mechanism under its reference. A script is none."""
    file, source, name = split_reference(mechanism.reference)
    function = inspect.unwrap(mechanism.function)
    defining = sys.modules.get(getattr(function, "__module__", ""))
    for module in (module_of_file(file) if file else sys.modules.get(source), defining):
        offered = getattr(getattr(module, name, None), "function", None)
        if module and offered is mechanism.function and module.__name__ != "__main__":
            return module
    return None


def is_unedited(module: ModuleType) -> bool:
    """Whether its file still holds the functions that were loaded."""
    try:
        written = list(codes_in(code_to_reload(Path(str(module.__file__)))))
    except (OSError, SyntaxError, ValueError):
        return False
    loaded = [
        getattr(inspect.unwrap(each), "__code__", None)
        for each in vars(module).values()
        if isinstance(each, FunctionType | Mechanism)
    ]
    return all(code in written for code in loaded if code and code.co_filename == module.__file__)


_STARTED = time.time()


def is_reloadable(module: ModuleType) -> bool:
    """Whether to run its file again would give the same rules.

    An import hook may change the code, as pytest does with `assert`. Then the file's age must tell.
    """
    if is_unedited(module):
        return True
    hooked = not isinstance(module.__loader__, SourceFileLoader | None)
    file = Path(str(module.__file__))
    return hooked and file.exists() and file.stat().st_mtime < _STARTED
