"""From a path to text: the one place that opens, unpacks and decodes input."""

import codecs
import gzip
import os
import re
import zlib
from pathlib import Path
from typing import IO

from mechaudit.inputs.limits import MAX_BYTES
from mechaudit.model.errors import InputError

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
    try:
        return decode(data, encoding)[0]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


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
