"""Whole matrices: as text, as NumPy's .npy, or in the Matrix Market format. None says what its matrix means."""

import io

import numpy as np
from scipy import sparse

from bqpbb.errors import InputError
from bqpbb.formats.options import GraphFile
from bqpbb.formats.tables.table import Table, is_number
from bqpbb.formats.text import Source
from bqpbb.problem import Problem
from bqpbb.problem.input.coefficients import Matrix, square_matrix

NPY_MAGIC = b"\x93NUMPY"
FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet runs a cell that begins with one


def read_npy(source: Source) -> Problem | GraphFile:
    try:
        array = np.load(io.BytesIO(source.data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"{source.name}: this is no .npy file of numbers ({str(error)[:60]})") from None
    return _meaning(source, array)


def read_matrix_market(source: Source) -> Problem | GraphFile:
    from scipy import io as scipy_io

    try:
        matrix = scipy_io.mmread(io.BytesIO(source.text.encode()))
    except (ValueError, OverflowError, MemoryError) as error:
        raise InputError(f"{source.name}: {' '.join(str(error).split())}") from None
    return _meaning(source, matrix, stated="maxcut" if "%format: maxcut" in source.lines[:3] else None)


def read_matrix(source: Source, table: Table | None = None) -> Problem | GraphFile:
    table = table or Table(source)
    if not len(table):
        raise source.error(1, "the file is empty")
    first = next((row for row in range(len(table)) if _is_body(table, row)), None)
    if first is None:
        raise source.error(table.numbers[0], "no row of numbers follows")
    if len(table.cells(first)) == 1 < len(table) - first:  # its size, as in the Biq Mac library
        first += 1
    has_names = not is_number(table.cells(-1)[0] or "0")
    has_frame = _has_numbers_for_names(table, first)
    corner_is_empty = has_frame or (not table.cells(first)[0] and _counts_up(table.cells(first)[1:]))
    rows, widest = len(table) - first, max(len(table.cells(row)) for row in (first, -1))
    if corner_is_empty or (rows > widest and _counts_up(table.cells(first))):
        first, rows = first + 1, rows - 1
    has_names = (
        has_names
        or has_frame
        or (widest > rows and _counts_up([table.cells(row)[0] for row in range(first, len(table))]))
    )
    if widest - has_names != rows and (widest - has_names > rows or len(table.cells(first)) == len(table.cells(-1))):
        cause = f"the matrix must be square, but has {rows} rows of {widest - has_names} numbers"
        raise source.error(table.numbers[-1], cause)
    values = table.values(first, len(table), rows, skipped=int(has_names), blanks=True)

    titles = [_unguarded(cell) for cell in table.cells(first - 1)] if first else []
    titles = titles[-rows:] if rows <= len(titles) <= rows + 1 else []
    names = [_unguarded(table.cells(row)[0]) for row in range(first, len(table))] if has_names else titles
    if _as_numbers(names) == _as_numbers(titles):
        titles = names
    if titles and names != titles and sorted(names) == sorted(titles):
        values = values[:, [titles.index(name) for name in names]]
    elif titles and _counts_up(names):
        names = titles
    elif titles and names != titles:
        raise source.error(table.numbers[first - 1], "the rows and the columns have different names")
    if len(set(names)) < len(names):
        raise source.error(table.numbers[first], "two variables have the same name")
    if _counts_up(names):
        source.first_number = int(_as_numbers(names)[0])
    elif names:
        source.labels = tuple(names)
    return _meaning(source, values)


def _is_body(table: Table, row: int) -> bool:
    cells = table.cells(row)
    return table.is_numeric(row) or (
        len(cells) >= len(table.cells(-1)) > 1 and all(is_number(cell) for cell in cells[1:] if cell)
    )


def _has_numbers_for_names(table: Table, first: int) -> bool:
    """The corner is the only gap on the diagonal, and the first row repeats the first column."""
    if table.cells(first)[0]:
        return False
    rows = [table.cells(row) for row in range(first, len(table))]
    is_filled = all(any(cells[k : k + 1]) for k, cells in enumerate(rows) if k)
    return is_filled and _as_numbers(rows[0][1:]) == _as_numbers([cells[0] for cells in rows[1:]])


def _as_numbers(cells: list[str]) -> list[float | str]:
    return [float(cell.replace(",", ".")) if is_number(cell) else cell for cell in cells]


def _counts_up(cells: list[str]) -> bool:
    return bool(cells) and _as_numbers(cells) in (list(range(len(cells))), list(range(1, len(cells) + 1)))


def _unguarded(name: str) -> str:
    return name[1:] if name.startswith("'") and name[1:].startswith(FORMULA_SIGNS) else name


def _meaning(source: Source, values: object, stated: str | None = None) -> Problem | GraphFile:
    try:
        matrix: Matrix = square_matrix(values, "the matrix")
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    kind = source.options.kind or stated
    if kind is None and matrix.nnz and not matrix.diagonal().any() and not (matrix != matrix.T).nnz:
        cause = "a symmetric matrix with a zero diagonal may be a graph; say which with --kind maxcut, qubo or ising"
        raise InputError(f"{source.name}: {cause}")
    if kind == "maxcut":
        is_triangle = not (sparse.triu(matrix, 1).nnz and sparse.tril(matrix, -1).nnz)
        return GraphFile(matrix + matrix.T if is_triangle else matrix, None)
    if kind == "ising":  # on spins a diagonal would be a constant, so files keep the fields there
        return Problem.ising(matrix - sparse.diags_array(matrix.diagonal()), matrix.diagonal())
    return Problem.qubo(matrix)
