"""The one converter between records and JSON. It is driven by the records' annotations.

A *record* is a dataclass or a named tuple. Its document has a key for each field. Tuples become
lists, fractions become text, and reading checks every value against its annotation:

>>> @dataclasses.dataclass
... class Offer(Record):
...     items: tuple[int, ...]
...     price: Fraction
>>> Offer((4, 7), Fraction(1, 3)).to_json()
{'items': [4, 7], 'price': '1/3'}
>>> Offer.from_json({"items": [4, "x"], "price": "1/3"})
Traceback (most recent call last):
ValueError: items: 'x' is not a whole number

A record whose document is not simply its fields has a `_layout`, with a word for each key in order:

| word       | meaning                                                                      |
|------------|------------------------------------------------------------------------------|
| `name`     | a field; or a property, `kind`, `format` or `version`, which is only written |
| `name?`    | left out while it has its default, or is None                                |
| `name!`    | a document must have it, although the field has a default                    |
| `key=name` | stored under another key                                                     |
| `*name`    | its own keys stand among the record's                                        |
| `-name`    | a field that is not stored                                                   |

A field that the layout does not mention comes last, as `name?`. A missing key reads as the field's
default, and unknown keys are ignored. So a new key is just a field with a default: earlier files
still open, and documents that do not use it stay as they were.

Reading raises `KeyError` for a missing key, and `ValueError` for a wrong value, with the keys that
lead to it. It ends with the record's `_validate`, if it has one, for what types cannot say.
Annotations are looked at once for each class, on first use.
"""

