"""Rows of cells as spreadsheets and people write them: any separator, decimal commas, quotes, comments, empty rows."""

import csv
import re
from functools import cached_property

import numpy as np

from bqpbb.formats.text import Records, Source, plain_numbers
from bqpbb.jit.arrays import FloatMatrix

MOST_TITLES = 5  # lines
_EDGE_COLUMNS = (
    {"source", "from", "src", "node1", "tail"},
    {"target", "to", "dst", "node2", "head"},
    {"weight", "value", "cost"},
)
_SAMPLE = 50  # rows that tell the separator
_BLANKS_NOTE = "empty cells were taken as 0"
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?|[+-]?(nan|inf|infinity)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+")  # 1,234 could be a thousand or one


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


class Table:
    def __init__(self, source: Source) -> None:
        self.source = source
        lines = source.lines
        if re.search(r"[#%]|//", source.text):
            lines = [
                re.sub(r"^\s*(%|//).*|(^|\s)#.*", "", line) if "#" in line or "%" in line or "//" in line else line
                for line in lines
            ]
        kept = [index for index, line in enumerate(lines) if line.strip(" \t,;|") and not line.startswith("sep=")]
        self.rows, self.numbers = [lines[index] for index in kept], np.array(kept, np.int64) + 1
        self._separator = _separator_of(self.rows[-_SAMPLE:])
        self._keep_edge_columns()

    def __len__(self) -> int:
        return len(self.rows)

    def cells(self, row: int) -> list[str]:
        """Empty cells at the end are left out."""
        line = self.rows[row]
        if self._separator and self._separator in line:
            cells = [
                cell.strip() for cell in next(csv.reader([line], delimiter=self._separator, skipinitialspace=True))
            ]
        else:
            cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def is_numeric(self, row: int) -> bool:
        return all(is_number(cell) for cell in self.cells(row) if cell)

    def values(self, first: int, end: int, width: int, skipped: int = 0, blanks: bool = False) -> FloatMatrix:
        """Rows of `width` numbers that follow `skipped` other cells. With `blanks`, an empty cell is 0."""
        if not skipped and (values := self._plain_values(first, end)) is not None and values.shape[1] == width:
            return values
        records, values = Records(self.source, "#"), np.zeros((end - first, width))
        for row in range(first, end):
            cells, records.line = self.cells(row)[skipped:], int(self.numbers[row])
            is_padded = blanks and self._separator and self.rows[row].count(self._separator) >= skipped + width - 1
            if len(cells) > width or (len(cells) < width and not is_padded):
                raise records.error(f"expected {skipped + width} cells, but found {self.rows[row].strip()[:60]!r}")
            if blanks and (len(cells) < width or "" in cells) and _BLANKS_NOTE not in self.source.notes:
                self.source.notes.append(_BLANKS_NOTE)
            if (quick := plain_numbers(["\t".join(cells)], "\t")) is not None:
                values[row - first, : len(cells)] = quick
            else:
                values[row - first, : len(cells)] = [
                    0 if blanks and not cell else records.number(self._with_point(cell)) for cell in cells
                ]
        return values

    def _keep_edge_columns(self) -> None:
        """Where titles name the columns of an edge list, their order and any other columns do not matter."""
        for row in range(min(len(self), MOST_TITLES)):
            titles = [cell.lower() for cell in self.cells(row)]
            chosen = [[k for k, title in enumerate(titles) if title in names] for names in _EDGE_COLUMNS]
            if all(len(places) == 1 for places in chosen) and self.cells(-1)[0].lower() not in filter(None, titles):
                columns = [places[0] for places in chosen]
                if columns != list(range(len(titles))):
                    self._keep(columns, row, len(titles))
                    self.source.notes.append(f"it used the columns {', '.join(self.cells(row))}")
                return

    def _keep(self, columns: list[int], first: int, width: int) -> None:
        for row in range(first, len(self)):
            cells = self.cells(row)
            if not max(columns) < len(cells) <= width:
                raise self.source.error(self.numbers[row], f"expected {width} cells, but found {len(cells)}")
            quoted = ('"' + cells[column].replace('"', '""') + '"' for column in columns)
            self.rows[row] = (self._separator or " ").join(quoted)

    def _plain_values(self, first: int, end: int) -> FloatMatrix | None:
        rows = self.rows[first:end]
        if self._separator and rows and rows[0].rstrip().endswith(self._separator):
            rows = [row.rstrip(self._separator + " ") for row in rows]
        if rows and '"' in rows[0] and self._separator != ",":
            rows = [row.replace('"', "") for row in rows]
        if self._separator != "," and (values := plain_numbers(rows, self._separator)) is not None:
            return values
        if self._separator != ",":
            if not self._has_decimal_commas:
                return None
            rows = [row.replace(",", ".") for row in rows]
        return plain_numbers(rows, self._separator)

    def _with_point(self, cell: str) -> str:
        if "," in cell and "." in cell:  # whichever comes last is the decimal sign
            grouping = "," if cell.rfind(",") < cell.rfind(".") else "."
            is_grouped = re.fullmatch(rf"[+-]?\d{{1,3}}([{grouping}]\d{{3}})+[^{grouping}]\d*", cell)
            return cell.replace(grouping, "").replace(",", ".") if is_grouped else cell
        if "," in cell and self._has_decimal_commas:
            return cell.replace(",", ".")
        return cell.replace(",", "") if _GROUPED.fullmatch(cell) else cell

    @cached_property
    def _has_decimal_commas(self) -> bool:
        if self.source.options.decimal:
            return self.source.options.decimal == "comma"
        doubtful = None
        for row in (row for row, line in enumerate(self.rows) if "," in line):
            for cell in self.cells(row):
                if _GROUPED.fullmatch(cell):
                    doubtful = doubtful or (row, cell)
                elif "," in cell and is_number(cell):
                    return True
        if doubtful:
            cause = f"{doubtful[1]} could have decimals or thousands; say which with --decimal comma or --decimal point"
            raise self.source.error(self.numbers[doubtful[0]], cause)
        return False


def _separator_of(rows: list[str]) -> str | None:
    """None stands for any white space."""
    unquoted = [re.sub(r'"[^"]*"', "x", row).strip(" ") for row in rows[len(rows) // 2 :]]
    for separator in ";|\t,":
        if unquoted and all(separator in row for row in unquoted):
            if separator == "," and all(re.search(r"[\d.] +[+-]?\d", row) for row in unquoted):
                return None  # numbers that spaces part, with decimal commas
            if separator == "\t" and any(re.search(r"\d +[+-]?\d", row) for row in unquoted):
                return None  # tabs and spaces mixed
            return separator
    return None
