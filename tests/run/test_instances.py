"""Optima that we did not compute with this solver alone."""

import csv
import shlex

import pytest

from bqpbb import read, solve
from bqpbb.cli.main import main
from tests.support import ROOT, SHARED, reducing

PUBLISHED = [
    "biqmac/g05_60.0",
    "biqmac/pm1d_80.0",
    "biqmac/pw01_100.1",
    "biqmac/be100.1.sparse",
    "biqmac/bqp100-2.sparse",
    "biqmac/gka10b.sparse",
    "biqmac/ising2.5-200_5555",
    "biqmac/t2g15_5555",
    "biqmac/t3g5_6666",
    "sparse/imgseg_374020.mc",
    "sparse/imgseg_138032_s8r.mc",
    "sparse/ca-netscience.mc",
    "sparse/G11.mc",
    "constrained/example.bc",
    "constrained/randprob.bc",
    "constrained/randprob_prod.bc",
    "constrained/kcluster_n40_d025_10_k10_1.bc",
    "clique/MANN_a9.clq",
    "clique/hamming6-4.clq",
    "qap/chr12a.dat",
]


def index_of(folder):
    with (folder / "index.csv").open(newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


@pytest.mark.skipif(not SHARED.exists(), reason="the public instances are not beside the checkout")
@pytest.mark.parametrize("name", PUBLISHED)
def test_published_optima_are_proved_blind(name):
    problem, value = read(SHARED / name), float(index_of(SHARED)[name]["value"])
    for presolve in (True, False) if problem.size <= 130 and "gka" not in name else (True,):
        result = solve(problem, heuristics=False, **reducing(presolve), threads=1)
        assert result.status == "optimal" and result.objective == pytest.approx(value, abs=1e-6, rel=0)


@pytest.mark.parametrize("name", index_of(ROOT / "instances"))
def test_shipped_instances_have_their_optima_and_can_be_made_again(name, capsys):
    path = ROOT / "instances" / name
    assert solve(read(path)).objective == float(index_of(ROOT / "instances")[name]["value"])
    text = path.read_text()
    assert main(shlex.split(text.splitlines()[0])[2:]) == 0
    assert capsys.readouterr().out == text
