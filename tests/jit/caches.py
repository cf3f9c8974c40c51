"""Caches with some kernels taken out, and programs that run on them."""

import os
import shutil
import subprocess
import sys

from bqpbb.jit.native import cache, stamps
from bqpbb.jit.native.processor import tier
from tests.support import ROOT

SOLVE = "import bqpbb; print(bqpbb.solve(bqpbb.read('instances/maxcut-20.mc')).objective)"


def copied_cache(place, *without):
    """Copy the tests' full cache to this value of NUMBA_CACHE_DIR, and return the folder of the kernels."""
    name = stamps.folder_name(tier())
    ignored = shutil.ignore_patterns(*(f"*{kernel}-*" for kernel in without))
    return shutil.copytree(cache.places().writable / name, place / "bqpbb" / name, ignore=ignored)


def started(program, place, *arguments, cwd=ROOT, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(place)} | variables
    source = [program] if isinstance(program, os.PathLike) else ["-c", program]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, *source, *arguments], cwd=cwd, env=environment, text=True, **pipes)


def ran(program, place, *arguments, **settings):
    """Return what the program has written to standard output and to standard error."""
    with started(program, place, *arguments, **settings) as process:
        output, errors = process.communicate()
    assert process.returncode == 0, errors
    return output.strip(), errors
