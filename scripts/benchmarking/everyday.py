"""Everyday models of any size, each with the plainest local search that knows it.

A family takes a generator and about the number of variables. Its variables are shuffled, so that nothing can lean on
their order.
"""

# ruff: noqa: NPY002
# Within numba, the functions of `np.random` are the quickest generator.

import itertools
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from scipy import sparse, spatial

from bqpbb import Problem

MOST_TERMS = 6_000_000  # A family ends where its models would have more terms.
PLAIN_STAGES = 20


class Case(NamedTuple):
    problem: Problem  # It is minimised.
    plain: Callable[[float], float]  # It returns the objective that it reaches in so many seconds.
    terms: int


Family = Callable[[np.random.Generator, int], Case | None]


def _case(
    random: np.random.Generator, costs: Any, rows: list[tuple[Any, Any, Any]], plain: Callable[[float], np.ndarray]
) -> Case:
    shuffled = random.permutation(costs.shape[0])
    problem = Problem.qubo(sparse.csr_array(costs)[shuffled][:, shuffled])
    for matrix, lower, upper in rows:
        problem = problem.subject_to(sparse.csr_array(matrix)[:, shuffled], lower, upper)

    def value(seconds: float) -> float:
        point = plain(seconds)[shuffled]
        return problem.evaluate(point) if problem.is_feasible(point) else math.inf

    return Case(problem, value, costs.shape[0] + costs.nnz + sum(sparse.csr_array(row[0]).nnz for row in rows))


def _cooled(steps: Callable[[float, int], None], hottest: float, seconds: float) -> None:
    """Call `steps` with falling temperatures, for so many seconds."""
    steps(hottest, 1)  # This compiles it.
    began = time.perf_counter()
    while (share := (time.perf_counter() - began) / seconds) < 1:
        steps(hottest * (1.05 - math.ceil(share * PLAIN_STAGES) / PLAIN_STAGES), 2000)


@numba.njit
def _joining(starts: Any, neighbours: Any, weights: Any, labels: Any, item: int, label: int) -> float:
    total = 0.0
    for arc in range(starts[item], starts[item + 1]):
        total += weights[arc] if labels[neighbours[arc]] == label else 0.0
    return total


@numba.njit
def _relabel(graph: Any, labels: Any, count: int, keeps_sizes: bool, temperature: float, steps: int) -> None:
    for _ in range(steps):
        item, partner = np.random.randint(len(labels)), np.random.randint(len(labels))
        old, new = labels[item], labels[partner] if keeps_sizes else np.random.randint(count)
        cost = _joining(*graph, labels, item, new) - _joining(*graph, labels, item, old)
        labels[item] = new
        if keeps_sizes and partner != item:
            cost += _joining(*graph, labels, partner, old) - _joining(*graph, labels, partner, new)
        if cost > temperature * np.random.exponential():
            labels[item] = old
        elif keeps_sizes:
            labels[partner] = old


def _annealed_labels(weights: Any, count: int, keeps_sizes: bool, seconds: float) -> np.ndarray:
    both = sparse.csr_array(weights + weights.T, dtype=float)
    graph, labels = (both.indptr, both.indices, both.data), np.random.default_rng(0).permutation(both.shape[0]) % count
    _cooled(
        lambda heat, steps: _relabel(graph, labels, count, keeps_sizes, heat, steps), abs(both.data).mean(), seconds
    )
    return labels


def _labelled(random: np.random.Generator, weights: Any, count: int, keeps_sizes: bool) -> Case:
    """Pairs of items that share a label cost their weights."""
    items = weights.shape[0]
    rows = [(sparse.kron(sparse.eye_array(items), np.ones((1, count))), 1, 1)]
    if keeps_sizes:
        rows.append((sparse.kron(np.ones((1, items)), sparse.eye_array(count)), None, math.ceil(items / count)))

    def plain(seconds: float) -> np.ndarray:
        return (_annealed_labels(weights, count, keeps_sizes, seconds)[:, None] == np.arange(count)).ravel() * 1

    return _case(random, sparse.kron(weights, sparse.eye_array(count), "csr"), rows, plain)


def _edges(size: int, ends: np.ndarray, weights: Callable[[int], np.ndarray] = np.ones) -> Any:
    ends = np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]]), axis=0)
    return sparse.csr_array((weights(len(ends)), tuple(ends.T)), (size, size), dtype=float)


def seating(random: np.random.Generator, variables: int) -> Case:
    """Friends are to share tables of eight, which are all full."""
    tables = max(round(math.sqrt(variables / 8)), 2)
    friends = _edges(8 * tables, random.integers(8 * tables, size=(28 * tables, 2)), lambda n: random.integers(1, 9, n))
    return _labelled(random, -friends, tables, keeps_sizes=True)


def channels(random: np.random.Generator, variables: int) -> Case:
    """Senders that disturb each other are to have different channels, of which there are four."""
    senders = variables // 4
    ends = random.integers(senders, size=(6 * senders, 2))
    return _labelled(random, _edges(senders, ends, lambda n: random.integers(1, 4, n)), 4, keeps_sizes=False)


