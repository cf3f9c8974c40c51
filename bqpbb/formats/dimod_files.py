"""dimod's binary quadratic models: its COO text, and its serialisable form in JSON. Each entry counts once."""

import json
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy import sparse

from bqpbb.errors import InputError
from bqpbb.formats.options import GraphFile
from bqpbb.formats.tables.edge_list import read_graph
from bqpbb.formats.tables.matrices import problem_of
from bqpbb.formats.text import Records, Source, checked_indices
from bqpbb.limits import LARGEST_INTEGER
from bqpbb.problem import Problem
from bqpbb.problem.input.coefficients import matrix_of

VARTYPE = r"^[ \t]*#.*?vartype[ \t]*[:=][ \t]*(\w+)"

_KINDS = {"SPIN": "ising", "BINARY": "qubo"}
_KEYS = {
    *("type", "version", "use_bytes", "index_type", "bias_type", "num_variables", "num_interactions", "info"),
    *("variable_labels", "variable_type", "offset"),
    *("linear_biases", "quadratic_biases", "quadratic_head", "quadratic_tail"),
}


def read_coo(source: Source) -> Problem | GraphFile:
    stated = re.search(VARTYPE, source.text, re.MULTILINE)
    kind = _KINDS.get(stated[1].upper()) if stated else source.options.kind
    if kind == "maxcut":
        return read_graph(source)
    if kind is None:
        raise source.error(1, "no line says `# vartype=SPIN` or BINARY; say which with --kind ising or --kind qubo")
    values, lines = Records(source, comments="#", separators=",").block(None, "i j value")
    names, ends = np.unique(checked_indices(source, values[:, :2], lines, 0, LARGEST_INTEGER), return_inverse=True)
    source.first_number = 0
    if len(names) and names[-1] >= len(names):
        source.labels = tuple(names.tolist())
    firsts, seconds = ends.reshape(-1, 2).T
    return problem_of(kind, matrix_of(firsts, seconds, values[:, 2], (len(names), len(names))), 0)


def read_serialised(source: Source) -> Problem:
    try:
        model = json.loads(source.text)
        if unknown := sorted(set(model) - _KEYS):
            raise ValueError(f"the key {unknown[0]!r} is not known")
        labels, linear = tuple(map(_hashable, model["variable_labels"])), model["linear_biases"]
        places, shape = list(range(len(labels))), (len(labels), len(labels))
        firsts, seconds = (np.array(places + model[key], np.int64) for key in ("quadratic_head", "quadratic_tail"))
        weights = np.array(linear + model["quadratic_biases"], float)
        if len(linear) != len(labels) or len(set(labels)) < len(labels):
            raise ValueError("the labels do not match the linear biases")
        problem = problem_of(
            _KINDS[model["variable_type"]], sparse.csr_array((weights, (firsts, seconds)), shape), model["offset"]
        )
    except KeyError as error:
        raise InputError(
            f"{source.name}: {error} is a missing key, or a variable_type other than SPIN and BINARY"
        ) from None
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{source.name}: this is no binary quadratic model as dimod serialises it: {error}") from None
    source.first_number, source.labels = 0, None if list(labels) == places else labels
    return problem


def _hashable(label: Any) -> Hashable:
    """JSON turns tuples into lists."""
    return tuple(map(_hashable, label)) if isinstance(label, list) else label
