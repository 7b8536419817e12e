"""joblib and Dask are used only through names that they offer."""

import ast

import pytest

from tests.batch.helpers import ROOT

LIBRARIES = "joblib", "dask", "distributed"
# Public, although they begin with an underscore.
OF_NAMED_TUPLES = "_replace", "_asdict", "_fields", "_make"


def private_uses(source):
    """Inner modules, names that a library does not export, and others' private attributes."""
    if not any(library in source for library in LIBRARIES):
        return []
    nodes, used = list(ast.walk(ast.parse(source))), []
    for node in nodes:
        if isinstance(node, ast.Import):
            used += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            used += [f"{node.module}.{alias.name}" for alias in node.names]
    if not any(name.partition(".")[0] in LIBRARIES for name in used):
        return []
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    used += map(ast.unparse, attributes)
    return [name for name in used if not is_offered(name)] + [
        ast.unparse(node)
        for node in attributes
        if node.attr.startswith("_") and not node.attr.endswith("__")
        if ast.unparse(node.value) != "self" and node.attr not in OF_NAMED_TUPLES
    ]


def is_offered(name):
    library, _, member = name.partition(".")
    if library not in LIBRARIES or not member:
        return True
    return member in pytest.importorskip(library).__all__


def test_no_private_name_is_used():
    paths = (ROOT / "mechaudit").rglob("*.py")
    assert [use for path in paths for use in private_uses(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize(
    "source",
    [
        "from joblib._dask import DaskDistributedBackend",
        "def f():\n    from joblib.parallel import BatchedCalls",
        "import joblib.externals.loky",
        "import joblib\njoblib.parallel.LokyBackend()",
        "import distributed\nself._backend._results",
    ],
)
def test_a_private_name_is_noticed(source):
    assert private_uses(source)
