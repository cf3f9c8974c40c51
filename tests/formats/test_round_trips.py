import json

import numpy as np
import pytest

from bqpbb import InputError, Problem, read, solve, write
from bqpbb.cli.main import main
from bqpbb.formats.writing import WRITABLE
from bqpbb.problem import statement_of
from tests.methods.test_constraints import FAMILIES, constrained, random_constraints
from tests.support import ROOT, all_spins, random_case

BITS = ((1 - all_spins(6)) / 2).astype(int)
AWKWARD = ["e1", "2x", "min", "a b", "x[1,2]", "=SUM(A1)", "-1", "été", "50%", "007", "Bounds", "a,b"]


def in_own_values(problem, bits):
    return 2 * bits - 1 if statement_of(problem).objective.kind == "ising" else bits


@pytest.mark.parametrize("format", [name for name in WRITABLE if name != "dimacs"])
@pytest.mark.parametrize("seed", range(6))
def test_every_point_keeps_its_value_as_the_notes_say(format, seed, tmp_path):
    problem = random_case(seed, 6, ("integer", "real")[seed % 2]).problem()
    notes = " ".join(write(problem, tmp_path / "file.gz", format))
    again = read(
        tmp_path / "file.gz", format if format == "qubo" else None, kind="maxcut" if "--kind" in notes else None
    )
    constant = float(notes.split("the constant ")[1].split()[0]) if "the constant" in notes else 0
    for bits in BITS:
        value = -again.evaluate(np.append(bits, 0)) if "added last" in notes else again.evaluate(bits)
        expected = problem.evaluate(in_own_values(problem, bits)) * (-1 if "negated" in notes else 1)
        assert value + constant == pytest.approx(expected, abs=1e-12)
    assert (again.sense == problem.sense) == (("negated" in notes) == ("added last" in notes))


@pytest.mark.parametrize("format", ["lp", "mps", "qplib", "bc"])
@pytest.mark.parametrize("family", FAMILIES)
def test_constraints_keep_their_feasible_set(format, family, tmp_path):
    for seed in range(6):
        case = random_case(seed, 6, "integer")
        problem = constrained(case, random_constraints(family, np.random.default_rng(seed), case))
        write(problem, tmp_path / "file", format)
        again = read(tmp_path / "file")
        assert [again.is_feasible(bits) for bits in BITS] == [
            problem.is_feasible(in_own_values(problem, bits)) for bits in BITS
        ]


@pytest.mark.parametrize("ending", ["lp", "mps", "csv"])
def test_names_stay_text(ending, tmp_path):
    problem = Problem.qubo(
        dict.fromkeys(zip(AWKWARD, AWKWARD[1:], strict=False), 1), {name: -k for k, name in enumerate(AWKWARD)}
    )
    write(problem, tmp_path / f"file.{ending}")
    again = read(tmp_path / f"file.{ending}")
    assert again.labels == problem.labels and solve(again).x == solve(problem).x
    assert '"=' not in (tmp_path / f"file.{ending}").read_text()


def test_what_a_format_cannot_hold_is_refused_and_the_old_file_stays(tmp_path):
    (tmp_path / "file").write_text("old")
    for problem, format in (
        (Problem.qubo([[1]]).fix({0: 1}), "qubo"),
        (Problem.maxcut({(0, 1): 2}), "dimacs"),
        (Problem.qubo([[1]]), None),
    ):
        with pytest.raises(InputError):
            write(problem, tmp_path / "file", format)
    assert (tmp_path / "file").read_text() == "old"


def test_convert_and_output_on_the_command_line(tmp_path, capsys):
    files = [
        str(ROOT / "instances" / "maxcut-20.mc"),
        *(str(tmp_path / name) for name in ("a.clq", "b.mc", "c.lp", "d.mps.gz", "e.qplib")),
    ]
    for source, target in zip(files, files[1:], strict=False):
        assert main(["convert", source, target]) == 0
    assert main(["convert", files[1], files[1]]) == main(["solve", files[1], "-o", files[1]]) == 2
    assert (
        main(["solve", files[-1], "-o", str(tmp_path / "x.csv")])
        == main(["solve", files[-1], "-o", str(tmp_path / "x.json")])
        == 0
    )
    assert "objective  66" in capsys.readouterr().out
    named = json.loads((tmp_path / "x.json").read_text())["x"]
    assert list(named) == [f"x{k}" for k in range(1, 21)] and read(files[0]).evaluate(list(named.values())) == 66
    assert (tmp_path / "x.csv").read_text().splitlines()[:2] == ['"variable","value"', f'"x1",{named["x1"]}']
