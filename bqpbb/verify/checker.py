"""Walking a certificate's tree. At every moment the open nodes and the leaves together cover all feasible points."""

import math
import os
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bqpbb.digest import digest_of
from bqpbb.errors import InputError
from bqpbb.limits import MOST_DENSE_VARIABLES, TOLERANCE
from bqpbb.problem import Problem
from bqpbb.verify.bounds import proved_bound, read_proof
from bqpbb.verify.exact_problem import ExactProblem, Integers, feasible
from bqpbb.verify.nodes import after_dominance, contracted, contracted_terms, propagated, signs_of, tied
from bqpbb.verify.reader import Reader, Rejected, require

_MOST_ENUMERATED = 12


@dataclass(frozen=True)
class Verification:
    """True if the certificate proves what it claims. The numbers are the checker's own."""

    is_valid: bool
    reason: str  # what was proved, or why not
    status: str | None = None
    objective: float | None = None
    bound: float | None = None
    nodes: int = 0

    def __bool__(self) -> bool:
        return self.is_valid

    def __str__(self) -> str:
        return f"{'verified' if self.is_valid else 'rejected'}: {self.reason}"


def verify(problem: Problem, path: str | os.PathLike[str]) -> Verification:
    """Check a certificate that `solve` or `all_optima` wrote for this problem, in exact arithmetic."""
    if not isinstance(problem, Problem):
        raise InputError(f"verify needs a Problem, not {type(problem).__name__}")
    try:
        with Path(path).open("rb") as file:
            return _check(problem, Reader(file))
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from error
    except Rejected as rejection:
        return Verification(False, str(rejection))
    except (ValueError, TypeError, LookupError, ArithmeticError):
        return Verification(False, "the file is damaged")


class _Tree:
    def __init__(self, problem: ExactProblem) -> None:
        self.problem, self.records, self.used_dominance = problem, 0, False
        self.open: dict[int, tuple[Integers | None, float]] = {
            0: (2 * np.arange(problem.size), -(int(np.abs(problem.weights).sum()) // 2))
        }
        self.least_of_leaves: float = math.inf
        self.enumerated: dict[bytes, int] = {}  # the energies of the feasible points of enumerated leaves
        self._numbered = 1

    def read_node(self, reader: Reader, number: int) -> None:
        problem = self.problem
        merges, branch, exhaustive = (
            reader.integers(2 * problem.size),
            reader.integers(2 * problem.size),
            reader.integers(),
        )
        proof = read_proof(reader, problem)
        require(number in self.open, "a record is about no open node")
        require(not (len(merges) and len(problem.constraints.lower)), "dominance does not hold under constraints")
        ties, bound = self.open.pop(number)
        self.records, self.used_dominance = self.records + 1, self.used_dominance or len(merges) > 0
        feasible_part = (
            None if ties is None else propagated(problem.constraints, after_dominance(problem.weights, ties, merges))
        )
        if feasible_part is not None and len(proof.ties):
            bound = max(bound, proved_bound(problem, feasible_part, proof))

        if len(branch):
            first, second = branch
            for opposite in (1, 0):
                self._add_child(feasible_part, first, second ^ opposite, bound)
        elif feasible_part is not None and len(exhaustive):
            self._enumerate(feasible_part)
        elif feasible_part is not None:
            matrix = contracted(problem.weights, feasible_part, problem.size)
            all_satisfied = (
                int(matrix.trace()) + int(np.abs(matrix.diagonal()).sum()) - int(np.abs(matrix).sum())
            ) // 2
            self.least_of_leaves = min(self.least_of_leaves, max(bound, all_satisfied))

    def _add_child(self, ties: Integers | None, first: int, second: int, bound: float) -> None:
        """Propagation may have refuted the node, or decided the pair. Such a child is empty, or the whole node."""
        if ties is None or ties[first >> 1] ^ (first & 1) == ties[second >> 1] ^ (second & 1) ^ 1:
            self.open[self._numbered] = None, math.inf
        elif ties[first >> 1] >> 1 == ties[second >> 1] >> 1:
            self.open[self._numbered] = ties, bound
        else:
            self.open[self._numbered] = tied(ties, first, second), bound
        self._numbered += 1

    def _enumerate(self, ties: Integers) -> None:
        variables, places = np.unique(ties >> 1, return_inverse=True)
        require(len(variables) <= _MOST_ENUMERATED, "a node is too large to enumerate")
        spins = signs_of(np.arange(0, 2 ** len(variables), 2)[:, None] >> places ^ ties)
        spins = spins[feasible(contracted_terms(self.problem.constraints, ties)[0], spins)]
        for point, energy in zip(
            spins * spins[:, -1:] < 0, (spins @ self.problem.weights * spins).sum(axis=1) // 2, strict=True
        ):
            self.enumerated[point[:-1].tobytes()] = int(energy)


def _check(problem: Problem, reader: Reader) -> Verification:
    header = reader.fields()
    require(header["problem"] == digest_of(problem), "the certificate belongs to another problem")
    unit = Fraction(header["unit"])
    require(unit > 0 and problem.size <= MOST_DENSE_VARIABLES, "the file is damaged")
    tree = _Tree(ExactProblem(problem, unit, reader.integers(2 * problem.size)))
    while len(number := reader.integers()):
        tree.read_node(reader, int(number[0]))
    claim = reader.fields()
    packed = reader.integers(256).astype(np.uint8).reshape(claim["points"], -(-problem.size // 8))
    reader.finish()
    return _judge(tree, claim, np.unpackbits(packed, axis=1, count=problem.size).astype(bool))


def _judge(tree: _Tree, claim: Any, points: NDArray[np.bool_]) -> Verification:
    """All values here are to be minimised."""
    exact, status = tree.problem, claim["status"]
    spins = signs_of(np.pad(points, ((0, 0), (0, 1))).astype(np.int64))
    require(feasible(exact.constraints, spins).all(), "a point is infeasible")
    values, listed = [exact.value(point) for point in points], {point.tobytes() for point in points}
    energies = [tree.least_of_leaves, *(bound for _, bound in tree.open.values())]
    energies += [energy for point, energy in tree.enumerated.items() if point not in listed]
    unlisted = [exact.least_value(int(min(energies)))] if min(energies) < math.inf else []
    if not unlisted and not values:
        return Verification(
            True, "no point satisfies the constraints", "infeasible", None, exact.sign * math.inf, tree.records
        )
    require(status != "infeasible", "the tree does not refute every point")

    bound = min(unlisted + values)
    slack = Fraction(0 if exact.is_whole else TOLERANCE) * max(exact.largest, abs(min(values, default=bound)))
    objective, shown = float(exact.sign * min(values)) if values else None, exact.sign * _rounded_down(bound) + 0.0
    if status != "optimal":
        is_proved = claim["bound"] is None or exact.sign * Fraction(claim["bound"]) <= bound + slack
        require(is_proved, "the claimed bound is not proved")
        return Verification(True, f"no point is better than {shown:.17g}", "bounded", objective, shown, tree.records)
    require(values and max(values) - bound <= slack, "the bound does not reach the value of the point")
    reason = f"the optimum is {objective:.17g}"
    if claim["complete"]:
        require(not tree.used_dominance and all(rest > max(values) for rest in unlisted), "an optimum may be missing")
        reason += f", and exactly {len(listed):,} points reach it"
    return Verification(True, reason, "optimal", objective, shown, tree.records)


def _rounded_down(value: Fraction) -> float:
    return float(value) if float(value) <= value else math.nextafter(float(value), -math.inf)
