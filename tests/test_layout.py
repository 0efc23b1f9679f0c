import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "tascore"
LAYERS = [
    {"__version__", "errors", "config", "support"},
    {"audio"},
    {"features"},
    {"piecewise"},
    {"scan"},
    {"results"},
    {"storage"},
    {"search"},
    {"discovery"},
    {"index", "unindexed", "monitor"},
    {"plot", "report", "demo", "cli", "__main__", "__init__"},
]


def depth(name):
    return next(number for number, layer in enumerate(LAYERS) if name in layer)


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("*.py")), ids=lambda path: str(path.relative_to(PACKAGE)))
def test_imports_run_one_way(path):
    parts = path.relative_to(PACKAGE).with_suffix("").parts
    # Imports under `if TYPE_CHECKING:` never run.
    statements = [node for node in ast.parse(path.read_text("utf-8")).body if not isinstance(node, ast.If)]
    for node in (node for statement in statements for node in ast.walk(statement)):
        if isinstance(node, ast.ImportFrom) and node.level == len(parts):
            for name in [node.module.split(".")[0]] if node.module else [alias.name for alias in node.names]:
                assert depth(name) <= depth(parts[0])
