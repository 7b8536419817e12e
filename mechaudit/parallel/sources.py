"""Users' modules as text: finding those that a mechanism imports, and importing them elsewhere."""

import importlib.util
import os
import sys
from collections.abc import Iterable, Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import NamedTuple

from mechaudit.model.errors import InputError
from mechaudit.usercode.origins import imports_in, is_own


class Source(NamedTuple):
    """One module. `path` is where the client has it: a file, or a namespace package's folder."""

    name: str
    path: str
    text: bytes

    @property
    def folder(self) -> str | None:
        """Where its submodules are, if it is a package."""
        path = Path(self.path)
        if path.suffix != ".py":
            return self.path
        return str(path.parent) if path.name == "__init__.py" else None

    def compiled(self) -> CodeType:
        return compile(self.text, self.path, "exec", dont_inherit=True)


def read_source(name: str, path: Path) -> Source:
    try:
        return Source(name, str(path), b"" if path.is_dir() else path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def gather(names: Iterable[str], also: str = "") -> tuple[Source, ...]:
    """The user's modules among `names`, and all of theirs that these import.

    The top-level package `also` counts as the user's even if it is installed.
    """
    found: dict[str, Source | None] = {}
    waiting = list(names)

    def visit(name: str) -> Source | None:
        if name not in found:
            parent, _, last = name.rpartition(".")
            path = _inside(visit(parent), last) if parent else _top_level(name, name == also)
            found[name] = source = None if path is None else read_source(name, path)
            if source is not None:
                waiting.extend(_imports_of(source))
        return found[name]

    while waiting:
        visit(waiting.pop())
    return tuple(sorted(source for source in found.values() if source is not None))


def _imports_of(source: Source) -> list[str]:
    package = source.name if source.folder else source.name.rpartition(".")[0]
    try:
        return list(imports_in(source.compiled(), package))
    except (SyntaxError, ValueError):
        return []  # It is an error only if it is ever imported.


def _top_level(name: str, installed_too: bool) -> Path | None:
    try:
        spec = None if name in ("__main__", "mechaudit") else importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    place = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
    python = place.endswith(".py") if spec.origin else os.path.isdir(place)
    return Path(place).absolute() if python and (installed_too or is_own(place)) else None


def _inside(package: Source | None, name: str) -> Path | None:
    if package is None or package.folder is None:
        return None
    plain = Path(package.folder, name)
    for path in (plain / "__init__.py", plain.with_name(f"{name}.py")):
        if path.is_file():
            return path
    return plain if plain.is_dir() else None


class Importer:
    """Imports from text, ahead of whatever this machine's files say."""

    def __init__(self) -> None:
        self._sources: dict[str, Source] = {}

    def add(self, sources: Iterable[Source]) -> None:
        for source in sources:
            other = self._sources.setdefault(source.name, source)
            if other.text != source.text:
                raise InputError(
                    f"{other.path} and {source.path} are both imported as {source.name}: rename one"
                )
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        source = self._sources.get(name)
        if source is None:
            return None
        spec = ModuleSpec(name, _Loader(source), origin=source.path)
        spec.has_location = True
        spec.submodule_search_locations = [source.folder] if source.folder else None
        return spec


class _Loader(SourceFileLoader):
    """Data files beside the module are still found, on a machine that has them."""

    def __init__(self, source: Source) -> None:
        super().__init__(source.name, source.path)
        self._source = source

    def get_code(self, fullname: str) -> CodeType:
        return self._source.compiled()

    def get_source(self, fullname: str) -> str:
        return importlib.util.decode_source(self._source.text)
