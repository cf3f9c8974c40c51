import os
import shutil
import time

import pytest

import bqpbb
from bqpbb.cli.main import main
from bqpbb.jit.native import cache, processor, stamps, tuning
from bqpbb.jit.native.names import KernelName, Target
from tests.jit.caches import SOLVE, copied_cache, ran
from tests.support import ROOT

ENERGY = Target(KernelName("bqpbb.problem.spins.graph", "energy"), processor.tier())
as_root = pytest.mark.skipif(not hasattr(os, "getuid") or os.getuid(), reason="only root can give a file away")


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setattr(cache.platformdirs, "user_cache_path", lambda name: tmp_path / "user" / name)
    monkeypatch.setattr(cache.tempfile, "gettempdir", lambda: str(tmp_path))
    cache.places.cache_clear()
    yield tmp_path / "chosen" / "bqpbb"
    cache.places.cache_clear()


def test_nothing_is_cached_in_the_install_folder():
    assert not list((ROOT / "bqpbb").rglob("*.kernel")) and list(bqpbb.prepare().rglob("*.kernel"))


def test_the_command_says_where_the_kernels_are(capsys):
    assert main(["prepare"]) == 0
    assert capsys.readouterr() == (f"the kernels are ready in {cache.places().writable}\n", "")


def test_a_cache_that_cannot_be_written_is_still_read(own_cache, tmp_path, monkeypatch):
    cache.write(ENERGY, b"code")
    cache.places.cache_clear()

    def probe(folder):
        if folder.parent != tmp_path:
            raise PermissionError

    monkeypatch.setattr(cache, "probe_folder", probe)
    assert cache.read(ENERGY) == b"code" and cache.places().writable.name.startswith("bqpbb-")


def test_preparing_needs_a_folder(own_cache, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "_candidates", lambda: [tmp_path / "file" / "bqpbb"])
    with pytest.raises(bqpbb.InputError, match="NUMBA_CACHE_DIR"):
        bqpbb.prepare()


@pytest.mark.parametrize("change", [lambda code: code[:-1], lambda code: code[:-1] + b"!", lambda code: b""])
def test_a_damaged_file_counts_as_missing(own_cache, change):
    cache.write(ENERGY, b"code")
    path = own_cache / cache.relative_path(ENERGY)
    path.write_bytes(change(path.read_bytes()))
    assert cache.read(ENERGY) is None


def test_a_kernel_that_was_moved_to_another_tier_is_not_used(own_cache):
    wide, plain = ENERGY._replace(tier=processor.AVX512), ENERGY._replace(tier=processor.BASELINE)
    cache.write(wide, b"code")
    shutil.copytree(own_cache / stamps.folder_name(wide.tier), own_cache / stamps.folder_name(plain.tier))
    assert (cache.read(wide), cache.read(plain)) == (b"code", None)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
@pytest.mark.parametrize("is_folder", [False, True])
@pytest.mark.parametrize("is_given_away", [False, pytest.param(True, marks=as_root)])
def test_what_a_stranger_may_have_written_is_not_used(own_cache, caplog, is_folder, is_given_away):
    cache.write(ENERGY, b"code")
    path = own_cache if is_folder else own_cache / cache.relative_path(ENERGY)
    if is_given_away:
        os.chown(path, 54321, 54321)
    else:
        path.chmod(0o777)
    cache.places.cache_clear()
    assert cache.read(ENERGY) is None and (cache.places().writable == own_cache) != is_folder
    assert ("another user" if is_given_away else "every user") in caplog.text


def test_only_what_has_long_been_unused_is_removed(own_cache):
    cache.write(ENERGY, b"code")
    current = own_cache / cache.relative_path(ENERGY)
    names = "cpython-39-numba0.1-avx2-0123abcd", "0123456789abcdef", "cpython-310-numba0.2-avx2-0123abcd", "notes"
    other_version, released, recent, foreign = (own_cache / name / "file" for name in names)
    other_sources, recent_sources = (current.with_name(f"{ENERGY.kernel}-{digit}.kernel") for digit in "01")
    long_ago = (time.time() - 2 * tuning.UNUSED_SECONDS,) * 2
    for path in (files := [current, recent, recent_sources, foreign, other_version, released, other_sources]):
        path.parent.mkdir(exist_ok=True)
        path.touch()
        os.utime(path.parent, long_ago)
        if path not in (recent, recent_sources):
            os.utime(path, long_ago)
    cache.remove_unused(ENERGY.tier)
    assert [path for path in files if path.exists()] == files[:4]
    assert cache.read(ENERGY) and current.stat().st_mtime > time.time() - 60


