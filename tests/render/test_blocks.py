"""A new kind of result needs one function, and printing it loads no code that draws."""

import subprocess
import sys
from dataclasses import dataclass

from mechaudit import render
from mechaudit.render import audit
from mechaudit.render.blocks import (
    Article,
    Badge,
    Facts,
    Figure,
    Folded,
    Headline,
    Items,
    Lines,
    Note,
    Sections,
    Steps,
    TableBlock,
    as_text,
)
from mechaudit.render.latex import as_latex
from mechaudit.render.page import as_html
from mechaudit.results.base import Result


@dataclass
class Count(Result):
    kind = "count"

    name: str


def count_blocks(result):
    yield Headline([Badge("proved"), f": {result.name} is counted."])
    yield Facts({"scope": Lines(["n=2", "n=3"]), "stopped": None})
    yield TableBlock(["agent", "gets"], [[result.name, "North"]])


def test_one_function_serves_every_medium(monkeypatch):
    monkeypatch.setattr(audit, "count_blocks", count_blocks, raising=False)
    shown = render.Presentation("audit", text="count_blocks", page="count_blocks")
    monkeypatch.setitem(render.KINDS, "count", shown)
    result = Count("<A&B>")
    assert str(result).split("\n\n") == [
        "proved: <A&B> is counted.",
        "  scope     n=2\n            n=3",
        "  agent   gets\n  <A&B>   North",
    ]
    title, blocks = render.page_of(result)
    html = as_html(blocks)
    assert title == "Count"
    assert "<tr><td>&lt;A&amp;B&gt;</td><td>North</td></tr>" in html
    assert "<div>n=3</div>" in html
    assert "stopped" not in html
    latex = as_latex(count_blocks(result))
    assert r"\textless{}A\&B\textgreater{} & North \\" in latex
    assert "scope: n=2; n=3." in latex


def test_every_writer_keeps_the_words_of_every_block():
    inner = [Note("one"), Items(["two"]), Steps([(1, "three")]), Folded("more", Note("four"))]
    blocks = [Sections({"Kept": Article("here", "five", inner), "Empty": []})]
    for write in (as_text, as_html, as_latex):
        written = write(blocks)
        assert all(word in written for word in ("Kept", "one", "two", "three", "four", "five"))
        assert "Empty" not in written


def test_only_a_page_draws_a_figure():
    blocks = [Figure("charts", "no_such_chart", ()), Note("told")]
    assert as_text(blocks) == as_latex(blocks) == "told"


def test_printing_loads_no_drawing_code():
    script = (
        "import sys, mechaudit\n"
        "from mechaudit.render import KINDS, function_of\n"
        "for kind in 'compare', 'maxmin', 'claims':\n"
        "    function_of(KINDS[kind].module, KINDS[kind].text)\n"
        "str(mechaudit.check('greedy', n=4, exhaustive=True))\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "mechaudit.render.witness_blocks" in loaded
    drawing = ("page", "markup", "charts", "graph", "witness_figure")
    assert not {f"mechaudit.render.{name}" for name in drawing} & set(loaded)
    assert not {"highspy", "networkx", "numpy"} & set(loaded)
