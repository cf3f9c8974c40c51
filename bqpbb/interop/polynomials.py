"""Expanding CVXPY expressions of degree at most 2. CVXPY itself does that only for convex ones."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from scipy import sparse

from bqpbb.errors import InputError
from bqpbb.problem.constraints import Products, stacked
from bqpbb.problem.input.coefficients import Matrix


class Expander:
    """A polynomial has a row for each entry, in column order. Column i (n + 1) + j is z[i] z[j], for z = (1, x)."""

    def __init__(self, variables: list[cp.Variable]) -> None:
        starts = np.cumsum([1] + [variable.size for variable in variables])
        self.size = int(starts[-1]) - 1
        self._starts = {variable.id: int(start) for variable, start in zip(variables, starts, strict=False)}
        self._side = self.size + 1

    def terms(self, expression: Any) -> Products:
        """The constants of its addends stay apart, since their difference alone does not show how precise it is."""
        addends = self._addends(expression)
        parts = [self._terms_of(sum(addends[1:], addends[0])), *map(self._terms_of, addends)]
        are_kept = [parts[0].firsts >= 0, *(part.firsts < 0 for part in parts[1:])]
        return stacked([Products._make(c[kept] for c in part) for part, kept in zip(parts, are_kept, strict=True)])

    def _terms_of(self, polynomial: Matrix) -> Products:
        entries = polynomial.tocoo()
        i, j = np.divmod(entries.col.astype(np.int64), self._side)
        return Products(entries.row.astype(np.int64), np.maximum(i, j) - 1, np.minimum(i, j) - 1, entries.data)

    def _addends(self, node: Any) -> list[Matrix]:
        if type(node).__name__ == "NegExpression":
            return [-addend for addend in self._addends(node.args[0])]
        if type(node).__name__ == "AddExpression" and all(argument.shape == node.shape for argument in node.args):
            return [addend for argument in node.args for addend in self._addends(argument)]
        return [self._expand(node)]

    def _expand(self, node: Any) -> Matrix:
        kind = type(node).__name__
        if not node.variables():
            return self._entries(_value_of(node), np.zeros(node.size, np.int64))
        if isinstance(node, cp.Variable):
            return self._entries(np.ones(node.size), self._starts[node.id] + np.arange(node.size))
        varying = [bool(argument.variables()) for argument in node.args]
        if kind == "multiply" and all(varying):
            left, right = (np.broadcast_to(_places(argument), node.shape).ravel("F")[:, None] for argument in node.args)
            return self._products(node.args[0], left, node.args[1], right)
        if kind == "MulExpression" and all(varying) and max(argument.ndim for argument in node.args) <= 2:
            rows = np.atleast_2d(_places(node.args[0]))
            columns = _places(node.args[1]).reshape(rows.shape[1], -1).T
            return self._products(
                node.args[0], np.tile(rows, (len(columns), 1)), node.args[1], np.repeat(columns, len(rows), axis=0)
            )
        if kind.lower().startswith("power") and float(_value_of(cp.Constant(1) * node.p)[0]) in (1, 2):
            return self._expand(
                node.args[0]
                if float(_value_of(cp.Constant(1) * node.p)[0]) == 1
                else cp.multiply(node.args[0], node.args[0])
            )
        if kind == "QuadForm" and not varying[1]:
            vector = cp.vec(node.args[0], order="F")
            return self._expand(vector @ (node.args[1] @ vector))
        if kind == "quad_over_lin" and not varying[1] and node.size == 1:
            everything = np.arange(node.args[0].size)[None]
            return self._products(node.args[0], everything, node.args[0], everything) / _value_of(node.args[1])[0]
        is_bilinear = kind in ("kron", "conv", "convolve", "MulExpression") and all(varying)
        if isinstance(node, AffAtom) and not is_bilinear and not (kind == "DivExpression" and varying[1]):
            return self._linear_map(node, varying)
        raise InputError(f"cannot use {kind}, which is no polynomial of degree 2: {str(node)[:60]!r}")

    def _entries(self, values: Any, columns: Any) -> Matrix:
        matrix = sparse.csr_array((values, columns, np.arange(len(values) + 1)), (len(values), self._side**2))
        matrix.eliminate_zeros()
        return matrix

    def _products(self, left: Any, left_rows: Any, right: Any, right_rows: Any) -> Matrix:
        """Entry k is the sum over t of left[left_rows[k, t]] * right[right_rows[k, t]]."""
        factors = [self._expand(factor) for factor in (left, right)]
        if any(factor.indices.max(initial=0) >= self._side for factor in factors):
            raise InputError(f"cannot use a product of degree above 2: {str(left)[:30]!r} times {str(right)[:30]!r}")
        first, second = (sparse.csr_array((f.data, f.indices, f.indptr), (f.shape[0], self._side)) for f in factors)
        entries = [
            (first[own].T @ second[other]).reshape(1, -1) for own, other in zip(left_rows, right_rows, strict=True)
        ]
        return sparse.vstack(entries, format="csr")

    def _linear_map(self, node: Any, varying: list[bool]) -> Matrix:
        """CVXPY gives the map itself: as the value and the gradient of the atom at stand-ins that are zero."""
        if type(node).__name__ == "AddExpression" and all(argument.shape == node.shape for argument in node.args):
            return sum(map(self._expand, node.args[1:]), self._expand(node.args[0]))
        stand_ins = [
            cp.Variable(argument.shape, value=np.zeros(argument.shape))
            if varies
            else cp.Constant(argument.value if argument.value is not None else _value_of(argument))
            for argument, varies in zip(node.args, varying, strict=True)
        ]
        atom = node.copy(stand_ins)
        total, gradients = self._entries(_value_of(atom), np.zeros(node.size, np.int64)), atom.grad
        for argument, stand_in in zip(node.args, stand_ins, strict=True):
            if isinstance(stand_in, cp.Variable):
                gradient = gradients[stand_in]
                jacobian = gradient if sparse.issparse(gradient) else np.reshape(gradient, (argument.size, node.size))
                total = total + sparse.csr_array(jacobian.T) @ self._expand(argument)
        return total


def _places(node: Any) -> Any:
    return np.arange(node.size).reshape(node.shape, order="F")


def _value_of(node: Any) -> Any:
    value = node.value
    if value is None:
        raise InputError(f"the parameter {node.parameters()[0].name()!r} has no value")
    if np.iscomplexobj(value):
        raise InputError("cannot use complex numbers")
    return np.array(value.toarray() if sparse.issparse(value) else value, float).ravel("F")
