"""Where code comes from: whether it is the user's, and what it imports."""

import dis
import functools
import glob
import importlib.util
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, ModuleType

PACKAGE = Path(__file__).resolve().parent.parent


@functools.cache
def _installed_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[key] for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(PACKAGE)]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


def is_own(path: object) -> bool:
    """Whether a file is the user's, and not Python's, mechaudit's or an installed package's."""
    if not isinstance(path, str):
        return False
    real = os.path.realpath(path) + os.sep
    if real.startswith(_installed_folders()) or "site-packages" in real.split(os.sep):
        return False
    return not _is_installed(Path(real).parent)


@functools.lru_cache(maxsize=1024)
def _is_installed(folder: Path) -> bool:
    """Whether it lies in a package that was installed elsewhere, as by `pip install --target`."""
    if not os.path.isfile(folder / "__init__.py") or folder == folder.parent:
        return False
    records = folder.parent.glob(f"{glob.escape(folder.name)}-*.dist-info")
    return any(records) or _is_installed(folder.parent)


def own_modules() -> list[ModuleType]:
    """The user's Python modules that are loaded now."""
    found = []
    for name, module in list(sys.modules.items()):
        if isinstance(module, ModuleType) and vars(module).get("__name__") == name != "__main__":
            file = str(vars(module).get("__file__"))
            # Most lie plainly among the installed ones, and links are slow to follow.
            if file.endswith(".py") and not file.startswith(_installed_folders()) and is_own(file):
                found.append(module)
    return found


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """`code`, and that of every function and class inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def imports_in(code: CodeType, package: str | None) -> Iterator[str]:
    """Every name that an import statement may load, also one inside a function.

    >>> list(imports_in(compile("def f(): from .b import c", "", "exec"), "a"))
    ['a.b', 'a.b.c']
    """
    for each in codes_in(code):
        steps = [step for step in dis.get_instructions(each) if step.opname != "EXTENDED_ARG"]
        for level, wanted, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                try:
                    name = importlib.util.resolve_name("." * level.argval + step.argval, package)
                except ImportError:
                    continue
                yield name
                yield from (f"{name}.{member}" for member in wanted.argval or ())
