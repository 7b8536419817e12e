r"""The one place that opens files: bytes and text in, whole files out.

A file is read once, so it may be a pipe. It is unpacked if it is gzipped, and refused as soon as it
passes `MAX_BYTES`. Its encoding is the first of these that applies:

1. the one that the user named;
2. the one that a byte-order mark shows, or the zero bytes of UTF-16;
3. UTF-8, if the bytes are valid in it;
4. a legacy code page. This alone is a guess, so `decode` returns its name for the user to see.

>>> decode(b"Zo\xeb,Bees\r\n")
('Zoë,Bees\n', 'cp1252')

A file is written under a temporary name beside its destination, and then renamed. A crash or a full
disk therefore leaves the old file whole.
"""

import codecs
import contextlib
import gzip
import json
import os
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from mechaudit.model.errors import InputError

# --------------------------------------------------------------------------------------------------
# Reading


MAX_BYTES = 1 << 30


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def split_sheet(path: str) -> tuple[str, str | None]:
    """The file and the sheet in "book.xlsx#name". A file whose name has a "#" comes first."""
    file, _, sheet = path.rpartition("#")
    return (file, sheet) if os.path.isfile(file) and not os.path.exists(path) else (path, None)


@contextlib.contextmanager
def errors_from(path: object) -> Iterator[None]:
    """Put the file's name before the message of any `InputError` in the block.

    Blocks may nest: an error keeps the name of the innermost, which is the file that is at fault.
    """
    try:
        yield
    except InputError as error:
        if getattr(error, "file", None) is None:
            error.args = (f"{path}: {error}",)
            error.file = path  # type: ignore[attr-defined]
        raise


# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850")
_OTHER_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950")
_SAMPLE = 1 << 16


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    r"""The text of a file, perhaps gzipped, with "\n" line ends and no byte-order mark."""
    data = read_bytes(path)
    with errors_from(path):
        return decode(data, encoding)[0]


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The bytes of a file or pipe, unpacked if gzipped, and never more than `MAX_BYTES`."""
    file = Path(os.path.expanduser(path))
    try:
        if file.stat().st_size > MAX_BYTES:
            raise _too_large(path)
        with file.open("rb") as stream:
            packed = stream.peek(2)[:2] == b"\x1f\x8b"
            return _bounded(gzip.GzipFile(fileobj=stream) if packed else stream, path)
    except FileNotFoundError:
        raise InputError(f"there is no file {path}") from None
    except InputError:
        raise
    except (OSError, EOFError, ValueError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {reason}") from None


def _bounded(stream: IO[bytes] | gzip.GzipFile, path: object) -> bytes:
    """A stream's bytes. They are counted as they come, since a pipe or a gzip has no known size."""
    chunks, size = [], 0
    while chunk := stream.read(1 << 24):
        size += len(chunk)
        if size > MAX_BYTES:
            raise _too_large(path)
        chunks.append(chunk)
    return b"".join(chunks)


def _too_large(path: object) -> InputError:
    return InputError(f"{path} is larger than the limit of {MAX_BYTES:,} bytes")


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page if one had to be guessed, so that the caller can say so.

    >>> decode("Zoë".encode("utf-16")), decode("Zoë".encode("cp1252"))
    (('Zoë', None), ('Zoë', 'cp1252'))
    """
    encoding, guessed = encoding or _marked(data), None
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        if encoding or _has_utf8(data):
            line = data.count(b"\n", 0, start) + 1
            raise InputError(
                f"line {line} is not {encoding or 'utf-8'} text; save the file as UTF-8, "
                "or name its encoding with --encoding"
            ) from None
        text, guessed = _legacy(data, start)
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("this is not a text file; save it as CSV or xlsx")
    if "\r" in text:
        text = re.sub("\r+\n?" if "\r\r\n" in text else "\r\n?", "\n", text)
    return text.replace("\ufeff", ""), guessed


def _marked(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 16 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _has_utf8(data: bytes) -> bool:
    """Whether most of what is not ASCII is UTF-8, so that a code page would garble it."""
    text = data[:_SAMPLE].decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(re.findall("[^\0-\x7f]", text)) - broken > broken


def _legacy(data: bytes, start: int) -> tuple[str, str]:
    """Text in a code page: the Latin one that spells words best, or else a detector's choice."""
    sample = data[max(0, start - 100) : start + _SAMPLE]
    high = sum(byte > 127 for byte in sample)
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    pages = sorted(_LATIN_PAGES, key=lambda page: _oddities(sample.decode(page, "replace")))
    if 2 * in_runs > high:
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
        found = from_bytes(words, cp_isolation=[*_OTHER_PAGES])
        pages = [match.encoding for match in found] + pages
    for page in pages:
        try:
            return data.decode(page), page
        except UnicodeError:
            continue
    raise InputError("cannot tell the encoding; name it with --encoding")


def _oddities(text: str) -> int:
    """How many characters beyond ASCII would be out of place in a word."""
    count = 0
    for found in re.finditer("[^\0-\x7f]", text):
        char, before = found[0], text[found.start() - 1 : found.start()]
        if char.isalpha():
            count += char.isupper() and before.islower()
        else:
            count += char not in "\xa0’‘“”–—€£°"  # noqa: RUF001
    return count


# --------------------------------------------------------------------------------------------------
# Writing


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a hopeless destination before the work that would fill it. Nothing is left there."""
    try:
        _require_permitted(Path(path))
        if not os.path.exists(path) or os.path.isfile(path):  # Permissions do not tell all.
            folder = next(filter(Path.exists, Path(os.path.realpath(path)).parents))
            probe = folder / f".{os.urandom(4).hex()}.tmp"
            probe.touch()
            probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _require_permitted(target: Path) -> None:
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    existing = next(folder for folder in target.absolute().parents if folder.exists())
    if not existing.is_dir():
        raise InputError(f"cannot write {target}: {existing} is not a folder")
    if not os.access(target if target.exists() else existing, os.W_OK):
        raise InputError(f"cannot write {target}: permission denied")


def require_no_input(target: str | os.PathLike[str], sources: Iterable[object], flag: str) -> None:
    """A result must not replace an input: a file, a `file#sheet` or a `file.py:function`."""
    if not os.path.isfile(target):
        return
    for source in map(str, filter(is_path, sources)):
        for file in (source, source.rpartition("#")[0], source.rpartition(":")[0]):
            if os.path.isfile(file) and os.path.samefile(target, file):
                raise InputError(f"{flag} would overwrite the input {file}: choose another file")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_bytes(path: str | os.PathLike[str], content: bytes) -> None:
    """Write a whole file or leave the old one, whatever happens. Missing folders are made."""
    try:
        _require_permitted(Path(path))
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(content)  # A pipe or a device is not replaced.
        else:
            _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _replace(target: Path, content: bytes) -> None:
    """Write a temporary file to disk, then rename it over `target` in one step."""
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
