"""qbsolv's .qubo: `p qubo topology variables nodes couplers`, then entries `i j value` from 0 that count once."""

from bqpbb.formats.tables.edge_list import Entries, without_repeats
from bqpbb.formats.text import Records, Source, checked_indices
from bqpbb.problem import Problem


def read_qbsolv(source: Source) -> Problem:
    records = Records(source, comments="#", comment_lines="c")
    header = records.next("the line `p qubo`")
    if header[:2] != ["p", "qubo"] or len(header) != 6:
        raise records.error("expected the header `p qubo topology variables nodes couplers`")
    size = records.size(header[3])
    announced = records.count(header[4], "the number of nodes") + records.count(header[5], "the number of couplers")
    found = sum(line.lstrip()[:1] not in ("", "c", "#") for line in source.lines) - 1
    values, lines = records.block(found, "i j value")
    source.check_count(records.line, found, announced, "entries")
    source.first_number = 0
    entries = Entries(size, checked_indices(source, values[:, :2], lines, 0, size - 1), values[:, 2], lines)
    return Problem.qubo(without_repeats(source, entries).upper())
