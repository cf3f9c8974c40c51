"""Names in an LP file that hold operators, such as `x[0,1]` or `New-York`. The declarations tell what they are."""

import re

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
PLAIN = r"[^\s\d.+\-*^:<>=\[\]/][^\s+\-*^:<>=\[\]]*"

_MARK = "\0"  # begins each stand-in; no text file holds one
_PLAIN = re.compile(PLAIN)
_INDEXED = re.compile(rf"{PLAIN}(?:\[[^\s\[\]]*\][^\s+\-*^:<>=\[\]]*)+")
_NUMBER = re.compile(NUMBER)
_OPERATORS = frozenset("+-*^:<>=[]")
_HAS_INDEX = re.compile(r"\[(?<=[^\s+\-*:\[]\[)")
_WORD = re.compile(r"\S+")


class OddNames(dict[str, str]):
    """Maps each word of a sum to one in which plain stand-ins take the place of such names."""

    def __init__(self, declared: list[str]) -> None:
        super().__init__()
        self._odd = {name for name in declared if not _PLAIN.fullmatch(name) and not _NUMBER.fullmatch(name)}
        self._longest = max(map(len, self._odd), default=0)
        self._stand_ins: dict[str, str] = {}
        self._originals: dict[str, str] = {}

    def made_plain(self, text: str) -> str:
        """Lines stay as they are."""
        if not self._odd and not _HAS_INDEX.search(text):
            return text
        return _WORD.sub(lambda word: self[word[0]], text)

    def plain(self, name: str) -> str:
        if _PLAIN.fullmatch(name):
            return name
        stand_in = self._stand_ins.setdefault(name, f"{_MARK}{len(self._stand_ins)}_")
        self._originals[stand_in] = name
        return stand_in

    def original(self, name: str) -> str:
        return self._originals.get(name, name)

    def restored(self, text: str) -> str:
        if _MARK not in text:
            return text
        return re.sub(rf"{_MARK}\d+_", lambda stand_in: self.original(stand_in[0]), text)

    def __missing__(self, word: str) -> str:
        pieces, start = [], 0
        while start < len(word):
            ends = range(min(len(word), start + self._longest), start, -1)
            ends_of_names = (end for end in ends if end == len(word) or word[end] in _OPERATORS)
            end = next((end for end in ends_of_names if word[start:end] in self._odd), None)
            if end is None and (indexed := _INDEXED.match(word, start)):
                end = indexed.end()
            if end is None:
                other = _NUMBER.match(word, start) or _PLAIN.match(word, start)
                pieces.append(other[0] if other else word[start])
                start += len(pieces[-1])
            else:
                pieces.append(self.plain(word[start:end]))
                start = end
        self[word] = "".join(pieces)
        return self[word]
