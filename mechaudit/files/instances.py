"""`read_instance`: an instance from a file or from Python data."""

import csv
import json
import os
from dataclasses import replace
from typing import Any

from mechaudit.files.text import read_text
from mechaudit.model.instance import Instance
from mechaudit.model.named import as_instance


def read_instance(
    source: Any,
    problem: str = "matching",
    *,
    incomplete: bool = False,
    capacities: Any = None,
    **options: Any,
) -> Instance:
    """The instance in JSON rankings, in a CSV file with a header, or in Python data."""
    data = source
    if isinstance(source, str | os.PathLike):
        text = read_text(source, options.get("encoding"))
        if text.lstrip().startswith(("{", "[")):
            data = json.loads(text)
        else:
            data = {row[0]: row[1:] for row in list(csv.reader(text.splitlines()))[1:] if row}
    instance = as_instance(data, problem, incomplete=incomplete, capacities=capacities)
    return replace(instance, description=f"read {len(instance.names)} agents")
