"""Reducing a problem with constraints, until little changes. The anchor stays the last vertex."""

from collections.abc import Collection

import numpy as np

from bqpbb.jit.arrays import Flag, Indices, Marks
from bqpbb.jit.effort import charged_to
from bqpbb.presolve import names, tuning
from bqpbb.presolve.constrained.components import split_apart
from bqpbb.presolve.constrained.parity import with_parities
from bqpbb.presolve.constrained.probing import Probed, probed
from bqpbb.presolve.constrained.products import without_products
from bqpbb.presolve.constrained.tidying import tidied
from bqpbb.presolve.contraction import contract
from bqpbb.presolve.presolved import Presolved
from bqpbb.problem.constraints import UNBOUNDED, Constraints, Products
from bqpbb.problem.spins.graph import Graph, order
from bqpbb.problem.spins.ties import tie_in_turn, untied
from bqpbb.representations.relation import stated_relation
from bqpbb.representations.rows import row_starts, substituted
from bqpbb.representations.terms import Terms, terms_of
from bqpbb.representations.witnesses import Witness, fields_of_rows, reducing

COUNTERS = ROWS, PROBED, PRODUCTS = "presolve_rows", "presolve_probed", "presolve_products"
_IMPOSSIBLE = Constraints(Products._make(np.zeros((4, 0), np.int64)), np.array([1]), np.array([UNBOUNDED]))
_MOST_WEIGHT = 2.0**60  # A graph may grow only below this weight.


def presolve_work(graph: Graph, constraints: Constraints) -> float:
    """Estimate the work of `reduce_with_constraints`, in units of about a nanosecond."""
    return float(np.dot(tuning.CONSTRAINED_WORK, (len(constraints.terms.weights), len(graph.weights))))


def reduce_with_constraints(
    result: Presolved, stop: Flag, without: Collection[str] = (), is_bit: Marks | None = None, keeps_all: bool = False
) -> None:
    """Reduce the result in place. With `keeps_all` it keeps every feasible point, and otherwise one optimum.

    The bit of an integer may be fixed, but it is not tied or replaced, and its coefficients stay in proportion.
    """
    assert result.constraints
    is_bit = np.zeros(order(result.graph), bool) if is_bit is None else is_bit
    stated = len(result.constraints.lower)
    rows = _tidied(result, result.constraints, without, is_bit)
    for _ in range(tuning.CONSTRAINED_PASSES):
        if stop[0] or not len(rows.lower) or _is_large_relation(rows, order(result.graph) - 1):
            break
        terms = terms_of(result.graph, order(result.graph) - 1)
        if (rows.lower > rows.upper).any():
            rows = _IMPOSSIBLE
            break
        fewer, bits = None, is_bit[result.origins]
        if names.PROBING not in without:
            fewer = _after_probing(result, rows, None if keeps_all else terms, bits, stop)
        if fewer is None and names.PRODUCTS not in without:
            fewer = _after_products(result, rows, terms, bits, keeps_all)
        if fewer is None:
            break
        rows = fewer if fewer is _IMPOSSIBLE else _tidied(result, fewer, without, is_bit)
    result.constraints, result.boundaries = rows if len(rows.lower) else None, np.array([0, order(result.graph)])
    result.counts[ROWS] = stated - len(rows.lower)
    if names.BLOCKS not in without and len(rows.lower) and np.diff(row_starts(rows)).all():
        with charged_to(names.BLOCKS):
            if parts := split_apart(result.graph, rows):
                reduction, result.constraints, result.boundaries = parts
                result.apply(reduction, names.BLOCKS)


def _is_large_relation(rows: Constraints, size: int) -> bool:
    """Fixing a few of its pairs would gain little, and would hide the order or clustering from the heuristics."""
    return size >= tuning.KEPT_RELATION_PAIRS and stated_relation(rows, size) is not None


def _tidied(result: Presolved, rows: Constraints, without: Collection[str], is_bit: Marks) -> Constraints:
    """A certificate states the rows each time, so that the checker goes on from the same ones."""
    with charged_to(names.PRESOLVE if names.REDUNDANT_CONSTRAINTS in without else names.REDUNDANT_CONSTRAINTS):
        tidy = rows if names.REDUNDANT_CONSTRAINTS in without else tidied(rows, is_bit[result.origins])
        result.note(Witness("rows", lambda: fields_of_rows(tidy), parts=1))
    before, after = ((version.terms.weights, version.lower, version.upper) for version in (rows, tidy))
    if not all(np.array_equal(np.sort(old), np.sort(new)) for old, new in zip(before, after, strict=True)):
        result.credit(names.REDUNDANT_CONSTRAINTS)
    return tidy


def _after_probing(
    result: Presolved, rows: Constraints, terms: Terms | None, is_bit: Marks, stop: Flag
) -> Constraints | None:
    """Return the constraints that are left once probing has fixed or tied variables, or None if it changes nothing."""
    with charged_to(names.PROBING):
        found = probed(extended := with_parities(rows), order(result.graph) - 1, terms, stop)
        witnesses = *[reducing("parities")] * (extended is not rows), *found.witnesses
        if not found.is_feasible:
            result.credit(names.PROBING)
            result.note(*witnesses)
            return _IMPOSSIBLE
        if (literals := _literals(found, rows, is_bit)) is None:
            return None
        size = order(result.graph)
        origins = np.append(np.unique(literals >> 1, return_index=True)[1][:-1], size - 1)
        result.apply(contract(result.graph, literals, origins, *witnesses), names.PROBING)
        result.counts[PROBED] += size - order(result.graph)
        return substituted(rows, literals.astype(np.int64), len(origins) - 1)


def _after_products(
    result: Presolved, rows: Constraints, terms: Terms, is_bit: Marks, keeps_all: bool
) -> Constraints | None:
    """Replace the variables that stand for products, and return the constraints that are left, or None if none does."""
    with charged_to(names.PRODUCTS):
        may_grow, size = np.abs(result.graph.weights).sum(dtype=float) < 2 * _MOST_WEIGHT, order(result.graph)
        if not may_grow or not (fewer := without_products(terms, rows, is_bit, keeps_all)):
            return None
        result.apply(fewer[0], names.PRODUCTS)
        result.counts[PRODUCTS] += size - order(result.graph)
        return fewer[1]


def _literals(found: Probed, rows: Constraints, is_bit: Marks) -> Indices | None:
    """Return what each vertex becomes, or None if all stay.

    A few ties are left to the nodes, so that groups keep their shape.
    """
    size = len(found.values)
    fixed, tied = np.flatnonzero(found.values), np.flatnonzero(found.leaders != 2 * np.arange(size))
    tied = tied[~is_bit[tied] & ~is_bit[found.leaders[tied] >> 1]]
    if len(tied) < tuning.LEAST_TIED_SHARE * min(size, len(rows.lower)):
        tied = tied[:0]
    if not len(fixed) and not len(tied):
        return None
    # With the anchor first, it leads its class, and the ties of fixed variables agree with their values.
    firsts = np.append(2 * fixed + 2, 2 * tied + 2).astype(np.int32)
    seconds = np.append(found.values[fixed] < 0, found.leaders[tied] + 2).astype(np.int32)
    literals = np.roll(tie_in_turn(untied(size + 1), firsts, seconds), -1)
    return np.asarray((literals - 2) % (literals.max() // 2 * 2 + 2), np.int32)
