"""QPLIB's format. Each quadratic entry counts once, times one half."""

import numpy as np

from bqpbb.formats.programs.posing import posed
from bqpbb.formats.text import Records, Source, checked_indices
from bqpbb.jit.arrays import Floats
from bqpbb.problem import Problem
from bqpbb.problem.constraints import Products, stacked
from bqpbb.problem.input.domains import Domains
from bqpbb.problem.input.programs import OBJECTIVE, Program, linear_objective


def read_qplib(source: Source) -> Problem:
    records = Records(source, comments="#", comment_lines="!%")
    records.next("its name")
    code, sense = records.next("its type")[0].upper(), records.next("its sense")[0].lower()
    if len(code) != 3 or sense[:3] not in ("min", "max"):
        raise records.error("expected a name, a type of three letters, and `minimize` or `maximize`")
    size = records.size(records.next("the number of variables")[0])
    rows = 0 if code[2] in "NB" else records.size(records.next("the number of constraints")[0])

    def terms(is_row: bool, is_quadratic: bool) -> Products:
        shape = "row " * is_row + "i " + "j " * is_quadratic + "value"
        values, lines = records.block(
            records.count(records.next(f"the number of lines `{shape}`")[0], "a count"), shape
        )
        owners = (
            checked_indices(source, values[:, :1], lines, 1, rows)[:, 0] - 1
            if is_row
            else np.full(len(lines), OBJECTIVE)
        )
        variables = checked_indices(source, values[:, int(is_row) : -1], lines, 1, size) - 1
        return Products(
            owners,
            variables[:, 0],
            variables[:, 1] if is_quadratic else np.full(len(lines), -1),
            values[:, -1] / (1 + is_quadratic),
        )

    parts = [] if code[0] == "L" else [terms(False, True)]
    parts.append(linear_objective(_vector(records, size, np.inf), records.number(records.next("the constant")[0])))
    if code[2] not in "NB":
        parts += [terms(True, True)] if code[2] != "L" else []
        parts.append(terms(True, False))
    infinity = _limit(records, records.next("the value for infinity")[0], np.inf)
    lower, upper = (np.zeros(0) if code[2] in "NB" else _vector(records, rows, infinity) for _ in range(2))
    least, most = (
        np.full(size, float(value)) if code[1] == "B" else _vector(records, size, infinity) for value in (0, 1)
    )
    is_integer = np.full(size, code[1] in "BI") if code[1] in "CBI" else _vector(records, size, np.inf) > 0

    names: list[str | int] = list(range(1, size + 1))
    if (default := next(iter(records), None)) is not None:  # starting points, which we do not use, and then names
        _vector(records, size, np.inf, default)
        for count in ([] if code[2] in "NB" else [rows]) + [size]:
            _vector(records, count, np.inf)
        for _ in range(records.count(records.next("the number of names")[0], "a count")):
            words = records.next("a name")
            names[records.index(words[0], 1, size) - 1] = words[-1]
    program = Program(size, "min" if sense[:3] == "min" else "max", stacked(parts), lower, upper)
    has_names = any(isinstance(name, str) for name in names) and len(set(names)) == size
    return posed(
        source, program, Domains(names if has_names else range(1, size + 1), is_integer, least, most), has_names
    )


def _vector(records: Records, size: int, infinity: float, default: list[str] | None = None) -> Floats:
    """A default value, and then the entries that differ from it."""
    vector = np.full(size, _limit(records, (default or records.next("a default value"))[0], infinity))
    for _ in range(records.count(records.next("the number of other values")[0], "a count")):
        words = records.next("a line `i value`")
        records.expect(words[:2], "i value")
        vector[records.index(words[0], 1, size) - 1] = _limit(records, words[1], infinity)
    return vector


def _limit(records: Records, word: str, infinity: float) -> float:
    try:
        value = float(word)
    except ValueError:
        value = np.nan
    return float(np.copysign(np.inf, value)) if abs(value) >= min(infinity, 1e300) else records.number(word)
