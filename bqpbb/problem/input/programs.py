"""A general quadratic program as other tools state it, and its way to a `Problem` and back."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import Floats
from bqpbb.problem.constraints import Products, stacked
from bqpbb.problem.input.coefficients import degrees_of, matrix_of, real_array
from bqpbb.problem.numbers.sums import sums_by
from bqpbb.problem.problem import Problem, statement_of
from bqpbb.problem.statement import Sense

OBJECTIVE = -1  # the owner of the objective's terms

_SPACING, _MOST_DOUBT = 2.0**-52, 0.1
_HARMLESS = 1e-13  # of a constraint's smallest coefficient: far within its tolerance


@dataclass(frozen=True)
class Program:
    """Over 0/1 variables. In a term, the variable -1 stands for the constant 1, and comes second if only one does."""

    size: int
    sense: Sense
    terms: Products
    lower: Floats
    upper: Floats

    def problem(self, labels: Sequence[Hashable] | None = None) -> Problem:
        owners, firsts, seconds, weights = self.terms
        weights = real_array(weights, "the model")
        (constant,) = sums_by(0 * owners, weights * (firsts < 0) * (owners == OBJECTIVE), 1)
        own, other = (owners == OBJECTIVE) & (firsts >= 0), (owners != OBJECTIVE) & (firsts >= 0)
        matrix = matrix_of(
            firsts[own], np.where(seconds < 0, firsts, seconds)[own], weights[own], (self.size, self.size)
        )
        problem = Problem.qubo(matrix, constant=constant, sense=self.sense)
        rows = Products(owners[other], firsts[other], seconds[other], weights[other])
        lower, upper = (_less_constants(side, self.terms) for side in (self.lower, self.upper))
        problem = problem._with(rows, len(lower), lower, upper)
        return problem if labels is None else replace(problem, labels=tuple(labels))

    def with_domains(
        self, names: Sequence[Hashable], is_integer: Sequence[bool], lower: Floats, upper: Floats
    ) -> "Program":
        """Refuses a variable that can take another value than 0 or 1, and fixes those that can take just one."""
        is_whole = np.asarray(is_integer, bool)
        least, most = np.where(is_whole, np.ceil(lower), lower), np.where(is_whole, np.floor(upper), upper)
        for variable in np.flatnonzero((least < 0) | (most > 1) | (~is_whole & ((least != most) | (least % 1 != 0))))[
            :1
        ]:
            kind = "a general integer" if is_whole[variable] else "continuous"
            limits = f"from {lower[variable]:g} to {upper[variable]:g}"
            raise InputError(
                f"the variable {names[variable]!r} is {kind}, {limits}; only binary variables can be solved for"
            )
        fixed = np.flatnonzero(least >= most)
        rows = Products(len(self.lower) + np.arange(len(fixed)), fixed, np.full(len(fixed), -1), np.ones(len(fixed)))
        return replace(
            self,
            terms=stacked([self.terms, rows]),
            lower=np.append(self.lower, least[fixed]),
            upper=np.append(self.upper, most[fixed]),
        )


def _less_constants(sides: Floats, terms: Products) -> Floats:
    """The sides once the constraints' constants have moved to them.

    A difference of two large floats has digits that mean nothing, so it becomes the shortest decimal that it could be.
    """
    owners, firsts, _, weights = terms
    is_constant = (owners != OBJECTIVE) & (firsts < 0) & (weights != 0)
    moved = np.intersect1d(owners[is_constant], np.flatnonzero(np.isfinite(sides)))
    groups, parts = np.append(moved, owners[is_constant]), np.append(sides[moved], -weights[is_constant])
    result = sides.astype(float)
    result[moved] = sums_by(groups, parts, len(sides))[moved]
    doubts = np.minimum(_SPACING * np.bincount(groups, np.abs(parts) * (parts % 1 != 0), len(sides)), _MOST_DOUBT)
    smallest, is_term = np.ones(len(sides)), (owners != OBJECTIVE) & (firsts >= 0) & (weights != 0)
    np.minimum.at(smallest, owners[is_term], np.abs(weights[is_term]))
    for row in moved[doubts[moved] > _HARMLESS * smallest[moved]]:
        roundings = (round(float(result[row]), places) for places in count())
        result[row] = next(rounded for rounded in roundings if abs(rounded - result[row]) <= doubts[row])
    return result


def on_bits(terms: Products, is_spin: np.ndarray) -> Products:
    """Substitute 2x - 1 for the variables that are spins."""
    owners, firsts, seconds, weights = terms
    slopes, offsets = np.append(1.0 + is_spin, 0), np.append(-1.0 * is_spin, 1)  # the last is for the constant
    none = np.full(len(owners), -1)
    parts = [
        Products(owners, firsts, seconds, weights * slopes[firsts] * slopes[seconds]),
        Products(owners, firsts, none, weights * slopes[firsts] * offsets[seconds]),
        Products(owners, seconds, none, weights * offsets[firsts] * slopes[seconds]),
        Products(owners, none, none, weights * offsets[firsts] * offsets[seconds]),
    ]
    whole = stacked(parts)
    return Products._make(column[whole.weights != 0] for column in whole)


def program_of(problem: Problem) -> Program:
    """With each term once, pairs in rising order and squares as linear terms. A spin s becomes (s + 1) / 2."""
    objective, entries = statement_of(problem).objective, statement_of(problem).objective.matrix.tocoo()
    variables, owner = np.arange(problem.size), np.full(entries.nnz, OBJECTIVE)
    linear, products = objective.linear, entries.data
    if objective.kind == "maxcut":
        linear, products = degrees_of(entries), -2 * products
    parts = [
        Products(owner, entries.row, entries.col, products),
        Products(
            np.full(problem.size + 1, OBJECTIVE),
            np.append(variables, -1),
            np.full(problem.size + 1, -1),
            np.append(linear, objective.constant),
        ),
    ]
    lower, upper = [np.zeros(0)], [np.zeros(0)]
    rows = 0
    for batch in statement_of(problem).batches:
        parts.append(batch.stated._replace(owners=batch.stated.owners + rows))
        lower, upper, rows = [*lower, batch.lower], [*upper, batch.upper], rows + len(batch.lower)
    owners, firsts, seconds, weights = on_bits(stacked(parts), np.full(problem.size, objective.kind == "ising"))
    is_pair = (seconds >= 0) & (firsts != seconds)
    keys = np.column_stack(
        (
            owners,
            np.where(is_pair, np.minimum(firsts, seconds), firsts),
            np.where(is_pair, np.maximum(firsts, seconds), -1),
        )
    )
    ranked = np.lexsort(keys.T[::-1])
    is_new = np.diff(keys[ranked], axis=0, prepend=-2).any(axis=1)
    sums = sums_by(np.cumsum(is_new) - 1, weights[ranked], int(is_new.sum()))
    terms = Products._make([*keys[ranked][is_new][sums != 0].T, sums[sums != 0]])
    least, most = (_less_constants(np.concatenate(side), terms) for side in (lower, upper))
    is_kept = (terms.owners == OBJECTIVE) | (terms.firsts >= 0)
    return Program(problem.size, problem.sense, Products._make(column[is_kept] for column in terms), least, most)
