"""The layout that docs/architecture.md describes."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx

import geogrid

PACKAGE = Path(geogrid.__file__).parent
# A package may import only those of earlier rows.
ROWS = [
    {"errors", "intensity", "cases"},
    {"diagnostics"},
    {"_util"},
    {"columns", "gis"},
    {"field", "output"},
    {"network", "plotting"},
    {"grid", "fragility"},
    {"hazard", "structural"},
    {"analysis"},
    {"decision"},
    {"report"},
    {"study"},
    {"cli"},
    {"__main__"},
]
RANK = {name: rank for rank, row in enumerate(ROWS) for name in row}


def import_graph(package):
    """Who imports whom, absolutely or relatively, even inside a function or only for types."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py")
    }
    modules = {name.removesuffix(".__init__") for name in paths}
    graph = nx.DiGraph()
    for name, path in paths.items():
        graph.add_node(own := name.removesuffix(".__init__"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            targets = []
            if isinstance(node, ast.Import):
                targets = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                named = [f"{base}.{each.name}" for each in node.names if each.name != "__version__"]
                targets = [each if each in modules else base for each in named]
            graph.add_edges_from((own, target) for target in targets if target in modules)
    return graph


GRAPH = import_graph(PACKAGE)


def test_the_graph_sees_every_form_of_import(tmp_path):
    files = {
        "made/__init__.py": "from . import a",
        "made/a.py": "def f():\n    from .inner.b import g",
        "made/inner/__init__.py": "import made.c",
        "made/inner/b.py": "if False:\n    from ..a import f",
        "made/c.py": "import os\nfrom made.inner import b",
    }
    (tmp_path / "made" / "inner").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert set(import_graph(tmp_path / "made").edges) == {
        ("made", "made.a"),
        ("made.a", "made.inner.b"),
        ("made.inner", "made.c"),
        ("made.inner.b", "made.a"),
        ("made.c", "made.inner.b"),
    }


def test_imports_run_one_way():
    def rank(module):
        return RANK[module.split(".")[1]] if "." in module else len(ROWS)

    def same_package(one, other):
        return one.split(".")[:2] == other.split(".")[:2]

    upward = [(a, b) for a, b in GRAPH.edges if not same_package(a, b) and rank(b) >= rank(a)]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    assert [group for group in nx.strongly_connected_components(GRAPH) if len(group) > 1] == []


def test_the_study_package_is_thin():
    def lines(folder):
        return sum(path.read_bytes().count(b"\n") for path in folder.rglob("*.py"))

    assert lines(PACKAGE / "study") < 0.15 * lines(PACKAGE)


def test_every_public_name_exists():
    assert all(getattr(geogrid, name) for name in geogrid.__all__)
