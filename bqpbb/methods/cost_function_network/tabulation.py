"""Filling tables from terms. Each variable of the model is a value or a gate's output, so a function of few groups."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IndexMatrix, IntMatrix, Ints, Marks
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.methods.cost_function_network import tuning
from bqpbb.methods.cost_function_network.tables import BARRED, Tables
from bqpbb.presolve.constrained.gates import Gate
from bqpbb.problem.constraints import Constraints
from bqpbb.representations.labelling import Numbering
from bqpbb.representations.rows import row_starts

_OPEN = -1


class Functions(NamedTuple):
    sizes: Ints  # Each group has so many values.
    supports: IndexMatrix  # Each variable depends on these groups, in rising order and padded with -1.
    needs: IndexMatrix  # It is 1 only if each of them takes the value at this place. _OPEN stands for any.
    offsets: Ints  # Its truth table begins here. It has none if its needs say all, which -1 stands for.
    truths: Marks
    choices: Ints  # This is the place of each group's value while a table is being filled, and otherwise _OPEN.
    turning: Ints  # These groups are running through their values.


def functions_of(numbering: Numbering, gates: list[Gate]) -> tuple[Functions, list[Gate]]:
    """Also return the gates whose outputs depend on few enough groups. Only if that is all are the functions whole."""
    starts, items, _, values = numbering
    sizes, is_value = np.diff(starts), values >= 0
    supports, needs = np.full((2, len(values), tuning.MOST_SUPPORT if gates else 1), -1, np.int32)
    supports[is_value, 0], needs[is_value, 0] = items[values[is_value]], (values - starts[items[values]])[is_value]
    table = np.array([(gate.output, *gate.inputs, *gate.truth) for gate in gates], np.int64).reshape(-1, 7)
    lengths, scratch = np.zeros(len(gates), np.int64), np.empty(2 * supports.shape[1], np.int32)
    _unite_supports(sizes, table, supports, lengths, scratch[None])
    width = int((supports >= 0).sum(axis=1).max(initial=1))
    supports, needs, offsets = supports[:, :width].copy(), needs[:, :width].copy(), np.full(len(values), -1)
    offsets[table[:, 0]] = np.cumsum(lengths) - lengths
    scratches = np.full(len(sizes), _OPEN), np.empty(len(sizes), np.int64)
    functions = Functions(sizes, supports, needs, offsets, np.empty(lengths.sum(), bool), *scratches)
    if lengths.all():
        _tabulate_gates(functions, table)
    return functions, [gate for gate, length in zip(gates, lengths.tolist(), strict=True) if length]


def scopes_of(functions: Functions, starts: Ints, firsts: Ints, seconds: Ints, width: int) -> IndexMatrix:
    """Return the groups on which each run of terms depends, padded with -1. A scope that does not fit is cut short."""
    scopes = np.full((len(starts) - 1, width), -1, np.int32)
    _gather_scopes(functions.supports, starts, np.ascontiguousarray(firsts), np.ascontiguousarray(seconds), scopes)
    return scopes


def bar_rows(functions: Functions, tables: Tables, numbers: Ints, rows: Constraints) -> None:
    """Bar the entries that violate each row in its table."""
    terms, sides = np.array(rows.terms[1:], np.int64), np.array(rows[1:], np.int64)
    _bar_rows(functions, tables, numbers, row_starts(rows), terms, sides, np.empty(tuning.MOST_ROW_ENTRIES, np.int64))


@inlined
def _insert_support(supports: IndexMatrix, variable: int, scope: IndexMatrix, row: int) -> None:
    for group in supports[variable]:
        for place in range(scope.shape[1] if group >= 0 else 0):
            present = scope[row, place]
            if present < 0 or present == group:
                scope[row, place] = group
                break
            scope[row, place], group = min(present, group), max(present, group)


@kernel
def _gather_scopes(supports: IndexMatrix, starts: Ints, firsts: Ints, seconds: Ints, scopes: IndexMatrix) -> None:
    for row in range(len(scopes)):
        for term in range(starts[row], starts[row + 1]):
            _insert_support(supports, firsts[term], scopes, row)
            _insert_support(supports, seconds[term], scopes, row)


@kernel
def _unite_supports(sizes: Ints, gates: IntMatrix, supports: IndexMatrix, lengths: Ints, scope: IndexMatrix) -> None:
    """An output that would have too large a table gets the length 0, and no support."""
    for gate in range(len(gates)):
        for place in range(scope.shape[1]):
            scope[0, place] = -1
        _insert_support(supports, gates[gate, 1], scope, 0)
        _insert_support(supports, gates[gate, 2], scope, 0)
        length = 1.0
        for group in scope[0]:
            length *= sizes[group] if group >= 0 else 1
        if scope[0, supports.shape[1]] < 0 and length <= tuning.MOST_TRUTHS:
            lengths[gate] = length
            for place in range(supports.shape[1]):
                supports[gates[gate, 0], place] = scope[0, place]


@inlined
def _is_one(functions: Functions, variable: int) -> bool:
    if functions.offsets[variable] < 0:
        return bool(functions.choices[functions.supports[variable, 0]] == functions.needs[variable, 0])
    place = 0
    for group in functions.supports[variable]:
        place = place * functions.sizes[group] + functions.choices[group] if group >= 0 else place
    return bool(functions.truths[functions.offsets[variable] + place])


@inlined
def _turn(functions: Functions, count: int) -> bool:
    """Step so many turning groups to their next values, the last fastest. Returns False once they have had all."""
    for position in range(count - 1, -1, -1):
        group = functions.turning[position]
        functions.choices[group] += 1
        if functions.choices[group] < functions.sizes[group]:
            return True
        functions.choices[group] = 0
    return False


@kernel
def _tabulate_gates(functions: Functions, gates: IntMatrix) -> None:
    choices = functions.choices
    for gate in gates:
        count, place, ones, needs = 0, functions.offsets[gate[0]], 0, functions.needs[gate[0]]
        for group in functions.supports[gate[0]]:
            if group >= 0:
                functions.turning[count], choices[group], count = group, 0, count + 1
        while True:
            functions.truths[place] = gate[3 + _is_one(functions, gate[1]) + 2 * _is_one(functions, gate[2])]
            for position in range(count if functions.truths[place] else 0):
                choice = choices[functions.turning[position]]
                needs[position] = choice if not ones or needs[position] == choice else _OPEN
            ones, place = ones + functions.truths[place], place + 1
            if not _turn(functions, count):
                break
        for group in functions.turning[:count]:
            choices[group] = _OPEN


@subroutine
def _add_term(functions: Functions, scope: Ints, first: int, second: int, weight: int, entries: Ints) -> None:
    """Only the groups that its factors leave open run through their values."""
    choices, count = functions.choices, 0
    for variable in (first, second):
        for position in range(functions.supports.shape[1]):
            if functions.needs[variable, position] != _OPEN:
                choices[functions.supports[variable, position]] = functions.needs[variable, position]
    for group in scope:
        if choices[group] == _OPEN:
            functions.turning[count], choices[group], count = group, 0, count + 1
    while True:
        if _is_one(functions, first) and _is_one(functions, second):
            place = 0
            for group in scope:
                place = place * functions.sizes[group] + choices[group]
            entries[place] += weight
        if not _turn(functions, count):
            break
    for group in scope:
        choices[group] = _OPEN


@kernel
def add_terms(functions: Functions, tables: Tables, numbers: Ints, firsts: Ints, seconds: Ints, weights: Ints) -> None:
    """Add each term to the table with its number."""
    for term in range(len(numbers)):
        scope = tables.scopes[tables.starts[numbers[term]] : tables.starts[numbers[term] + 1]]
        entries = tables.entries[tables.offsets[numbers[term]] :]
        _add_term(functions, scope, firsts[term], seconds[term], weights[term], entries)


@kernel
def _bar_rows(
    functions: Functions,
    tables: Tables,
    numbers: Ints,
    starts: Ints,
    terms: IntMatrix,
    sides: IntMatrix,
    activities: Ints,
) -> None:
    for row in range(len(numbers)):
        scope = tables.scopes[tables.starts[numbers[row]] : tables.starts[numbers[row] + 1]]
        entries = tables.entries[tables.offsets[numbers[row]] : tables.offsets[numbers[row] + 1]]
        for place in range(len(entries)):
            activities[place] = 0
        for term in range(starts[row], starts[row + 1]):
            _add_term(functions, scope, terms[0, term], terms[1, term], terms[2, term], activities)
        for place in range(len(entries)):
            entries[place] = entries[place] if sides[0, row] <= activities[place] <= sides[1, row] else BARRED
