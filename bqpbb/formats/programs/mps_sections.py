"""The sections of an MPS file, as records of words."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bqpbb.errors import InputError
from bqpbb.formats.text import Source, limit_of, number_of
from bqpbb.jit.arrays import Floats, Ints
from bqpbb.limits import LARGEST_INTEGER

_BARE = (
    "ROWS|LAZYCONS|USERCUTS|COLUMNS|RHS|RANGES|BOUNDS|QUADOBJ|QMATRIX|INDICATORS|ENDATA|OBJSEN(?:[SC]E?)?|OBJNAME"
    "|SOS|SETS|GENCONS|PWLOBJ|SCENARIOS|IMPORTANCES"
)
_WITH_ARGUMENT = "NAME|OBJSEN(?:[SC]E?)?|OBJNAME|QCMATRIX|QSECTION|CSECTION"
_HEADING = re.compile(rf"\n(?:[ \t]*+({_BARE})[ \t]*(?=\n)|({_WITH_ARGUMENT})(?:[ \t]([^\n]*))?(?=\n))", re.IGNORECASE)
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
_PIECE = 1 << 18  # characters
_FIELDS = [slice(1, 3), slice(4, 12), slice(14, 22), slice(24, 36), slice(39, 47), slice(49, 61)]  # of the fixed format


@dataclass(frozen=True)
class Section:
    source: Source
    name: str
    argument: str
    body: str  # begins with the line break after the heading
    line: int  # of the heading
    is_fixed: bool

    def _pieces(self) -> Iterator["Section"]:
        """Of whole lines, so few that their words fit the processor's cache."""
        start, line = 0, self.line
        while (end := self.body.find("\n", start + _PIECE)) > 0:
            yield (piece := replace(self, body=self.body[start:end], line=line))
            start, line = end, line + piece.body.count("\n")
        yield replace(self, body=self.body[start:], line=line)

    def table(self, read: Callable[["Section"], tuple[NDArray[Any], ...]]) -> list[NDArray[Any]]:
        """The columns that `read` makes of each piece. Its last one numbers the records."""
        parts, records = [], 0
        for piece in self._pieces():
            *columns, places = read(piece)
            parts.append((*columns, places + records))
            records += places.max(initial=-1) + 1
        return [np.concatenate(column) for column in zip(*parts, strict=True)]

    def records(self) -> list[list[str]]:
        lines = self.body.split("\n")
        if self.is_fixed:
            return [words for line in lines if (words := [*filter(None, (line[field].strip() for field in _FIELDS))])]
        return [*filter(None, map(str.split, lines))]

    def triples(self, shape: str, first_is_optional: bool = False) -> tuple[list[str], list[str], list[str], Ints]:
        """A line may hold a second name and value. The last part numbers the record of each triple."""
        body = self.body.strip()
        words, lines = body.replace("\n", " \0 ").split(), body.count("\n") + 1
        if not self.is_fixed and len(words) == 4 * lines - 1 and words[3::4].count("\0") == lines - 1:
            return words[0::4], words[1::4], words[2::4], np.arange(lines)
        flat, places = [], []
        for place, record in enumerate(self.records()):
            record = ["", *record] if first_is_optional and len(record) % 2 == 0 else record
            if len(record) not in (3, 5):
                raise self.error(place, f"expected `{shape}`, but found {' '.join(record)[:60]!r}")
            flat += record if len(record) == 3 else [*record[:3], record[0], *record[3:]]
            places += [place] * (len(record) // 2)
        return flat[0::3], flat[1::3], flat[2::3], np.array(places, np.int64)

    def looked_up(self, names: list[str], places: Ints, index: dict[str, int], thing: str) -> Ints:
        try:
            return np.fromiter(map(index.__getitem__, names), np.int64, len(names))
        except KeyError as missing:
            raise self.error(places[names.index(missing.args[0])], f"there is no {thing} {missing.args[0]!r}") from None

    def numbers(self, words: list[str], places: Ints, are_sides: bool = False) -> Floats:
        try:
            values = np.fromiter(map(float, words), float, len(words))
        except ValueError:
            values = np.full(len(words), np.nan)
        for odd in np.flatnonzero(~(np.abs(values) < LARGEST_INTEGER)):
            word, place = words[odd], places[odd]
            values[odd] = self.limit(word, place, is_bound=False) if are_sides else self.number(word, place)
        return values

    def number(self, word: str, place: int) -> float:
        return number_of(_FORTRAN_EXPONENT.sub("e", word), partial(self.error, place))

    def limit(self, word: str, place: int, is_bound: bool) -> float:
        return limit_of(_FORTRAN_EXPONENT.sub("e", word), partial(self.error, place), is_bound)

    def error(self, place: int | None, cause: str) -> InputError:
        """About a record, or with None about the heading."""
        offsets = [offset for offset, line in enumerate(self.body.split("\n")) if line.strip()]
        return self.source.error(self.line + (0 if place is None else offsets[place]), cause)


def sections_of(source: Source, is_fixed: bool) -> list[Section]:
    text = re.sub(r"\n\*[^\n]*", "\n", f"\n{source.text}\n")
    text = _without_remarks(text) if "$" in text else text
    headings = list(_HEADING.finditer(text))
    names = [re.sub("OBJSEN.*", "OBJSENSE", (heading[1] or heading[2]).upper()) for heading in headings]
    if "ENDATA" not in names:
        raise source.error(source.text.rstrip().count("\n") + 1, "the file is truncated: ENDATA is missing")
    if stray := re.match(r"(\s*)(\S[^\n]*)", text[: headings[0].start()]):
        raise source.error(stray[1].count("\n"), f"expected NAME or ROWS, but found {stray[2][:60]!r}")
    ends, line, sections = [heading.start() for heading in headings[1:]] + [len(text)], 0, []
    for name, heading, end, before in zip(names, headings, ends, [0, *(each.end() for each in headings)], strict=False):
        line += text.count("\n", before, heading.end())
        sections.append(Section(source, name, (heading[3] or "").strip(), text[heading.end() : end], line, is_fixed))
    return sections


def _without_remarks(text: str) -> str:
    """A `$` begins one after the first fields of a line, unless it begins the name of a row or a column."""
    names = set(re.findall(r"\n[ \t]*(?:[NLGE][ \t]+)?(\$\S*)", text))

    def shortened(line: re.Match[str]) -> str:
        words = list(re.finditer(r"\S+", line[0]))[2:]
        remark = next((word for word in words if word[0].startswith("$") and word[0] not in names), None)
        return line[0][: remark.start()].rstrip() if remark else line[0]

    return re.sub(r"^.*\$.*$", shortened, text, flags=re.MULTILINE)
