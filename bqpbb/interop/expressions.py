"""Expanding CVXPY expressions of degree at most 2. CVXPY itself does that only for convex ones."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from scipy import sparse

from bqpbb.errors import InputError
from bqpbb.interop.polynomials import Polynomials, added, products

_SELECTIONS = ("index", "special_index", "reshape", "transpose", "Promote", "broadcast_to")


class Expander:
    """An expression's entries come in column order."""

    def __init__(self, variables: list[cp.Variable]) -> None:
        starts = np.cumsum([1] + [variable.size for variable in variables])
        self.size = int(starts[-1]) - 1
        self._starts = {variable.id: int(start) for variable, start in zip(variables, starts, strict=False)}
        self._known: dict[int, tuple[Any, Polynomials]] = {}  # with each node, so that its id stays its own
        self._places: dict[tuple[int, ...], Any] = {}

    def expand(self, node: Any) -> Polynomials:
        if id(node) not in self._known:
            self._known[id(node)] = node, self._expand(node)
        return self._known[id(node)][1]

    def _expand(self, node: Any) -> Polynomials:
        kind = type(node).__name__
        if isinstance(node, cp.Variable):
            return Polynomials.single_terms(self._starts[node.id] + np.arange(node.size), np.ones(node.size))
        if node.is_constant():
            return Polynomials.single_terms(np.zeros(node.size, np.int64), _value_of(node))
        varying = [not argument.is_constant() for argument in node.args]
        if kind in _SELECTIONS:
            places = node.numeric([self._places_of(node.args[0])])
            return self.expand(node.args[0]).taken(np.asarray(places, np.int64).ravel("F"))
        if kind == "AddExpression":
            return added([self._broadcast(argument, node) for argument in node.args])
        if kind == "NegExpression":
            return (inner := self.expand(node.args[0]))._replace(weights=-inner.weights)
        if kind == "multiply" and not all(varying):
            own, factor = node.args if varying[0] else node.args[::-1]
            return self._broadcast(own, node).scaled(_value_of(factor)[self._spread(factor, node)])
        if (quadratic := self._quadratic(node, kind, varying)) is not None:
            return quadratic
        is_bilinear = kind in ("kron", "conv", "convolve", "MulExpression") and all(varying)
        if isinstance(node, AffAtom) and not is_bilinear and not (kind == "DivExpression" and varying[1]):
            return self._linear_map(node, varying)
        raise InputError(f"cannot use {kind}, which is no polynomial of degree 2: {str(node)[:60]!r}")

    def _quadratic(self, node: Any, kind: str, varying: list[bool]) -> Polynomials | None:
        first = node.args[0]
        if kind == "multiply":
            left, right = (self._spread(argument, node)[:, None] for argument in node.args)
            return self._products(first, left, node.args[1], right)
        if kind == "MulExpression" and all(varying) and max(argument.ndim for argument in node.args) <= 2:
            rows = np.atleast_2d(self._places_of(first))
            columns = self._places_of(node.args[1]).reshape(rows.shape[1], -1).T
            return self._products(
                first, np.tile(rows, (len(columns), 1)), node.args[1], np.repeat(columns, len(rows), axis=0)
            )
        if kind.lower().startswith("power") and (power := _value_of(cp.Constant(1) * node.p)[0]) in (1, 2):
            return self.expand(first if power == 1 else cp.multiply(first, first))
        if kind == "QuadForm" and not varying[1]:
            vector = cp.vec(first, order="F")
            return self.expand(vector @ (node.args[1] @ vector))
        if kind == "quad_over_lin" and not varying[1] and node.size == 1:
            squares = self._products(first, np.arange(first.size)[None], first, np.arange(first.size)[None])
            return squares._replace(weights=squares.weights / _value_of(node.args[1])[0])
        return None

    def _products(self, left: Any, left_places: Any, right: Any, right_places: Any) -> Polynomials:
        first, second = self.expand(left), self.expand(right)
        if not (first.is_linear and second.is_linear):
            raise InputError(f"cannot use a product of degree above 2: {str(left)[:30]!r} times {str(right)[:30]!r}")
        return products(first, left_places, second, right_places)

    def _linear_map(self, node: Any, varying: list[bool]) -> Polynomials:
        """CVXPY gives the map itself: as the value and the gradient of the atom at stand-ins that are zero."""
        kind, arguments = type(node).__name__, node.args
        if kind == "Sum" and node.size == 1:
            return (inner := self.expand(arguments[0]))._replace(starts=np.array([0, len(inner.weights)]))
        if kind == "MulExpression" and arguments[varying[1]].ndim == 1 and arguments[varying[0]].ndim in (1, 2):
            matrix = _checked_value(arguments[varying[0]])  # a matrix times a vector, which is the common case
            matrix = matrix.T if varying[0] else matrix
            return self.expand(arguments[varying[1]]).mapped(matrix.reshape(node.size, -1))
        stand_ins = [
            cp.Variable(argument.shape, value=np.zeros(argument.shape))
            if varies
            else cp.Constant(_checked_value(argument))
            for argument, varies in zip(arguments, varying, strict=True)
        ]
        atom = node.copy(stand_ins)
        parts, gradients = [Polynomials.single_terms(np.zeros(node.size, np.int64), _value_of(atom))], atom.grad
        for argument, stand_in in zip(arguments, stand_ins, strict=True):
            if isinstance(stand_in, cp.Variable):
                gradient = gradients[stand_in]
                jacobian = gradient if sparse.issparse(gradient) else np.reshape(gradient, (argument.size, node.size))
                parts.append(self.expand(argument).mapped(jacobian.T))
        return added(parts)

    def _broadcast(self, argument: Any, node: Any) -> Polynomials:
        expanded = self.expand(argument)
        return expanded if argument.shape == node.shape else expanded.taken(self._spread(argument, node))

    def _spread(self, argument: Any, node: Any) -> Any:
        """For each entry of the node, that of the argument."""
        places = self._places_of(argument)
        return (places if argument.shape == node.shape else np.broadcast_to(places, node.shape)).ravel("F")

    def _places_of(self, node: Any) -> Any:
        if node.shape not in self._places:
            self._places[node.shape] = np.arange(node.size).reshape(node.shape, order="F")
        return self._places[node.shape]


def _checked_value(node: Any) -> Any:
    value = node.value
    if value is None:
        raise InputError(f"the parameter {node.parameters()[0].name()!r} has no value")
    if np.iscomplexobj(value):
        raise InputError("cannot use complex numbers")
    return value


def _value_of(node: Any) -> Any:
    value = _checked_value(node)
    return np.array(value.toarray() if sparse.issparse(value) else value, float).ravel("F")
