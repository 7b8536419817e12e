"""Writing files so that nothing is lost."""

import json
import os
from pathlib import Path
from typing import Any

from mechaudit.model.errors import InputError


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a hopeless destination before the work that would fill it."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    existing = next(folder for folder in target.absolute().parents if folder.exists())
    if not existing.is_dir():
        raise InputError(f"cannot write {target}: {existing} is not a folder")
    if not os.access(target if target.exists() else existing, os.W_OK):
        raise InputError(f"cannot write {target}: permission denied")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write a whole file or leave the old one, whatever happens. Missing folders are made."""
    content = text.encode("utf-8", "backslashreplace")
    try:
        require_writable(path)
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(content)  # A pipe or a device is not replaced.
        else:
            _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _replace(target: Path, content: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.tmp")
    try:
        with draft.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: str | os.PathLike[str], document: Any) -> None:
    """Write a JSON document that people can read too."""
    write_text(path, _layout(document, "") + "\n")


def _layout(value: Any, indent: str) -> str:
    """JSON with one key a line, but short values and flat lists kept on theirs."""
    flat, inner = json.dumps(value), indent + "  "
    if len(flat) <= 80:
        return flat
    if isinstance(value, dict):
        lines = [f"{inner}{json.dumps(str(k))}: {_layout(v, inner)}" for k, v in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list | tuple) and isinstance(value[0], dict | list | tuple):
        return "[\n" + ",\n".join(inner + _layout(v, inner) for v in value) + f"\n{indent}]"
    return flat
