"""`verify`: whether what a certificate's tree proves is what the certificate claims."""

import contextlib
import math
import os
import zlib
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bqpbb.errors import InputError
from bqpbb.jit.blas import one_blas_thread
from bqpbb.limits import MOST_DENSE_VARIABLES, usable_cores
from bqpbb.memory import submitted
from bqpbb.problem import Problem, Statement, statement_of
from bqpbb.problem.digest import with_digest
from bqpbb.problem.numbers.released_rows import CHANGED
from bqpbb.problem.tolerance import tolerance
from bqpbb.verify.bounds import proved_bound
from bqpbb.verify.exact_problem import ExactProblem, feasible
from bqpbb.verify.nodes import signs_of
from bqpbb.verify.objective import ExactObjective
from bqpbb.verify.reader import DAMAGED, Reader, Rejected, require
from bqpbb.verify.tree import Record, Tree, read_records

_LEAST_SHARED_SIZE = 180  # below it, threads would only wait for Python's lock
_MOST_ENTRIES_AT_ONCE = 50_000_000  # of all threads' matrices, at about 100 bytes each
_RECORDS_AHEAD = 8  # for each thread
_STOPPED = ("gap_limit", "time_limit", "node_limit", "interrupted")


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


def verify(
    problem: Problem,
    path: str | os.PathLike[str],
    *,
    threads: int | None = None,
    callback: Callable[[float], object] | None = None,
) -> Verification:
    """Check a certificate that `solve`, `all_optima` or `best_solutions` wrote for this problem, in exact arithmetic.

    Args:
        threads: by default, all the cores that this process may use.
        callback: gets the share of the file that has been read, after each node.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"verify needs a Problem, not {type(problem).__name__}")
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        raise InputError(f"threads must be a whole number of at least 1, not {threads!r}")
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be callable, not {type(callback).__name__}")
    steps = _verdict(statement_of(problem), path, int(threads or usable_cores()))
    with one_blas_thread(), np.errstate(all="ignore"), contextlib.closing(steps):
        while not isinstance(step := next(steps), Verification):
            if callback:  # out here, so that an error of its own is not taken for damage
                callback(step)
    return step


def _verdict(
    statement: Statement, path: str | os.PathLike[str], threads: int
) -> Generator[float | Verification, None, None]:
    try:
        with Path(path).open("rb") as file:
            yield from _check(statement, Reader(file), threads)
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from error
    except Rejected as rejection:
        yield Verification(False, str(rejection))
    except (ValueError, TypeError, LookupError, ArithmeticError, zlib.error):
        yield Verification(False, DAMAGED)


def _check(statement: Statement, reader: Reader, threads: int) -> Iterator[float | Verification]:
    head, size = reader.fields(), statement.size
    if not (stored := with_digest(statement, head["problem"])):
        raise Rejected("the certificate belongs to another problem")
    require(size <= MOST_DENSE_VARIABLES)
    reader.require_checksum()
    conflicts = reader.integers(8 * size**2, 2 * size)
    tree = Tree(ExactProblem(stored, ExactObjective(stored, head), conflicts))
    for record, proved in _with_bounds(read_records(reader, tree.problem), tree.problem, threads):
        tree.take(record, proved)
        yield reader.share_read
    claim = reader.fields()
    count, width, bound = claim["points"], -(-size // 8), claim["bound"]
    require(type(count) is int and count >= 0 and type(claim["complete"]) is bool)
    require(claim["status"] in ("optimal", "infeasible", *_STOPPED) and type(bound) in (int, float, type(None)))
    # A point outside the enumerated leaves lies in one whose bound cannot exclude others that are as good.
    most = 2**size if claim.setdefault("ranking", False) is True else len(tree.enumerated) * claim["complete"]
    require(count <= max(1, most), "an optimum may be missing")
    points = np.unpackbits(reader.octets(count * width).reshape(count, width), axis=1, count=size).astype(bool)
    reader.finish()
    for point in points:
        spins = signs_of(np.append(point, 0).astype(np.int64))
        require(feasible(tree.problem.constraints, spins[None]).all(), "a point is infeasible")
        require(
            tree.problem.stated.admits(point),
            "a point is infeasible" + (f": {CHANGED}" if stored is not statement else ""),
        )
    yield _judge(tree, claim, points)


def _with_bounds(records: Iterator[Record], problem: ExactProblem, threads: int) -> Iterator[tuple[Record, float]]:
    """In their order. A proof describes its own node, so threads can work ahead of the tree."""

    def bounded(record: Record) -> tuple[Record, float]:
        with one_blas_thread(), np.errstate(all="ignore"):
            return record, proved_bound(problem, record.proof)

    threads = min(threads, _MOST_ENTRIES_AT_ONCE // problem.size**2)
    if threads < 2 or problem.size < _LEAST_SHARED_SIZE:
        yield from ((record, proved_bound(problem, record.proof)) for record in records)
        return
    with ThreadPoolExecutor(threads) as pool:
        begun = ((record, submitted(pool, bounded, record)) for record in records)
        ahead = deque(islice(begun, _RECORDS_AHEAD * threads))
        while ahead:
            record, future = ahead.popleft()
            yield future.result() if future else bounded(record)
            ahead.extend(islice(begun, 1))


def _judge(tree: Tree, claim: dict[str, Any], points: NDArray[np.bool_]) -> Verification:
    """All values here are to be minimised."""
    objective, status, sign = tree.problem.objective, claim["status"], tree.problem.objective.sign
    values = [objective.value(point) for point in points]
    others = _least_of_others(tree, {point.tobytes() for point in points}, max(values, default=None))
    if others is None and not values:
        require(status != "optimal", "there is no point")
        return Verification(
            True, "no point satisfies the constraints", "infeasible", None, sign * math.inf, tree.records
        )
    require(status != "infeasible", "the tree does not refute every point")

    bound = max(min(values + ([] if others is None else [others])), objective.ideal)
    best = min(values, default=bound)
    slack = tolerance(objective.stated, best, best - objective.ideal)
    reported = objective.reported(points[values.index(best)]) if values else None
    shown = sign * _rounded_down(bound) + 0.0
    if status != "optimal":
        is_proved = claim["bound"] is None or sign * Fraction(claim["bound"]) <= bound + slack
        require(is_proved and not claim["complete"], "the claimed bound is not proved")
        return Verification(True, f"no point is better than {shown:.17g}", "bounded", reported, shown, tree.records)
    require(values and best - bound <= slack, "the bound does not reach the value of the point")
    reason, worst, count = f"the optimum is {reported:.17g}", max(values), len({point.tobytes() for point in points})
    if claim["ranking"] is True:
        slack = max(slack, tolerance(objective.stated, worst, worst - objective.ideal))
        is_last = others is None or max(others, objective.ideal) + slack >= worst
        require(is_last and not tree.used_dominance, "a point may be missing")
        last = objective.reported(points[values.index(worst)])
        reason += (
            f", and {count:,} points up to {last:.17g} are {'all that there are' if others is None else 'the best'}"
        )
        return Verification(True, reason, "optimal", reported, shown, tree.records)
    require(worst - bound <= slack, "the bound does not reach the value of the point")
    if claim["complete"]:
        require(not tree.used_dominance and (others is None or others > worst), "an optimum may be missing")
        reason += f", and exactly {count:,} points reach it"
    return Verification(True, reason, "optimal", reported, shown, tree.records)


def _least_of_others(tree: Tree, listed: set[bytes], worst: Fraction | None) -> Fraction | None:
    """A bound on the feasible points that are not listed. None if there are none.

    Dominance keeps a point of least energy, which need not have the least value. So after it every point stands for
    those that it has displaced, and counts by its energy alone, with all the rounding charged.
    """
    problem = tree.problem
    bounds = [problem.least_value(min([tree.least_of_leaves, *(bound for _, bound in tree.open.values())]))]
    for point, energy in sorted(tree.enumerated.items(), key=lambda pair: pair[1]):
        if not problem.stated.admits(np.frombuffer(point, bool)):  # only the rounding of a constraint has let it in
            continue
        by_energy = problem.least_value(energy)
        if tree.used_dominance or worst is None or by_energy is None or by_energy > worst:
            bounds.append(by_energy)
            break
        if point not in listed:
            bounds.append(problem.objective.value(np.frombuffer(point, bool)))
    return min((bound for bound in bounds if bound is not None), default=None)


def _rounded_down(value: Fraction) -> float:
    return float(value) if float(value) <= value else math.nextafter(float(value), -math.inf)
