"""`mechaudit report`, and what it refuses."""

import json
import random

import pytest

import mechaudit
from tests.render.helpers import audit, ratio, saved


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    audit("matching").save("lie.json")
    audit("proved").save("proof.json")
    return tmp_path


@pytest.mark.parametrize(
    ("out", "start"),
    [("new/a.html", "<!doctype html>"), ("a.SVG", "<svg xmlns="), ("a.tex", r"\begin{table}")],
)
def test_the_ending_chooses_the_form(cli, folder, out, start):
    ran = cli("report", "lie.json", "--out", out, "--json")
    written = (folder / out).read_text(encoding="utf-8")
    assert ran.code == 0
    assert (folder / ran.json["out"]).samefile(out)
    assert written.startswith(start)
    assert mechaudit.report(audit("matching"), out).read_text(encoding="utf-8") == written


def test_the_mechanism_is_not_run(cli, folder):
    (folder / "rule.py").write_text("open('ran', 'w')")
    for document in (saved("matching"), ratio()):
        (folder / "x.json").write_text(json.dumps(document | {"mechanism": "rule.py:f"}))
        assert cli("report", "x.json", "--out", "a.html").out == "wrote a.html\n"
    assert not (folder / "ran").exists()


@pytest.mark.parametrize(
    ("path", "out", "message"),
    [
        ("lie.json", "a.pdf", "end it in .html, .svg or .tex"),
        ("lie.json", "lie.json", "end it in"),
        ("proof.json", "a.svg", "no witness to export: the verdict is proved"),
        ("missing.json", "a.html", "missing.json"),
        (".", "a.html", "holds no batch"),
    ],
)
def test_bad_usage(cli, folder, path, out, message):
    ran = cli("report", path, "--out", out)
    assert ran.code == 2
    assert message in ran.err
    assert sorted(each.name for each in folder.iterdir()) == ["lie.json", "proof.json"]


def test_the_input_is_never_overwritten(cli, folder):
    audit("matching").save("saved.html")
    assert "overwrite" in cli("report", "saved.html", "--out", "saved.html").err
    assert mechaudit.load_report("saved.html") == audit("matching")


def test_only_the_witness_of_a_check_is_exported():
    with pytest.raises(mechaudit.InputError, match="witness of one check"):
        mechaudit.to_svg(ratio())


def _stranger_in_outcome():
    document = saved("matching")
    document["witness"]["lying"]["outcome"] = [[0, 9]]
    return document


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: [], "is not a saved check"),
        (lambda: {"format": 1}, "is not a saved check"),
        (lambda: saved("proved", format=99), "upgrade"),
        (lambda: saved("matching", verdict="proved"), "proved, but there is a witness"),
        (lambda: saved("proved", verdict="manipulable"), "there is no witness"),
        (lambda: ratio() | {"ratio": "nan"}, "damaged"),
        (_stranger_in_outcome, "9 is not an agent"),
    ],
)
def test_a_bad_file_is_named_and_the_old_page_stays(cli, folder, content, message):
    (folder / "x.json").write_text(json.dumps(content()))
    (folder / "a.html").write_text("old")
    ran = cli("report", "x.json", "--out", "a.html")
    assert ran.code == 2
    assert message in ran.err
    assert "x.json" in ran.err
    assert (folder / "a.html").read_text() == "old"


def test_random_damage_gives_a_page_or_an_input_error():
    rng, refused = random.Random(0), 0
    for _ in range(200):
        document = rng.choice([lambda: saved("matching"), lambda: saved("one-sided"), ratio])()
        holder, key = document, rng.choice([*document, *["witness"] * 20])
        while isinstance(inner := holder[key], dict | list) and inner and rng.random() < 0.8:
            holder = inner
            key = rng.choice(list(inner)) if isinstance(inner, dict) else rng.randrange(len(inner))
        holder[key] = rng.choice([None, -1, 99, "x", [], {}, [[]], 0.5, "1/0"])
        try:
            mechaudit.to_html(rng.choice([document, [document]]))
        except mechaudit.InputError:
            refused += 1
    assert 50 < refused < 200
