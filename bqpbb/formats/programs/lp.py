"""The LP format of CPLEX, with quadratic terms in the objective and in constraints."""

import re
from collections import defaultdict
from itertools import count

import numpy as np

from bqpbb.errors import InputError
from bqpbb.formats.programs.names import decoded
from bqpbb.formats.text import Source
from bqpbb.limits import LARGEST_INTEGER, LARGEST_MAGNITUDE
from bqpbb.problem import Problem, Sense
from bqpbb.problem.constraints import Products, stacked
from bqpbb.problem.input.programs import OBJECTIVE, Program

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_NAME = r"[^\s\d.+\-*^:<>=\[\]/][^\s+\-*^:<>=\[\]]*"
_LIMIT = rf"[+-]?\s*(?:{_NUMBER}|(?i:inf(?:inity)?)\b)"
_RELATION = r"<=|>=|=<|=>|[<>=]"
_TERM = re.compile(rf"\s*([+-]\s*[+-]?)?\s*({_NUMBER})?\s*(?:\*\s*)?(?:({_NAME})(?:\s*\*\s*({_NAME})|\s*\^\s*2)?)?\s*")
_BRACKET = re.compile(rf"([+-]?)\s*\[([^\]]*)\]\s*(?:/\s*({_NUMBER}))?")
_LABEL = re.compile(r"\s*[^\s:<>=]+\s*:")
_ROW = re.compile(
    rf"(?:\s*[^\s:<>=]+\s*:)?(?:\s*({_LIMIT})\s*({_RELATION})(?!\s*{_LIMIT}\s*$))?([^<>=:]*)({_RELATION})\s*({_LIMIT})",
    re.MULTILINE,
)
_BOUND = re.compile(
    rf"\s*(?:({_LIMIT})\s*({_RELATION})\s*)?({_NAME})(?:\s*({_RELATION})\s*({_LIMIT})|\s+((?i:free))\b)?"
)
_SECTIONS = {
    "min": r"min(?:imi[sz]e|imum)?",
    "max": r"max(?:imi[sz]e|imum)?",
    "rows": r"subject\s+to|such\s+that|s\.t\.|st\.?",
    "bounds": r"bounds?",
    "binary": r"bin(?:ary|aries)?",
    "general": r"gen(?:erals?)?|integers?",
    "other": r"semi-continuous|semis?|sos|lazy\s+constraints|user\s+cuts|general\s+constraints",
    "end": r"end",
}
_HEADING = re.compile(
    r"^[ \t]*(?:"
    + "|".join(f"(?P<{name}>{words})" for name, words in reversed(_SECTIONS.items()))
    + r")(?=\s|$)(?![ \t]*[:<>=])",
    re.IGNORECASE | re.MULTILINE,
)


def read_lp(source: Source) -> Problem:
    return _Parser(source).problem()


