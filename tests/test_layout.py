"""Imports point one way."""

import ast

from tests.support import ROOT

LAYERS = [
    {"errors", "tuning", "stats", "jit", "limits", "probe"},
    {"coefficients", "quadratic", "problem", "result", "options", "graph", "grid", "literals"}
    | {"constraints", "constraint_input", "spin_constraints", "digest", "programs"}
    | {"sums", "tiers", "tolerance", "scaling", "rows"},
    {"verify"},
    {"bounds", "heuristics"},
    {"search"},
    {"presolve"},
    {"storage", "cluster"},
    {"normalise", "opening", "answers", "keeper", "history", "run", "supervisor", "solver", "optima"},
    {"formats", "models"},
    {"interop", "theory"},
    {"cli", "__init__", "__main__"},
]
LAYER_OF = {name: height for height, names in enumerate(LAYERS) for name in names}


def test_no_import_points_upwards():
    for path in (ROOT / "bqpbb").rglob("*.py"):
        own = path.relative_to(ROOT / "bqpbb").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("bqpbb."):
                assert LAYER_OF[node.module.split(".")[1]] <= LAYER_OF[own], f"{path} imports {node.module}"


def test_only_the_command_line_imports_the_theory():
    for path in (ROOT / "bqpbb").rglob("*.py"):
        assert "bqpbb.theory" not in path.read_text() or path.parent.name in ("theory", "cli")
