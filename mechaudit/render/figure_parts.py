"""The heading and the legend of a witness's figure."""

from collections.abc import Iterable, Iterator

from mechaudit.render.labels import BOLD, clip, text_width
from mechaudit.render.markup import Markup
from mechaudit.render.scene import Stage
from mechaudit.render.shapes import FAINT, MUTED, PAPER, box, label, moved, stroke, through

MARGIN = 20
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


def sample(colour: str, width: float, start: float = 0, length: float = 22) -> Markup:
    return stroke(through((start, 0), (start + length, 0)), colour, width)


def outline_key(scene: Stage) -> Key:
    return [box(-1, -7, 25, 14, PAPER, rx=7, stroke=FAINT)], scene.outline
