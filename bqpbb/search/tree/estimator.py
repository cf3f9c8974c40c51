"""An estimate of the time that a block still needs. It steers the order of the nodes, and prunes none.

A node's gap is how far its parent's relaxation stayed below the cutoff. Nodes with like gaps gain like amounts on it,
so the explored ones give a recursion for the size of a subtree: size(gap) = 1 + the mean sizes of children at the gaps
that those gains would leave. First children gain less than their siblings, so each kind has its own sizes.
"""

import math
from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import FloatMatrix, Floats
from bqpbb.search.node import Lineage, Node
from bqpbb.search.tuning import ESTIMATOR


class Sample(NamedTuple):
    """What one explored node shows: how much it gained on its gap, and how many children it left."""

    is_first: bool
    gap: float
    gain: float
    children: int


def sample_of(node: Node, children: list[Node]) -> Sample | None:
    """Return the sample of a node that has just been explored, and tell its children of their lineage."""
    level, lineage = node.level, node.lineage
    if len(children) > 1:
        for child in children:
            child.lineage = Lineage(level, child is children[-1])
    elif children and lineage:
        children[0].lineage = Lineage(level, lineage.is_first)
    if lineage is None or node.block.best is None:
        return None
    return Sample(lineage.is_first, node.block.cutoff - lineage.level, level - lineage.level, len(children))


class Samples:
    """The latest samples of one frontier, in bins by the size of their gaps."""

    def __init__(self) -> None:
        self._bins: dict[tuple[bool, int], deque[Sample]] = defaultdict(deque)

    def add(self, sample: Sample) -> None:
        kept = self._bins[sample.is_first, int(ESTIMATOR.bins * math.log2(max(sample.gap, 1)))]
        kept.append(sample)
        if len(kept) > ESTIMATOR.samples_kept:
            kept.popleft()

    def all(self) -> list[Sample]:
        return [sample for kept in self._bins.values() for sample in kept]


class Survey(NamedTuple):
    """All that the estimate needs to know of one block."""

    samples: list[Sample]
    lineages: list[Lineage | None]  # There is one for each open node.
    cutoff: int
    sure_seconds: float  # A concurrent subsolver is sure to end within this time.


def seconds_left(survey: Survey, pace: float, spent: float) -> float | None:
    """A node takes `pace` seconds. A time that is sure is only an upper limit, which says little if it is far off."""
    if (nodes := nodes_left(survey)) is not None:
        return min(nodes * pace, survey.sure_seconds)
    return survey.sure_seconds if survey.sure_seconds <= ESTIMATOR.sure_reach * spent else None


def nodes_left(survey: Survey) -> float | None:
    """Return the number of nodes in the subtrees of the open ones, or None if the samples do not tell."""
    samples, lineages, cutoff, _ = survey
    if not lineages:
        return 0.0
    if len(samples) < ESTIMATOR.least_samples or None in lineages:
        return None
    levels, is_first = np.array(lineages, float).T
    gaps = np.linspace(0, max(cutoff - levels.min(), 1), ESTIMATOR.gaps)
    sizes = _logarithms_of_sizes(np.array(samples, float), gaps)
    if sizes is None:
        return None
    of_siblings, of_first = (np.interp(cutoff - levels, gaps, of_kind) for of_kind in sizes)
    return float(np.exp(np.where(is_first, of_first, of_siblings)).sum())


def _logarithms_of_sizes(samples: FloatMatrix, gaps: Floats) -> FloatMatrix | None:
    """Return those of the subtrees of a sibling and of a first child, at each of the gaps."""
    count = max(ESTIMATOR.least_neighbours, math.isqrt(len(samples) // 2))
    neighbours = []
    for kind in (0, 1):
        alike = samples[samples[:, 0] == kind]
        alike = alike if len(alike) >= count else samples
        neighbours.append(alike[np.argsort(np.abs(alike[:, 1] - gaps[:, None]), axis=1)[:, :count]])
    _, _, gains, children = np.moveaxis(np.array(neighbours), -1, 0)
    left = gaps[:, None] - gains
    children = children * (left > 0)
    sizes = np.zeros((2, len(gaps)))
    for _ in range(ESTIMATOR.depth):
        sibling, first = (np.exp(np.interp(left, gaps, of_kind)) for of_kind in sizes)
        earlier, sizes = sizes, np.log1p(np.where(children, first + (children - 1) * sibling, 0).mean(axis=-1))
        if (sizes - earlier).max() < ESTIMATOR.settled:
            return np.asarray(sizes)
    # Either the tree is deeper than that, and the sizes are beyond any run, or some nodes branch without gain.
    is_hopeless = 0 < float(gains[children > 0].mean()) < gaps[-1] / ESTIMATOR.hopeless_depth
    return np.asarray(sizes) if is_hopeless else None
