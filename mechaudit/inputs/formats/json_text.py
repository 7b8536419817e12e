"""JSON as instances need it: exact decimals, no key twice, and bounded nesting."""

import json
import json.scanner
import re
from typing import Any

from mechaudit.inputs.limits import MAX_NESTING
from mechaudit.inputs.roster import shown
from mechaudit.inputs.weights import parse_number
from mechaudit.model.errors import InputError

_LARGE = 1 << 22
_NESTED = re.compile(r"\s*[\[{]")


def looks_like_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text[:4000]))


def parse_json(text: str) -> Any:
    """The value in `text`."""
    try:
        value = _decoder(len(text) > _LARGE).decode(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place} is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise _too_deep() from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None
    _require_shallow(value)
    return value


def _decoder(share_names: bool) -> json.JSONDecoder:
    """A decoder. Sharing equal names list by list takes an eighth of the memory for rankings."""
    decoder: Any = json.JSONDecoder(parse_float=_decimal, object_pairs_hook=_object)
    whole, by_item = decoder.scan_once, decoder.parse_array
    shared: dict[Any, Any] = {}

    def array(at: tuple[str, int], scan: Any) -> Any:
        text, start = at
        if _NESTED.match(text, start):
            return by_item(at, scan)
        try:
            items, end = whole(text, start - 1)
        except StopIteration as stop:
            raise json.JSONDecodeError("Expecting value", text, stop.value) from None
        if set(map(type, items)) <= {str, int}:
            items = list(map(shared.setdefault, items, items))
        return items, end

    if share_names:
        decoder.parse_array = array
        decoder.scan_once = json.scanner.py_make_scanner(decoder)  # type: ignore[attr-defined]
    return decoder  # type: ignore[no-any-return]


def _decimal(text: str) -> Any:
    """A float if it prints as this value, else a fraction; text that is out of range stays."""
    value = float(text)
    if (len(text) <= 15 or repr(value) == text) and "e" not in text and "E" not in text:
        return value
    try:
        return parse_number(text)
    except ValueError:
        return text


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {shown(key)} appears twice; keep one")
        found[key] = value
    return found


def _require_shallow(value: Any) -> None:
    level = [value] if isinstance(value, list | dict) else []
    for _ in range(MAX_NESTING):
        inside = (each.values() if isinstance(each, dict) else each for each in level)
        nested = (items for items in inside if not {list, dict}.isdisjoint(map(type, items)))
        level = [item for items in nested for item in items if isinstance(item, list | dict)]
    if level:
        raise _too_deep()


def _too_deep() -> InputError:
    return InputError(f"it is nested more deeply than the limit of {MAX_NESTING} levels")
