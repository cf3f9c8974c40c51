"""Each adapter explains infeasibility in its own library's names."""

import cvxpy as cp
import dimod
import numpy as np
import pyomo.environ as pyo
import pytest
from qiskit_optimization import QuadraticProgram

from bqpbb import InputError
from bqpbb.interop import cvxpy
from bqpbb.interop.dimod import BqpbbSampler
from bqpbb.interop.pyomo import BqpbbSolver
from bqpbb.interop.qiskit import BqpbbOptimizer


def named(conflict):
    assert conflict.is_minimal
    return dict(zip(conflict.names, conflict.formulas, strict=True))


def test_dimod():
    model, a, s = dimod.CQM(), dimod.Binary("a"), dimod.Spin("s")
    for label, constraint in {("both", 1): a + s >= 2, "idle": a - s <= 2, "off": s <= 0}.items():
        model.add_constraint(constraint, label=label)
    expected = {("both", 1): "a + 2 [s = 1] >= 3", "off": "2 [s = 1] <= 1"}
    assert named(BqpbbSampler().explain_infeasibility(model, threads=1)) == expected


def test_pyomo():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2, 3], domain=pyo.Binary)
    model.apart = pyo.Constraint([1, 2], rule=lambda model, i: model.x[i] + model.x[i + 1] <= 2 * i - 1)
    model.all = pyo.Constraint(expr=model.x[1] * model.x[2] * model.x[3] == 1)
    expected = {"apart[1]": "x[1] + x[2] <= 1", "all": "x[3] * x[1] * x[2] = 1"}
    assert named(BqpbbSolver().explain_infeasibility(model)) == expected


def test_qiskit():
    program = QuadraticProgram()
    program.binary_var("a"), program.integer_var(0, 3, "n")
    program.quadratic_constraint({}, {("a", "n"): 1}, ">=", 3, "product")
    program.linear_constraint({"a": 1, "n": 1}, "<=", 3, "sum")
    conflict = BqpbbOptimizer().explain_infeasibility(program)
    assert named(conflict) == {"sum": "a + n <= 3", "product": "a * n >= 3"} and "0 <= n <= 3" in conflict.bounds


def test_cvxpy():
    x = cp.Variable((2, 3), "x", boolean=True)
    constraints = [cp.sum(x) <= 5, x <= np.array([[1, 1, 0], [1, 1, 1]]), x[0, 2] == 1]
    conflict = cvxpy.explain_infeasibility(cp.Problem(cp.Minimize(0), constraints))
    assert named(conflict) == {"constraints[1][0, 2]": "x[0, 2] <= 0", "constraints[2]": "x[0, 2] = 1"}
    with pytest.raises(InputError, match="cvxpy.Problem"):
        cvxpy.explain_infeasibility(x)
