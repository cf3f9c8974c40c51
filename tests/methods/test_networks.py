"""Each part of the search in a cost function network, blind, against enumeration."""

from functools import cache

import numpy as np
import pytest

from bqpbb import Problem, best_solutions, solve
from bqpbb.methods.cost_function_network import buckets, dive, node, tuning
from bqpbb.methods.cost_function_network.assignment import node as assignment_node
from tests import labelled
from tests.alone import share_proved, spoil, tune
from tests.stated import polynomial_case
from tests.support import only

NAME = "cost_function_network"
SHORT_DIVES = {
    "SLICE_WORK": 3000,
    "NODE_WORK": (40_000, 40_000),
    "NODE_SHARE": 0,
    "PACE": tuning.Pace((0, 1), (0, 1), 1),
}
NO_TABLES = {"STAGES": (), "PLANNED_SHARE": 0}
PARTS = {
    "as it ships": {},
    "dives": SHORT_DIVES | NO_TABLES | {"LEAST_RESTART": 0, "RESTART_SHARE": 0},
    "restarts": SHORT_DIVES | NO_TABLES | {"RESTART_GROWTH": 1, "ASPIRATIONS": (0.05, 0.3, 0.6)},
    "clusters": SHORT_DIVES | NO_TABLES | {"CLUSTERED_AFTER": 0, "LEAST_SPLIT": 2, "ASPIRATIONS": ()},
    "mini-buckets": SHORT_DIVES | {"STAGES": (8, 130), "STRONG_SHARE": -9, "PLANNED_SHARE": 0, "PLANNING_WORK": 0},
    "elimination": {"PACE": SHORT_DIVES["PACE"], "STAGES": (), "PLANNING_WORK": 0, "ASPIRATIONS": ()},
    "resources": SHORT_DIVES | {"MOST_SUPPORT": 2, "MOST_ROW_GROUPS": 3, "PLANNING_WORK": 0},
}
WEAK_ASCENT = {"ASSIGNMENT_PACE": tuning.AssignmentPace(patience=0.0, least_sweeps=1, most_sweeps=1)}
ASSIGNMENT_PARTS = {
    "as it ships": {},
    "deep": WEAK_ASCENT,
    "many nodes": WEAK_ASCENT | {"SLICE_WORK": 2000, "ASSIGNMENT_NODE_WORK": 70_000},
    "single nodes": {"SLICE_WORK": 500, "ASSIGNMENT_NODE_WORK": 0},
}


@cache
def networks():
    polynomials = [polynomial_case(seed, 13, 3, rows=seed % 3) for seed in range(8)]
    return polynomials + [make(seed) for seed in range(4) for make in (labelled.wide_network, flawed_seating)]


def flawed_seating(seed):
    return labelled.seating(seed, is_flawed=True)


def assignments():
    return [
        labelled.assignment(seed, 6 + seed % 2, layout) for seed in range(4) for layout in ("random", "ring", "grid")
    ]


@pytest.mark.parametrize("part", PARTS)
def test_a_network_agrees_with_enumeration(part, monkeypatch):
    tune(monkeypatch, NAME, PARTS[part])
    assert share_proved(NAME, networks()) >= (0.5 if part == "resources" else 0.75)


@pytest.mark.parametrize("part", ASSIGNMENT_PARTS)
def test_an_assignment_agrees_with_enumeration(part, monkeypatch):
    tune(monkeypatch, NAME, ASSIGNMENT_PARTS[part])
    assert share_proved(NAME, assignments()) == 1


@pytest.mark.parametrize("part", ["dives", "mini-buckets", "many nodes"])
def test_a_list_is_complete(part, monkeypatch):
    tune(monkeypatch, NAME, (ASSIGNMENT_PARTS | PARTS)[part])
    for case in assignments()[:3] if part == "many nodes" else networks()[8:11]:
        case.assert_ranked(best_solutions(case.problem, 15, threads=2, without=only(NAME)), 15)


def only_adding(match, first, second, sizes, cap):
    first.table[:] += second.table[:2].max()


def below_a_lower_limit(advance, network, own, limit, *rest):
    return advance(network, own, limit - abs(limit) // 8, *rest)


def without_the_last(open_parts, *arguments):
    parts = list(open_parts(*arguments))
    return parts[:-1] or parts


def in_a_tighter_limit(search, levels, top, limit, *rest):
    return search(levels, top, limit - limit // 20, *rest)


def from_a_stale_path(go_to, stack, taken, is_barred):
    return go_to(stack, taken, is_barred | (np.arange(len(is_barred)) % 5 == 0))


@pytest.mark.parametrize(
    ("part", "owner", "name", "broken"),
    [
        ("mini-buckets", buckets, "_match", only_adding),
        ("dives", dive, "advance", below_a_lower_limit),
        ("dives", dive, "open_parts", without_the_last),
        ("restarts", node._Search, "dived", lambda right, own, *rest: right(own, *rest[:2], *[0] * (len(rest) > 2))),
        ("elimination", node, "advance_walk", lambda right, walk, limit, looks: right(walk, limit // 4, looks)),
        ("deep", assignment_node, "search", in_a_tighter_limit),
        ("many nodes", assignment_node._Stack, "go_to", from_a_stale_path),
    ],
)
@pytest.mark.usefixtures("credulous")
def test_a_broken_step_is_noticed(part, owner, name, broken, monkeypatch):
    tune(monkeypatch, NAME, (ASSIGNMENT_PARTS | PARTS)[part])
    spoil(monkeypatch, owner, name, broken)
    with pytest.raises(AssertionError):
        share_proved(NAME, networks() if part in PARTS else assignments())


def test_it_proves_a_long_chain_of_cubic_terms():
    """Any signs can be satisfied from left to right, in four ways."""
    weights = np.random.default_rng(0).choice([-3, -2, 2, 3], 148).tolist()
    problem = Problem.polynomial({(k, k + 1, k + 2): weight for k, weight in enumerate(weights)}, "spin")
    found, least = best_solutions(problem, 5), -np.abs(weights).sum()
    assert found.is_complete and found.objectives == [least] * 4 + [least + 4]
    assert solve(problem.fix({0: 1, 1: 1, 2: int(np.sign(weights[0]))})).objective > least
