"""`report` and its kin: a result as a page, a figure or a table. No mechanism is ever run."""

import os
from collections.abc import Callable
from pathlib import Path

from mechaudit.inputs.writing import require_writable, write_text
from mechaudit.model.errors import InputError
from mechaudit.render import page
from mechaudit.render.audit_page import audit_body, audit_title
from mechaudit.render.batch_page import batch_body
from mechaudit.render.claims_page import claims_body
from mechaudit.render.latex import witness_table
from mechaudit.render.markup import Markup
from mechaudit.render.measures import is_ratio
from mechaudit.render.picture import draw_witness
from mechaudit.render.ratio_page import ratio_title
from mechaudit.render.result_page import is_audit, read_audit, result_body
from mechaudit.render.scene import Scene, scene_of
from mechaudit.render.sources import Shown, read_source
from mechaudit.results.batch_lines import RESULTS
from mechaudit.results.report import Report
from mechaudit.results.witness import Witness


def report(result: Shown, out: str | os.PathLike[str]) -> Path:
    """Write a result to `out`, and give that path.

    Args:
        result: a file that `check`, `ratio` or `claims` saved, or a batch folder; or what their
            Python twins return, its JSON value, a `Witness`, or a list of reports.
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
    return _from_scene(result, draw_witness) + "\n"


def to_latex(result: Shown) -> str:
    """The witness of an audit as a LaTeX table."""
    return _from_scene(result, witness_table)


_WRITERS: dict[str, Callable[[Shown], str]] = {
    ".html": to_html,
    ".htm": to_html,
    ".svg": to_svg,
    ".tex": to_latex,
}


def _title_and_body(result: Shown) -> tuple[str, Markup]:
    if isinstance(result, Witness):
        return "", page.figure(draw_witness(scene_of(result)))
    if isinstance(result, Report):
        return audit_title(result), audit_body(result)
    source = read_source(result)
    with source.damage_reported():
        if source.kind == "claims":
            return source.title, claims_body(source.documents)
        if source.kind == "batch":
            return source.title, batch_body(source.documents)
        document = source.documents[0]
        if is_audit(document):
            return _title_and_body(read_audit(document))
        title = ratio_title(document) if is_ratio(document) else source.title
        return title, result_body(document, alone=True)


def _from_scene(result: Shown, export: Callable[[Scene], str]) -> str:
    if isinstance(result, Report | Witness):
        return export(scene_of(result))
    source = read_source(result)
    with source.damage_reported():
        if source.kind != "result" or not is_audit(source.documents[0]):
            raise InputError(
                "only the witness of one check exports as SVG or LaTeX; write this to .html"
            )
        return export(scene_of(read_audit(source.documents[0])))
