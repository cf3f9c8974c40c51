"""`prepare`: compiling all kernels ahead of their first use."""

import importlib
import re
from pathlib import Path

from bqpbb.errors import InputError
from bqpbb.jit.native import cache, stamps
from bqpbb.jit.native.forecast import seconds_to_compile
from bqpbb.jit.native.names import KERNELS, KernelName, Target
from bqpbb.jit.native.pool import Pool
from bqpbb.jit.native.processor import all_tiers, tier

_MAKES_KERNELS = re.compile(r"^from bqpbb\.jit\.kernel import .*\bkernel\b", re.MULTILINE)
_BAR = "{desc} {percentage:3.0f}% |{bar}| {elapsed}, about {remaining} left"
_POLL_INTERVAL = 0.2


def prepare(*, all_processors: bool = False, progress: bool = True) -> Path:
    """Compile every kernel that the cache lacks, on all cores, so that no later run waits for the compiler.

    Args:
        all_processors: compile for every tier of processors of this architecture, and not only for this machine's.
            Use it for an image that will run on other machines.
        progress: show a progress bar on standard error.

    Returns:
        The folder that holds the kernels.
    """
    kernels = sorted(all_kernels(), key=seconds_to_compile, reverse=True)  # The last ones then end at the same time.
    targets = [Target(kernel, name) for name in (all_tiers() if all_processors else [tier()]) for kernel in kernels]
    cache.remove_unused(tier())
    if missing := [target for target in targets if not cache.read(target)]:
        _compile(missing, progress)
    return cache.root_of(Target(kernels[0], tier()))


def all_kernels() -> list[KernelName]:
    for path in sorted(stamps.PACKAGE.rglob("*.py")):
        if _MAKES_KERNELS.search(path.read_text(encoding="utf-8")):
            importlib.import_module(".".join(["bqpbb", *path.relative_to(stamps.PACKAGE).with_suffix("").parts]))
    return [kernel for kernel in KERNELS if stamps.has_source(kernel)]


def _compile(targets: list[Target], progress: bool) -> None:
    from tqdm import tqdm

    if not (root := cache.places().writable):
        raise InputError("no folder for the compiled kernels can be written to; name one in NUMBA_CACHE_DIR")
    pool, total = Pool(), sum(seconds_to_compile(target.kernel) for target in targets)
    try:
        for target in targets:
            pool.ask(target)
        with tqdm(desc="compiling", total=total, bar_format=_BAR, smoothing=0, disable=not progress) as bar:
            for target in targets:
                while not (code := pool.code(target, _POLL_INTERVAL)):
                    bar.update(0)
                if not cache.read(target):  # The pool has passed over an error, which this will show.
                    cache.write(target, code)
                bar.update(min(seconds_to_compile(target.kernel), total - bar.n))
    except OSError as error:
        raise InputError(f"{root}: the kernels were not prepared: {error.strerror or error}") from None
    finally:
        pool.close()
