import os
import shutil
import subprocess
import sys

import numba
import pytest

from bqpbb.jit import cache
from tests.support import ROOT

SOLVE_AND_LIST = """
import logging, sys, bqpbb
logging.basicConfig(level="INFO")
bqpbb.solve(bqpbb.read("instances/maxcut-20.mc"))
heavy = {"cvxpy", "ortools", "highspy", "networkx", "dask", "distributed", "dimod", "matplotlib", "pandas"}
print(heavy & set(sys.modules))
"""


@pytest.mark.process
def test_a_second_process_neither_compiles_nor_imports_heavy_libraries():
    done = subprocess.run([sys.executable, "-c", SOLVE_AND_LIST], cwd=ROOT, capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("set()\n", "")


def test_nothing_is_cached_in_the_install_folder():
    assert not list((ROOT / "bqpbb").rglob("*.nb[ic]")) and list(cache.cache_folder().rglob("*.nbc"))


@pytest.mark.skipif(os.name == "nt", reason="the fallback is named after the user id")
def test_an_unwritable_cache_folder_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(cache.platformdirs, "user_cache_path", lambda name: tmp_path / "file" / name)
    monkeypatch.setattr(cache.tempfile, "gettempdir", lambda: str(tmp_path))
    assert cache.cache_folder.__wrapped__().parent == tmp_path / f"bqpbb-{os.getuid()}"


def test_a_change_in_a_callee_renews_its_callers(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "bqpbb", tmp_path / "bqpbb")
    with (tmp_path / "bqpbb" / "methods" / "semidefinite" / "relaxation" / "products.py").open("a") as file:
        file.write("# changed\n")
    modules = "bqpbb.methods.semidefinite.relaxation.rounds", "bqpbb.problem.spins.graph"
    before = [cache.source_stamp(module) for module in modules]
    monkeypatch.setattr(cache, "_PACKAGE_PARENT", tmp_path)
    monkeypatch.setattr(cache, "_file_of", cache._file_of.__wrapped__)
    monkeypatch.setattr(cache, "source_stamp", cache.source_stamp.__wrapped__)
    assert [cache.source_stamp(module) == stamp for module, stamp in zip(modules, before, strict=True)] == [False, True]


DAMAGED = """
import logging, bqpbb
logging.basicConfig(level="INFO")
print(bqpbb.solve(bqpbb.read("instances/maxcut-20.mc")).objective)
"""


@pytest.mark.process
def test_damaged_files_in_the_cache_are_rebuilt(tmp_path):
    folder = shutil.copytree(cache.cache_folder(), tmp_path / "bqpbb" / cache.cache_folder().name)
    damaged = [*folder.rglob("graph.energy-*.nbc"), *folder.rglob("graph.energy_step-*.nbi")]
    for path in damaged:
        path.write_bytes(path.read_bytes()[:100])
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", DAMAGED], cwd=ROOT, capture_output=True, text=True, env=environment)
    assert done.stdout == "66.0\n" and len({path.suffix for path in damaged if path.stat().st_size > 100}) == 2


@pytest.mark.process
def test_switching_numba_off_is_explained():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", DAMAGED], cwd=ROOT, capture_output=True, text=True, env=environment)
    assert "cannot run with NUMBA_DISABLE_JIT=1" in done.stderr.splitlines()[-1]


FIRST_RUN = """
import logging, bqpbb
from bqpbb.jit import kernel
logging.basicConfig(level="INFO")
result = bqpbb.solve(bqpbb.Problem.qubo([[-3, 2, 0], [0, -2, 4], [0, 0, 5]]), time_limit=0.5)
ready = sum(bool(each.signatures) for each in kernel._kernels)
print(result.status, result.seconds < 0.5, ready < len(kernel._kernels) / 3)
"""


@pytest.mark.process
def test_a_first_run_compiles_only_what_it_needs_and_off_the_clock(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", FIRST_RUN], cwd=ROOT, capture_output=True, text=True, env=environment)
    assert done.stdout.split() == ["optimal", "True", "True"] and done.stderr.count("compiling") == 1


@pytest.mark.process
def test_kernels_use_no_instruction_that_numba_is_told_to_avoid():
    code = "from bqpbb.jit.lanes import FEATURES; assert not [name for name in FEATURES if name.startswith('avx')]"
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_ENABLE_AVX": "0"}, check=True)
