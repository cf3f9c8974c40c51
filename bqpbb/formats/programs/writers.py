"""Writers of the formats that hold constraints, a sense and a constant."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bqpbb.formats.programs.names import ENCODED, encoded
from bqpbb.problem.constraints import Products, padded
from bqpbb.problem.input.programs import OBJECTIVE, Program
from bqpbb.problem.naming import distinct_names

Term = tuple[int, int, float]


class _Row(NamedTuple):
    """One side of a constraint."""

    terms: list[Term]
    relation: str
    side: float
    name: str


def number(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return str(int(value)) if abs(value) < 2**53 and value == int(value) else repr(float(value))


def _by_owner(program: Program) -> list[list[Term]]:
    """The objective comes last, where its owner indexes it."""
    groups: list[list[Term]] = [[] for _ in range(len(program.lower) + 1)]
    for owner, first, second, weight in zip(*(column.tolist() for column in program.terms), strict=True):
        groups[owner].append((first, second, weight))
    return groups


def _rows(program: Program, groups: list[list[Term]]) -> list[_Row]:
    """The second side of a range is named after the first. Names are encoded, as LP and MPS need them."""
    rows: list[_Row] = []
    names = padded(program.row_names, len(program.lower))
    for terms, lower, upper, name in zip(groups, program.lower.tolist(), program.upper.tolist(), names, strict=False):
        if lower == np.inf or upper == -np.inf:
            terms, sides = [], [(">=", 1)]
        elif lower == upper:
            sides = [("=", lower)]
        else:
            sides = [(relation, side) for relation, side in ((">=", lower), ("<=", upper)) if np.isfinite(side)]
        for (relation, side), ending in zip(sides, ("", "_upper"), strict=False):
            text = f"c{len(rows) + 1}" if name is None or name == "" else encoded(f"{name}{ending}")
            rows.append(_Row(terms, relation, side, text))
    return [
        row._replace(name=str(name)) for row, name in zip(rows, distinct_names(row.name for row in rows), strict=True)
    ]


def is_one_word(name: object) -> bool:
    """Say whether a QPLIB file can hold this name of a constraint."""
    return re.fullmatch(r"[!\"$-~]+", str(name)) is not None


def lp_lines(program: Program, names: list[str]) -> Iterator[str]:
    safe, groups = [encoded(name) for name in names], _by_owner(program)

    def written(terms: list[Term], factor: int) -> Iterator[str]:
        def signed(weight: float) -> str:
            return f" {'-' if weight < 0 else '+'} {number(abs(weight))}"

        yield from (f"{signed(weight)} {safe[i] if i >= 0 else ''}".rstrip() for i, j, weight in terms if j < 0)
        products = [(weight, safe[i], "^ 2" if i == j else f"* {safe[j]}") for i, j, weight in terms if j >= 0]
        if pairs := [f"{signed(factor * weight)} {first} {second}" for weight, first, second in products]:
            yield from [" + [", *pairs, " ] / 2" if factor == 2 else " ]"]

    linear = {i: weight for i, j, weight in groups[OBJECTIVE] if j < 0}
    listed = [(i, -1, linear.get(i, 0.0)) for i in range(program.size)]  # naming all of them here keeps their order
    yield from [f"\\ {ENCODED}", "Minimize" if program.sense == "min" else "Maximize", " obj:"]
    yield from written(listed + [term for term in groups[OBJECTIVE] if term[0] < 0 or term[1] >= 0], 2)
    yield "Subject To"
    for row in _rows(program, groups):
        yield from [
            f" {row.name}:",
            *written(row.terms or [(min(program.size - 1, 0), -1, 0)], 1),
            f" {row.relation} {number(row.side)}",
        ]
    if program.ranges:
        yield "Bounds"
        for name, *ends in zip(safe, *program.ranges, strict=True):
            yield " {} <= {name} <= {}".format(*(f"{end:+.0f}" for end in ends), name=name)
    yield from ["Generals" if program.ranges else "Binaries", *(f" {name}" for name in safe), "End"]


def mps_lines(program: Program, names: list[str]) -> Iterator[str]:
    safe, groups = [encoded(name) for name in names], _by_owner(program)
    rows, objective = _rows(program, groups), groups[OBJECTIVE]
    yield from [f"* {ENCODED}", "NAME bqpbb", "OBJSENSE", f"    {program.sense.upper()}", "ROWS", " N  obj"]
    yield from (f" {'GLE'[('>=', '<=', '=').index(row.relation)]}  {row.name}" for row in rows)
    columns = [{"obj": 0.0} for _ in safe]
    for name, terms in [("obj", objective), *((row.name, row.terms) for row in rows)]:
        for i, _, weight in (term for term in terms if term[0] >= 0 > term[1]):
            columns[i][name] = weight
    yield from ["COLUMNS", "    MARKER  'MARKER'  'INTORG'"]
    yield from (
        f"    {column}  {row}  {number(weight)}"
        for column, entries in zip(safe, columns, strict=True)
        for row, weight in entries.items()
    )
    yield from [
        "    MARKER  'MARKER'  'INTEND'",
        "RHS",
        *(f"    rhs  obj  {number(-weight)}" for i, _, weight in objective if i < 0),
    ]
    yield from (f"    rhs  {row.name}  {number(row.side)}" for row in rows)
    yield from ["BOUNDS", *_mps_bounds(program, safe)]
    if pairs := [
        f"    {safe[i]}  {safe[j]}  {number(weight * (1 + (i == j)))}" for i, j, weight in objective if j >= 0
    ]:
        yield from ["QUADOBJ", *pairs]
    for row in rows:
        if pairs := [
            f"    {safe[u]}  {safe[v]}  {number(weight / (1 + (i != j)))}"
            for i, j, weight in row.terms
            if j >= 0
            for u, v in dict.fromkeys(((i, j), (j, i)))
        ]:
            yield from [f"QCMATRIX  {row.name}", *pairs]
    yield "ENDATA"


def _mps_bounds(program: Program, columns: list[str]) -> Iterator[str]:
    if not program.ranges:
        yield from (f" BV bound  {column}" for column in columns)
        return
    for column, lower, upper in zip(columns, *program.ranges, strict=True):
        yield f" UP bound  {column}  {number(upper)}" if np.isfinite(upper) else f" PL bound  {column}"
        yield f" LO bound  {column}  {number(lower)}" if np.isfinite(lower) else f" MI bound  {column}"


def qplib_lines(program: Program, names: list[str]) -> Iterator[str]:
    owners, firsts, seconds, weights = program.terms
    is_row, is_pair, rows = owners != OBJECTIVE, seconds >= 0, len(program.lower)

    def counted(lines: list[str], meaning: str) -> list[str]:
        return [f"{len(lines)} # number of {meaning}", *lines]

    def entries(chosen: np.ndarray, meaning: str) -> list[str]:
        terms = zip(
            *(
                column[chosen].tolist()
                for column in Products(owners + 1, seconds + 1, firsts + 1, weights * (1 + is_pair))
            ),
            strict=True,
        )
        return counted(
            [" ".join([*(str(index) for index in term[:3] if index), number(term[3])]) for term in terms], meaning
        )

    def sides(values: list[float], default: str, meaning: str) -> list[str]:
        others = [
            f"{row} {number(value) if np.isfinite(value) else f'{np.sign(value):.0f}e308'}"
            for row, value in enumerate(values, 1)
        ]
        return [f"{default} # default {meaning}", *counted(others, f"non-default {meaning}s")]

    of_rows = "Q" if (is_row & is_pair).any() else "L" if rows else "B" if program.ranges else "N"
    yield from ["bqpbb", f"Q{'I' if program.ranges else 'B'}{of_rows}", f"{program.sense}imize"]
    yield from [f"{program.size} # number of variables", *([f"{rows} # number of constraints"] if rows else [])]
    yield from [
        *entries(~is_row & is_pair, "quadratic terms in objective"),
        "0 # default linear coefficient in objective",
    ]
    yield from entries(~is_row & ~is_pair & (firsts >= 0), "non-default linear coefficients in objective")
    yield f"{number(weights[firsts < 0].sum())} # objective constant"
    yield from entries(is_row & is_pair, "quadratic terms in all constraints") if (is_row & is_pair).any() else []
    yield from entries(is_row & ~is_pair, "linear terms in all constraints") if rows else []
    yield "1e308 # value for infinity"
    if rows:
        yield from sides(program.lower.tolist(), "-1e308", "left-hand-side") + sides(
            program.upper.tolist(), "1e308", "right-hand-side"
        )
    if program.ranges:
        yield from sides(program.ranges.lower.tolist(), "-1e308", "variable lower bound")
        yield from sides(program.ranges.upper.tolist(), "1e308", "variable upper bound")
    yield from ["0 # default value in starting point", "0 # number of other values"] * (3 if rows else 2)
    is_plain = all(name.isascii() and name.isidentifier() for name in names)
    yield from counted(
        [f"{index} {name}" for index, name in enumerate(names, 1) if is_plain], "non-default variable names"
    )
    named = ((index, name) for index, name in enumerate(program.row_names, 1) if name is not None)
    yield from counted(
        [f"{index} {name}" for index, name in named if is_one_word(name)], "non-default constraint names"
    )


def biqcrunch_lines(program: Program, names: list[str]) -> Iterator[str]:
    groups = _by_owner(program)
    rows, one = _rows(program, groups), program.size + 1
    slacks = [index for index, row in enumerate(rows, 1) if row.relation != "="]
    yield f"{1 if program.sense == 'max' else -1} = {program.sense} problem"
    yield from [f"{len(rows)} = number of constraints", f"{2 if slacks else 1} = number of blocks"]
    yield from [f"{one}, -{len(slacks)}" if slacks else str(one), " ".join(number(row.side) for row in rows)]
    for index, terms in enumerate([groups[OBJECTIVE], *(row.terms or [(-1, -1, 0)] for row in rows)]):
        for i, j, weight in terms:
            yield f"{index} 1 {i + 1 or one} {j + 1 or one} {number(weight if i < 0 else weight / 2)}"
    for slack, index in enumerate(slacks, 1):
        yield f"{index} 2 {slack} {slack} {1 if rows[index - 1].relation == '<=' else -1}"
