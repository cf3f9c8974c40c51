"""Applying the rules until none has anything left to do."""

from collections.abc import Collection

import numpy as np

from bqpbb.jit.arrays import Flag, Marks
from bqpbb.jit.effort import charged_to
from bqpbb.presolve import names, tuning
from bqpbb.presolve.blocks import split
from bqpbb.presolve.constrained import pipeline as constrained
from bqpbb.presolve.elimination import eliminate, eliminate_by_margin
from bqpbb.presolve.low_treewidth import solve_low_treewidth_blocks
from bqpbb.presolve.presolved import Presolved
from bqpbb.presolve.reduction import Reduction, Restoration, Rule
from bqpbb.presolve.roof_duality import fix_persistent
from bqpbb.presolve.sign_pattern import satisfying_point
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph, edge_count, order, slice_of

RULES = [
    Rule(
        names.SMALL_DEGREES,
        eliminate,
        "presolve_eliminated",
        False,
        reduce_for_list=eliminate_by_margin,
        can_certify=True,
    ),
    Rule(names.ROOF_DUALITY, fix_persistent, "presolve_roof_rounds", is_costly=True, can_certify=True),
    Rule(names.LOW_TREEWIDTH, solve_low_treewidth_blocks, "presolve_narrow_rounds", is_costly=True, can_certify=True),
]


def counters() -> list[str]:
    return [*(rule.counter for rule in RULES), *constrained.COUNTERS, "blocks", "block_variables"]


def presolve(
    graph: Graph,
    stop: Flag,
    constraints: Constraints | None = None,
    without: Collection[str] = (),
    is_bit: Marks | None = None,
    is_certifying: bool = False,
) -> Presolved:
    """Under constraints, the bits of integers that are marked keep their weights."""
    result = Presolved(graph, constraints, is_certifying)
    rules = [rule for rule in RULES if rule.name not in without and (rule.can_certify or not is_certifying)]
    if constraints:
        constrained.reduce_with_constraints(result, stop, without, is_bit)
    if result.constraints:  # The other rules flip vertices freely.
        return _counted(result)
    if (names.SIGN_PATTERN not in without and _solve_by_signs(result)) or _is_too_dense(result.graph):
        return result
    for passes_left in reversed(range(tuning.PRESOLVE_PASSES)):
        before = order(result.graph)
        _apply_cheap_rules(result, rules, stop)
        remaining = order(result.graph)
        _split(result, without)
        if stop[0] or not passes_left or not order(result.graph) or _has_stalled(result, before, remaining):
            break
        if not _has_new_copies(result, remaining) and not _apply_a_costly_rule(result, rules, stop):
            break
    return _counted(result)


def presolve_for_list(
    graph: Graph,
    stop: Flag,
    constraints: Constraints | None,
    without: Collection[str],
    margin: int,
    is_bit: Marks | None = None,
) -> Presolved:
    """Keep every point that no change improves by the margin.

    There is only one pass, since a second would take the negation of a block for another point.
    """
    result = Presolved(graph, constraints)
    if constraints:
        constrained.reduce_with_constraints(result, stop, without, is_bit, keeps_all=True)
    if not result.constraints:
        for rule in RULES:
            if rule.reduce_for_list and rule.name not in without and not _is_too_dense(result.graph):
                with charged_to(rule.name):
                    result.apply(rule.reduce_for_list(result.graph, margin, stop), rule.name)
        _split(result, without)
    return _counted(result)


def _counted(result: Presolved) -> Presolved:
    result.counts["blocks"] = len(result.boundaries) - 1
    result.counts["block_variables"] = order(result.graph)
    return result


def _solve_by_signs(result: Presolved) -> bool:
    with charged_to(names.SIGN_PATTERN):
        optimum = satisfying_point(result.graph)
    if optimum is None:
        return False
    nothing, log = np.zeros(0, np.int32), np.zeros((len(optimum), 7), np.int64)
    log[:, 0], log[:, 2] = np.arange(len(optimum)), -optimum  # Each vertex follows the first, whose spin is 1.
    result.apply(Reduction(slice_of(result.graph, 0, 0), nothing, Restoration(nothing, log)), names.SIGN_PATTERN)
    result.boundaries = np.array([0])
    result.counts["closed_by_od_class"] = 1
    return True


def _is_too_dense(graph: Graph) -> bool:
    return edge_count(graph) > max(tuning.PRESOLVE_MOST_EDGES, tuning.PRESOLVE_MOST_DEGREE * order(graph))


def _split(result: Presolved, without: Collection[str]) -> None:
    if names.BLOCKS in without:
        result.boundaries = np.unique([0, order(result.graph)])
        return
    with charged_to(names.BLOCKS):
        reduction, result.boundaries = split(result.graph)
        result.apply(reduction, names.BLOCKS)


def _apply_cheap_rules(result: Presolved, rules: list[Rule], stop: Flag) -> None:
    for rule in (rule for rule in rules if not rule.is_costly):
        before = order(result.graph)
        with charged_to(rule.name):
            result.apply(rule.reduce(result.graph, np.array([0, before]), stop), rule.name)
        result.counts[rule.counter] += before - order(result.graph)


def _apply_a_costly_rule(result: Presolved, rules: list[Rule], stop: Flag) -> bool:
    for rule in (rule for rule in rules if rule.is_costly):
        with charged_to(rule.name):
            reduction = rule.reduce(result.graph, result.boundaries, stop)
        if reduction:
            result.apply(reduction, rule.name)
            result.counts[rule.counter] += 1
            return True
    return False


def _least_yield(result: Presolved) -> float:
    return tuning.PRESOLVE_LEAST_YIELD * (edge_count(result.graph) > tuning.PRESOLVE_COSTLY_EDGES)


def _has_stalled(result: Presolved, before: int, remaining: int) -> bool:
    """On a large graph, what follows a costly rule must pay."""
    follows_costly_rule = any(result.counts[rule.counter] for rule in RULES if rule.is_costly)
    return follows_costly_rule and remaining > (1 - _least_yield(result)) * before


def _has_new_copies(result: Presolved, remaining: int) -> bool:
    """The copies of shared vertices have lower degrees, so the cheap rules may apply again."""
    return order(result.graph) > remaining * (1 + _least_yield(result))
