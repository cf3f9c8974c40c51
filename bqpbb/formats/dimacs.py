"""The DIMACS graph format: `p edge n m`, edges `e i j`, optional vertex weights `n i w`, comments `c`."""

import numpy as np

from bqpbb.coefficients import matrix_of
from bqpbb.formats.graph_file import GraphFile
from bqpbb.formats.text import Records, Text


def read_dimacs(text: Text) -> GraphFile:
    records = Records(text, comments="#")
    lines = (words for words in records if words[0][0] != "c")
    header = next(lines, [""])
    if header[0] != "p" or len(header) != 4:
        raise records.error("expected the header `p edge n m`")
    size, announced = records.size(header[2]), records.count(header[3], "the number of edges")
    weights, pairs = np.ones(size), []
    for words in lines:
        if words[0] not in ("e", "n") or len(words) != 3:
            raise records.error(f"expected `e i j` or `n i weight`, but found {' '.join(words)[:60]!r}")
        vertex = records.index(words[1], 1, size) - 1
        if words[0] == "n":
            weights[vertex] = records.number(words[2])
        else:
            pairs.append(sorted((vertex, records.index(words[2], 1, size) - 1)))
    distinct = np.unique(np.array(pairs, np.int64).reshape(-1, 2), axis=0)
    if announced not in (len(pairs), len(distinct)):  # some files list each edge in both directions
        cause = "the file is truncated" if len(pairs) < announced else "the header is wrong"
        raise records.error(f"{cause}: it has {len(pairs)} of {announced} edges")
    once = matrix_of(distinct[:, 0], distinct[:, 1], np.ones(len(distinct)), (size, size))
    return GraphFile(once + once.T, weights)
