"""Making a rule's file import the modules that lie beside it, as they are now."""

import importlib.util
import sys
from collections.abc import Iterator
from pathlib import Path

from mechaudit.usercode.origins import imports_in, is_own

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
