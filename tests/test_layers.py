"""Imports run one way and make no circle, and the public names are those that the package lists."""

import ast
import re
import tomllib
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

import mechaudit

ROOT = Path(__file__).parent.parent
# A package imports only from earlier layers. The top package, which names the public interface of
# all the others, comes last.
LAYERS = [
    {"model", "checker"},
    {"options"},
    {"inputs"},
    {"usercode"},
    {"results", "mechanisms", "maxmin"},
    {"engine"},
    {"welfare"},
    {"properties", "workers", "render"},
    {"synthesis"},
    {"api"},
    {"claims", "batch"},
    {"cli"},
    {"", "__main__"},
    {"mechaudit_strategies"},
]
LEVEL = {package: level for level, layer in enumerate(LAYERS) for package in layer}


def read_sources():
    sources = {}
    for folder, package in (("mechaudit", "mechaudit"), ("strategies", "mechaudit_strategies")):
        for path in (ROOT / folder).rglob("*.py"):
            parts = (package, *path.relative_to(ROOT / folder).with_suffix("").parts)
            sources[".".join(parts).removesuffix(".__init__")] = path.read_text(encoding="utf-8")
    return sources


def names_imported(module, source, is_package):
    """In functions, under TYPE_CHECKING and through `import_module` too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = module.rsplit(".", node.level - is_package)[0] if node.level else None
            home = ".".join(filter(None, [above, node.module]))
            yield from (f"{home}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(LOADERS):
            (name,) = (
                node.args[0].values[:1] if type(node.args[0]) is ast.JoinedStr else node.args[:1]
            )
            if isinstance(name, ast.Constant) and not name.value.endswith("."):
                yield name.value


LOADERS = ("import_module", "__import__")


def import_graph(sources):
    graph = nx.DiGraph()
    for module, source in sources.items():
        is_package = any(other.startswith(f"{module}.") for other in sources)
        for name in names_imported(module, source, is_package):
            while name and name not in sources:
                name = name.rpartition(".")[0]
            if name and name != module:
                graph.add_edge(module, name)
    return graph


def package_of(module):
    top, package, *_ = [*module.split("."), ""]
    return package if top == "mechaudit" else top


def upward(graph):
    return [
        (a, b)
        for a, b in graph.edges
        if package_of(a) != package_of(b) and LEVEL[package_of(a)] <= LEVEL[package_of(b)]
        if a != "mechaudit.__main__"
    ]


def circles(graph):
    return [sorted(each) for each in nx.strongly_connected_components(graph) if len(each) > 1]


@pytest.fixture(scope="module")
def graph():
    return import_graph(read_sources())


def test_imports_run_one_way_and_make_no_circle(graph):
    assert upward(graph) == []
    assert circles(graph) == []


@pytest.mark.parametrize(
    "source",
    [
        "from mechaudit import mechanisms",
        "def f():\n    import mechaudit",
        "if TYPE_CHECKING:\n    from mechaudit.mechanisms import rsd",
        "from ..mechanisms import rsd",
        "importlib.import_module('mechaudit.mechanisms')",
    ],
)
def test_a_wrong_import_is_noticed(source):
    sources = {"mechaudit": "", "mechaudit.mechanisms": "", "mechaudit.model.a": source}
    assert len(upward(import_graph(sources))) == 1


def test_a_circle_is_noticed():
    sources = {"mechaudit.a": "def f():\n    import mechaudit.b", "mechaudit.b": "from . import a"}
    assert circles(import_graph(sources)) == [["mechaudit.a", "mechaudit.b"]]


def repeated_class_names(sources):
    names = Counter(x for source in sources for x in re.findall(r"(?m)^class (\w+)", source))
    return [name for name, count in names.items() if count > 1]


def test_a_class_name_belongs_to_one_class():
    assert repeated_class_names(read_sources().values()) == []
    assert repeated_class_names(["class Row: ...", "class Row(tuple): ..."]) == ["Row"]


def test_the_auditor_cannot_reach_the_catalogue(graph):
    engine = [name for name in graph if package_of(name) in ("engine", "properties")]
    reached = {other for name in engine for other in nx.descendants(graph, name)}
    assert engine
    assert "mechanisms" not in map(package_of, reached)


def test_every_file_ships():
    """Packages are found by themselves, but a file that is not Python needs a pattern."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    assert "packages" not in settings
    assert settings["package-dir"].keys() == {"mechaudit", "mechaudit_strategies"}
    patterns = ["*.py", "__pycache__/*", ".*", *settings["package-data"]["*"]]
    for folder in settings["package-dir"].values():
        for path in filter(Path.is_file, (ROOT / folder).rglob("*")):
            assert any(map(path.match, patterns)), f"{path} would be left out of the wheel"


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in mechaudit.__all__:
        assert getattr(mechaudit, name) is not None
        assert f"`{name}" in manual
    assert not hasattr(mechaudit, "no_such_name")