def test_a_change_in_a_callee_renews_its_callers(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "bqpbb", tmp_path / "bqpbb", ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / "bqpbb" / "methods" / "semidefinite" / "relaxation" / "products.py").open("a") as file:
        file.write("# changed\n")
    modules = "bqpbb.methods.semidefinite.relaxation.rounds", "bqpbb.problem.spins.graph"
    before = [stamps.source_stamp(module) for module in modules]
    monkeypatch.setattr(stamps, "PACKAGE", tmp_path / "bqpbb")
    monkeypatch.setattr(stamps, "_file_of", stamps._file_of.__wrapped__)
    monkeypatch.setattr(stamps, "source_stamp", stamps.source_stamp.__wrapped__)
    assert [stamps.source_stamp(module) == stamp for module, stamp in zip(modules, before, strict=True)] == [
        False,
        True,
    ]


def test_a_processor_gets_no_tier_of_which_it_lacks_a_feature(monkeypatch):
    monkeypatch.setattr(processor.platform, "machine", lambda: "AMD64")
    haswell = {"avx", "avx2", "bmi", "bmi2", "cx16", "f16c", "fma", "lzcnt", "movbe", "popcnt", "sahf", "xsave"}
    haswell |= {"sse3", "sse4.1", "sse4.2", "ssse3"}
    wide = {"avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"}
    assert (processor.best_tier(haswell), processor.best_tier(haswell | wide)) == ("avx2", "avx512")
    assert {processor.best_tier(haswell | wide - {feature}) for feature in wide} == {"avx2"}
    assert {processor.best_tier((haswell | wide) - {feature}) for feature in haswell} == {"baseline"}
    monkeypatch.setattr(processor.platform, "machine", lambda: "arm64")
    assert processor.all_tiers() == ["baseline"]


@pytest.mark.parametrize(
    "setting", [("NUMBA_ENABLE_AVX", "0"), ("NUMBA_CPU_NAME", "generic"), ("NUMBA_CPU_FEATURES", "+sse2,-avx2")]
)
def test_kernels_use_no_instruction_that_numba_is_told_to_avoid(monkeypatch, setting):
    monkeypatch.setenv(*setting)
    assert processor.best_tier(processor._allowed_features()) == "baseline"


def test_no_setting_adds_a_feature(monkeypatch):
    monkeypatch.setattr(processor.binding, "get_host_cpu_features", lambda: {"avx": True, "avx512f": False})
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "+avx,+avx512f")
    assert processor._allowed_features() == {"avx"}


LOAD_ALL = """
import sys, bqpbb
from bqpbb.jit.kernel import load_kernels
from bqpbb.jit.native import supply
supply._compiled = None
result = bqpbb.solve(bqpbb.Problem.qubo([[-3, 2, 0], [0, -2, 4], [0, 0, 5]]))
load_kernels()
heavy = {"numba", "cvxpy", "ortools", "highspy", "networkx", "dask", "distributed", "dimod", "matplotlib", "pandas"}
print(result.objective, heavy & set(sys.modules), bqpbb.__file__)
"""


@pytest.mark.process
def test_with_cache_and_installation_moved_nothing_compiles_and_no_heavy_library_is_imported(tmp_path):
    copied_cache(tmp_path / "cache")
    moved = shutil.copytree(ROOT / "bqpbb", tmp_path / "site" / "bqpbb", copy_function=shutil.copy)
    assert ran(LOAD_ALL, tmp_path / "cache", cwd=moved.parent) == (f"-3.0 set() {moved / '__init__.py'}", "")


@pytest.mark.process
def test_damaged_and_missing_kernels_are_compiled_again(tmp_path):
    folder = copied_cache(tmp_path, "verify.replays.colouring.*")
    (damaged,) = folder.glob(stamps.file_name(ENERGY.kernel))
    damaged.write_bytes(damaged.read_bytes()[:100])
    assert ran(SOLVE, tmp_path)[0] == "66.0" and damaged.stat().st_size > 100
    assert "100%" in ran("import bqpbb; bqpbb.prepare()", tmp_path)[1]
    assert list(folder.glob("verify.replays.colouring.*"))
