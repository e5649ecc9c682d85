"""The shape of the source, beyond the layers that import-linter holds."""

import ast
import re
from collections import Counter
from pathlib import Path

import grimp
import networkx as nx

ROOT = Path(__file__).parents[1]


def circles(edges):
    graph = nx.DiGraph(edges)
    assert graph.number_of_edges() > 20
    return [sorted(files) for files in nx.strongly_connected_components(graph) if len(files) > 1]


def test_no_python_files_import_each_other_in_a_circle():
    """Imports within functions, and those for types alone, count too."""
    graph = grimp.build_graph("amc_ir", cache_dir=None)
    assert {"amc_ir.cfg.iterator", "amc_ir.domains.solver"} <= graph.modules
    assert not circles((a, b) for a in graph.modules for b in graph.find_modules_directly_imported_by(a))


def test_no_files_of_the_runtime_include_each_other_in_a_circle():
    files = (ROOT / "amc_ir/engines/native/runtime").glob("*.[ch]")
    assert not circles(
        (f.name, name) for f in files for name in re.findall(r'#include "(.+)"', f.read_text())
    )


def test_no_two_classes_have_the_same_name():
    files = {file.resolve() for top in ("amc_ir", "cfg", "domains") for file in (ROOT / top).rglob("*.py")}
    trees = (ast.parse(file.read_text("utf-8")) for file in files)
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert names["Report"] == 1
    assert [name for name, count in names.items() if count > 1] == []
