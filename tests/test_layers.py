"""Imports run one way, and views read only what is public."""

import ast
import graphlib
from pathlib import Path

import sbml_decomp as sd

PACKAGE = Path(sd.__file__).parent
# A folder imports only from those before it. The modules beside the folders serve them all.
LAYERS = [
    *("_formulas", "_loading", "_options", "_systems", "_tracers", "_writing", "_simulating"),
    *("_results", "_problem", "_analyses", "_views", "_jobs", "_api", "_cli"),
]
TREES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def imports(module):
    """Also those within functions, and those for types alone."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            home = (*module[: -node.level], *filter(None, (node.module or "").split(".")))
            yield from TREES.keys() & {home, *((*home, name.name) for name in node.names)}


def test_imports_run_one_way():
    assert {module[0] for module in TREES if len(module) > 1} == set(LAYERS)
    backwards = [
        (module, other)
        for module in TREES
        for other in imports(module)
        if {module[0], other[0]} <= set(LAYERS) and LAYERS.index(other[0]) > LAYERS.index(module[0])
    ]
    assert backwards == []


def test_no_modules_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter({module: set(imports(module)) for module in TREES})
    assert len(list(order.static_order())) == len(TREES)


def test_views_read_nothing_private_and_run_nothing():
    views = [module for module in TREES if module[0] == "_views"]
    private = [
        (module, node.attr)
        for module in views
        for node in ast.walk(TREES[module])
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and not node.attr.startswith("__")
        and ast.unparse(node.value) != "self"
    ]
    assert private == []
    used = {other[0] for module in views for other in imports(module)}
    assert used.isdisjoint({"_simulating", "_problem", "_analyses"})
