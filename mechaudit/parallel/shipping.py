"""Getting a mechanism to a process that shares no files with this one.

| what it is | what travels |
|---|---|
| a catalogue entry | its name |
| `file.py:function`, `module:function` | the text of that module and of the user's others |
| a function in a script, a notebook or a test | the function and all that it refers to, by value |
"""

import contextlib
import copy
import functools
import importlib
import inspect
import io
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from mechaudit.mechanisms import entry_of, resolve
from mechaudit.model.errors import InputError
from mechaudit.parallel.fingerprint import digest
from mechaudit.parallel.sources import (
    Importer,
    Source,
    gather,
    read_source,
)
from mechaudit.usercode.loading import split_reference
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.origins import codes_in, imports_in, is_own, own_modules

# How `load_mechanism` begins the names of the modules that it makes of files.
FILE_MODULE = "_mechaudit_rule_"
_IMPORTER = Importer()
_REGISTERING = threading.Lock()
_opened: dict[str, Any] = {}


@dataclass(frozen=True)
class Parcel:
    """A mechanism or a parameter, ready to travel. It is one of three things.

    Attributes:
        reference: what reports call it.
        sources: the user's modules that it needs.
        pickled: the object by value; or else
        home: its module and its name there; or else it is the catalogue's `reference`.
    """

    reference: str
    sources: tuple[Source, ...] = ()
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


def pack(mechanism: Mechanism) -> Parcel:
    """The mechanism as it is in this process, even if its file has been edited since."""
    entry = entry_of(mechanism)
    if entry is not None and entry.name == mechanism.reference:
        return Parcel(entry.name)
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


def pack_reference(reference: str) -> tuple[Parcel, Mechanism]:
    """Load `file.py:function` or `module:function` in a process that holds no other user's code."""
    mechanism = resolve(reference)
    file, module, _ = split_reference(reference)
    if file is None and module.partition(".")[0] == "mechaudit":
        return Parcel(reference), mechanism
    home = sys.modules[module] if file is None else _module_of(file)
    assert home is not None
    return _as_text(mechanism, home, [each.__name__ for each in own_modules()]), mechanism


def pack_params(
    params: Mapping[str, Any],
    annotations: Mapping[str, str],
    packer: Callable[[str], Parcel] = lambda reference: pack(resolve(reference)),
) -> dict[str, Any]:
    """Parameters, with a `Parcel` for each that is code or names a user's mechanism."""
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
        name: each.open() if isinstance(each, Parcel) else each for name, each in packed.items()
    }


def annotations_of(mechanism: Mechanism) -> dict[str, str]:
    return {each.name: str(each.annotation) for each in mechanism.parameters}


def code_of(mechanism: Parcel, params: Mapping[str, Any]) -> str:
    """A digest of all the user's code that a call runs; empty if there is none."""
    codes = [each.code for each in (mechanism, *params.values()) if isinstance(each, Parcel)]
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


def _module_of(file: Path) -> ModuleType | None:
    wanted = str(file.resolve())
    made = (module for name, module in list(sys.modules.items()) if name.startswith(FILE_MODULE))
    return next((module for module in made if module.__file__ == wanted), None)


def home_of(mechanism: Mechanism) -> ModuleType | None:
    """The module that offers the mechanism under its reference. A script is none."""
    file, source, name = split_reference(mechanism.reference)
    function = inspect.unwrap(mechanism.function)
    defining = sys.modules.get(getattr(function, "__module__", ""))
    for module in (_module_of(file) if file else sys.modules.get(source), defining):
        offered = getattr(getattr(module, name, None), "function", None)
        if module and offered is mechanism.function and module.__name__ != "__main__":
            return module
    return None


def is_unedited(module: ModuleType) -> bool:
    """Whether its file still holds the functions that were loaded."""
    try:
        written = list(codes_in(read_source("", Path(str(module.__file__))).compiled()))
    except (InputError, AttributeError, SyntaxError, ValueError):
        return False
    loaded = [
        getattr(inspect.unwrap(each), "__code__", None)
        for each in vars(module).values()
        if isinstance(each, FunctionType | Mechanism)
    ]
    return all(code in written for code in loaded if code and code.co_filename == module.__file__)


def _as_text(mechanism: Mechanism, home: ModuleType, more: Iterable[str] = ()) -> Parcel:
    """A file's module is named by its text, so that moving the folder changes nothing."""
    name = split_reference(mechanism.reference)[2]
    needed = [*more, *_modules_seen_from(home)]
    needed = [each for each in needed if not each.startswith(FILE_MODULE)]
    if not home.__name__.startswith(FILE_MODULE):
        sources = gather([home.__name__, *needed], also=home.__name__.partition(".")[0])
        return Parcel(mechanism.reference, sources, home=(home.__name__, name))
    own = read_source("", Path(str(home.__file__)))
    own = own._replace(name=FILE_MODULE + digest(own.text))
    sources = (own, *gather([*needed, *imports_in(own.compiled(), None)]))
    return Parcel(mechanism.reference, sources, home=(own.name, name))


def _modules_seen_from(module: ModuleType) -> list[str]:
    """These include what it imported by a computed name."""
    names = [
        each.__name__ if isinstance(each, ModuleType) else each.__module__
        for each in vars(module).values()
        if isinstance(each, ModuleType | FunctionType | Mechanism | type)
    ]
    return [name for name in names if isinstance(name, str)]


def by_value(value: object, reference: str) -> Parcel:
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
    return Parcel(reference, gather(imported), stream.getvalue())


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
