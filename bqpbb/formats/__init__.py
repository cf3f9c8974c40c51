"""Files to a `Problem`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from bqpbb.errors import InputError
from bqpbb.formats import edge_list
from bqpbb.formats.biqcrunch import read_biqcrunch
from bqpbb.formats.dimacs import read_dimacs
from bqpbb.formats.graph_file import GraphFile
from bqpbb.formats.qaplib import read_qaplib
from bqpbb.formats.text import Text
from bqpbb.models import Model, max_clique
from bqpbb.problem import Problem

Content = Problem | Model[Any] | GraphFile

READERS: dict[str, Callable[[Text], Content]] = {
    "maxcut": edge_list.read_graph,
    "qubo": edge_list.read_qubo,
    "bc": read_biqcrunch,
    "dimacs": read_dimacs,
    "qaplib": read_qaplib,
}
_SUFFIXES = {".sparse": "qubo", ".mc": "maxcut", ".bc": "bc", ".clq": "dimacs", ".col": "dimacs", ".dimacs": "dimacs"}
_STATED_WITHIN = 5  # lines


class Reading(NamedTuple):
    content: Content
    format: str
    reason: str  # why that format

    def posed(self) -> Problem | Model[Any]:
        """What the format means unless another model is asked for."""
        if not isinstance(self.content, GraphFile):
            return self.content
        return max_clique(*self.content) if self.format == "dimacs" else Problem.maxcut(self.content.adjacency)


def read(path: str | os.PathLike[str], format: str | None = None) -> Problem:
    """Read a problem in the format "maxcut", "qubo", "bc", "dimacs" (as maximum clique) or "qaplib".

    Without `format`, the file's top or its ending decides, and a file that could be two things is refused.
    """
    posed = read_and_explain(path, format).posed()
    return posed if isinstance(posed, Problem) else posed.problem


def read_and_explain(path: str | os.PathLike[str], format: str | None = None) -> Reading:
    if format is not None and format not in READERS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(READERS)}")
    text = Text.from_file(path)
    format, reason = (format, "as asked") if format else _recognise(text, Path(path).suffix.lower())
    if format is None:
        return Reading(edge_list.read_graph(text, refuse_loops=True), "maxcut", reason)
    return Reading(READERS[format](text), format, reason)


def _recognise(text: Text, suffix: str) -> tuple[str | None, str]:
    for name in READERS:
        if ["#", "format:", name] in (line.split() for line in text.lines[:_STATED_WITHIN]):
            return name, "as the file states"
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix], f"from the ending {suffix}"
    first = next((words for line in text.lines if (words := line.partition("#")[0].split())), [""])
    if first[0] in ("c", "p"):
        return "dimacs", "from its first line"
    if suffix == ".dat" and len(first) == 1:
        return "qaplib", "from the ending .dat and its first line"
    return None, "since it has no diagonal entry"
