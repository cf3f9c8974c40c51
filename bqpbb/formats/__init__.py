"""Files to a `Problem`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from bqpbb.errors import InputError
from bqpbb.formats import edge_list
from bqpbb.formats.text import Text
from bqpbb.problem import Problem

READERS: dict[str, Callable[[Text], Problem]] = {"maxcut": edge_list.read_maxcut, "qubo": edge_list.read_qubo}
_SUFFIXES = {".sparse": "qubo", ".mc": "maxcut"}
_STATED_WITHIN = 5  # lines


class Reading(NamedTuple):
    problem: Problem
    format: str
    reason: str  # why that format


def read(path: str | os.PathLike[str], format: str | None = None) -> Problem:
    """Read a problem from a file in the format "maxcut" or "qubo".

    Without `format`, a comment "# format: qubo" at the top decides, or else the ending .sparse (qubo) or .mc (maxcut).
    Any other file is taken for a graph, and refused if it has a diagonal entry.
    """
    return read_and_explain(path, format).problem


def read_and_explain(path: str | os.PathLike[str], format: str | None = None) -> Reading:
    if format is not None and format not in READERS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(READERS)}")
    text, suffix = Text.from_file(path), Path(path).suffix.lower()
    if format is not None:
        return Reading(READERS[format](text), format, "as asked")
    for name in READERS:
        if f"# format: {name}" in text.lines[:_STATED_WITHIN]:
            return Reading(READERS[name](text), name, "as the file states")
    if suffix in _SUFFIXES:
        return Reading(READERS[_SUFFIXES[suffix]](text), _SUFFIXES[suffix], f"from the ending {suffix}")
    return Reading(edge_list.read_maxcut(text, refuse_loops=True), "maxcut", "since it has no diagonal entry")
