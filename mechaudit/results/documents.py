"""Stored documents: reading them back, and what their envelope says."""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mechaudit.inputs.files import read_text
from mechaudit.model.errors import InputError, InvalidOutcomeError
from mechaudit.model.version import FORMAT


def read_json(path: str | os.PathLike[str]) -> Any:
    """The JSON value in a file."""
    text = read_text(Path(path))
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None


def check_format(document: Any, source: object) -> dict[str, Any]:
    """`document`, if it is one that this release can read."""
    if not isinstance(document, dict) or "format" not in document:
        raise InputError(f'{source} is not a saved mechaudit result: it has no "format"')
    number = document["format"]
    if type(number) is not int or not 1 <= number <= FORMAT:
        raise InputError(
            f"{source} has format {number!r}, and this release reads up to {FORMAT}: "
            "upgrade mechaudit"
        )
    return document


def kind_of(document: Mapping[str, Any]) -> str | None:
    """The "kind" entry. Early files have none, and are known by their other entries."""
    if "kind" in document:
        return str(document["kind"])
    if "ratio" in document and "mechanism" in document:
        return "ratio"
    if "verdict" in document:
        return "error" if document["verdict"] == "error" else "check"
    return "claim" if "statement" in document and "result" in document else None


@contextlib.contextmanager
def damage_reported(source: object, missing: str = "damaged") -> Iterator[None]:
    """What a wrong entry causes, as an `InputError`. A source without an entry "is `missing`"."""
    try:
        yield
    except KeyError as error:
        raise InputError(f"{source} is {missing}: it has no {error}") from None
    except InputError as error:
        named = str(error).startswith(f"{source} ")
        raise InputError(str(error) if named else f"{source}: {error}") from None
    except _DAMAGE as error:
        raise InputError(f"{source} is damaged: {error}") from None


_DAMAGE = (ArithmeticError, AttributeError, IndexError, InvalidOutcomeError, TypeError, ValueError)
