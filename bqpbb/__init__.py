"""An exact solver for binary quadratic programs: QUBO, Ising and max-cut."""

import logging

from bqpbb import models
from bqpbb.errors import InputError
from bqpbb.formats import read, write
from bqpbb.interop.comparison import compare
from bqpbb.moved import keep_old_names
from bqpbb.problem import Problem
from bqpbb.run.best import best_solutions
from bqpbb.run.optima import all_optima
from bqpbb.run.result import Progress, Result, Status
from bqpbb.run.solver import solve
from bqpbb.verify import verify

__all__ = [
    "InputError",
    "Problem",
    "Progress",
    "Result",
    "Status",
    "all_optima",
    "best_solutions",
    "compare",
    "models",
    "read",
    "solve",
    "verify",
    "write",
]
__version__ = "0.1.0"

# Without a handler, Python would print warnings to standard error. They are in `Result.warnings` too.
logging.getLogger("bqpbb").addHandler(logging.NullHandler())
keep_old_names()
