"""Squared rows without costs: complete differencing (Karmarkar and Karp; Korf), whose leaves meet in the middle.

Over spins a row is the square of a signed sum. Differencing ties the two heaviest numbers to be opposite, or else
equal. Several rows are hashed into one, which finds a point that satisfies them all or shows that there is none.
"""

import numpy as np

from bqpbb.jit.arrays import Indices, IntMatrix, Ints, Spins
from bqpbb.methods.subset_sums import tuning
from bqpbb.presolve.reduction import Expansion
from bqpbb.presolve.structure.structure import Structure
from bqpbb.problem.spins.ties import both_ties, untied
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node
from bqpbb.search.subsolver import PORTABLE, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    structure = block.structure
    if not structure or not len(structure.weights) or np.abs(structure.coefficients).max() < 2:
        return Declined("the block has no squared constraint with unequal coefficients")
    rest, is_single = structure.rest(block.graph), len(structure.weights) == 1
    if rest.pairs.nnz or rest.linear.any() or not (is_single or (structure.sides % 2 == 0).all()):
        return Declined("the block is not squared equations alone")
    if is_single:  # With many numbers, the first leaf mostly balances.
        return Estimate(delay=0.0, work=_leaf_work(min(block.size, tuning.FIRST_MET)))
    work = _leaf_work(min(block.size, tuning.MOST_MET)) * 2.0 ** min(max(block.size - tuning.MOST_MET, 0), 100)
    return Estimate(delay=0.0, work=work) if work < tuning.MOST_WORK else Declined("the block is too large")


def _leaf_work(size: int) -> float:
    return float(tuning.SUM_WORK * 2 ** (size / 2))


class DifferencingNode(Node):
    """Its state has the literal that each vertex is tied to. It dives to one leaf, and its children are the rest."""

    subsolver = kind = "meet_in_the_middle"

    def explore(self, context: Context) -> Children:
        block, structure = self.block, self.block.structure
        assert structure
        columns, base = _over_spins(structure), structure.rest(block.graph).constant
        literals, others = self.state["literals"] if self.state else untied(block.size), list[Indices]()
        while literals.max() // 2 >= tuning.MOST_MET:
            other, literals = _differenced(columns, literals)
            others.append(other)
        leaves = [literals]
        while not self.state and leaves[-1].max() // 2 >= tuning.FIRST_MET:  # A smaller leaf often balances already.
            leaves.append(_differenced(columns, leaves[-1])[1])
        for leaf in [*leaves[: 0 : -tuning.MET_GROWTH], literals]:
            residual, spins = _best_of_leaf(columns, leaf)
            context.offer(spins)
            yield _leaf_work(int(leaf.max()) // 2 + 1)
        if len(columns) == 1:
            least = base + 2 * int(structure.weights[0]) * (residual**2 // 4)
        else:  # A residual of 0 may come from hashes that collide, and then shows nothing.
            least = base + (2 * int(structure.weights.min()) if residual else 0)
            context.give_up(self, "with several rows it can only show that one must be violated")
        if not others:
            context.bound(self, least)
        context.prune(least)
        return [DifferencingNode(block, self.bound, {"literals": other}) for other in others]


def _over_spins(structure: Structure) -> IntMatrix:
    """Each row's a @ s is twice its distance from its side."""
    rows = structure.rows.matrix.toarray()
    columns = rows * structure.zeros
    columns[:, structure.anchor] = structure.sides - rows.sum(axis=1)
    return np.asarray(columns)


def _numbers(columns: IntMatrix, literals: Indices) -> IntMatrix:
    """Return the coefficients of the variables that these ties leave, as one row for each variable."""
    numbers = np.zeros((literals.max() // 2 + 1, len(columns)), np.int64)
    np.add.at(numbers, literals >> 1, (columns * (1 - 2 * (literals & 1))).T)
    return numbers


def _differenced(columns: IntMatrix, literals: Indices) -> list[Indices]:
    """Branch on the two heaviest numbers. In the second branch they cancel."""
    numbers = _numbers(columns, literals)
    first, second = np.argsort(-np.abs(numbers).sum(axis=1), kind="stable")[:2].tolist()
    return both_ties(literals, 2 * first, 2 * second + int(numbers[first].astype(float) @ numbers[second] > 0))


def _best_of_leaf(columns: IntMatrix, literals: Indices) -> tuple[int, Spins]:
    """Return the least magnitude of the rows' hashed sum, and a point that has it."""
    mixers = np.random.default_rng(0).integers(1 << 62, size=len(columns)) * 2 + 1 if len(columns) > 1 else [1]
    residual, signs = _nearest_to_zero(_numbers(columns, literals) @ np.array(mixers))
    return residual, Expansion(literals).lift(signs)


def _nearest_to_zero(numbers: Ints) -> tuple[int, Spins]:
    """Return the least magnitude of a signed sum, and its signs.

    Hashes wrap around, so for them only 0 means anything.
    """
    half = (len(numbers) + 1) // 2
    lefts, rights = _signed_sums(numbers[1:half]) + numbers[0], _signed_sums(numbers[half:])
    wanted, offered = np.sort(-lefts), np.sort(rights)
    places = np.searchsorted(offered, wanted)
    nearby = offered[np.stack((np.maximum(places - 1, 0), np.minimum(places, len(offered) - 1)))]
    side, place = np.unravel_index(np.abs(nearby - wanted).view(np.uint64).argmin(), nearby.shape)
    left, right = np.argmax(lefts == -wanted[place : place + 1]), np.argmax(rights == nearby[side, place])
    bits = (2 * int(left) + (int(right) << half)) >> np.arange(len(numbers)) & 1
    return abs(int(nearby[side, place]) - int(wanted[place])), (1 - 2 * bits).astype(np.int8)


def _signed_sums(numbers: Ints) -> Ints:
    """Bit k of a sum's place says that number k is subtracted."""
    sums = np.zeros(1, np.int64)
    for number in numbers:
        sums = np.concatenate((sums + number, sums - number))
    return sums


MEET_IN_THE_MIDDLE = Subsolver(
    DifferencingNode.subsolver,
    Role.CONCURRENT,
    _estimate,
    DifferencingNode,
    (DifferencingNode,),
    PORTABLE,
    stats_name="halves",
)
