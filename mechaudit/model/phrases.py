"""Counts and long lists, as messages spell them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

# Joins words with a separator, and shows at most so many.
Cut = Callable[[Sequence[str], str, int], str]


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 row" and "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest as it is."""
    return text[:1].upper() + text[1:]


def some(words: Sequence[str], separator: str, most: int = 12) -> str:
    """The first few words, and how many there are if that is not all."""
    rest = f"{separator}... ({len(words)} entries)" if len(words) > most else ""
    return separator.join(words[:most]) + rest


def spelled_out(text: str) -> str:
    r"""The text with each control character as its escape, such as \n or \x1b."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", lambda char: repr(char[0])[1:-1], text)


@dataclass(frozen=True)
class Wording:
    """How a medium spells an outcome. `compact` sorts its groups and shares the room among them."""

    cut: Cut = some
    dash: str = " - "
    compact: bool = False


TERMINAL = Wording()
