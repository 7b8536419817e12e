"""A mechanism's parameters: from text, against its signature, and into JSON."""

import inspect
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NewType

from mechaudit.inputs.instance import find_agent
from mechaudit.model.errors import FOR_PARAMETER, InputError, unknown
from mechaudit.model.market import Market, labels_of
from mechaudit.usercode.faults import PLAIN_FORMS

# Annotate a parameter with this, and callers may list agents by name; the function gets indices.
AgentOrder = NewType("AgentOrder", tuple[int, ...])

_NUMBER = re.compile(r"[+-]?(\d+/0*[1-9]\d*|(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?)")
_WORDS = {"true": True, "false": False, "none": None, "null": None}


def parse_value(text: str) -> Any:
    """What `-p name=text` means. Decimals are exact.

    >>> [parse_value(text) for text in ("3", "0.75", "true", "2,0,1", "ann")]
    [3, Fraction(3, 4), True, [2, 0, 1], 'ann']
    """
    text = text.strip()
    if _NUMBER.fullmatch(text):
        number = Fraction(text)
        return int(number) if number.denominator == 1 else number
    if text[:1] in ("[", "{", '"'):
        try:
            return json.loads(text)
        except ValueError as error:
            raise InputError(f"{text!r} starts like JSON but is not: {error}") from None
    if "," in text:
        return [parse_value(part) for part in text.split(",") if part.strip()]
    return _WORDS.get(text.lower(), text)


def bind(
    given: Mapping[str, Any],
    signature: Iterable[inspect.Parameter],
    names: Sequence[str],
    market: Market,
) -> dict[str, Any]:
    """`given`, checked against the signature and converted as its annotations ask."""
    accepted = {each.name: each for each in signature if each.kind is not each.VAR_POSITIONAL}
    named = {name: each for name, each in accepted.items() if each.kind is not each.VAR_KEYWORD}
    for name in given:
        if name not in named and len(named) == len(accepted):
            with _explained(name):
                raise unknown("parameter", name, named)
    for name, parameter in named.items():
        if parameter.default is parameter.empty and name not in given:
            if name == "rng":
                raise InputError(f"nothing supplies the mechanism's rng: {PLAIN_FORMS}")
            flag = "--k K" if name == "k" else f"-p {name}=VALUE"
            raise InputError(f"the mechanism needs the parameter {name}: pass {flag}")
    bound = dict(given)
    for name in filter(named.__contains__, given):
        with _explained(name):
            bound[name] = _convert(given[name], str(named[name].annotation), names, market)
    return bound


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if name != "priority":
            raise
        raise InputError(f"{error} ({FOR_PARAMETER})") from None


def is_agent_order(parameter: inspect.Parameter) -> bool:
    return "AgentOrder" in re.findall(r"\w+", str(parameter.annotation))


def _convert(value: Any, annotation: str, names: Sequence[str], market: Market) -> Any:
    words = set(re.findall(r"\w+", annotation)) - {"class", "None", "typing", "Optional"}
    if "AgentOrder" in words and value is not None:
        return _agents(value if isinstance(value, list | tuple | range) else [value], names, market)
    if words == {"float"} and isinstance(value, Fraction):
        return float(value)
    if words == {"str"} and isinstance(value, int | Fraction):
        return str(value)
    return value


def _agents(listed: Sequence[Any], names: Sequence[str], market: Market) -> tuple[int, ...]:
    """Entries are names if all of them can be, and otherwise integers are indices."""
    index = {name: agent for agent, name in enumerate(names)}
    if len(index) == len(names) and all(str(each) in index for each in listed):
        return tuple(index[str(each)] for each in listed)
    labels = labels_of(market, names)
    return tuple(x if isinstance(x, int) else find_agent(names, x, labels) for x in listed)


def params_to_json(params: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters as JSON values: a fraction becomes "3/4", and a mechanism its reference."""
    return {name: _to_json(value) for name, value in params.items()}


def _to_json(value: Any) -> Any:
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Fraction):
        return int(value) if value.denominator == 1 else str(value)
    if isinstance(value, list | tuple | range):
        return [_to_json(each) for each in value]
    if isinstance(value, Mapping):
        return {str(key): _to_json(each) for key, each in value.items()}
    if hasattr(value, "tolist"):
        return _to_json(value.tolist())
    return getattr(value, "reference", None) or repr(value)


def params_from_json(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `params_to_json`, as far as JSON allows."""
    return {name: _from_json(value) for name, value in stored.items()}


def _from_json(value: Any) -> Any:
    if isinstance(value, list):
        return [_from_json(each) for each in value]
    if isinstance(value, str) and "/" in value and _NUMBER.fullmatch(value):
        return Fraction(value)
    return value
