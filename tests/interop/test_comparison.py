import csv
import dataclasses
import json
import subprocess
import sys

import pytest

from bqpbb import compare, solve
from bqpbb.cli.main import main
from bqpbb.interop import comparison
from bqpbb.interop.cpsat import solve_with_cpsat
from bqpbb.models.random_instances import random_maxcut
from bqpbb.problem import statement_of
from tests.support import ROOT, WEIGHTS, enumerated_optimum, random_case

SMALL = str(ROOT / "instances" / "maxcut-20.mc")


@pytest.mark.parametrize("weights", WEIGHTS)
def test_the_cpsat_model_agrees_with_enumeration(weights):
    for seed in range(6):
        case = random_case(seed, 8, weights, scale=(1, 1e-9, 1e9)[seed // 2])
        optimum, (result, rounding) = enumerated_optimum(case), solve_with_cpsat(case.problem(), 60, threads=1)
        assert result.status == "optimal" and abs(result.objective - optimum) <= case.tolerance(optimum)
        assert case.sign * (result.bound - optimum) <= case.tolerance(optimum) / 1000
        assert (rounding > 0) == (weights in ("real", "wide", "zero rows"))


def test_the_table_in_three_forms():
    table = compare(
        {"=exact": random_case(0, 9, "decimal").problem(), "real": random_case(1, 9, "real").problem()}, threads=2
    )
    assert not table.contradictions and [row.solver for row in table.rows] == ["bqpbb", "cp-sat"] * 2
    assert "rounded" in table.rows[3].note and not table.rows[1].note
    assert str(table).split()[:7] == ["instance", "solver", "status", "objective", "bound", "gap", "seconds"]
    assert json.loads(table.to_json())["rows"][0]["objective"] == table.rows[1].objective
    assert [row["instance"] for row in csv.DictReader(table.to_csv().splitlines())] == ["'=exact"] * 2 + ["real"] * 2


@pytest.mark.parametrize("limit", [0, 0.3])
def test_runs_that_hit_the_limit_do_not_contradict(limit):
    table = compare(random_maxcut(200, 0.5, "pm1", 0), time_limit=limit)
    assert [row.status for row in table.rows] == ["time_limit"] * 2 and not table.contradictions
    json.loads(table.to_json())


@pytest.mark.parametrize("error", [-1, 0, 1])
def test_a_contradiction_gives_exit_1(error, monkeypatch, capsys):
    def miscounting(*args, **options):
        result = solve(*args, **options)
        return dataclasses.replace(result, objective=result.objective + error, bound=result.bound + error)

    solve = comparison.solve
    monkeypatch.setattr(comparison, "solve", miscounting)
    assert main(["compare", SMALL, "--threads", "1"]) == abs(error)
    assert ("contradiction" in capsys.readouterr().out) == bool(error)


def test_cpsat_keeps_its_bound_when_it_has_found_no_point():
    problem, settings = random_maxcut(100, 0.5, "unit", 0), {"optimize_with_core": True, "max_deterministic_time": 0.5}
    result = solve_with_cpsat(problem, 60, threads=1, settings=settings).result
    assert result.x is None and solve(problem).objective <= result.bound < statement_of(problem).objective.matrix.sum()


CTRL_C = """
import os, signal, threading, time, bqpbb
from bqpbb.interop import cpsat
from bqpbb.models.random_instances import random_maxcut
hard, recorder = random_maxcut(250, 0.5, "pm1", 0), cpsat._recorder

def pressing(built):
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    return recorder(built)

bqpbb.compare(bqpbb.Problem.qubo([[-1, 2], [0, -1]]), threads=1)
print(bqpbb.solve(hard, callback=lambda _: os.kill(os.getpid(), signal.SIGINT)).status)
cpsat._recorder = pressing
print(cpsat.solve_with_cpsat(random_maxcut(90, 0.5, "pm1", 0), 1000, 1).result.status)
print(bqpbb.solve(hard, callback=lambda _: os.kill(os.getpid(), signal.SIGINT)).status)
"""


@pytest.mark.process
@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
def test_ctrl_c_stops_cpsat_and_still_works_afterwards():
    done = subprocess.run([sys.executable, "-c", CTRL_C], cwd=ROOT, capture_output=True, text=True, timeout=200)
    assert done.stdout.split() == ["interrupted"] * 3
