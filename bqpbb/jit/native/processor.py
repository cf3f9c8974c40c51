"""Tiers of processors. Kernels are compiled for a tier and not for one model, so that other machines can use them.

A machine uses only the kernels of its own tier, whatever a cache holds, since the tier decides some steps of a run.
"""

import os
import platform
from collections.abc import Collection

from llvmlite import binding

BASELINE, AVX2, AVX512 = "baseline", "avx2", "avx512"

# These are the levels 3 and 4 of the x86-64 ABI, in LLVM's words.
_LEVEL_3 = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3 xsave"
_NEEDED = {AVX512: f"{_LEVEL_3} avx512bw avx512cd avx512dq avx512f avx512vl", AVX2: _LEVEL_3, BASELINE: ""}
_X86_MODELS = {AVX512: "x86-64-v4", AVX2: "x86-64-v3", BASELINE: "x86-64"}

_chosen: list[str] = []


def tier() -> str:
    """Return the tier for which this process has its kernels."""
    if not _chosen:
        _chosen.append(best_tier(_allowed_features()))
    return _chosen[0]


def assume_tier(name: str) -> None:
    """A process that only compiles may work for any tier. It must say so before it imports a kernel."""
    _chosen[:] = [name]


def best_tier(features: Collection[str]) -> str:
    return next(name for name in all_tiers() if all(feature in features for feature in _NEEDED[name].split()))


def all_tiers() -> list[str]:
    """Return the tiers of this machine's architecture, the best first."""
    return list(_NEEDED) if _is_x86() else [BASELINE]


def llvm_model(name: str) -> str:
    """Return LLVM's name of a processor that has the features of the tier and no others."""
    return _X86_MODELS[name] if _is_x86() else "generic"


def _is_x86() -> bool:
    return platform.machine().lower() in ("x86_64", "amd64")


def _allowed_features() -> set[str]:
    """numba's settings can take features away from those of the processor, but cannot add any."""
    try:
        features = {name for name, is_present in binding.get_host_cpu_features().items() if is_present}
    except RuntimeError:  # LLVM cannot tell on this system.
        return set()
    is_generic = os.environ.get("NUMBA_CPU_NAME", "").lower() == "generic"
    if (chosen := os.environ.get("NUMBA_CPU_FEATURES", "" if is_generic else None)) is not None:
        features &= {name[1:] for name in chosen.split(",") if name.startswith("+")}
    if os.environ.get("NUMBA_ENABLE_AVX") == "0":
        features.discard("avx")
    return features
