"""Getting a mechanism to a process that shares no files with this one.

| what it is | what travels |
|---|---|
| a catalogue entry | its name |
| `file.py:function`, `module:function` | the text of that module and of the user's others |
| a function in a script, a notebook or a test | the function and all that it refers to, by value |

`pack` makes a `PickledRule` in the client, and its `open` gives the mechanism back in a runner.

Invariant: the runner gets the code that the client has loaded, whatever either machine's files now
say. A module travels as text only while its file is unedited; otherwise its functions travel by
value. Installed packages never travel, apart from the one that holds the mechanism.
"""

import contextlib
import copy
import functools
import importlib
import importlib.util
import inspect
import io
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from mechaudit.mechanisms import entry_of, resolve
from mechaudit.model.errors import InputError
from mechaudit.usercode.digests import digest
from mechaudit.usercode.mechanism import (
    FILE_MODULE,
    Mechanism,
    home_of,
    is_unedited,
    module_of_file,
    split_reference,
)
from mechaudit.usercode.origins import SENT_TEXTS, imports_in, is_own, own_modules

# --------------------------------------------------------------------------------------------------
# A user's modules, as text


class ModuleSource(NamedTuple):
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


def _read_module(name: str, path: Path) -> ModuleSource:
    try:
        return ModuleSource(name, str(path), b"" if path.is_dir() else path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def own_sources(names: Iterable[str], also: str = "") -> tuple[ModuleSource, ...]:
    """The user's modules among `names`, and all of theirs that these import.

    The top-level package `also` counts as the user's even if it is installed.
    """
    found: dict[str, ModuleSource | None] = {}
    waiting = list(names)

    def visit(name: str) -> ModuleSource | None:
        if name not in found:
            parent, _, last = name.rpartition(".")
            path = _inside(visit(parent), last) if parent else _top_level(name, name == also)
            found[name] = source = None if path is None else _read_module(name, path)
            if source is not None:
                waiting.extend(_imports_of(source))
        return found[name]

    while waiting:
        visit(waiting.pop())
    return tuple(sorted(source for source in found.values() if source is not None))


def _imports_of(source: ModuleSource) -> list[str]:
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


def _inside(package: ModuleSource | None, name: str) -> Path | None:
    if package is None or package.folder is None:
        return None
    plain = Path(package.folder, name)
    for path in (plain / "__init__.py", plain.with_name(f"{name}.py")):
        if path.is_file():
            return path
    return plain if plain.is_dir() else None


class _TextImporter:
    """Imports from text, ahead of whatever this machine's files say."""

    def __init__(self) -> None:
        self._sources: dict[str, ModuleSource] = {}

    def add(self, sources: Iterable[ModuleSource]) -> None:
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
        spec = ModuleSpec(name, _TextLoader(source), origin=source.path)
        spec.has_location = True
        spec.submodule_search_locations = [source.folder] if source.folder else None
        return spec


class _TextLoader(SourceFileLoader):
    """Data files beside the module are still found, on a machine that has them."""

    def __init__(self, source: ModuleSource) -> None:
        super().__init__(source.name, source.path)
        self._source = source
        SENT_TEXTS[Path(source.path)] = source.text

    def get_code(self, fullname: str) -> CodeType:
        return self._source.compiled()

    def get_source(self, fullname: str) -> str:
        return importlib.util.decode_source(self._source.text)


# --------------------------------------------------------------------------------------------------
# Mechanisms and parameters


_IMPORTER = _TextImporter()
_REGISTERING = threading.Lock()
_opened: dict[str, Any] = {}


@dataclass(frozen=True)
class PickledRule:
    """A mechanism or a parameter, ready to travel. It is one of three things.

    Attributes:
        reference: what reports call it.
        sources: the user's modules that it needs.
        pickled: the object by value; or else
        home: its module and its name there; or else it is the catalogue's `reference`.
    """

    reference: str
    sources: tuple[ModuleSource, ...] = ()
    pickled: bytes = b""
    home: tuple[str, str] | None = None

    @functools.cached_property
    def code(self) -> str:
        """A digest of the user's code in it, which is empty for a catalogue entry.

        It does not depend on where the files are.
        """
        if not self.pickled and self.home is None:
            return ""
        texts = [piece for each in self.sources for piece in (each.name, each.text)]
        return digest(self.pickled, *(self.home or ()), *texts)

    @property
    def file(self) -> str | None:
        """Where the client has its module, if that travels as text."""
        module = self.home and self.home[0]
        return next((source.path for source in self.sources if source.name == module), None)

    def open(self) -> Any:
        """The object itself. This runs the user's code, once in each process."""
        if not self.code:
            return resolve(self.reference)
        if self.code not in _opened:
            _IMPORTER.add(self.sources)
            try:
                _opened[self.code] = self._load()
            except InputError:
                raise
            except (Exception, SystemExit) as error:
                raise InputError(
                    f"a worker cannot load {self.reference}: {type(error).__name__}: {error}"
                ) from error
        found = _opened[self.code]
        if isinstance(found, Mechanism):
            found = copy.copy(found)
            found.reference = self.reference
        return found

    def _load(self) -> Any:
        if self.home is None:
            return pickle.loads(self.pickled)
        module, name = self.home
        if self.file and module.startswith(FILE_MODULE):
            sys.path.append(str(Path(self.file).parent))
        return getattr(importlib.import_module(module), name)


def pack(mechanism: Mechanism) -> PickledRule:
    """The mechanism as it is in this process, even if its file has been edited since."""
    entry = entry_of(mechanism)
    if entry is not None and entry.name == mechanism.reference:
        return PickledRule(entry.name)
    home = home_of(mechanism)
    home = home if home and is_unedited(home) else None
    if home is not None and home.__name__.startswith(FILE_MODULE):
        return _as_text(mechanism, home)
    try:
        return by_value(mechanism, mechanism.reference)
    except InputError:
        if home is None:
            raise
        return _as_text(mechanism, home)


def pack_reference(reference: str) -> tuple[PickledRule, Mechanism]:
    """Load `file.py:function` or `module:function` in a process that holds no other user's code."""
    mechanism = resolve(reference)
    file, module, _ = split_reference(reference)
    if file is None and module.partition(".")[0] == "mechaudit":
        return PickledRule(reference), mechanism
    home = sys.modules[module] if file is None else module_of_file(file)
    assert home is not None
    return _as_text(mechanism, home, [each.__name__ for each in own_modules()]), mechanism


def pack_params(
    params: Mapping[str, Any],
    annotations: Mapping[str, str],
    packer: Callable[[str], PickledRule] = lambda reference: pack(resolve(reference)),
) -> dict[str, Any]:
    """Parameters, with a `PickledRule` for each that is code or names a user's mechanism."""
    packed = dict(params)
    for name, value in params.items():
        if isinstance(value, Mechanism):
            packed[name] = pack(value)
        elif _names_mechanism(value, annotations.get(name, "")):
            packed[name] = packer(value)
        elif not _is_data(value):
            packed[name] = by_value(value, f"the parameter {name}")
    return packed


def open_params(packed: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: each.open() if isinstance(each, PickledRule) else each
        for name, each in packed.items()
    }


def annotations_of(mechanism: Mechanism) -> dict[str, str]:
    return {each.name: str(each.annotation) for each in mechanism.parameters}


def code_of(mechanism: PickledRule, params: Mapping[str, Any]) -> str:
    """A digest of all the user's code that a call runs; empty if there is none."""
    codes = [each.code for each in (mechanism, *params.values()) if isinstance(each, PickledRule)]
    return digest(*codes) if any(codes) else ""


def _names_mechanism(value: object, annotation: str) -> bool:
    if not isinstance(value, str) or ":" not in value:
        return False
    file = split_reference(value)[0]
    return "Mechanism" in annotation or (file is not None and "str" not in annotation)


def _is_data(value: object) -> bool:
    if isinstance(value, dict):
        return all(map(_is_data, value.items()))
    if isinstance(value, list | tuple):
        return type(value) in (list, tuple) and all(map(_is_data, value))
    return value is None or type(value).__name__ in ("bool", "int", "float", "str", "Fraction")


def _as_text(mechanism: Mechanism, home: ModuleType, more: Iterable[str] = ()) -> PickledRule:
    """A file's module is named by its text, so that moving the folder changes nothing."""
    name = split_reference(mechanism.reference)[2]
    needed = [*more, *_modules_seen_from(home)]
    needed = [each for each in needed if not each.startswith(FILE_MODULE)]
    if not home.__name__.startswith(FILE_MODULE):
        sources = own_sources([home.__name__, *needed], also=home.__name__.partition(".")[0])
        return PickledRule(mechanism.reference, sources, home=(home.__name__, name))
    own = _read_module("", Path(str(home.__file__)))
    own = own._replace(name=FILE_MODULE + digest(own.text))
    sources = (own, *own_sources([*needed, *imports_in(own.compiled(), None)]))
    return PickledRule(mechanism.reference, sources, home=(own.name, name))


def _modules_seen_from(module: ModuleType) -> list[str]:
    """These include what it imported by a computed name."""
    names = [
        each.__name__ if isinstance(each, ModuleType) else each.__module__
        for each in vars(module).values()
        if isinstance(each, ModuleType | FunctionType | Mechanism | type)
    ]
    return [name for name in names if isinstance(name, str)]


def by_value(value: object, reference: str) -> PickledRule:
    """Any object, with those of the user's functions, classes and modules that it refers to."""
    import cloudpickle

    imported: list[str] = []

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, each: Any) -> Any:
            if isinstance(each, FunctionType) and _written_by_user(each):
                imported.extend(imports_in(each.__code__, each.__globals__.get("__package__")))
            elif isinstance(each, functools._lru_cache_wrapper) and _written_by_user(each):
                return _cached, (each.__wrapped__, each.cache_parameters())
            return super().reducer_override(each)

    stream = io.BytesIO()
    try:
        with _own_modules_by_value():
            Pickler(stream).dump(value)
    except Exception as error:
        raise InputError(
            f"{reference} cannot be sent to workers ({error}): put it in a file, and name it as "
            "file.py:function"
        ) from None
    return PickledRule(reference, own_sources(imported), stream.getvalue())


@contextlib.contextmanager
def _own_modules_by_value() -> Iterator[None]:
    """cloudpickle has one registry for all threads, which is left as it was found."""
    import cloudpickle

    with _REGISTERING, contextlib.ExitStack() as undo:
        already = cloudpickle.list_registry_pickle_by_value()
        for module in own_modules():
            if module.__name__ not in already:
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _written_by_user(function: Any) -> bool:
    code = getattr(inspect.unwrap(function), "__code__", None)
    return code is not None and not code.co_filename.startswith("<fr") and is_own(code.co_filename)


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)
