"""The one place that opens and decodes a file, and that words errors about its lines."""

import codecs
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bqpbb.errors import InputError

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

    def records(self, comment: str = "#") -> Iterator[tuple[int, list[str]]]:
        """The number and the words of each line that has any."""
        for number, line in enumerate(self.lines, 1):
            if words := line.partition(comment)[0].split():
                yield number, words

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}:{line}: {cause}")

    def count(self, line: int, word: str, meaning: str) -> int:
        if not (word.isascii() and word.isdigit()):
            raise self.error(line, f"{meaning} must be a whole number, not {word[:40]!r}")
        return int(word[:100])
