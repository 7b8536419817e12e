"""Stored documents: reading them back, and checking their format number."""

import json
import os
from pathlib import Path
from typing import Any

from mechaudit.inputs.text import read_text
from mechaudit.model.errors import InputError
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
