"""The lines of a text, held as places in it. Millions of strings at once would take ten times the memory."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

import numpy as np

from bqpbb.jit.arrays import Ints

_PIECE = 1 << 19  # characters, whose words fit the processor's cache
_JOINED = 1 << 14  # lines


class Lines:
    def __init__(self, text: str, numbers: Ints | None = None, breaks: Ints | None = None) -> None:
        """Those with these numbers, which rise and count from 1; otherwise all."""
        self._text, self._breaks = text, _breaks_of(text) if breaks is None else breaks
        self.numbers = np.arange(1, len(self._breaks)) if numbers is None else numbers

    @classmethod
    def of(cls, lines: Iterable[str]) -> "Lines":
        rest = iter(lines)
        return cls("\n".join(map("\n".join, iter(lambda: list(islice(rest, _JOINED)), []))))

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, place: int) -> str:
        number = self.numbers.item(place)
        return self._text[self._breaks.item(number - 1) + 1 : self._breaks.item(number)]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(lines for _, lines in self.pieces())

    def part(self, first: int, end: int | None = None) -> "Lines":
        return Lines(self._text, self.numbers[first:end], self._breaks)

    def where(self, holds: Callable[[str], object]) -> "Lines":
        """A line that begins with a digit is kept unasked."""
        firsts, is_kept = self._breaks[self.numbers - 1] + 1, np.zeros(len(self), bool)
        for place, end in self._spans():
            codes = _codes(self._text[firsts[place] : firsts[end - 1] + 1].ljust(firsts[end - 1] + 1 - firsts[place]))
            is_kept[place:end] = codes[firsts[place:end] - firsts[place]] - ord("0") < 10
        others = Lines(self._text, self.numbers[~is_kept], self._breaks)
        is_kept[~is_kept] = np.fromiter(map(holds, others), bool, len(others))
        return Lines(self._text, self.numbers[is_kept], self._breaks)

    def pieces(self) -> Iterator[tuple[int, list[str]]]:
        """Each with the place of its first line."""
        for place, end in self._spans():
            first, last = self.numbers[place], self.numbers[end - 1]
            lines = self._text[self._breaks[first - 1] + 1 : self._breaks[last]].split("\n")
            yield place, lines if len(lines) == end - place else [lines[k] for k in self.numbers[place:end] - first]

    def _spans(self) -> Iterator[tuple[int, int]]:
        place = 0
        while place < len(self):
            reach = np.searchsorted(self._breaks, self._breaks[self.numbers[place]] + _PIECE, "right")
            yield place, (place := int(np.searchsorted(self.numbers, reach)))


def _codes(text: str) -> np.ndarray:
    """One byte for each character."""
    return np.frombuffer(text.encode("ascii", "replace"), np.uint8)


def _breaks_of(text: str) -> Ints:
    """Line k stands between the places k - 1 and k."""
    inner = [np.flatnonzero(_codes(text[at : at + _PIECE]) == ord("\n")) + at for at in range(0, len(text), _PIECE)]
    return np.concatenate([[-1], *inner, [len(text)]], dtype=np.int64)
