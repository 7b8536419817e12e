"""Finding a user's mechanism from `file.py:function` or `package.module:function`."""

import copy
import hashlib
import importlib
import sys
from pathlib import Path
from types import ModuleType

from mechaudit.model.errors import InputError, MechanismError, unknown
from mechaudit.usercode.host import printing_to
from mechaudit.usercode.local_imports import prefer_siblings
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.slips import undeclared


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
