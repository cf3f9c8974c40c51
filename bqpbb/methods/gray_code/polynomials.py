"""The objective and the constraints of a model as polynomials in its free variables.

A polynomial maps each monomial, as the bits of its variables, to a Python integer. A chain of exclusive ors is one
monomial over spins but very many over 0 and 1, so a model whose gates are all of that kind is expanded over spins.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Flag
from bqpbb.jit.stopping import check
from bqpbb.methods.gray_code import tuning
from bqpbb.methods.gray_code.circuit import Circuit, Encoded
from bqpbb.methods.gray_code.transform import TABULATED, WIDTH, Transform
from bqpbb.problem.constraints import UNBOUNDED
from bqpbb.problem.spins.graph import order
from bqpbb.representations.rows import row_starts
from bqpbb.representations.terms import terms_of

Polynomial = dict[int, int]
Term = tuple[int, int, int]  # These are two factors and a weight. The second factor of a linear term is _ONE.

_ONE = -1
_MOST_BITS = 60  # The coefficients of a polynomial add up to less than so many bits.
_EXCLUSIVE_ORS = (0, 1, 1, 0), (1, 0, 0, 1)


class Expansion(NamedTuple):
    """A feasible point's energy is at least the constant, plus its value in the table times the unit over the scale."""

    transform: Transform
    low: int  # The table is over so many variables.
    constant: int
    unit: int
    scale: int

    def limit(self, cutoff: int) -> int:
        """Every point below the cutoff has a value below this."""
        limit = -((self.constant - cutoff) * self.scale // self.unit)
        return min(max(limit, -2 << _MOST_BITS), 2 << _MOST_BITS)


class _TooLong(Exception):
    """The polynomials have too many monomials."""


class _Algebra:
    """It holds each variable as a polynomial. Over spins that is twice the variable, so a sum is four times its value.

    An encoded integer stands under the number of its first bit.
    """

    def __init__(self, circuit: Circuit, stop: Flag) -> None:
        self.is_over_spins = bool(circuit.gates) and all(gate.truth in _EXCLUSIVE_ORS for gate in circuit.gates)
        self.factor = 2 if self.is_over_spins else 1
        self._stop, self._room = stop, tuning.MOST_MONOMIALS
        self.of: dict[int, Polynomial] = {_ONE: {0: self.factor}}
        for place, variable in enumerate(circuit.free.tolist()):
            self.of[variable] = {0: 1, 1 << place: -1} if self.is_over_spins else {1 << place: 1}
        for _, output, (first, second), (neither, only_first, only_second, both) in circuit.gates:
            terms = [(_ONE, _ONE, neither), (first, _ONE, only_first - neither), (second, _ONE, only_second - neither)]
            self.define(output, [*terms, (first, second, both - only_first - only_second + neither)])

    def define(self, variable: int, terms: Iterable[Term]) -> bool:
        """Returns False if its polynomial would need fractions."""
        total = self.sum(terms)
        self.of[variable] = {monomial: weight // self.factor for monomial, weight in total.items()}
        return not any(weight % self.factor for weight in total.values())

    def sum(self, terms: Iterable[Term]) -> Polynomial:
        total = defaultdict[int, int](int)
        for first, second, weight in terms:
            check(self._stop)
            self._room -= len(self.of[first]) * len(self.of[second])
            if self._room < 0:
                raise _TooLong
            for one, of_one in self.of[first].items():
                for other, of_other in self.of[second].items():
                    total[one ^ other if self.is_over_spins else one | other] += weight * of_one * of_other
        return {monomial: weight for monomial, weight in total.items() if weight}


def expansion_of(circuit: Circuit, stop: Flag) -> Expansion | None:
    """Return None if the polynomials are too long, or the objective is not quadratic in the encoded integers."""
    model = circuit.model
    terms = terms_of(model.graph, order(model.graph) - 1)
    pairs, linear = sparse.triu(terms.pairs, 1, format="coo"), enumerate(terms.linear.tolist())
    stated = [(variable, _ONE, weight) for variable, weight in linear if weight]
    stated += zip(pairs.row.tolist(), pairs.col.tolist(), pairs.data.tolist(), strict=True)
    fitted, misfit = _over_integers(stated, circuit.integers)
    if misfit > tuning.MOST_MISFIT * sum(abs(weight) for _, _, weight in stated):
        return None
    try:
        algebra = _Algebra(circuit, stop)
        if (rows := _rows(circuit, algebra)) is None:
            return None
        objective, scale = algebra.sum(fitted), algebra.factor**2
    except _TooLong:
        return None
    unit = 1 << max(sum(map(abs, objective.values())).bit_length() - _MOST_BITS, 0)
    lost = sum(weight % unit for weight in objective.values()) * algebra.is_over_spins  # A monomial may be -1 there.
    constant = model.constant + terms.constant - 2 * misfit + -2 * lost // scale
    rounded = {monomial: weight // unit for monomial, weight in objective.items()}
    transform = _transform([(rounded, 0, 0), *rows], algebra.is_over_spins, len(circuit.free))
    return Expansion(transform, len(transform.values).bit_length() - 1, constant, 2 * unit, scale)


def _over_integers(terms: list[Term], integers: list[Encoded]) -> tuple[list[Term], int]:
    """Return the terms with each integer in the place of its bits, and the most by which the two can differ."""
    if not integers:
        return terms, 0
    weights = {(min(first, second), max(first, second)): weight for first, second, weight in terms}
    digits = {bit: list(zip(bits, of_bits, strict=True)) for _, bits, of_bits in integers for bit in bits}
    fitted: list[Term] = []

    def take_out(first: int, second: int, weight: int) -> None:
        fitted.append((first, second, weight))
        for one, of_one in digits.get(first, [(first, 1)]):
            for other, of_other in digits.get(second, [(second, 1)]):
                key = (_ONE, one) if one == other else (min(one, other), max(one, other))
                weights[key] = weights.get(key, 0) - weight * of_one * of_other

    for _, bits, of_bits in integers:  # The two heaviest bits show the weight of the square best.
        pair = min(bits[-2:]), max(bits[-2:])
        take_out(bits[0], bits[0], weights.get(pair, 0) // (2 * of_bits[-1] * of_bits[-2]))
    for first, second in list(weights):
        of_first, of_second = (digits.get(factor, [(factor, 1)]) for factor in (first, second))
        if (first, second) == (of_first[-1][0], of_second[-1][0]):
            take_out(of_first[0][0], of_second[0][0], weights[first, second] // (of_first[-1][1] * of_second[-1][1]))
    return fitted, sum(map(abs, weights.values()))


def _rows(circuit: Circuit, algebra: _Algebra) -> list[tuple[Polynomial, int, int]] | None:
    """Define the encoded integers, and return the constraints that may be violated, each with its sides.

    One that is left out costs only time, since the block checks every point.
    """
    (_, firsts, seconds, weights), lower, upper = constraints = circuit.model.constraints
    columns = firsts.tolist(), np.where(firsts == seconds, _ONE, seconds).tolist(), weights.tolist()
    terms, starts, scale = list(zip(*columns, strict=True)), row_starts(constraints).tolist(), algebra.factor**2
    rows, bits = [], {bit for integer in circuit.integers for bit in integer.bits}
    for row, own_bits, of_bits in circuit.integers:
        others = [(u, v, -weight) for u, v, weight in terms[starts[row] : starts[row + 1]] if u not in own_bits]
        value = [(_ONE, _ONE, int(lower[row])), *others]
        if any(u in bits for u, _, _ in others) or not algebra.define(own_bits[0], value):
            return None
        least, most = (sum(pick(weight, 0) for weight in of_bits) for pick in (min, max))
        rows.append((algebra.sum([(own_bits[0], _ONE, 1)]), scale * least, scale * most))
    defining = {gate.row for gate in circuit.gates} | {integer.row for integer in circuit.integers}
    for row in sorted(set(range(len(lower))) - defining):
        of_row, misfit = terms[starts[row] : starts[row + 1]], 0
        if involved := {u for u, _, _ in of_row} & bits:
            of_row, misfit = _over_integers(of_row, [one for one in circuit.integers if involved & set(one.bits)])
        if not misfit:
            rows.append((algebra.sum(of_row), scale * int(lower[row]), scale * int(upper[row])))
    return [row for row in rows if sum(map(abs, row[0].values())).bit_length() <= _MOST_BITS]


def _transform(polynomials: list[tuple[Polynomial, int, int]], is_over_spins: bool, size: int) -> Transform:
    wanted = (tuning.POINTS_PER_TERM * len(polynomials[0][0]) // WIDTH).bit_length()
    low = max(min(int(np.clip(wanted, *tuning.LOW_RANGE)), size), TABULATED)
    shared = np.arange(WIDTH)[:, None] & np.arange(WIDTH)
    patterns = (
        1 - 2 * (np.bitwise_count(shared) & 1).astype(int) if is_over_spins else shared == shared.diagonal()[:, None]
    )
    keys, vectors = [], []
    for polynomial, _, _ in polynomials:
        monomials, weights = (np.array(list(part), np.int64) for part in (polynomial, polynomial.values()))
        distinct, places = np.unique(monomials >> TABULATED, return_inverse=True)
        coefficients = np.zeros((len(distinct), WIDTH), np.int64)
        coefficients[places, monomials % WIDTH] = weights
        keys.append(distinct << TABULATED)
        vectors.append(coefficients @ patterns)
    masks, starts = np.concatenate(keys), np.cumsum([0, *map(len, keys)])
    sides = np.array([[min(max(side, -UNBOUNDED), UNBOUNDED) for side in row[1:]] for row in polynomials], np.int64)
    tables = np.zeros((2, 1 << low), np.int64)
    terms = masks >> low, masks % (1 << low), np.concatenate(vectors)
    return Transform(is_over_spins, starts, *terms, sides, np.arange(1, len(polynomials)), *tables)