def mesh(random: np.random.Generator, variables: int) -> Case:
    """A triangulation is to be cut into five equal parts."""
    points = variables // 25 * 5
    corners = spatial.Delaunay(random.random((points, 2))).simplices
    ends = np.vstack([corners[:, pair] for pair in ([0, 1], [1, 2], [0, 2])])
    return _labelled(random, -_edges(points, ends), 5, keeps_sizes=True)


def _signed_graph(random: np.random.Generator, size: int, degree: int) -> Any:
    """Members of one of six hidden camps mostly like each other, and others mostly do not."""
    camps, edges = random.integers(6, size=size), _edges(size, random.integers(size, size=(degree * size // 2, 2)))
    tails, heads = edges.nonzero()
    edges.data = np.where(camps[tails] == camps[heads], -4, 1) + random.integers(-3, 4, edges.nnz) + 0.5
    return edges


def communities(random: np.random.Generator, variables: int) -> Case:
    return _labelled(random, _signed_graph(random, variables // 8, 16), 8, keeps_sizes=False)


def _transitivity(size: int, signs: list[tuple[int, int, int]]) -> Any:
    numbers = np.zeros((size, size), int)
    numbers[np.triu_indices(size, 1)] = range(math.comb(size, 2))
    triples = np.fromiter(itertools.chain.from_iterable(itertools.combinations(range(size), 3)), int).reshape(-1, 3)
    columns = numbers[triples[:, [0, 1, 0]], triples[:, [1, 2, 2]]].ravel()
    starts = np.arange(0, len(columns) + 1, 3)
    return sparse.vstack([sparse.csr_array((np.tile(row, len(triples)), columns, starts)) for row in signs], "csr")


def clustering(random: np.random.Generator, variables: int) -> Case | None:
    """The same camps, with a variable for each pair and any number of clusters."""
    size = math.isqrt(2 * variables) + 1
    if 9 * math.comb(size, 3) > MOST_TERMS:
        return None
    weights, (tails, heads) = _signed_graph(random, size, size), np.triu_indices(size, 1)

    def plain(seconds: float) -> np.ndarray:
        labels = _annealed_labels(weights, 12, False, seconds)
        return (labels[tails] == labels[heads]) * 1

    rows = _transitivity(size, [(1, 1, -1), (1, -1, 1), (-1, 1, 1)])
    return _case(random, sparse.diags_array(weights.toarray()[tails, heads]), [(rows, None, 1)], plain)


@numba.njit
def _reorder(leads: Any, ranked: Any, temperature: float, steps: int) -> None:
    for _ in range(steps):
        place, target = np.random.randint(len(ranked)), np.random.randint(len(ranked))
        step, element, cost = 1 if target > place else -1, ranked[place], 0.0
        for passed in range(place + step, target + step, step):
            cost += step * leads[element, ranked[passed]]
        if cost <= temperature * np.random.exponential():
            for passed in range(place, target, step):
                ranked[passed] = ranked[passed + step]
            ranked[target] = element


def ranking(random: np.random.Generator, variables: int) -> Case | None:
    """The order is to agree with noisy comparisons of all pairs."""
    size = math.isqrt(2 * variables) + 1
    if 3 * math.comb(size, 3) > MOST_TERMS:
        return None
    merits, (tails, heads) = random.normal(size=size), np.triu_indices(size, 1)
    leads = np.triu(np.rint(2 * (merits[:, None] - merits) + random.normal(0, 5, (size, size))), 1)
    leads -= leads.T

    def plain(seconds: float) -> np.ndarray:
        ranked = np.arange(size)
        _cooled(lambda heat, steps: _reorder(leads, ranked, heat, steps), abs(leads).mean(), seconds)
        places = np.argsort(ranked)
        return (places[tails] < places[heads]) * 1

    return _case(random, sparse.diags_array(-leads[tails, heads]), [(_transitivity(size, [(1, 1, -1)]), 0, 1)], plain)


@numba.njit
def _repack(starts: Any, neighbours: Any, profits: Any, is_chosen: Any, temperature: float, steps: int) -> None:
    for _ in range(steps):
        vertex = np.random.randint(len(profits))
        around = neighbours[starts[vertex] : starts[vertex + 1]]
        cost = -profits[vertex]
        for other in around:
            cost += profits[other] * is_chosen[other]
        if cost <= temperature * np.random.exponential():
            is_chosen[vertex] = 1
            for other in around:
                is_chosen[other] = 0


def packing(random: np.random.Generator, variables: int) -> Case:
    """The most profitable bids are to be chosen, of which some exclude each other."""
    edges = _edges(variables, random.integers(variables, size=(4 * variables, 2)))
    profits, both, ends = random.integers(10, 30, variables), sparse.csr_array(edges + edges.T), np.c_[edges.nonzero()]
    rows = sparse.csr_array((np.ones(ends.size), ends.ravel(), np.arange(0, ends.size + 1, 2)), (len(ends), variables))

    def plain(seconds: float) -> np.ndarray:
        is_chosen = np.zeros(variables, np.int64)
        _cooled(lambda heat, steps: _repack(both.indptr, both.indices, profits, is_chosen, heat, steps), 5.0, seconds)
        return is_chosen

    return _case(random, sparse.diags_array(-1.0 * profits), [(rows, None, 1)], plain)


FAMILIES: dict[str, Family] = {
    family.__name__: family for family in (seating, channels, mesh, communities, clustering, ranking, packing)
}
