"""Noticing an item that is probably a slip of the pen for another."""

from collections import Counter
from itertools import chain

from mechaudit.inputs.instance import Instance
from mechaudit.inputs.roster import fold, shown

_MOST_WARNINGS, _SHORTEST, _LONGEST = 5, 4, 80


def near_misses(instance: Instance) -> list[str]:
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
                (x for x in near if x not in ranking and _is_slip(names[item], names[x])), None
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


def _is_slip(written: str, meant: str) -> bool:
    """Whether one letter of a word was added, dropped, changed, or swapped with the next."""
    a, b = fold(written), fold(meant)
    start = next((i for i, (x, y) in enumerate(zip(a, b)) if x != y), min(len(a), len(b)))  # noqa: B905
    x, y = a[start:], b[start:]
    edited = x[1:] in (y, y[1:]) or x == y[1:] or (x[:2] == y[1::-1] and x[2:] == y[2:])
    in_word = b[start - 1 : start].isalpha() or y[1:2].isalpha()
    return edited and in_word and len(b) >= _SHORTEST
