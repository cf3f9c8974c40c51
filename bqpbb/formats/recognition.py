"""Telling a file's format from what it says, how it is called and what it looks like."""

import re
from pathlib import Path
from typing import NamedTuple

from bqpbb.errors import InputError
from bqpbb.formats.dimod_files import VARTYPE
from bqpbb.formats.packing import PACKERS, ZIP_MAGIC
from bqpbb.formats.tables.columns import could_be_entries, top_of
from bqpbb.formats.tables.matrices import NPY_MAGIC, frame_of
from bqpbb.formats.tables.table import Table, is_number
from bqpbb.formats.text import Source

SUFFIXES = {
    ".mc": "maxcut",
    ".sparse": "qubo",
    ".qubo": "qbsolv",
    ".bc": "bc",
    ".clq": "dimacs",
    ".col": "dimacs",
    ".dimacs": "dimacs",
    ".lp": "lp",
    ".mps": "mps",
    ".qps": "mps",
    ".qplib": "qplib",
    ".mtx": "mtx",
    ".npy": "npy",
    ".qs": "qubo",
    ".coo": "coo",
}
_TOP = 20_000  # characters that are searched for a signature
_SIGNATURES = {
    "mtx": r"\A\s*%%MatrixMarket",
    "qbsolv": r"^\s*p\s+qubo\s",
    "dimacs": r"^\s*p\s+(edges?|col)\s+\d+\s+\d+\s*$",
    "qplib": r"^\s*[LDCQ][CBMIG][NBLDCQ]\b.*\n\s*(minimize|maximize)",
    "mps": r"^\s*ROWS\s*$",
    "lp": r"\A(\s*\\.*\n)*\s*(?i:m(in|ax)(imi[sz]e|imum)?)(\s*$|\s*\\|\s+\S+:|\s.*\s(?i:end)\s*$)",
    "bc": r"^\s*[+-]?1\s*=\s*m(in|ax)",
    "maxcut": r"^#\s*format:\s*maxcut\s*$",
    "qubo": r"^#\s*(format:\s*qubo\s*$|ObjectiveOffset\s)",
    "coo": VARTYPE,
}


class Recognised(NamedTuple):
    format: str | None  # None for a list of entries that says nothing of its meaning
    reason: str
    table: Table | None = None


def suffix_of(name: str) -> str:
    path = Path(name.lower())
    return Path(path.stem).suffix if path.suffix in (*PACKERS, ".zip") else path.suffix


def recognise(source: Source) -> Recognised:
    if source.inner_format:
        return Recognised(source.inner_format, "from its content")
    if source.data.startswith((NPY_MAGIC, ZIP_MAGIC)):
        return Recognised("npy", "from its content")
    for name, signature in _SIGNATURES.items():
        if re.search(signature, source.text[:_TOP], re.MULTILINE):
            return Recognised(name, "as the file states")
    if (suffix := suffix_of(source.inner_name)) in SUFFIXES:
        return Recognised(SUFFIXES[suffix], f"from the ending {suffix}")
    table = Table(source)
    layout = _layout_of(table) if len(table) else None
    return Recognised(layout, "from its shape" if layout else "since it has no diagonal entry", table)


def _layout_of(table: Table) -> str | None:
    first = next(
        (row for row in range(len(table)) if any(map(is_number, table.cells(row)[1:])) or table.is_numeric(row)), 0
    )
    head, last, rows = table.cells(first), table.cells(-1), len(table) - first
    if len(head) == 1 and head[0].isdigit() and rows > 1:
        if len(table.cells(first + 1)) == len(last) == int(head[0]) == rows - 1:
            return "matrix"
        is_list = (
            len(table.cells(first + 1)) == 2 and len(last) in (2, 3) and (rows < 3 or len(table.cells(first + 2)) != 2)
        )
        if is_list:
            return "orlib"
        return "qaplib" if rows > int(head[0]) + 1 or suffix_of(table.source.inner_name) == ".dat" else "matrix"
    return "matrix" if _is_matrix(table) else None


def _is_matrix(table: Table) -> bool:
    """Tries both readings. If neither fits, the width tells whose complaint is of use."""
    options, width, top = table.source.options, len(table.cells(-1)), top_of(table)
    seconds = ["".join(table.cells(row)[1:2]) for row in range(len(table))[-2:]]
    has_words = all(cell and not is_number(cell) for cell in seconds)  # which only names of vertices can be
    if top.names_ends or has_words or options.columns is not None:
        return False
    try:
        frame = frame_of(table)
    except InputError:
        return width > 3 and len(table) <= 2 * width and not (width == 4 and could_be_entries(table))
    size = len(table) - frame.first
    if size > 3 or width == 1:
        return width > 3 or width == 1
    rows = [table.cells(row)[frame.has_names :] for row in range(frame.first, len(table))]
    numbers = sum(is_number(cell) for cells in rows for cell in cells)
    if any(cell and not is_number(cell) for cells in rows for cell in cells):
        return size == 3 and numbers == 8 and not could_be_entries(table)
    is_numbered = frame.has_numbered_titles or (frame.has_names and is_number(table.cells(-1)[0]))
    if not could_be_entries(table):
        return top.titles[:1] == [""] or len(set(map(len, rows))) == 1 and (size > 1 or width < 3)
    if frame.has_numbered_titles and size == 3 and table.separator:  # just as pandas writes a matrix
        return True
    if len(set(map(len, rows))) > 1 or size == 1 or (is_numbered and table.separator not in (",", ";")):
        return False
    cause = (
        f"this could be a {size} by {size} matrix or a list of edges; say which with --format matrix or --format maxcut"
    )
    raise table.source.error(table.numbers[frame.first], cause)
