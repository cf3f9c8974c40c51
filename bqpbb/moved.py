"""The modules of version 0.1.0 that have moved. Its pickles name them, and programs may import from them."""

import importlib
import sys

MOVED = {
    "constraints": "problem.constraints",
    "optima": "run.optima",
    "options": "search.options",
    "quadratic": "problem.quadratic",
    "result": "run.result",
    "solver": "run.solver",
}


def keep_old_names() -> None:
    for old, new in MOVED.items():
        sys.modules[f"bqpbb.{old}"] = module = importlib.import_module(f"bqpbb.{new}")
        setattr(sys.modules["bqpbb"], old, module)
