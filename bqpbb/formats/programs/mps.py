"""MPS files, through HiGHS. It knows no quadratic constraints, so their sections are taken out and read here."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bqpbb.errors import InputError
from bqpbb.formats.programs.names import decoded
from bqpbb.formats.text import Records, Source
from bqpbb.limits import LARGEST_MAGNITUDE
from bqpbb.problem import Problem
from bqpbb.problem.constraints import Products, stacked
from bqpbb.problem.input.programs import OBJECTIVE, Program

_QUADRATIC_ROW = re.compile(r"^QCMATRIX[ \t]+(\S+)[ \t]*\n((?:[ \t*].*\n|\n)*)", re.MULTILINE)


def read_mps(source: Source) -> Problem:
    if not re.search(r"^\s*ENDATA", source.text, re.MULTILINE | re.IGNORECASE):
        raise source.error(len(source.text.rstrip().split("\n")), "the file is truncated: ENDATA is missing")
    model = _read_with_highs(source, _QUADRATIC_ROW.sub("", source.text))
    lp, size = model.lp_, model.lp_.num_col_
    rows = sparse.csc_array(
        (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, size)
    ).tocoo()
    parts = [
        Products(rows.row, rows.col, np.full(rows.nnz, -1), rows.data),
        Products(
            np.full(size + 1, OBJECTIVE),
            np.append(np.arange(size), -1),
            np.full(size + 1, -1),
            np.append(lp.col_cost_, lp.offset_),
        ),
        *(_quadratic_row(source, section, lp) for section in _QUADRATIC_ROW.finditer(source.text)),
    ]
    if (hessian := model.hessian_).dim_:  # one triangle of the H in x'Hx / 2
        entries = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), (size, size)).tocoo()
        parts.append(
            Products(
                np.full(entries.nnz, OBJECTIVE),
                entries.row,
                entries.col,
                entries.data / (1 + (entries.row == entries.col)),
            )
        )
    program = Program(
        size,
        "max" if lp.sense_.name == "kMaximize" else "min",
        stacked(parts),
        np.array(lp.row_lower_),
        np.array(lp.row_upper_),
    )
    names, is_integer = (
        decoded(source, lp.col_names_),
        [kind.name == "kInteger" for kind in lp.integrality_] or [False] * size,
    )
    try:
        return program.with_domains(names, is_integer, np.array(lp.col_lower_), np.array(lp.col_upper_)).problem(names)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def _read_with_highs(source: Source, text: str) -> Any:
    import highspy

    highs, complaints = highspy.Highs(), []
    highs.cbLogging.subscribe(lambda event: complaints.append(" ".join(event.message.split())))
    limits = dict.fromkeys(("large_matrix_value", "infinite_cost", "infinite_bound"), 10 * LARGEST_MAGNITUDE)
    for name, value in (limits | {"small_matrix_value": 1e-12, "log_to_console": False}).items():
        highs.setOptionValue(name, value)
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "model.mps").write_text(text, encoding="utf-8")
        status = highs.readModel(str(Path(folder) / "model.mps"))
    # HiGHS goes on after dropping what it cannot use, and then the problem would not be the file's.
    faults = [line for line in complaints if line.startswith("ERROR") or "ignored" in line or "not defined" in line]
    if faults or status == highspy.HighsStatus.kError:
        raise InputError(
            f"{source.name}: HiGHS cannot read it whole: {(faults or ['it gives no reason'])[0].replace(folder, '')}"
        )
    return highs.getModel()


def _quadratic_row(source: Source, section: re.Match[str], lp: Any) -> Products:
    """Lists the whole of its matrix, with no factor."""
    records, columns = Records(source, "*"), {name: index for index, name in enumerate(lp.col_names_)}
    records.line = source.text.count("\n", 0, section.start()) + 1
    if section[1] not in lp.row_names_:
        raise records.error(f"there is no row {section[1]!r}")
    entries = []
    for words in (line.split() for line in section[2].splitlines()):
        records.line += 1
        if words and words[0][0] != "*":
            records.expect(words, "column column value")
            if unknown := [name for name in words[:2] if name not in columns]:
                raise records.error(f"there is no column {unknown[0]!r}")
            entries.append((columns[words[0]], columns[words[1]], records.number(words[2])))
    firsts, seconds, weights = np.array(entries).reshape(-1, 3).T
    return Products(
        np.full(len(weights), lp.row_names_.index(section[1])),
        firsts.astype(np.int64),
        seconds.astype(np.int64),
        weights,
    )
