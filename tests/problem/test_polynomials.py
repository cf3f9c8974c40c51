import pickle
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from bqpbb import InputError, Problem, all_optima, read, solve, verify, write
from bqpbb.problem import statement_of
from bqpbb.problem.input.degree import _shortened
from tests.stated import listed, polynomial_case
from tests.support import reducing


@pytest.mark.parametrize("rows", [0, 2])
def test_agrees_with_enumeration(rows):
    for seed in range(16):
        case = polynomial_case(seed, 1 + seed % 8, rows=rows)
        case.assert_solved(solve(case.problem))
        case.assert_solved(solve(case.problem, heuristics=False, **reducing(seed % 2 == 0), start=case.runner_up))


def test_the_tree_alone_agrees_with_enumeration(weak_bounds):
    nodes = 0
    for seed in range(8):
        case = polynomial_case(seed, 9, rows=seed % 2)
        case.assert_solved(result := solve(case.problem, heuristics=False, **reducing(False), start=case.runner_up))
        nodes += result.nodes
    assert nodes > 30


def test_each_optimum_is_listed_once_and_certified(tmp_path):
    for seed in (0, 4, 8, 12, 5):
        case = polynomial_case(seed, 7, rows=seed % 3)
        found = all_optima(case.problem, certificate=tmp_path / "proof")
        assert sorted(map(listed, found.solutions)) == sorted(case.points[case.values == case.values[:1]].tolist())
        assert found.is_complete and verify(case.problem, tmp_path / "proof").objective == found.objective


def test_a_checkpoint_goes_on(tmp_path, weak_bounds):
    case = polynomial_case(5, 12)
    assert solve(case.problem, node_limit=2, heuristics=False, checkpoint=tmp_path / "state").status == "node_limit"
    case.assert_solved(result := solve(pickle.loads(pickle.dumps(case.problem)), checkpoint=tmp_path / "state"))
    assert result.stats["earlier_nodes"] == 2


def test_users_see_their_own_variables_alone():
    problem = Problem.polynomial({("a", "b", "c"): -5, ("c", "c"): 1, ("d",): 0, (): 2}).subject_to({"d": 1}, lower=1)
    assert (problem.size, problem.labels) == (4, ("a", "b", "c", "d")) and "1 constraints" in repr(problem)
    assert solve(problem).x == {"a": 1, "b": 1, "c": 1, "d": 1} and problem.evaluate([1, 0, 1, 0]) == 3
    assert solve(problem.fix({"a": 0})).objective == 2 and not problem.is_feasible([1, 1, 1, 0])
    assert solve(Problem.polynomial({("s", "t", "u"): 1, ("s", "s"): 4}, "spin"), time_limit=0).objective in (3, 5)
    assert solve(Problem.polynomial({(): 3})).x == {}


def test_helpers_are_shared():
    assert statement_of(Problem.polynomial({("a", "b", other): 1 for other in range(50)})).size == 53
    assert statement_of(Problem.polynomial(dict.fromkeys(combinations(range(12), 3), 1))).size <= 12 + 36
    longest = Problem.polynomial({tuple(range(64)): -1})
    assert statement_of(longest).size == 64 + 62 and solve(longest).objective == -1


@pytest.mark.parametrize("format", ["lp", "mps", "qplib"])
def test_a_file_holds_the_helpers(format, tmp_path):
    case = polynomial_case(5, 6, rows=1)
    assert any("products are held by" in note for note in write(case.problem, tmp_path / "file", format))
    assert solve(read(tmp_path / "file", format)).objective == case.values[0]


@pytest.mark.parametrize(
    ("terms", "kind", "words"),
    [
        ({tuple(f"x{k}" for k in range(5000)): 1}, None, r"the term x0 \* x1 .* degree 5,000"),
        ({"a": 1}, None, "must be tuples of labels"),
        ({("a",): "1"}, None, "real numbers"),
        ({("a",): float("nan")}, None, "NaN"),
        ([(("a",), 1)], None, "must be a dict"),
        ({("a",): 1}, "ising", "'binary' or 'spin'"),
    ],
)
def test_refusals(terms, kind, words):
    with pytest.raises(InputError, match=words):
        Problem.polynomial(terms, kind)


def plainly_shortened(monomials, size):
    """The rule by which helpers are chosen, counted afresh at each step."""
    present, helpers = {monomial: list(monomial) for monomial in monomials}, []
    while counts := Counter(pair for own in present.values() if len(own) > 2 for pair in set(combinations(own, 2))):
        helpers.append(pair := min(counts, key=lambda pair: (-counts[pair], pair[1], pair[0])))
        for own in present.values():
            while len(own) > 2 and not Counter(pair) - Counter(own):
                own[:] = [*sorted((Counter(own) - Counter(pair)).elements()), size + len(helpers) - 1]
    return {monomial: tuple(own) for monomial, own in present.items()}, helpers


def test_the_helpers_are_those_on_which_stored_files_rest():
    for seed in range(150):
        random = np.random.default_rng(seed)
        monomials = {tuple(sorted(random.integers(-3, 9, random.integers(3, 8)).tolist())) for _ in range(seed % 20)}
        assert _shortened(monomials, 9) == plainly_shortened(monomials, 9)
