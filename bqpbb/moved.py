"""The modules of version 0.1.0 that have moved. Its pickles name them, and programs may import from them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "constraints": "problem.constraints",
    "optima": "run.optima",
    "options": "search.options",
    "quadratic": "problem.quadratic",
    "result": "run.result",
    "solver": "run.solver",
}


class _OldNames:
    """This finds and loads the old names for Python's import system."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.rpartition(".")
        return ModuleSpec(name, self) if package == "bqpbb" and old in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None: ...

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(f"bqpbb.{MOVED[module.__name__.rpartition('.')[2]]}")


def keep_old_names() -> None:
    sys.meta_path.append(_OldNames())
