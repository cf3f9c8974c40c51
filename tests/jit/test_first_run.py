"""Runs that find kernels missing: their child processes, their notice, their deadline and their steps."""

import json
import os
import signal
import sys
import time
from pathlib import Path

import pytest

from tests.jit.caches import SOLVE, copied_cache, ran, started
from tests.support import ROOT

pytestmark = pytest.mark.process
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the children are found in /proc")

STEPS = """
import bqpbb, sys
from bqpbb.models.random_instances import random_maxcut
result = bqpbb.solve(random_maxcut(70, 0.5, "uniform", 1), threads=1, seed=3, time_limit=60, callback=lambda _: None)
print(result.status, result.x.tolist(), result.nodes, result.stats, result.seconds < 2, "numba" in sys.modules)
"""


def test_a_run_takes_the_same_steps_off_the_clock_and_says_once_that_it_compiles(tmp_path):
    copied_cache(tmp_path, "problem.spins.*", "heuristics.walks.*", "semidefinite.proof.factorisation.*")
    (cold, notice), (warm, silence) = ran(STEPS, tmp_path), ran(STEPS, tmp_path)
    assert cold == warm and cold.startswith("optimal") and cold.endswith("True False")
    assert notice.count("bqpbb prepare") == 1 and not silence


WAITING = """
import bqpbb, logging, sys, time
from bqpbb.jit.native import tuning
tuning.ANNOUNCED_SECONDS = 0.1
{}
bqpbb.solve(bqpbb.read("instances/maxcut-20.mc"), wall_time_limit=0.4)
"""


@pytest.mark.parametrize(
    ("setting", "notices"),
    [("logging.basicConfig()", 1), ("logging.getLogger('bqpbb.compiler').setLevel('ERROR')", 0)],
)
def test_the_notice_follows_the_log(tmp_path, setting, notices):
    assert ran(WAITING.format(setting), tmp_path)[1].count("compiling the kernels") == notices


DAEMONIC = """
import multiprocessing, sys, bqpbb

def work():
    print(bqpbb.solve(bqpbb.read("instances/maxcut-20.mc")).objective, "numba" in sys.modules)

print("started", flush=True)
(worker := multiprocessing.get_context("fork").Process(target=work, daemon=True)).start()
worker.join()
"""


@on_linux
def test_a_daemonic_worker_of_a_script_without_a_guard_compiles_in_children(tmp_path):
    copied_cache(tmp_path, "graph.energy")
    (script := tmp_path / "script.py").write_text(DAEMONIC)
    output, _ = ran(script, tmp_path, PYTHONPATH=str(ROOT), NUMBA_DISABLE_JIT="1")
    assert output.split() == ["started", "66.0", "False"]


@pytest.mark.parametrize(
    "obstacle",
    [
        "sys.frozen = True",
        "from bqpbb.jit.native import child; child._PROGRAM = 'print(1)'",
        "from bqpbb.jit.native import pool; pool.has_started = lambda thread: False",
    ],
)
def test_without_children_the_process_compiles_by_itself(tmp_path, obstacle):
    folder = copied_cache(tmp_path, "graph.energy")
    output, _ = ran(f"import sys; {obstacle}; {SOLVE}; print('numba' in sys.modules)", tmp_path)
    assert output.split() == ["66.0", "True"] and list(folder.glob("*graph.energy-*"))


def children_of(process):
    lists = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [Path("/proc", child) for each in lists for child in each.read_text().split()]


def is_running(child):
    try:
        return (child / "stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


FORKING = """
import bqpbb, os, sys
bqpbb.solve(bqpbb.read("instances/maxcut-20.mc"), wall_time_limit=0.3)
if not os.fork():  # It outlives the parent, and must not keep the parent's children alive.
    sys.stdin.read()
    os._exit(0)
print(flush=True)
sys.stdin.read()
"""


@on_linux
def test_no_child_outlives_a_parent_that_is_killed(tmp_path):
    with started(FORKING, tmp_path) as parent:
        parent.stdout.readline()
        compilers = [child for child in children_of(parent) if "serving" in (child / "cmdline").read_text()]
        parent.kill()
        end = time.monotonic() + 10
        while any(map(is_running, compilers)) and time.monotonic() < end:
            time.sleep(0.05)
        assert compilers and not any(map(is_running, compilers))


INTERRUPTED = """
import bqpbb, sys
calls = []
def callback(progress):
    calls.append(progress.objective)
    if len(calls) == 3:
        print(flush=True)
        return sys.argv[1] == "callback"
result = bqpbb.solve(bqpbb.read("instances/maxcut-20.mc"), callback=callback)
print(result.status, min(calls) > 50, result.objective >= max(calls), result.bound >= 66)
"""


@on_linux
@pytest.mark.parametrize("means", ["callback", "signal"])
def test_a_run_can_be_stopped_while_it_compiles(tmp_path, means):
    with started(INTERRUPTED, tmp_path, means) as process:
        process.stdout.readline()
        if means == "signal":
            os.kill(process.pid, signal.SIGINT)
        assert process.stdout.read().split() == ["interrupted", "True", "True", "True"]
    assert len(list(tmp_path.rglob("*.kernel"))) < 3


DEADLINE = """
import bqpbb, json, threading, time
problem = bqpbb.read("instances/maxcut-20.mc")
def attempt(function, *arguments):
    result = function(problem, *arguments, wall_time_limit=0.3)
    threads = {thread.name for thread in threading.enumerate()} - {"MainThread", "bqpbb compiler"}
    values = problem.evaluate(result.x), result.objective, result.bound
    print(json.dumps([result.status, *values, result.warnings, [*threads]]))
    return result.status
attempt(bqpbb.solve), attempt(bqpbb.all_optima), attempt(bqpbb.best_solutions, 3)
while attempt(bqpbb.solve) != "optimal":
    time.sleep(0.5)
"""


def test_a_deadline_holds_and_later_calls_gain(tmp_path):
    copied_cache(tmp_path, "problem.spins.*", "presolve.blocks.*")
    *missed, proved = map(json.loads, ran(DEADLINE, tmp_path)[0].splitlines())
    assert len(missed) >= 3 and proved[:5] == ["optimal", 66, 66, 66, []]
    for status, value, objective, bound, warnings, threads in missed:
        assert (status, value, threads) == ("time_limit", objective, []) and 50 < value <= 66 <= bound
        assert "bqpbb.prepare()" in warnings[0]


def test_the_deadline_of_the_command_line(tmp_path):
    arguments = "solve", "instances/maxcut-20.mc", "--wall-time-limit", "0", "--json", "--quiet"
    result = json.loads(ran("from bqpbb.cli.main import console; console()", tmp_path, *arguments)[0])
    assert result["status"] == "time_limit" and result["objective"] <= 66 <= result["bound"]


HELP = """
import contextlib, sys, bqpbb
from bqpbb.cli.main import main
with contextlib.suppress(SystemExit):
    main(["--help"])
assert "numpy" not in sys.modules
import bqpbb.verify.checker, bqpbb.result
assert callable(bqpbb.verify) and bqpbb.result.Result is bqpbb.Result and bqpbb.solver.solve is bqpbb.solve
assert bqpbb.formats.read is bqpbb.read and set(bqpbb.__all__) <= set(vars(bqpbb)) and not hasattr(bqpbb, "nothing")
"""


def test_the_solver_is_imported_at_its_first_use(tmp_path):
    assert "prepare" in ran(HELP, tmp_path)[0]
