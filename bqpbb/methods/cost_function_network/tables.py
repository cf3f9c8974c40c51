"""Tables of costs over a few groups each, and how one is merged into those that contain its scope."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Floats, IndexMatrix, Ints
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.methods.cost_function_network import tuning

MOST_MASS = 1 << 50  # No solution's costs add up to more than this.
BARRED = 1 << 53  # This is the entry of values that violate a constraint together.


class Tables(NamedTuple):
    starts: Ints  # Each table's scope begins here.
    scopes: Ints  # A scope has rising groups, of which the last changes fastest among the entries.
    offsets: Ints  # Each table's entries begin here.
    entries: Ints


def table_sizes(scopes: IndexMatrix, sizes: Ints) -> Floats:
    """The scopes are padded with -1."""
    return np.asarray(np.append(sizes, 1.0)[scopes].prod(axis=1))


def empty_tables(parts: list[IndexMatrix], sizes: Ints) -> tuple[Tables, Ints] | None:
    """Return a table for each distinct scope, and the table of each of these scopes, or None if they are too large."""
    mixers = np.random.default_rng(0).integers(1 << 63, size=max(part.shape[1] for part in parts))
    keys = np.concatenate([(part + 1) @ mixers[: part.shape[1]] for part in parts])
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    scopes, done = np.full((len(firsts), len(mixers)), -1, np.int32), 0
    for part in parts:
        scopes[numbers[done : (done := done + len(part))], : part.shape[1]] = part
    for part in reversed(parts):  # Two scopes might have the same key.
        found = scopes[numbers[(done := done - len(part)) : done + len(part)]]
        if (found[:, : part.shape[1]] != part).any() or (found[:, part.shape[1] :] >= 0).any():
            return None
    ranked = np.lexsort(scopes.T[::-1])  # The ascent is quickest in this order.
    scopes, entries = scopes[ranked], table_sizes(scopes[ranked], sizes)
    if entries.sum() > tuning.MOST_TABLE_ENTRIES:
        return None
    starts, offsets = (np.append(0, np.cumsum(part, dtype=np.int64)) for part in ((scopes >= 0).sum(axis=1), entries))
    tables = Tables(starts, scopes[scopes >= 0].astype(np.int64), offsets, np.zeros(offsets[-1], np.int64))
    return tables, np.argsort(ranked)[numbers]


def merged_tables(tables: Tables, costs: Ints, starts: Ints) -> Tables:
    """Return the tables whose scopes lie in no other. Those over one group are added to the costs.

    A table first takes what the wider ones can spare, and then shares its entries out among them.
    """
    arities, lengths = np.diff(tables.starts), np.diff(tables.offsets)
    is_kept = arities > 1
    if arities.max(initial=0) > 2 and (2.0 ** arities[arities > 2]).sum() <= tuning.MOST_SUBSETS:
        narrow, wide = _nested(tables)
        is_kept[narrow] = False
        narrow, wide = narrow[is_kept[wide]], wide[is_kept[wide]]
        ranked = np.lexsort((narrow, -arities[narrow]))
        scratch = np.empty(lengths.max(), np.int64)
        _share_out(tables, np.diff(starts), narrow[ranked], wide[ranked], scratch, scratch.copy())
    for table in np.flatnonzero(arities == 1).tolist():
        first = starts[tables.scopes[tables.starts[table]]]
        costs[first : first + lengths[table]] += tables.entries[tables.offsets[table] : tables.offsets[table + 1]]
    if len(arities):
        is_kept &= np.logical_or.reduceat(tables.entries != 0, tables.offsets[:-1])
    if is_kept.all():
        return tables
    starts, offsets = (np.append(0, np.cumsum(part[is_kept])) for part in (arities, lengths))
    return Tables(starts, tables.scopes[is_kept.repeat(arities)], offsets, tables.entries[is_kept.repeat(lengths)])


def _nested(tables: Tables) -> tuple[Ints, Ints]:
    """Return the pairs of a table over several groups, and of one whose scope contains its scope."""
    scopes, starts = tables.scopes.tolist(), tables.starts.tolist()
    numbers = {
        tuple(scopes[first:end]): table for table, (first, end) in enumerate(zip(starts, starts[1:], strict=False))
    }
    pairs = [
        (numbers[part], table)
        for scope, table in numbers.items()
        for arity in range(2, len(scope))
        for part in combinations(scope, arity)
        if part in numbers
    ]
    narrow, wide = np.array(pairs, np.int64).reshape(-1, 2).T
    return narrow, wide


@inlined
def _find_places(tables: Tables, sizes: Ints, narrow: int, wide: int, places: Ints) -> int:
    """Write the place in the narrow table of each entry of the wide one, and return their number."""
    length, stride, inner, places[0] = 1, 1, tables.starts[narrow + 1] - 1, 0
    for position in range(tables.starts[wide + 1] - 1, tables.starts[wide] - 1, -1):
        group = tables.scopes[position]
        is_shared = inner >= tables.starts[narrow] and tables.scopes[inner] == group
        for entry in range(length, length * sizes[group]):
            places[entry] = places[entry - length] + (stride if is_shared else 0)
        length *= sizes[group]
        if is_shared:
            stride, inner = stride * sizes[group], inner - 1
    return length


@kernel
def _share_out(tables: Tables, sizes: Ints, narrows: Ints, wides: Ints, places: Ints, least: Ints) -> None:
    """The pairs with one narrow table stand together."""
    first = 0
    while first < len(narrows):
        end, narrow = first, tables.entries[tables.offsets[narrows[first]] : tables.offsets[narrows[first] + 1]]
        while end < len(narrows) and narrows[end] == narrows[first]:
            wide, length = (
                tables.entries[tables.offsets[wides[end]] :],
                _find_places(tables, sizes, narrows[end], wides[end], places),
            )
            for place in range(len(narrow)):
                least[place] = BARRED
            for entry in range(length):
                least[places[entry]] = min(least[places[entry]], wide[entry])
            for entry in range(length):
                wide[entry] -= least[places[entry]] if wide[entry] < BARRED else 0
            for place in range(len(narrow)):
                narrow[place] = BARRED if max(narrow[place], least[place]) >= BARRED else narrow[place] + least[place]
            end += 1
        for pair in range(first, end):
            for place in range(len(narrow)):
                least[place] = narrow[place] // (end - pair) if narrow[place] < BARRED else BARRED
                narrow[place] -= least[place] if narrow[place] < BARRED else 0
            wide = tables.entries[tables.offsets[wides[pair]] :]
            for entry in range(_find_places(tables, sizes, narrows[pair], wides[pair], places)):
                share = least[places[entry]]
                wide[entry] = BARRED if max(wide[entry], share) >= BARRED else wide[entry] + share
        first = end
