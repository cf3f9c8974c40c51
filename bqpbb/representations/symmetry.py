"""The permutations of a model's variables that keep its objective and its constraints.

The model becomes a graph with coloured vertices and edges, whose automorphisms BLISS finds (Junttila and Kaski, 2007).
Colour refinement comes first, and mostly shows within a few passes that there are none.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import IndexMatrix, Indices, IntMatrix, Ints, Marks, Spins
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.jit.waiting import imported
from bqpbb.problem.constraints import sum_by
from bqpbb.problem.spins.graph import Edges, Graph, arcs, edges_of, graph_of, order
from bqpbb.representations import tuning
from bqpbb.representations.groups import Grouped
from bqpbb.representations.permutations import orbits_of, random_elements, stabiliser
from bqpbb.representations.terms import as_sparse
from bqpbb.representations.witnesses import Witness, reducing


class Symmetry(NamedTuple):
    """It permutes the variables, the anchor, and then the groups. A variable is 0 where its spin is as in `zeros`."""

    elements: IndexMatrix
    zeros: Spins
    groups: Ints
    pulls: Ints  # This is how strongly each group is coupled.

    def fixings(self) -> tuple[Marks, IndexMatrix]:
        """Mark variables that are 0 in some image of every point. Also return the symmetries that keep those marks.

        One group after another keeps a single value of each orbit. The symmetries must then keep those values.
        """
        is_zero, elements = np.zeros(len(self.groups), bool), self.elements
        for fixing in self._fixings_by_group():
            is_zero[fixing.dropped], elements = True, fixing.left
        return is_zero, elements

    def witnesses(self) -> list[Witness]:
        """Return those of the fixings."""
        literals = 2 * np.arange(len(self.zeros)) + (self.zeros < 0)
        return [
            reducing("leaders", as_literals(used, self.zeros, dropped), literals[dropped], literals[kept])
            for used, dropped, kept, _ in self._fixings_by_group()
        ]

    def _fixings_by_group(self) -> Iterator["_Fixing"]:
        elements = self.elements
        for group in np.argsort(-self.pulls, kind="stable")[: tuning.FIXED_GROUPS].tolist():
            if not len(elements):
                break
            within, members = stabiliser(elements, len(self.zeros) + group), np.flatnonzero(self.groups == group)
            kept = members[np.unique(orbits_of(within)[members], return_index=True)[1]] if len(within) else members
            if len(kept) < len(members):
                elements = within
                for member in kept.tolist():
                    elements = stabiliser(elements, member) if len(elements) else elements
                yield _Fixing(within, np.setdiff1d(members, kept), kept, elements)


class _Fixing(NamedTuple):
    used: IndexMatrix  # These symmetries take each member that is dropped to one that is kept.
    dropped: Ints
    kept: Ints
    left: IndexMatrix


def as_literals(elements: IndexMatrix, zeros: Spins, moved: Ints) -> IntMatrix:
    """Return the literal that each vertex goes to, for just as many elements as give these vertices their orbits."""
    orbits, chosen = orbits_of(elements), list[int]()
    members = np.flatnonzero(np.isin(orbits, orbits[moved]))
    count, wanted = len(members), len(np.unique(orbits[moved]))
    for number in range(len(elements)):
        if count > wanted and (fewer := len(np.unique(orbits_of(elements[[*chosen, number]])[members]))) < count:
            chosen, count = [*chosen, number], fewer
    images = elements[chosen, : len(zeros)].astype(np.int64)
    return np.asarray(2 * images + (zeros[images] != zeros))


class Automorphisms(NamedTuple):
    generators: IndexMatrix
    moved: Ints  # These variables are the first vertices of the graph that BLISS has got.
    coloured: Any
    colours: Ints


def symmetry_of(model: Grouped) -> Symmetry | None:
    """Return None if there is no symmetry, or if the model is too large to look for one."""
    if not (found := automorphisms_of(model, tuning.MOST_MOVED, tuning.MOST_SYMMETRIC_EDGES)):
        return None
    strengths = abs(model.terms.pairs).sum(axis=1)[: len(model.groups)] // 4
    pulls = sum_by(model.groups + 1, strengths, len(model.is_exact) + 1)[1:]
    return Symmetry(random_elements(found.generators), model.zeros, model.groups, pulls)


def automorphisms_of(model: Grouped, most_moved: float, most_edges: float) -> Automorphisms | None:
    """Each generator is checked exactly, so neither the hashing nor BLISS need be believed."""
    size, (graph, stated) = len(model.groups), _as_graph(model)
    colours = _refined(graph, stated, size)
    is_shared = np.bincount(colours)[colours] > 1
    if not 0 < np.count_nonzero(is_shared[:size]) <= most_moved:
        return None
    kept = np.flatnonzero(is_shared)
    matrix = sparse.csr_array(as_sparse(graph, order(graph)))
    if (part := sparse.triu(matrix[kept][:, kept], format="coo")).nnz > most_edges:
        return None
    coloured, of_vertices = _without_edge_colours(part, colours[kept])
    leave_if_stopped()
    generators = []
    for found in coloured.automorphism_group(color=of_vertices.tolist()):
        images = np.arange(order(graph), dtype=np.int32)
        images[kept] = kept[found[: len(kept)]]
        if (stated[images] != stated).any() or not _keeps_edges(graph, images, np.zeros(order(graph), np.int64)):
            return None
        if (images[:size] != np.arange(size)).any():
            generators.append(images[: size + 1 + len(model.is_exact)])
    return Automorphisms(np.array(generators), kept[kept < size], coloured, of_vertices) if generators else None


def _as_graph(model: Grouped) -> tuple[Graph, Ints]:
    """Return a graph whose weights are the colours of its edges, and the colours of its vertices.

    Those are the variables, the anchor, the groups, the other constraints, and each product in one of these.
    """
    (owners, firsts, seconds, weights), lower, upper = model.others
    size, groups, is_product = len(model.groups), len(model.is_exact), firsts != seconds
    # A constraint says the same as its negation, so one of the two stands for both.
    leaning = sum_by(owners, np.sign(weights), len(lower))
    signs = np.where(np.where(leaning != 0, leaning, lower // 2 + upper // 2 + 1) > 0, 1, -1)
    sides, weights = np.sort([signs * lower, signs * upper], axis=0), signs[owners] * weights
    rows, members = size + 1 + groups + owners, np.flatnonzero(model.groups >= 0)
    products = size + 1 + groups + len(lower) + np.arange(np.count_nonzero(is_product))
    pairs = model.terms.pairs
    parts = [
        edges_of(Graph(pairs.indptr, pairs.indices, pairs.data)),
        (members, size + 1 + model.groups[members], np.ones_like(members)),
        (firsts[~is_product], rows[~is_product], weights[~is_product]),
        *((products, ends[is_product], weights[is_product]) for ends in (firsts, seconds, rows)),
    ]
    tails, heads, of_edges = (np.concatenate(column) for column in zip(*parts, strict=True))
    kinds = [
        model.terms.linear[:size],
        [0],
        model.is_exact * 1,
        _ranks(_ranks(sides[0]) * len(lower) + _ranks(sides[1])),
    ]
    colours = np.concatenate([5 * _ranks(np.array(keys)) + kind for kind, keys in enumerate([*kinds, 0 * products])])
    return graph_of(len(colours), Edges(tails.astype(np.int32), heads.astype(np.int32), of_edges)), colours


def _ranks(keys: Ints) -> Ints:
    return np.unique(keys, return_inverse=True)[1]


def _refined(graph: Graph, colours: Ints, size: int) -> Ints:
    """Tell vertices apart by the colours around them, until that tells no more, or no two variables are alike."""
    colours, hashes = _ranks(colours), np.empty_like(colours)
    while len(np.unique(colours[:size])) < size:
        leave_if_stopped()
        _hash_neighbours(graph, colours, hashes)
        if (finer := _ranks(hashes)).max() <= colours.max():
            break
        colours = finer
    return colours


def _without_edge_colours(part: Any, colours: Ints) -> tuple[Any, Ints]:
    """Return a graph for BLISS and the colours of its vertices.

    Between two colours of vertices, one weight is a plain edge. Any other edge gets a vertex of its own in its middle.
    """
    igraph = imported("igraph")
    tails, heads = np.sort([colours[part.row], colours[part.col]], axis=0)
    between = _ranks(tails * len(colours) + heads)
    _, firsts, kinds, counts = np.unique(between * (part.nnz + 1) + _ranks(part.data), True, True, True)
    commonest = np.zeros(len(firsts), np.int64)
    ranked = np.argsort(counts, kind="stable")
    commonest[between[firsts[ranked]]] = ranked
    is_plain = kinds == commonest[between]
    middles = len(colours) + np.arange(np.count_nonzero(~is_plain))
    ends = [(part.row[is_plain], part.col[is_plain]), (part.row[~is_plain], middles), (part.col[~is_plain], middles)]
    edges = zip(*(np.concatenate(column).tolist() for column in zip(*ends, strict=True)), strict=True)
    of_vertices = np.append(colours, colours.max() + 1 + kinds[~is_plain])
    return igraph.Graph(len(of_vertices), edges), of_vertices


@inlined
def _mixed(number: int) -> int:
    number = (number ^ (number >> 31)) * 0x2545F4914F6CDD1D
    return (number ^ (number >> 29)) * 0x1B03738712FAD5C9


@kernel
def _hash_neighbours(graph: Graph, colours: Ints, hashes: Ints) -> None:
    for vertex in range(len(colours)):
        total = _mixed(~colours[vertex])
        for arc in arcs(graph, vertex):
            total += _mixed(graph.weights[arc] * 0x1B03738712FAD5C9 + colours[np.uint32(graph.neighbours[arc])])
        hashes[vertex] = total


@kernel
def _keeps_edges(graph: Graph, images: Indices, weights: Ints) -> bool:
    """Say whether each edge has an image of its own weight. `weights` has a 0 for each vertex."""
    for vertex in range(len(images)):
        if images[vertex] == vertex:  # Its edges to vertices that move are seen from there.
            continue
        for arc in arcs(graph, images[vertex]):
            weights[graph.neighbours[arc]] = graph.weights[arc]
        for arc in arcs(graph, vertex):
            if weights[images[graph.neighbours[arc]]] != graph.weights[arc]:
                return False
        for arc in arcs(graph, images[vertex]):
            weights[graph.neighbours[arc]] = 0
    return True
