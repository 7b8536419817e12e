"""Checks of a finished reading against the rest of its evidence.

Validation finds what cannot be right. An input may pass it and still not say what its author meant.
If nothing lists the items, for example, every name in a list is one, and so is a misspelling:

>>> names = ("ann", "bo", "cy", "Tides", "Tidse")
>>> likely_misspellings(Instance(names, ((3,), (3,), (4,), (), ()), left=3))
["warning: only cy names 'Tidse', which may be 'Tides' misspelled"]

The checks here compare one part of the input with another, such as one list with the other lists,
or one side with the other. They work on rankings, so they serve every format, and they never change
the reading. A check returns warnings, which `reading` adds to the description; if the evidence is
strong, it raises an error that says how to go on. Evidence on which columns to read is weighed
earlier, in `tables.roles`.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, islice

from mechaudit.inputs.draft import DraftSide, Roster, fold, shown
from mechaudit.inputs.instance import Instance
from mechaudit.model.errors import InputError
from mechaudit.model.phrases import counted

# --------------------------------------------------------------------------------------------------
# Items that are no items


def refuse_unsplit_lists(side: DraftSide, items: Roster, rankings: Sequence[Sequence[int]]) -> None:
    """Refuse items that are made of one another's words, as "Maps/Bees" and "Bees/Maps" are.

    Real items may share words too, as "North lab" and "South lab" do. So it also takes that nobody
    agrees with anyone on an item, or that each has one choice and the words change places.
    """
    counts = Counter(chain.from_iterable(rankings))
    words = {x: tuple(re.findall(r"[^\W\d_]{2,}", fold(items.name(x)))) for x in counts}
    uses = Counter(chain.from_iterable(map(set, words.values())))
    made = [x for x in counts if len(words[x]) > 1 and all(uses[word] > 1 for word in words[x])]
    kinds = {words[x] for x in made}
    moved = len({*map(frozenset, kinds)}) < len(kinds) and max(map(len, rankings)) == 1
    if moved or (len(kinds) > 1 and 2 * len(made) > len(counts) == counts.total()):
        number = next(i for i, ranking in enumerate(rankings) if made[0] in ranking)
        raise InputError(
            f"{side.who(number)} ranks {shown(items.name(made[0]))}, whose words recur in other "
            "items; if a cell holds a list, say what parts it with --separator, and if these "
            "are whole names, pass --incomplete"
        )


# --------------------------------------------------------------------------------------------------
# Misspelled items


def refuse_likely_typo(side: DraftSide, items: Roster, rankings: Sequence[Sequence[int]]) -> None:
    """Refuse lists that would be full but for a name used once: nothing else would catch it."""
    length = len(rankings[0])
    if len(rankings) < 3 or not 1 < length < len(items) or any(len(r) != length for r in rankings):
        return
    counts = Counter(item for ranking in rankings for item in ranking)
    usual = {item for item, count in counts.items() if 2 * count > len(rankings)}
    if len(usual) == length and all(counts[item] == 1 for item in counts.keys() - usual):
        number = next(i for i, ranking in enumerate(rankings) if set(ranking) != usual)
        odd, missed = min(set(rankings[number]) - usual), min(usual - set(rankings[number]))
        raise InputError(
            f"{side.at(number)}only {side.names[number]} ranks {shown(items.name(odd))}, and "
            f"leaves out {shown(items.name(missed))}; correct the name, or pass --incomplete "
            "if it is right"
        )


_MOST_WARNINGS, _SHORTEST, _LONGEST = 5, 4, 80


def likely_misspellings(instance: Instance) -> list[str]:
    """A warning for each item that one person names, and that is a letter from a popular one.

    Codes that differ in a digit or in a letter on its own, as "Lab 1" and "Lab 2" do, are no slips.
    """
    rankings, names = instance.rankings[: instance.left], instance.names
    counts = Counter(chain.from_iterable(rankings))
    digits = {item: "".join(filter(str.isdigit, names[item])) for item in counts}
    numbers = [{digits[x] for x in counts if (counts[x] == 1) == once} for once in (True, False)]
    confusable = numbers[0] & numbers[1]
    popular: dict[str, int] = {}
    for item, count in counts.most_common():
        if count > 1 and digits[item] in confusable:
            for key in _without_a_letter(names[item]):
                popular.setdefault(key, item)
    warnings = []
    for agent, ranking in enumerate(rankings if popular else ()):
        for item in (each for each in ranking if counts[each] == 1 and digits[each] in confusable):
            near = (popular[key] for key in _without_a_letter(names[item]) if key in popular)
            meant = next(
                (x for x in near if x not in ranking and _is_typo(names[item], names[x])), None
            )
            if meant is not None:
                warnings.append(
                    f"warning: only {names[agent]} names {shown(names[item])}, "
                    f"which may be {shown(names[meant])} misspelled"
                )
    more = len(warnings) - _MOST_WARNINGS
    return warnings[:_MOST_WARNINGS] + [f"and {more:,} more such warnings"] * (more > 0)


def _without_a_letter(name: str) -> list[str]:
    """A name, and what is left of it without each letter. Near names share one of these."""
    text = fold(name)
    if not _SHORTEST - 1 <= sum(map(str.isalpha, text)) <= _LONGEST:
        return []
    return [text, *(text[:i] + text[i + 1 :] for i, char in enumerate(text) if not char.isdigit())]


def _is_typo(written: str, meant: str) -> bool:
    """Whether one letter of a word was added, dropped, changed, or swapped with the next."""
    a, b = fold(written), fold(meant)
    start = next((i for i, (x, y) in enumerate(zip(a, b)) if x != y), min(len(a), len(b)))  # noqa: B905
    x, y = a[start:], b[start:]
    edited = x[1:] in (y, y[1:]) or x == y[1:] or (x[:2] == y[1::-1] and x[2:] == y[2:])
    in_word = b[start - 1 : start].isalpha() or y[1:2].isalpha()
    return edited and in_word and len(b) >= _SHORTEST


def guessed_encoding(text: str, page: str) -> str:
    """A note with a few words as a guessed code page spells them, for the user to check."""
    words = (word[0] for word in re.finditer(r'[^\s,;"]+', text) if not word[0].isascii())
    sample = ", ".join(map(shown, [*dict.fromkeys(islice(words, 50))][:3])) or "only spaces"
    return f"not UTF-8, so read as {page}, which gives {sample} (--encoding changes that)"


# --------------------------------------------------------------------------------------------------
# Two sides that do not fit together


def unreturned_choices(instance: Instance) -> list[str]:
    """A warning if the right side leaves out some who list it, as a file of siblings alone does."""
    if not instance.incomplete:
        return []
    names, left = instance.names, instance.left or 0
    accepted = [set(ranking) for ranking in instance.rankings[left:]]
    futile = (
        (agent, choice)
        for agent, ranking in enumerate(instance.rankings[:left])
        for choice in ranking
        if agent not in accepted[choice - left]
    )
    if (first := next(futile, None)) is None:
        return []
    agent, choice = (names[each] for each in first)
    count = counted(1 + sum(1 for _ in futile), "choice")
    return [
        f"warning: {count} can never be met, as when {agent} lists {choice} and is not on its list"
    ]
