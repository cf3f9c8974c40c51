"""Models in which each item takes one label, with every feasible point and its value by enumeration."""

from functools import cache
from itertools import permutations, product

import numpy as np

from bqpbb import Problem
from tests.stated import draw, ranked


def _posed(random, costs, linear, rows, labels, width):
    """The variables are shuffled. A row is (weights, lower, upper), and `labels` has each candidate's labels."""
    points, order = np.eye(width, dtype=int)[labels].reshape(len(labels), -1), random.permutation(len(linear))
    one_hot = np.kron(np.eye(labels.shape[1]), np.ones(width))
    problem = Problem.qubo(costs[np.ix_(order, order)], linear[order]).subject_to(one_hot[:, order], 1, 1)
    for weights, lower, upper in rows:
        problem = problem.subject_to(weights[order], lower, upper)
        points = points[(lower <= points @ weights) & (points @ weights <= upper)]
    return ranked(problem, points[:, order], (points @ costs * points).sum(axis=1) + points @ linear)


def _labellings(items, width):
    return np.array(list(product(range(width), repeat=items)))


@cache
def wide_network(seed, items=4, width=11):
    """Near labels cost about the same, as frequencies do."""
    random, places = np.random.default_rng(seed), np.random.default_rng(seed).integers(0, 30, (items, width)).ravel()
    pulls = np.kron(np.triu(random.integers(1, 9, (items, items)), 1), np.ones((width, width)))
    costs = pulls * (np.abs(places[:, None] - places) < 12) + (pulls > 0) * draw(random, pulls.shape, seed)
    return _posed(random, costs, random.integers(0, 4, len(places)), [], _labellings(items, width), width)


@cache
def seating(seed, items=7, width=3, is_flawed=False):
    """The labels are interchangeable, and so are the last two items. A flaw takes that from one or two labels."""
    random = np.random.default_rng(seed)
    likes, sizes = draw(random, (items, items), seed), random.integers(1, 4, items)
    likes = np.triu(likes, 1) + np.triu(likes, 1).T
    likes[-1, :-2] = likes[:-2, -1] = likes[-2, :-2]
    sizes[-1], capacities, linear = sizes[-2], np.full(width, sizes.sum() // width + 2), np.zeros(items * width)
    if is_flawed:
        linear[random.choice(len(linear), 2 * (seed % 2), replace=False)] = -3
        capacities[random.integers(width)] += 4 * (1 - seed % 2)
    rows = [(np.kron(sizes, label), -np.inf, most) for label, most in zip(np.eye(width), capacities, strict=True)]
    return _posed(random, np.kron(likes, np.eye(width)), linear, rows, _labellings(items, width), width)


@cache
def assignment(seed, size=7, layout="random"):
    """On a ring or in a grid of two rows, the places are symmetric."""
    random, places = np.random.default_rng([seed, size]), np.arange(size)
    steps, across = np.abs(places[:, None] - places), np.abs(places[:, None] // 2 - places // 2)
    layouts = {"ring": np.minimum(steps, size - steps), "grid": across + steps % 2}
    distances = layouts.get(layout, random.integers(0, 9, (size, size)))
    flows = draw(random, (size, size), seed) * (random.random((size, size)) < 0.7)
    linear = draw(random, size**2, seed) * (layout == "random")
    columns = [(np.kron(np.ones(size), place), 1, 1) for place in np.eye(size)]
    return _posed(random, np.kron(flows, distances), linear, columns, np.array(list(permutations(places))), size)
