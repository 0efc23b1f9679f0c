import ast
import graphlib
import importlib.util
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"version", "errors", "config", "support"},
    {"audio"},
    {"features"},
    {"piecewise"},
    {"results"},
    {"stations"},
    {"storage"},
    {"ingest"},
    {"judge"},
    {"search"},
    {"discovery"},
    {"catalog"},
    {"index", "unindexed", "monitor"},
    {"plot", "report", "review", "demo", "cli", "__main__"},
    {"__init__"},
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in sorted((ROOT / "tascore").rglob("*"))
    if path.suffix in (".py", ".pyx")
}


def layer_of(module):
    return next(number for number, layer in enumerate(LAYERS) if module.split(".")[1] in layer)


def named_imports(module):
    """Each (package or module, name) that a module takes from tascore, even if only for its annotations."""
    text = MODULES[module].read_text("utf-8")
    if MODULES[module].suffix == ".pyx":
        return re.findall(r"from (tascore[\w.]*) c?import (\w+)", text)
    nodes = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ImportFrom) and node.level]
    package = module.rpartition(".")[0]
    return [
        (importlib.util.resolve_name("." * node.level + (node.module or ""), package), alias.name)
        for node in nodes
        for alias in node.names
    ]


def imports_of(module):
    found = set()
    for source, name in named_imports(module):
        candidates = f"{source}.{name}", f"{source}.{name}.__init__", f"{source}.__init__"
        found.add(next((candidate for candidate in candidates if candidate in MODULES), source))
    return found


@pytest.mark.parametrize("module", MODULES)
def test_imports_run_one_way(module):
    assert [other for other in imports_of(module) if layer_of(other) > layer_of(module)] == []


def test_no_modules_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter({module: imports_of(module) for module in MODULES}).static_order()
    assert set(MODULES) <= set(order)
