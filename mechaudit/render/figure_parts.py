"""The heading, the legend and the rankings of a witness's figure."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from mechaudit.model.profile import Rankings
from mechaudit.render.labels import BOLD, clip, text_width
from mechaudit.render.markup import Markup, tag
from mechaudit.render.scene import Stage, ranking_text
from mechaudit.render.shapes import FAINT, INK, MUTED, PAPER, box, label, moved, stroke, through

MARGIN, MOST_IN_PROFILE = 20, 8
_LIST_SIZE, _LIST_STEP, _LIST_GAP = 15, 23, 40
# A sample of what is drawn, and what it means.
Key = tuple[list[Markup], str]


def heading(scene: Stage, headline: str, width: float) -> Iterator[Markup]:
    size = max(15, min(21, width / BOLD / text_width(headline, 1)))
    yield label(MARGIN, 32, clip(headline, width / BOLD + 1, size), size, bold=True)
    yield label(MARGIN, 57, clip(" · ".join(scene.setting()), width, 14), 14, MUTED)


def legend(entries: Iterable[Key]) -> Iterator[Markup]:
    x = 3.0
    for key, text in entries:
        yield moved(x, 0, [*key, label(31, 0, text, 13, MUTED)])
        x += text_width(text, 13) + 54


def legend_width(entries: Iterable[Key]) -> float:
    return sum(text_width(text, 13) + 54 for _, text in entries) - 20


def rankings(title: str, lists: Mapping[str, str], y: float, width: float) -> tuple[Markup, float]:
    """Each name with its list, in as many columns as fit below `y`; and where that ends."""
    if not lists:
        return Markup(), y
    indent = max(BOLD * text_width(name, _LIST_SIZE) for name in lists) + 12
    column = indent + max(text_width(text, _LIST_SIZE) for text in lists.values()) + _LIST_GAP
    rows = math.ceil(len(lists) / max(1, (width + _LIST_GAP) // column))
    y += 30
    parts = [label(MARGIN, y, title, 13, MUTED, bold=True)]
    for place, (name, text) in enumerate(lists.items()):
        x, line = MARGIN + place // rows * column, y + (place % rows + 1) * _LIST_STEP
        parts.append(label(x, line, name, _LIST_SIZE, INK, bold=True))
        parts.append(label(x + indent, line, clip(text, width - indent, _LIST_SIZE), _LIST_SIZE))
    return tag("g", parts, class_="rankings"), y + rows * _LIST_STEP + 4


def sample(colour: str, width: float, start: float = 0, length: float = 22) -> Markup:
    return stroke(through((start, 0), (start + length, 0)), colour, width)


def others_rankings(
    scene: Stage, profile: Rankings, others: Sequence[int], y: float, width: float
) -> tuple[Markup, float]:
    """The reports of those who do not lie, if they are few and short."""
    few = len(others) < MOST_IN_PROFILE and scene.market.size <= 2 * MOST_IN_PROFILE
    labels = scene.labels
    lists = {labels[x]: ranking_text(profile[x], labels, MOST_IN_PROFILE) for x in others if few}
    return rankings("The others report, in both runs", lists, y, width)


def outline_key(scene: Stage) -> Key:
    return [box(-1, -7, 25, 14, PAPER, rx=7, stroke=FAINT)], scene.outline
