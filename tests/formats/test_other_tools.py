"""What other tools write. `scripts/check_writers.py` made the samples, and enumerated their optima."""

import bz2
import csv
import importlib
import itertools
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from bqpbb import InputError, Problem, read, solve, write
from bqpbb.formats import packing
from bqpbb.formats.programs import lp

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples" / "tools"


def read_text(folder, name, text, **options):
    (folder / name).write_text(text)
    return read(folder / name, **options)


@pytest.mark.parametrize(("name", "optimum"), list(csv.reader((SAMPLES / "optima.csv").read_text().splitlines()))[1:])
@pytest.mark.parametrize("piece", [1, lp._PIECE])
def test_files_of_modelling_tools(name, optimum, piece, monkeypatch):
    monkeypatch.setattr(lp, "_PIECE", piece)
    assert solve(read(SAMPLES / name)).objective == pytest.approx(float(optimum))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["matrix", "graph", "bqm"])
def test_files_of_numpy_pandas_scipy_networkx_and_dimod(kind, seed, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    for ending, save, optimum in importlib.import_module("other_tools.savers").SAVERS[kind](
        np.random.default_rng(seed)
    ):
        save(path := tmp_path / f"saved{ending}")
        assert solve(read(path)).objective == pytest.approx(optimum), ending


MPS = "NAME\n{}ROWS\n N c\nCOLUMNS\n x c 5\n y c -2\nRHS\nBOUNDS\n BV b x\n BV b y\nENDATA\n"


@pytest.mark.parametrize(
    "sense", ["OBJSENSE MAXIMIZE\n", "OBJSENSE\n MAX\n", "OBJSENSE\nMAXIMIZE\n", "objsense max\n", "*SENSE:Maximize\n"]
)
def test_every_spelling_of_an_mps_sense(sense, tmp_path):
    assert solve(read_text(tmp_path, "a.mps", MPS.format(sense))).objective == 5
    with pytest.raises(InputError, match="sense of its own"):
        read(tmp_path / "a.mps", sense="min")


def test_an_mps_file_without_a_sense_takes_the_flag(tmp_path):
    assert solve(read_text(tmp_path, "a.mps", MPS.format(""))).objective == -2
    assert solve(read(tmp_path / "a.mps", sense="max")).objective == 5


@pytest.mark.parametrize(
    ("text", "optimum", "labels"),
    [
        ("max obj: 2 a + 3 b st c: a + b <= 1 bin a b end", 3, "a b"),
        ("max\n x[0,1] + 2 x[1,0] + [ -8 x[0,1] * x[1,0] ] / 2\nst\nbin\n x[0,1] x[1,0]\nend", 2, "x[0,1] x[1,0]"),
        ("max\n 3 New-York - New\nst\nbin\n New-York New\nend", 3, "New-York New"),
        ("max\n bin + 2 end\nst\n c: bin + end <= 1\nbin\n bin end\nend", 2, "bin end"),
        ("max\n a + 2 b\nst\n a = 1 -> b <= 0\nbin\n a b\nend", 2, "a b"),
        ("min\n a + 2 b\nst\n a = 0 -> b >= 1\nbin\n a b\nend", 1, "a b"),
        ("min\n a + 2 b\nst\n r: 1 <= a + b <= 2\nbin\n a b\nend", 1, "a b"),
        ("min\n a + n\nst\n a + n >= 4\nbounds\n n = 3\ngen\n n\nbin\n a\nend", 4, "a"),
        ("min\n t\nst\n t + [ 3 a * b ] >= 0\nbounds\n t free\nbin\n a b\nend", -3, "a b"),
    ],
)
def test_lp_dialects(text, optimum, labels, tmp_path):
    result = solve(read_text(tmp_path, "a.lp", text))
    assert (result.objective, list(result.x)) == (optimum, labels.split())


def test_a_continuous_variable_is_substituted_rightly_or_refused(tmp_path):
    """The reference solves the linear program that each binary point leaves."""
    random, solved = np.random.default_rng(0), 0
    for _ in range(250):
        costs = np.append(random.integers(-3, 4, 3) * random.integers(2), random.integers(-2, 3))
        rows, sides = random.integers(-3, 4, (2, 4)), random.integers(-2, 4, 2)
        rows[1, 3] *= random.random() < 0.2
        relations, sign = random.choice(["<=", ">=", "="], 2, p=[0.35, 0.35, 0.3]), random.choice([1, -1])
        lower, upper = random.choice([-np.inf, -4, 0, 1]), random.choice([np.inf, 1, 5])
        sums = [
            " ".join(f"{weight:+} {name}" for weight, name in zip(row, "abct", strict=True)) for row in (costs, *rows)
        ]
        text = f"{'min' if sign > 0 else 'max'}\n{sums[0]}\nst\n"
        text += "".join(f"r{k}: {sums[k + 1]} {relations[k]} {sides[k]}\n" for k in range(2))
        try:
            result = solve(read_text(tmp_path, "a.lp", f"{text}bounds\n{lower} <= t <= {upper}\nbin\na b c\nend"))
        except InputError as error:
            assert "'t' is continuous" in str(error)
            continue
        kept = np.concatenate((relations != ">=", relations != "<="))
        A, b = np.vstack((rows, -rows))[kept], np.append(sides, -sides)[kept]
        points = itertools.product((0, 1), repeat=3)
        runs = [linprog(sign * costs, A, b, bounds=[*zip(x, x, strict=True), (lower, upper)]) for x in points]
        values = [run.fun for run in runs if run.status == 0]
        assert all(run.status in (0, 2) for run in runs), text
        assert result.objective == (pytest.approx(sign * min(values)) if values else None), (text, lower, upper)
        solved += 1
    assert solved > 50


@pytest.mark.parametrize("ending", ["lp", "mps", "mps.gz", "lp.bz2", "lp.xz", "mps.zip"])
def test_we_read_back_what_we_write(ending, tmp_path):
    write(Problem.qubo([[1e-13, -3e-13], [0, 1e-13]]).subject_to([2e-13, 1e-13], upper=3e-13), tmp_path / f"a.{ending}")
    assert solve(read(tmp_path / f"a.{ending}")).objective == pytest.approx(-1e-13, rel=1e-9, abs=0)


def test_packed_files_have_a_limit_and_one_member(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        archive.writestr("a.lp", "")
        archive.writestr("b.lp", "")
    with pytest.raises(InputError, match="holds 2 files"):
        read(tmp_path / "two.zip")
    monkeypatch.setattr(packing, "MOST_UNPACKED_BYTES", 1 << 20)
    (tmp_path / "a.bz2").write_bytes(bz2.compress(b"1 2\n" * (1 << 19)))
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(tmp_path / "a.bz2")


@pytest.mark.parametrize(
    ("text", "options", "optimum"),
    [
        ("# vartype=SPIN\n0 1 1\n0 2 1\n1 2 1\n2 2 3\n", {}, -4),
        ("# vartype=BINARY\n0 0 1\n0 7 -3\n7 7 1\n", {}, -1),
        ("c scale : 2\nc offset : 3\np qubo 0 2 2 1\n0 0 1\n1 1 1\n0 1 -3\n", {}, 4),
        ("# ObjectiveOffset 10\n2 3\n1 1 1\n1 2 -3\n2 2 1\n", {}, 6),
        ("# ObjectiveOffset 10\n2 3\n1 1 1\n1 2 -3\n2 2 1\n", {"format": "qubo"}, 6),
    ],
)
def test_comments_that_change_the_problem(text, options, optimum, tmp_path):
    assert solve(read_text(tmp_path, "a", text, **options)).objective == optimum
