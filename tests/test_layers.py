"""Imports run one way, and the public names are the ones that the package lists."""

import ast
import tomllib
from pathlib import Path

import mechaudit

ROOT = Path(__file__).parent.parent
LAYERS = [
    {"model"},
    {"explore"},
    {"mechanisms", "audit", "welfare", "maxmin"},
    {"files", "parallel"},
    {"api"},
    {"claims", "batch", "reports"},
    {"cli"},
]
LEVEL = {package: level for level, layer in enumerate(LAYERS) for package in layer}


def wrong_imports(package, source):
    for node in ast.walk(ast.parse(source)):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        for name in names:
            top, other, *_ = [*name.split("."), ""]
            upward = other in LEVEL and other != package and LEVEL[other] >= LEVEL[package]
            if top == "mechaudit_strategies" or (top == "mechaudit" and upward):
                yield name


def test_imports_run_one_way():
    wrong = {
        str(path.relative_to(ROOT)): names
        for path in (ROOT / "mechaudit").glob("*/*.py")
        if (names := list(wrong_imports(path.parent.name, path.read_text(encoding="utf-8"))))
    }
    assert wrong == {}


def test_a_wrong_import_is_noticed():
    assert list(wrong_imports("audit", "from mechaudit import mechanisms"))
    assert list(wrong_imports("model", "def f():\n    import mechaudit.cli.main"))


def test_every_package_ships():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(ROOT) for path in (ROOT / "mechaudit").rglob("*.py")}
    assert {".".join(folder.parts) for folder in folders} == set(listed) - {"mechaudit_strategies"}


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in mechaudit.__all__:
        assert getattr(mechaudit, name) is not None
        assert f"`{name}" in manual
    assert not hasattr(mechaudit, "no_such_name")
