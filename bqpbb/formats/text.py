"""The one place that opens and decodes a file, and that words errors about its lines."""

import codecs
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bqpbb.errors import InputError
from bqpbb.limits import LARGEST_INTEGER, LARGEST_MAGNITUDE, MOST_VARIABLES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Text:
    name: str
    lines: list[str]

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "Text":
        try:
            data = Path(path).read_bytes()
        except OSError as error:
            raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from error
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
        if encoding == "utf-8-sig" and b"\0" in data[:2]:
            encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
        content = data.decode(encoding, errors="replace")  # only comments hold more than ASCII
        if "\0" in content:
            raise InputError(f"{path}: this is not a text file")
        return cls(str(path), content.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").split("\n"))

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}:{line}: {cause}")


class Records:
    """The words of each line that has any. Errors name the line that was taken last."""

    def __init__(self, text: Text, comments: str, separators: str = "") -> None:
        self.line = 1
        self._text = text
        self._remaining = self._scan(
            re.compile(f"[{re.escape(comments)}].*"), str.maketrans(separators, " " * len(separators))
        )

    def __iter__(self) -> Iterator[list[str]]:
        return self._remaining

    def next(self, meaning: str) -> list[str]:
        for words in self._remaining:
            return words
        state = "truncated" if any(map(str.strip, self._text.lines)) else "empty"
        raise self.error(f"the file is {state}: it ends before {meaning}")

    def error(self, cause: str) -> InputError:
        return self._text.error(self.line, cause)

    def expect(self, words: list[str], shape: str) -> None:
        if len(words) != shape.count(" ") + 1:
            raise self.error(f"expected `{shape}`, but found {' '.join(words)[:60]!r}")

    def count(self, word: str, meaning: str) -> int:
        if not (word.isascii() and word.isdigit()):
            raise self.error(f"{meaning} must be a whole number, not {word[:40]!r}")
        return int(word[:100])

    def size(self, word: str) -> int:
        size = self.count(word, "the number of variables")
        if size > MOST_VARIABLES:
            raise self.error(f"the header claims {size:,} variables, beyond the limit of {MOST_VARIABLES:,}")
        return size

    def index(self, word: str, least: int, most: int) -> int:
        index = self.count(word.removeprefix("-"), "an index")
        if word[0] == "-" or not least <= index <= most:
            raise self.error(f"index {word} is out of range: it must lie from {least} to {most}")
        return index

    def number(self, word: str) -> float:
        try:
            value = float(word.replace("_", "?").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            raise self.error(f"the weight must be a number, not {word[:40]!r}") from None
        if not abs(value) < LARGEST_INTEGER:
            if not abs(value) <= LARGEST_MAGNITUDE:
                raise self.error(f"the weight must be finite and within {LARGEST_MAGNITUDE:g}, not {word[:40]}")
            if word.lstrip("+-").isdigit() and abs(int(word)) > LARGEST_INTEGER:
                raise self.error(f"the integer {word} is beyond 2**53; write it with an exponent to accept rounding")
        return value

    def numbers(self, count: int, meaning: str) -> list[float]:
        """From as many whole lines as that takes."""
        values: list[float] = []
        while len(values) < count:
            values += map(self.number, self.next(f"the last {count - len(values)} of its {count} {meaning}"))
        if len(values) > count:
            raise self.error(f"expected {count} {meaning}, but found {len(values)}")
        return values

    def _scan(self, comment: re.Pattern[str], blanks: dict[int, int]) -> Iterator[list[str]]:
        for number, line in enumerate(self._text.lines, 1):
            if words := comment.sub("", line).translate(blanks).split():
                self.line = number
                yield words
