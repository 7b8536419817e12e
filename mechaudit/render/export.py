"""`report` and its kin: a result as a page, a figure or a table. No mechanism is ever run.

A result other than a `Report` is first stored and loaded again, so a page shows the same whether
it is made at once or from a file. Whatever a damaged file then breaks is an `InputError`.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mechaudit.inputs.files import require_writable, write_text
from mechaudit.model.errors import InputError
from mechaudit.render import page, page_of
from mechaudit.render.latex import as_latex, captioned_table
from mechaudit.render.page import as_html
from mechaudit.render.synthesis import proof_for_paper
from mechaudit.render.witness import WitnessView, view_of
from mechaudit.render.witness_blocks import figure_of, table_for_paper
from mechaudit.render.witness_figure import draw_witness
from mechaudit.results.base import Evidence, Result, damage_reported
from mechaudit.results.batch_lines import RESULTS
from mechaudit.results.loading import ONE_OF_MANY, Saved, load, source_of
from mechaudit.results.report import Report
from mechaudit.results.synthesis import Synthesis

Shown = Saved | Evidence


def report(result: Shown, out: str | os.PathLike[str]) -> Path:
    """Write a result to `out`, and give that path.

    Args:
        result: a file that `--save` wrote, or a batch folder; or what a command's function
            returns, its JSON value, a `Witness`, or a list of reports.
        out: a page if it ends in .html. With .svg or .tex, the witness as a figure or a table.

    Raises:
        InputError: the result is of another kind or damaged, or `out` cannot be written.
    """
    target = Path(out)
    write = _WRITERS.get(target.suffix.lower())
    if write is None:
        raise InputError(f"cannot tell what to write to {target}: end it in .html, .svg or .tex")
    require_writable(target)
    if isinstance(result, str | os.PathLike) and target.exists():
        for source in (Path(result), Path(result, RESULTS)):
            if source.is_file() and target.samefile(source):
                raise InputError(f"--out would overwrite the input {source}: choose another file")
    write_text(target, write(result))
    return target


def to_html(result: Shown, *, fragment: bool = False) -> str:
    """One self-contained page; or with `fragment`, an element to put in a page or a notebook."""
    if isinstance(result, Evidence):
        title, body = "", as_html(figure_of(view_of(None, result)))
    else:
        with _loaded(result) as loaded:
            title, blocks = page_of(loaded)
            body = as_html(blocks)
    return page.fragment(title, body) if fragment else page.document(title or "Witness", body)


def to_svg(result: Shown) -> str:
    """The witness of an audit as an SVG figure."""
    with _loaded(result) as loaded:
        return draw_witness(_witness_in(loaded)) + "\n"


def to_latex(result: Shown) -> str:
    """The witness of an audit as a LaTeX table, or the proof that `synthesize` found."""
    with _loaded(result) as loaded:
        if isinstance(loaded, Synthesis):
            return as_latex(proof_for_paper(loaded)) + "\n"
        return captioned_table(*table_for_paper(_witness_in(loaded)))


_WRITERS: dict[str, Callable[[Shown], str]] = {
    ".html": to_html,
    ".htm": to_html,
    ".svg": to_svg,
    ".tex": to_latex,
}


@contextmanager
def _loaded(shown: Shown) -> Iterator[Result | Evidence]:
    """The result. Damage that comes to light while it is written is blamed on its file."""
    loaded = shown if isinstance(shown, Evidence) else load(shown)
    with damage_reported(source_of(shown)):
        yield loaded


def _witness_in(result: Result | Evidence) -> WitnessView:
    if isinstance(result, Evidence):
        return view_of(None, result)
    if not isinstance(result, Report):
        many = f" ({ONE_OF_MANY[result.kind]})" if result.kind in ONE_OF_MANY else ""
        raise InputError(
            f"only the witness of one check exports as SVG or LaTeX; write this to .html{many}"
        )
    if result.witness is None:
        raise InputError(
            f"there is no witness to export: the verdict is {result.verdict}; use .html"
        )
    return view_of(result, result.witness)
