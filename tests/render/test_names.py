"""Names from users' files stay text."""

import re

import pytest

import mechaudit
from mechaudit.render.blocks import aligned
from mechaudit.render.labels import columns, terminal_names
from tests.render.helpers import parse, ratio, saved, text_of

MARKUP = ['<script>x("a")</script>', "' onload='x' \"&amp;", "</title><img src=x>]]>", "<!--"]
TEX = [r"\input{x}", "$a_b^c$ 5% #&~", "[x]*--``<|>", r"}\\{^^M"]
CONTROL = ["a\x00b", "line\nbreak\x1b[2J", "\u202eevil\u2069", "\ud800\uffff"]
ELEMENTS = {"script", "img"}


def pages(names):
    """Each place that a name can reach."""
    text = " ".join(names)
    check = saved("matching", agents=names, mechanism=text, scope=text, params={text: text})
    check["notes"] = [text]
    measured = ratio() | {"agents": names, "mechanism": text, "method": text}
    row = {"id": text, "statement": text, "searched": text, "result": "refuted", "ok": False}
    row |= {"expected": text, "seconds": 0, "witness": check}
    failed = {"format": 1, "mechanism": text, "verdict": "error", "error": text}
    return [mechaudit.to_html(each) for each in (check, measured, [row], [check, measured, failed])]


@pytest.mark.parametrize("names", [MARKUP, TEX])
def test_markup_in_names_is_text_in_pages_and_figures(names):
    for markup in [*pages(names), mechaudit.to_svg(saved("matching", agents=names))]:
        root = parse(markup)
        assert all(name in text_of(root) for name in names)
        assert not ELEMENTS & {each.tag for each in root.iter()}
        assert not any(key.startswith("on") for each in root.iter() for key in each.attrib)
        assert "<script" not in markup


def test_control_characters_are_spelled_out():
    document = saved("matching", agents=CONTROL)
    for text in [*pages(CONTROL), mechaudit.to_svg(document), mechaudit.to_latex(document)]:
        assert not re.search("[\x00\x1b\u202e\ud800\uffff]|\nbreak", text)
        assert "x00b" in text
    assert r"\u202eevil\u2069" in text_of(parse(mechaudit.to_svg(document)))


@pytest.mark.parametrize("names", [MARKUP, TEX, CONTROL])
def test_names_add_no_command_or_special_character_to_a_table(names):
    table = mechaudit.to_latex(saved("matching", agents=names, mechanism=names[1]))
    own = "begin end centering small caption smallskip hline textbf multicolumn succ linewidth "
    own += "raggedright tabularnewline dots char texttt textbackslash textasciicircum "
    own += "textasciitilde textless textgreater textbar"
    assert set(re.findall(r"\\([a-zA-Z]+)", table)) <= set(own.split())
    bare = re.sub(r"~\$\\succ\$|\\.", "", table)
    assert not re.search(r'[%#$_^~<>|"]|--|``|[^{]\[', bare)
    assert bare.count("{") == bare.count("}")
    rows = [line for line in bare.splitlines() if "&" in line]
    assert all(row.count("&") == (1 if "ulticolumn" in row else 2) for row in rows)


def test_other_scripts_are_kept():
    names = ["李小龍", "Αλέξανδρος", "محمد", "שרה"]
    document = saved("matching", agents=names)
    figure, table = mechaudit.to_svg(document), mechaudit.to_latex(document)
    assert all(name in figure and name in table for name in names)
    assert "\u2068محمد\u2069" in figure
    assert table.startswith("% Names outside the Latin script")


LONG = "The Very Long Name of an Academy %s for the Sciences and the Liberal Arts"
ANN, BO, NORTH, SOUTH = "山田太郎", "Zoe\u0308", LONG % "North", LONG % "South"
MARKET = {
    "left": {ANN: [NORTH, SOUTH, "x"], BO: [NORTH, SOUTH, "x"], "cy": [SOUTH, NORTH, "x"]},
    "right": {NORTH: [BO, ANN, "cy"], SOUTH: [ANN, BO, "cy"], "x": [ANN, BO, "cy"]},
}


def test_a_terminal_cuts_long_names_apart_and_json_keeps_them():
    offers = {ANN: NORTH, BO: "x", "cy": SOUTH}
    for result in (
        mechaudit.check("boston", instance=MARKET, agents="left", all=True),
        mechaudit.run("boston", MARKET),
        mechaudit.show(MARKET),
        mechaudit.inspect(MARKET, offers),
    ):
        text = " ".join(str(result).split())
        assert "Academy" not in text
        assert set(re.findall(r"The Very Long ?\.\.\.(\w+)", text)) == {"North", "South"}
        assert NORTH in str(result.to_json())


def test_no_two_names_look_the_same_on_a_terminal():
    names = [NORTH, SOUTH, "山" * 40, "山" * 41]
    names += terminal_names(names).values()  # Someone may be called what another is cut to.
    names += terminal_names([NORTH]).values()
    short = terminal_names(names)
    shown = [short.get(name, name) for name in names]
    assert len(set(shown)) == len(names)
    assert max(map(columns, shown)) <= 32


def test_columns_line_up_after_wide_and_combining_characters():
    rows = [[ANN, "|"], [BO, "|"], ["a\tb", "|"]]
    assert aligned(rows, indent="") == [f"{ANN}  |", f"{BO}       |", r"a\tb      |"]
