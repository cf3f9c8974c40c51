import pickle

import numpy as np
import pandas as pd
import pytest

from bqpbb import InputError, Problem, read, write
from bqpbb.problem import stated_of, statement_of
from bqpbb.problem.digest import digest_of
from bqpbb.problem.naming import constraint_names

FREE = Problem.qubo({}, {"a": 1, "b": 2, "c": 3})
FRAME = pd.DataFrame([[1, 1, 0], [0, 1, 1]], ["north", "south"], ["a", "b", "c"])


def names_in(problem):
    return list(constraint_names(stated_of(problem)).values())


@pytest.mark.parametrize(
    ("problem", "names"),
    [
        (FREE.subject_to([1, 1, 1], 1, name="one").subject_to(np.eye(3)[:2], 0), ["one", "c2", "c3"]),
        (FREE.subject_to(np.eye(3)[:2], 0, name="two"), ["two[0]", "two[1]"]),
        (FREE.subject_to(np.eye(3), 0, name=[("x", 1), None, 7]), [("x", 1), "c2", 7]),
        (
            FREE.subject_to(FRAME, 1).subject_to(FRAME, 0, name="again"),
            ["north", "south", "again[north]", "again[south]"],
        ),
        (FREE.subject_to(FRAME.reset_index(drop=True), 1), ["c1", "c2"]),
        (FREE.subject_to(FRAME.to_numpy(), 1, name=FRAME.index), ["north", "south"]),
        (FREE.subject_to(np.eye(3), 0, name=["n", "n", "n_2"]), ["n", "n_3", "n_2"]),
        (FREE.subject_to_quadratic({("a", "b"): 1}, upper=0, name="pair"), ["pair"]),
        (FREE.fix({"a": 1, "c": 0}, name="set").fix({}, name="none"), ["set[a]", "set[c]"]),
        (FREE.tie(same=[("a", "b")], opposite=[("a", "c")], name="t"), ["t[a, b]", "t[a, c]"]),
        (Problem.polynomial({(0, 1, 2, 3): 1}).fix({0: 1}), ["c1"]),
    ],
)
def test_the_ways_to_name_constraints(problem, names):
    assert names_in(problem) == names == names_in(pickle.loads(pickle.dumps(problem)))


@pytest.mark.parametrize(("name", "cause"), [(["one"], "list of 2"), ({"a": 1}, "hashable"), ([[1], [2]], "hashable")])
def test_a_bad_name(name, cause):
    with pytest.raises(InputError, match=cause):
        FREE.subject_to(FRAME, 1, name=name)


def test_names_do_not_change_the_digest():
    assert len({digest_of(statement_of(FREE.subject_to(rows, 1))) for rows in (FRAME, FRAME.to_numpy())}) == 1


ODD = ["obj", "End", "1st", "a b", "x:y", "größe", "t[1]", "#1", "c9", None]


@pytest.mark.parametrize("format", ["lp", "mps", "qplib", "bc"])
def test_a_file_keeps_the_names_or_says_that_it_does_not(format, tmp_path):
    problem = FREE.subject_to(np.ones((10, 3)), 1, name=ODD).subject_to_quadratic({("a", "b"): 1}, None, 1, 1, name="q")
    notes = write(problem, path := tmp_path / f"model.{format}")
    lost = {"qplib": {"a b", "größe", "#1"}, "bc": {*ODD[:-2], "q"}}.get(format, set())
    assert set(names_in(problem)) - set(names_in(read(path))) == lost
    assert any("constraints" in note for note in notes) == bool(lost)


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_rows_stay_apart_in_a_file_whatever_their_names(format, tmp_path):
    problem = FREE.subject_to(
        [[1, 1, 0], [0, 1, 1], [1, 0, 1], [1, 0, 0]], [1, 1, 2, 1], [2, None, 2, 1], name=["r", "r_upper", 1, "1"]
    )
    write(problem, path := tmp_path / f"model.{format}")
    assert names_in(read(path)) == ["r", "r_upper", "r_upper_2", "1", "1_2"]


def test_the_names_of_a_file_follow_its_rows(tmp_path):
    rows = " gone: k = 2\n cap[a,1]: x + y + k <= 3\n x - y + one >= 1\n if: x = 1 -> y >= 1\n"
    text = f"min\n x + y\nst\n{rows}bounds\n one = 1\n y = 0\nbinary\n x y\nend\n"
    (path := tmp_path / "model.lp").write_text(text)
    problem = read(path)
    assert names_in(problem) == ["cap[a,1]", "c2", "if", "bounds of y"]
    assert problem.violations({"x": 0, "y": 1}) == {"c2": 1, "bounds of y": 1}
