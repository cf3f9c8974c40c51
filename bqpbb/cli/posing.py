"""Posing a named model on a graph file, and writing its answer with the file's numbers, which start at 1."""

import argparse
from typing import Any

from bqpbb import models
from bqpbb.errors import InputError
from bqpbb.formats import Reading
from bqpbb.formats.graph_file import GraphFile
from bqpbb.problem import Problem

MEANINGS = {
    "maxcut": "maximise the weight of a cut",
    "clique": "maximum clique",
    "stable-set": "maximum stable set",
    "densest": "densest k-subgraph",
    "partition": "minimise the weight between the parts",
    "qubo": "minimise x'Qx, an entry off the diagonal counting twice",
    "bc": "a quadratic objective with constraints",
    "dimacs": "maximum clique",
    "qaplib": "quadratic assignment",
}


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("models on a graph file")
    group.add_argument("--model", choices=("maxcut", "clique", "stable-set", "densest", "partition"))
    group.add_argument("--k", type=int, metavar="K", help="the vertices of a densest subgraph")
    group.add_argument(
        "--parts", metavar="P", help="of a partition: their number (default: 2), or sizes as in 30,70 or 40-60,40-60"
    )


def pose(reading: Reading, arguments: argparse.Namespace) -> Problem | models.Model[Any]:
    name, graph = arguments.model, reading.content
    for flag, owner in (("k", "densest"), ("parts", "partition")):
        if getattr(arguments, flag) is not None and name != owner:
            raise InputError(f"--{flag} goes with --model {owner}")
    if name is None:
        return reading.posed()
    if not isinstance(graph, GraphFile):
        raise InputError(f"--model needs a graph, but the file was read as {reading.format}")
    if name == "maxcut":
        return Problem.maxcut(graph.adjacency)
    if name == "partition":
        return models.partition(graph.adjacency, _parts(arguments.parts or "2"))
    if name == "densest":
        if arguments.k is None:
            raise InputError("--model densest needs --k")
        return models.densest_subgraph(graph.adjacency, arguments.k)
    return (models.max_clique if name == "clique" else models.max_stable_set)(*graph)


def numbered_from_one(answer: Any) -> Any:
    if isinstance(answer, set | list):
        return [numbered_from_one(entry) for entry in (sorted(answer) if isinstance(answer, set) else answer)]
    return None if answer is None else answer + 1


def _parts(text: str) -> Any:
    try:
        ranges = [[int(end) for end in size.split("-", 1)] for size in text.split(",")]
    except ValueError:
        raise InputError(f"--parts must look like 3 or 30,70 or 40-60,40-60, not {text!r}") from None
    return int(text) if text.isdigit() else [(ends[0], ends[-1]) for ends in ranges]
