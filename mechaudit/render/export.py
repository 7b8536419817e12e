"""`report` and its kin: a result as a page, a figure or a table. No mechanism is ever run."""

import os
from collections.abc import Callable
from pathlib import Path

from mechaudit.inputs.files import require_writable, write_text
from mechaudit.model.errors import InputError
from mechaudit.render import page
from mechaudit.render.synthesis_page import as_latex
from mechaudit.render.views import drawing_of, page_of
from mechaudit.results.base import Evidence, damage_reported
from mechaudit.results.batch_lines import RESULTS
from mechaudit.results.loading import ONE_OF_MANY, Saved, load, source_of
from mechaudit.results.report import Report
from mechaudit.results.synthesis import Synthesis

Shown = Saved | Evidence


def report(result: Shown, out: str | os.PathLike[str]) -> Path:
    """Write a result to `out`, and give that path.

    Args:
        result: a file that `--save` wrote, or a batch folder; or what a command's Python twin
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
    title, body = _title_and_body(result)
    return page.fragment(title, body) if fragment else page.document(title or "Witness", body)


def to_svg(result: Shown) -> str:
    """The witness of an audit as an SVG figure."""
    return _witness_as("figure", result) + "\n"


def to_latex(result: Shown) -> str:
    """The witness of an audit as a LaTeX table, or the proof that `synthesize` found."""
    return _witness_as("table", result)


_WRITERS: dict[str, Callable[[Shown], str]] = {
    ".html": to_html,
    ".htm": to_html,
    ".svg": to_svg,
    ".tex": to_latex,
}


def _title_and_body(shown: Shown) -> tuple[str, str]:
    if isinstance(shown, Evidence):
        return "", page.figure(drawing_of(shown).figure(None, shown))
    result = load(shown)
    with damage_reported(source_of(shown)):
        view = page_of(result)
        return view.title(result), view.body(result, alone=True)


def _witness_as(form: str, shown: Shown) -> str:
    """`form` is a method of `views.Drawing`."""
    if isinstance(shown, Evidence):
        return str(getattr(drawing_of(shown), form)(None, shown))
    result = load(shown)
    with damage_reported(source_of(shown)):
        if isinstance(result, Synthesis) and form == "table":
            return as_latex(result)
        if not isinstance(result, Report):
            many = f" ({ONE_OF_MANY[result.kind]})" if result.kind in ONE_OF_MANY else ""
            raise InputError(
                f"only the witness of one check exports as SVG or LaTeX; write this to .html{many}"
            )
        if result.witness is None:
            raise InputError(
                f"there is no witness to export: the verdict is {result.verdict}; use .html"
            )
        return str(getattr(drawing_of(result.witness), form)(result, result.witness))
