"""Weighted CNF, as in the MaxSAT evaluations. The weight of the soft clauses that fail is minimised.

A header `p wcnf n m top` makes the clauses hard that weigh at least `top`. Without one, a hard clause begins with `h`.
Under `p cnf n m`, every clause weighs 1.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from bqpbb.errors import InputError
from bqpbb.formats.text import Records, Source
from bqpbb.limits import MOST_VARIABLES
from bqpbb.problem import Problem, problem_of
from bqpbb.problem.input.degree import Term, require_degree
from bqpbb.problem.input.programs import OBJECTIVE, Program


def read_wcnf(source: Source) -> Problem:
    records = Records(source, comments="#", comment_lines="c")
    first = records.next("its first clause")
    header, lines = (first, iter(records)) if first[0] == "p" else ([], chain([first], records))
    if header and (*header[1:2], len(header)) not in (("cnf", 4), ("wcnf", 4), ("wcnf", 5)):
        raise records.error("expected the header `p wcnf n m`, `p wcnf n m top` or `p cnf n m`")
    size, is_weighted = records.size(header[2]) if header else 0, header[1:2] != ["cnf"]
    announced = records.count(header[3], "the number of clauses") if header else 0
    top, most = _weight(records, header[4]) if header[4:] else np.inf, size if header else MOST_VARIABLES
    if top <= 0:
        raise records.error(f"the weight of hard clauses must be positive, but is {header[4]}")
    terms, sides, clauses = list[Term](), list[tuple[float, float]](), 0
    for words in _clauses(records, lines, is_weighted, has_header=bool(header)):
        weight = (np.inf if words[0] == "h" else _weight(records, words[0])) if is_weighted else 1
        literals = dict.fromkeys(_literal(records, word, most) for word in words[is_weighted:])
        size, clauses = max([size, *(max(literal, ~literal) + 1 for literal in literals)]), clauses + 1
        if weight >= top:
            terms += [Term(len(sides), (literal,), 1.0) for literal in literals]
            sides.append((1, np.inf))
            continue
        terms.append(Term(OBJECTIVE, tuple(~literal for literal in literals), records.number(str(weight))))
        try:
            require_degree(terms[-1].factors, lambda factor: f"x{factor + 1}" if factor >= 0 else f"~x{-factor}")
        except InputError as error:
            raise records.error(f"this soft clause is too long: {error}") from None
    if header:
        source.check_count(records.line, clauses, announced, "clauses")
    return problem_of(Program.of_polynomials(size, "min", terms, sides).statement())


def _clauses(records: Records, lines: Iterator[list[str]], is_weighted: bool, has_header: bool) -> Iterator[list[str]]:
    """Without the 0 that ends each. SATLIB's files end with the lines `%` and `0`."""
    clause: list[str] = []
    for words in lines:
        if words[0] == "%":
            if any(word != "0" for word in chain(words[1:], *lines)):
                raise records.error("clauses follow the line `%`, which ends the file")
            break
        if not has_header and not clause and "0" in words[1:-1]:  # no count of clauses would reveal the fault
            raise records.error("0 stands inside a clause, but the variables are numbered from 1")
        for word in words:
            if word == "0" and (clause or not is_weighted):
                yield clause
                clause = []
            else:
                clause.append(word)
    if clause:
        raise records.error("the file is truncated: its last clause does not end with 0")


def _weight(records: Records, word: str) -> float:
    """That of a hard clause may be far beyond what a float holds. PySAT also writes negative ones."""
    return records.count(word, "a weight") if word.isdigit() else records.number(word)


def _literal(records: Records, word: str, most: int) -> int:
    variable = records.index(word.removeprefix("-"), 1, most) - 1
    return ~variable if word[0] == "-" else variable
