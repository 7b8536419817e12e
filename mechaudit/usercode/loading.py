"""Finding a user's mechanism from `file.py:function` or `package.module:function`."""

import copy
import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from mechaudit.model.errors import InputError, MechanismError, unknown
from mechaudit.usercode.faults import undeclared
from mechaudit.usercode.host import printing_to
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.origins import imports_in, is_own

# --------------------------------------------------------------------------------------------------
# Making a rule's file import the modules that lie beside it, as they are now.


# The text of each such module when a rule's file was last run.
_texts: dict[Path, bytes] = {}


def prefer_siblings(file: Path) -> None:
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
        code = compile(file.read_bytes(), str(file), "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return  # Running it will say so.
    yield from (name.partition(".")[0] for name in imports_in(code, None))


# --------------------------------------------------------------------------------------------------
# Finding a user's mechanism from `file.py:function` or `package.module:function`.


def split_reference(reference: str) -> tuple[Path | None, str, str]:
    """The file (None for a module), the part before the colon, and the function's name."""
    source, _, name = reference.rpartition(":")
    return Path(source).expanduser() if source.endswith(".py") else None, source, name


def load_mechanism(reference: str) -> Mechanism:
    """Run the file or import the module that `reference` names, and give the mechanism in it."""
    path, source, name = split_reference(reference)
    if not source or not name:
        raise InputError(f"{reference!r} must name a function too, as in rule.py:my_rule")
    if path is not None and not path.is_file():
        raise InputError(f"there is no file {source}")
    try:
        with printing_to(sys.stderr):
            module = _import(source) if path is None else _execute(path.resolve())
    except InputError:
        raise
    except SystemExit as stop:
        raise MechanismError(f"{source} called sys.exit({stop.code!r}) while it loaded") from stop
    except Exception as error:
        raise InputError(f"cannot load {source}: {type(error).__name__}: {error}") from error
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


def _execute(path: Path) -> ModuleType:
    """Run the file's present text. Cached bytecode could be stale after a quick edit."""
    module = ModuleType(f"_mechaudit_rule_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    prefer_siblings(path)
    exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    return module
