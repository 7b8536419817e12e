"""A file as people and spreadsheets save it reads like the clean one."""

import gzip
import io
import unicodedata
import zipfile

import openpyxl
import pytest

from mechaudit import InputError, read_instance
from mechaudit.inputs import files
from mechaudit.inputs.files import read_text

HEADER = "name,choice 1,choice 2\n"
BODY = "Zoë,René,Ann Lee\nRené,Ann Lee,Zoë\nAnn Lee,René,Zoë\n"
CLEAN = HEADER + BODY
EXPECTED = ("Zoë", "René", "Ann Lee"), ((1, 2), (2, 0), (1, 0))

ENCODINGS = [
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "cp1252",
    "mac_roman",
    "cp850",
]
FORMS = {
    **{name: CLEAN.encode(name) for name in ENCODINGS},
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Room survey\n\n" + CLEAN,
    "title with a comma": "Room survey, spring\nExported today,,\n" + CLEAN,
    "title and semicolons": "Room survey, spring\n" + CLEAN.replace(",", ";"),
    "title without a header": "Rooms\n" + BODY,
    "comment": '# from "the form, page 2\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "padding": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " ,\xa0 "),
    "quotes": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "letter case": CLEAN.replace(",René", ",RENÉ").replace(",Ann Lee", ",ann  lee"),
    "decomposed accents": CLEAN.replace(",Zoë", unicodedata.normalize("NFD", ",Zoë")),
    "header again": CLEAN.replace("\nRené", "\n" + HEADER + "René"),
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms(read, form):
    instance = read(FORMS[form])
    assert (instance.names, instance.rankings) == EXPECTED


def test_a_guessed_code_page_is_stated_and_can_be_overruled(read):
    assert "cp1252, which gives 'Zoë', 'René' (--enc" in read(CLEAN.encode("cp1252")).description
    data = "Łucja,Paweł\nPaweł,Łucja".encode("iso8859-2")
    assert read(data, encoding="iso8859-2").names == ("Łucja", "Paweł")


def test_a_cyrillic_code_page(read):
    text = "Анна,Борис,Виктор\nБорис,Анна,Виктор\nВиктор,Борис,Анна"  # noqa: RUF001
    assert read(text.encode("cp1251")).names[2] == "Виктор"


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (CLEAN.encode() + b"\xff", {}, "line 5 is not utf-8"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "line 2 is not utf-8"),
        (CLEAN, {"encoding": "klingon"}, "unknown encoding"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01", {}, "not a text file"),
        (b"\xd0\xcf\x11\xe0 old", {}, "save it as xlsx"),
        (b"PK\x03\x04 broken", {}, "not an xlsx workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "cannot read"),
        (CLEAN, {"layout": "rankz"}, "did you mean 'ranks'"),
        (CLEAN, {"drop_repeat": True}, "did you mean 'drop_repeats'"),
        (CLEAN, {"sheet": "one"}, "--sheet picks from an xlsx workbook"),
    ],
)
def test_refusals(refusal, content, options, words):
    assert words in refusal(content, **options)


def test_paths_that_are_no_files(tmp_path):
    with pytest.raises(InputError, match="there is no file"):
        read_text(tmp_path / "missing.csv")
    with pytest.raises(InputError, match="cannot read"):
        read_instance(tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_limit_on_bytes(monkeypatch, refusal, pack):
    monkeypatch.setattr(files, "MAX_BYTES", 1000)
    assert "larger than the limit of 1,000 bytes" in refusal(pack(b"a,b\n" * 300))


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


CELLS = [line.split(",") for line in CLEAN.splitlines()]


def test_a_workbook_with_a_cover_sheet_and_a_title(read):
    rows = [["Room survey"], [], *([None, *row] for row in CELLS)]
    instance = read(workbook(about=[["Read me"]], answers=rows), name="book.xlsx")
    assert (instance.names, instance.rankings) == EXPECTED
    assert "sheet 'answers'" in instance.description


def test_numbers_in_a_workbook_are_read_as_shown(read):
    instance = read(workbook(w=[[1, 2, 0.1 + 0.2], [1, 3.0, 0.3], [2, 3, 1], [3, 4, 2]]))
    assert (instance.names, instance.weights[0]) == (tuple("1234"), (0, 0.3, 0.3, 0))


def test_one_of_several_sheets(read, refusal, save):
    book = workbook(kids=[["a", "x"], ["b", "x"]], clubs=[["club", "choice 1"], ["x", "b"]])
    assert "several sheets ('kids', 'clubs'); choose one with --sheet" in refusal(book)
    right = f"{save(book, 'book.xlsx')}#clubs"
    assert read(book, "two-sided", sheet="kids", right=right).rankings == ((2,), (2,), (1,))


def test_a_formula_without_a_result_is_no_blank(refusal):
    assert "formula in C2" in refusal(workbook(s=[CELLS[0], ["Zoë", "René", "=A4"], *CELLS[2:]]))


def test_a_workbook_that_declares_a_huge_size(refusal):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("xl/workbook.xml", "x")
        archive.filelist[0].file_size = 2**31 - 1
    assert "unpacks to more than the limit" in refusal(stream.getvalue())