class _Parser:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._text = re.sub(
            r"\\\*.*?\*\\|\\[^\n]*", lambda comment: "\n" * comment[0].count("\n"), source.text, flags=re.DOTALL
        )
        self._index: dict[str | None, int] = defaultdict(count().__next__, {None: -1})
        self._terms: list[Products] = [Products._make(np.zeros((4, 0), np.int64))]
        self._sides: list[tuple[float, float]] = []
        self._bounds: dict[int, tuple[float, float]] = defaultdict(lambda: (0, np.inf))
        self._kinds: dict[int, str] = {}

    def problem(self) -> Problem:
        headings = list(_HEADING.finditer(self._text))
        if not headings or headings[0].lastgroup not in ("min", "max") or self._text[: headings[0].start()].strip():
            raise self._error(0, "expected `minimize` or `maximize`")
        if headings[-1].lastgroup != "end":
            raise self._error(len(self._text.rstrip()), "the file is truncated: `end` is missing")
        for heading, following in zip(headings, headings[1:], strict=False):
            self._read_section(heading, following.start(), is_first=heading is headings[0])

        names = decoded(self._source, [name for name in self._index if name])
        lower, upper = np.array([self._bounds[k] for k in range(len(names))], float).reshape(-1, 2).T
        is_binary = np.array([self._kinds.get(k) == "binary" for k in range(len(names))], bool)
        least = np.array(np.where(is_binary, np.maximum(lower, 0), lower), float)
        most = np.array(np.where(is_binary, np.minimum(upper, 1), upper), float)
        sense: Sense = "min" if headings[0].lastgroup == "min" else "max"
        sides = np.array(self._sides).reshape(-1, 2).T
        program = Program(len(names), sense, stacked(self._terms), sides[0], sides[1])
        is_integer = [k in self._kinds for k in range(len(names))]
        try:
            return program.with_domains(names, is_integer, least, most).problem(names)
        except InputError as error:
            raise InputError(f"{self._source.name}: {error}") from None

    def _read_section(self, heading: re.Match[str], end: int, is_first: bool) -> None:
        kind, start = heading.lastgroup, heading.end()
        if is_first:
            label = _LABEL.match(self._text, start, end)
            self._read_sum(OBJECTIVE, label.end() if label else start, end)
        elif kind in ("binary", "general"):
            self._kinds |= {self._index[name]: kind for name in self._text[start:end].split()}
        elif kind in ("rows", "bounds"):
            end = start + len(self._text[start:end].rstrip())
            while start < end:
                match = (_ROW if kind == "rows" else _BOUND).match(self._text, start, end)
                if not match:
                    raise self._error(start, f"cannot read this {'constraint' if kind == 'rows' else 'bound'}")
                (self._read_row if kind == "rows" else self._read_bound)(match)
                start = match.end()
        elif self._text[start:end].strip() or kind != "other":
            raise self._error(heading.start(), f"cannot use the section `{heading[0].strip()}` here")

    def _read_row(self, match: re.Match[str]) -> None:
        self._read_sum(len(self._sides), *match.span(3))
        self._sides.append(_narrowed(_narrowed((-np.inf, np.inf), match[2], match[1], True), match[4], match[5], False))

    def _read_bound(self, match: re.Match[str]) -> None:
        variable = self._index[match[3]]
        limits = (-np.inf, np.inf) if match[6] else self._bounds[variable]
        self._bounds[variable] = _narrowed(_narrowed(limits, match[2], match[1], True), match[4], match[5], False)

    def _read_sum(self, owner: int, start: int, end: int) -> None:
        for bracket in _BRACKET.finditer(self._text, start, end):
            if owner == OBJECTIVE and not bracket[3]:
                raise self._error(bracket.start(), "the quadratic part of the objective must end with `] / 2`")
            self._read_terms(owner, start, bracket.start(), 1.0)
            self._read_terms(owner, *bracket.span(2), (-1 if bracket[1] == "-" else 1) / float(bracket[3] or 1))
            start = bracket.end()
        self._read_terms(owner, start, end, 1.0)

    def _read_terms(self, owner: int, start: int, end: int, factor: float) -> None:
        if not self._text[start:end].strip():
            return
        pieces = _TERM.split(self._text[start:end])[:-6]  # flat, so much faster than findall; the last match is empty
        skipped, signs, numbers, firsts, seconds = (pieces[group::5] for group in range(5))
        weights = np.array([number or "1" for number in numbers], float)
        is_blank = None in firsts and (None, None) in zip(numbers, firsts, strict=True)
        if is_blank or any(skipped) or None in signs[1:] or weights.max() >= LARGEST_INTEGER:
            self._name_the_fault(start, end)
        factors = {sign: -factor if sign and sign.count("-") % 2 else factor for sign in set(signs)}
        weights *= np.fromiter(map(factors.__getitem__, signs), float, len(signs))
        variables = [
            np.fromiter(map(self._index.__getitem__, names), np.int64, len(names)) for names in (firsts, seconds)
        ]
        self._terms.append(Products(np.full(len(weights), owner), variables[0], variables[1], weights))

    def _name_the_fault(self, start: int, end: int) -> None:
        for position, term in enumerate(list(_TERM.finditer(self._text, start, end))[:-1]):
            if not (term[2] or term[3]) or (position and not term[1]):
                excerpt = self._text[term.start() : end].strip()[:30].splitlines()[0]
                raise self._error(term.start(), f"cannot read {excerpt!r}")
            if term[2] and term[2].isdigit() and int(term[2]) > LARGEST_INTEGER:
                raise self._error(term.start(), f"the integer {term[2]} is beyond 2**53")

    def _error(self, position: int, cause: str) -> InputError:
        position += len(self._text[position:]) - len(self._text[position:].lstrip())
        return self._source.error(self._text.count("\n", 0, min(position, len(self._text.rstrip()))) + 1, cause)


def _narrowed(
    limits: tuple[float, float], relation: str | None, number: str | None, is_left: bool
) -> tuple[float, float]:
    if not relation or not number:
        return limits
    value = float(number.replace(" ", ""))
    value = np.copysign(np.inf, value) if abs(value) > LARGEST_MAGNITUDE else value  # 1e30 limits nothing as it is
    if relation == "=":
        return value, value
    return (limits[0], value) if ("<" in relation) != is_left else (value, limits[1])
