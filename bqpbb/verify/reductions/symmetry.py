"""Keeping one image of each point under symmetries. The checker tests each permutation that the fields give.

A symmetry takes each vertex to a literal, and keeps the anchor, the objective, the rows and the hull of the node. So it
takes a feasible point of the node to one of the hull with the same energy, which is in the node too or else is not
below its floor. If a literal holds at a point, then any other of its orbit holds at some image of that point.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.verify.core.implication import require_implied
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import over_spins, rows_of
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require

_NO_SYMMETRY = "a permutation is no symmetry"


def on_orbit(node: Node, fields: Fields) -> Inference:
    """No literal of a list holds in the first part. In the second, its first one does. They must share an orbit."""
    orbits, literals = _orbits(node, fields), fields.integers(2 * node.model.size)
    node = replace(node, is_faithful=False)
    require((orbits[literals] == orbits[literals[0]]).all(), "some literals do not share an orbit")
    return Inference([_failing(node, literals), _failing(node, literals[:1] ^ 1)], node.floor)


def with_leaders(node: Node, fields: Fields) -> Inference:
    """No literal of a list holds in the part. Each has another in its orbit, and at most one of all those can hold."""
    orbits, literals, anchor = _orbits(node, fields), fields.integers(2 * node.model.size), node.model.size - 1
    leaders = np.setdiff1d(fields.integers(2 * node.model.size), literals)
    require(np.isin(orbits[literals], orbits[leaders]).all(), "some literals do not share an orbit")
    members = np.union1d(literals, leaders)
    at_most_one = rows_of(over_spins(0, members, members, 1, anchor), np.array([0]), np.array([4])).clipped()
    require_implied(node.model.rows, 2 * np.arange(anchor + 1), at_most_one, fields.spend)
    return Inference([_failing(replace(node, is_faithful=False), literals)], node.floor)


def _failing(node: Node, literals: Ints) -> Node | None:
    return node.tied(np.column_stack((literals, np.full_like(literals, 2 * node.model.size - 2))))


def symmetries_of(node: Node, fields: Fields) -> IntMatrix:
    """Take the symmetries, each as the literal that every vertex goes to."""
    model, size, hull = node.model, node.model.size, node.hull
    symmetries, untied = fields.integers(2 * size).reshape(-1, size), 2 * np.arange(size)
    for images in symmetries:
        require(images[-1] == untied[-1] and (np.sort(images & -2) == untied).all(), _NO_SYMMETRY)
        require(all(map(np.array_equal, model.objective.under(images)[:4], model.objective[:4])), _NO_SYMMETRY)
        in_hull = hull[images >> 1] ^ (images & 1)
        require((in_hull == in_hull[hull >> 1] ^ (hull & 1)).all(), _NO_SYMMETRY)
        require_implied(model.rows, untied, model.rows.under(images).clipped(), fields.spend)
    return symmetries


def _orbits(node: Node, fields: Fields) -> Ints:
    """Return a label for each literal that those of its orbit share."""
    symmetries, size = symmetries_of(node, fields), node.model.size
    ends = np.tile(2 * np.arange(size), len(symmetries)), symmetries.ravel()
    links = sparse.coo_array((np.ones(2 * len(ends[0])), np.hstack((ends, np.array(ends) ^ 1))), (2 * size, 2 * size))
    return np.asarray(connected_components(links, directed=False)[1])