import dataclasses
import enum
import inspect
import reprlib
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, partial
from operator import attrgetter, call
from types import NoneType, UnionType
from typing import (
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    Self,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

from mechaudit.model.errors import InputError
from mechaudit.model.version import FORMAT, VERSION

R = TypeVar("R")


class Record:
    """Gives a dataclass its JSON form. Override a method only for what a layout cannot say."""

    _layout: ClassVar[str]

    def to_json(self) -> dict[str, Any]:
        """Its document, of plain JSON values."""
        return write_record(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `to_json`."""
        return read_record(cls, stored)


def write_record(record: Any) -> dict[str, Any]:
    return _writer(record.__class__)(record)


def read_record(cls: type[R], stored: Any, /, **known: Any) -> R:
    """The record in a document. `known` has the fields that the caller has read itself."""
    _expect(stored, (dict, Mapping), "an object")
    for key, name, read, required in _readers(cls):  # type: ignore[arg-type]
        if name in known or not (required or key in stored):
            continue
        try:
            known[name] = read(stored[key] if key else stored)
        except InputError:
            raise
        except (ArithmeticError, TypeError, ValueError) as error:
            raise ValueError(f"{key}: {error}" if key else str(error)) from None
    record = cls(**known)
    if hasattr(record, "_validate"):
        record._validate()
    return record


# --------------------------------------------------------------------------------------------------
# Layouts


class _Form(NamedTuple):
    """How the values of one type are stored."""

    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


class _Entry(NamedTuple):
    """One word of a layout. `key` is empty if its keys stand among the record's."""

    word: str
    key: str
    name: str
    hint: Any


_ENVELOPE = {"format": lambda record: FORMAT, "version": lambda record: VERSION}


def _entries(cls: type) -> Iterator[_Entry]:
    fields, hints = inspect.signature(cls).parameters, get_type_hints(cls)
    words = getattr(cls, "_layout", " ".join(fields)).split()
    mentioned = {name for word in words for name in word.strip("*-?!").split("=")}
    for word in [*words, *(f"{name}?" for name in fields if name not in mentioned)]:
        if word.startswith("-"):
            continue
        key, _, name = word.strip("*?!").partition("=")
        name = name or key
        getter = getattr(getattr(cls, name, None), "fget", None)
        hint = (
            get_type_hints(getter)["return"] if getter else hints[name] if name in fields else Any
        )
        yield _Entry(word, "" if word.startswith("*") else key, name, hint)


@cache
def _writer(cls: type) -> Callable[[Any], dict[str, Any]]:
    fields = inspect.signature(cls).parameters
    steps = [
        (
            key,
            _ENVELOPE.get(name) or attrgetter(name),
            _form_of(hint).write,
            word.endswith("?"),
            getattr(fields.get(name), "default", None),
        )
        for word, key, name, hint in _entries(cls)
    ]

    def write(record: Any) -> dict[str, Any]:
        stored: dict[str, Any] = {}
        for key, get, write_value, optional, default in steps:
            value = get(record)
            if not key:
                stored |= write_value(value)
            elif not (optional and (value is None or value == default)):
                stored[key] = write_value(value)
        return stored

    return write


@cache
def _readers(cls: type) -> list[tuple[str, str, Callable[[Any], Any], bool]]:
    """For each stored field: its key, its name, how it is read, and whether it must be there."""
    fields = inspect.signature(cls).parameters
    required = {name for name, each in fields.items() if each.default is each.empty}
    return [
        (key, name, _form_of(hint).read, name in required or word.endswith("!") or not key)
        for word, key, name, hint in _entries(cls)
        if name in fields
    ]


# --------------------------------------------------------------------------------------------------
# The form of each type


def _same(value: Any) -> Any:
    return value


def _expect(stored: Any, types: Any, wanted: str) -> Any:
    """`stored`, if it is of one of these types. A truth value does not count as a number."""
    if not isinstance(stored, types) or (type(stored) is bool and types is not bool):
        raise ValueError(f"{reprlib.repr(stored)} is not {wanted}")
    return stored


def _read_fraction(stored: Any) -> Fraction:
    try:
        return Fraction(_expect(stored, (str, int, float), "a fraction"))
    except (ArithmeticError, ValueError):
        raise ValueError(f"{reprlib.repr(stored)} is not a fraction") from None


_SCALARS: dict[Any, _Form] = {
    Any: _Form(_same, _same),
    Hashable: _Form(str, _same),
    bool: _Form(bool, lambda stored: _expect(stored, bool, "true or false")),
    int: _Form(int, lambda stored: _expect(stored, int, "a whole number")),
    float: _Form(_same, lambda stored: _expect(stored, (int, float), "a number")),
    str: _Form(str, lambda stored: _expect(stored, str, "text")),
    Fraction: _Form(str, _read_fraction),
}


def _form_of(hint: Any) -> _Form:
    from mechaudit.results.values import FORMS  # Late, since it loads the model.

    origin, arguments = get_origin(hint), get_args(hint)
    if hint in _SCALARS or hint in FORMS:
        return _SCALARS.get(hint) or _Form(*FORMS[hint])
    if origin in (Union, UnionType):
        return _union_form(arguments)
    if origin is Literal:
        return _Form(str, partial(_one_of, {each: each for each in arguments}))
    if origin in (dict, Mapping):
        return _mapping_form(*map(_form_of, arguments))
    if origin is tuple and arguments[-1] is not ...:
        return _fixed_tuple_form(arguments)
    if origin in (tuple, list, Sequence):
        return _sequence_form(arguments[0], tuple if origin is tuple else list)
    if issubclass(hint, enum.Enum):
        return _Form(str, partial(_one_of, {each.value: each for each in hint}))
    if issubclass(hint, Record):
        return _Form(hint.to_json, hint.from_json)
    if dataclasses.is_dataclass(hint) or issubclass(hint, tuple):
        return _Form(_writer(hint), partial(read_record, hint))
    raise TypeError(f"{hint} has no JSON form: add one to results.values.FORMS")


def _one_of(choices: Mapping[str, Any], stored: Any) -> Any:
    if not isinstance(stored, str) or stored not in choices:
        raise ValueError(f"{reprlib.repr(stored)} is none of {', '.join(choices)}")
    return choices[stored]


def _sequence_form(member: Any, container: Callable[[Any], Any]) -> _Form:
    """Names and numbers come by the hundred thousand, so a list of them is taken at once."""
    item, plain = _form_of(member), {member} & {str, int}

    def read(stored: Any) -> Any:
        if plain and type(stored) is list and plain.issuperset(map(type, stored)):
            return container(stored)
        return container(map(item.read, _expect(stored, (list, tuple), "a list")))

    return _Form(list if member is str else lambda values: list(map(item.write, values)), read)


def _fixed_tuple_form(members: tuple[Any, ...]) -> _Form:
    writers, readers = zip(*map(_form_of, members), strict=True)
    each_in_turn = _Form(
        lambda values: list(map(call, writers, values)),
        lambda stored: tuple(map(call, readers, stored)),
    )
    form = _sequence_form(members[0], tuple) if len(set(members)) == 1 else each_in_turn

    def read(stored: Any) -> Any:
        if not isinstance(stored, (list, tuple)) or len(stored) != len(members):
            raise ValueError(f"{reprlib.repr(stored)} does not have {len(members)} entries")
        return form.read(stored)

    return _Form(form.write, read)


def _mapping_form(key: _Form, item: _Form) -> _Form:
    return _Form(
        lambda values: {key.write(name): item.write(each) for name, each in values.items()},
        lambda stored: {x: item.read(y) for x, y in _expect(stored, Mapping, "an object").items()},
    )


def _union_form(members: tuple[Any, ...]) -> _Form:
    """A type or None; records that "kind" tells apart, the first by default; or JSON values."""
    if NoneType in members:
        form = _form_of(Union[tuple(each for each in members if each is not NoneType)])  # noqa: UP007
        return _Form(
            lambda value: None if value is None else form.write(value),
            lambda stored: None if stored is None else form.read(stored),
        )
    if not all(hasattr(each, "kind") for each in members):
        return _SCALARS[Any]
    kinds = {each.kind: each for each in members}

    def read(stored: Any) -> Any:
        kind = _expect(stored, Mapping, "an object").get("kind", members[0].kind)
        if kind not in kinds:
            raise ValueError(f"it is of no known kind: {kind!r}")
        return kinds[kind].from_json(stored)

    return _Form(lambda record: record.to_json(), read)
