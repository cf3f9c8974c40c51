"""Telling a file's format from what it says, how it is called and what it looks like."""

import re
from pathlib import Path
from typing import NamedTuple

from bqpbb.formats.tables.edge_list import COLUMN_TITLES
from bqpbb.formats.tables.matrices import NPY_MAGIC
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
}
_TOP = 20_000  # characters that are searched for a signature
_SIGNATURES = {
    "mtx": r"\A\s*%%MatrixMarket",
    "qbsolv": r"^\s*p\s+qubo\s",
    "dimacs": r"^\s*p\s+(edges?|col)\s+\d+\s+\d+\s*$",
    "qplib": r"^\s*[LDCQ][CBMIG][NBLDCQ]\b.*\n\s*(minimize|maximize)",
    "mps": r"^ROWS\s*$",
    "lp": r"\A(\s*\\.*\n)*\s*(?i:m(in|ax)(imi[sz]e|imum)?)(\s*$|\s*\\|\s+\S+:)",
    "bc": r"^\s*[+-]?1\s*=\s*m(in|ax)",
    "maxcut": r"^#\s*format:\s*maxcut\s*$",
    "qubo": r"^#\s*format:\s*qubo\s*$",
}


class Recognised(NamedTuple):
    format: str | None  # None for a list of entries that says nothing of its meaning
    reason: str
    table: Table | None = None


def suffix_of(name: str) -> str:
    return Path(name.lower().removesuffix(".gz")).suffix


def recognise(source: Source) -> Recognised:
    if source.data.startswith(NPY_MAGIC):
        return Recognised("npy", "from its content")
    for name, signature in _SIGNATURES.items():
        if re.search(signature, source.text[:_TOP], re.MULTILINE):
            return Recognised(name, "as the file states")
    if (suffix := suffix_of(source.name)) in SUFFIXES:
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
        return "qaplib" if rows > int(head[0]) + 1 or suffix_of(table.source.name) == ".dat" else "matrix"
    if (len(head) > 3 and len(last) > 3) or not head[0] or (rows == 1 and len(last) == 1):
        return "matrix"
    has_column_titles = first > 0 and table.cells(first - 1)[0].lower() in COLUMN_TITLES
    if rows > 3 or len(head) != len(last) or has_column_titles:
        return None
    if rows == 2 and first and len(last) == 3 and not is_number(last[0]) and is_number(last[1]):
        return "matrix"
    if rows != len(last):
        return None
    if not all(cell.isdigit() for row in range(first, len(table)) for cell in table.cells(row)[:2]):
        return "matrix" if table.is_numeric(-1) else None
    raise table.source.error(
        table.numbers[first],
        f"this could be a {rows} by {rows} matrix or {rows} edges; say which with --format matrix or --format maxcut",
    )
