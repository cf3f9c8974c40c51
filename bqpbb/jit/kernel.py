"""The decorators that make kernels, and the one call that compiles or loads them all.

A kernel has one signature, read from its annotations, and releases the GIL. It allocates nothing: callers pass every
array, which spares numba its reference counting and keeps compilation short.
"""

import contextlib
import gc
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core.compiler import Compiler

from bqpbb.jit.cache import MendingCache, cache_folder, digest, source_stamp

if numba.config.DISABLE_JIT:
    raise ImportError("bqpbb cannot run with NUMBA_DISABLE_JIT=1, since its kernels exist only compiled; unset it")

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean, np.float32: numba.float32}
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True, "_nrt": False}

_pending: list[tuple[Any, bool]] = []  # dispatchers, callees first, and whether Python calls each
_loading = threading.Lock()


class _Deferred(Compiler):  # type: ignore[misc]
    """Leaves a function to be optimised inside its callers, where constant arguments let its loops unroll."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.state.targetctx.codegen().create_library(function.__name__)
        self.state.library.enable_object_caching()
        self.state.library._optimize_final_module = lambda: None
        return super().compile_extra(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _register(function, from_python=True)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _register(function, from_python=False)


def inlined(function: Function) -> Function:
    """Compile a small function into each of its callers, for whatever types they pass."""
    dispatcher = numba.njit(forceinline=True, no_cpython_wrapper=True, pipeline_class=_Deferred, **_OPTIONS)(function)
    # numba would compile it anew for each constant argument, though LLVM folds constants after inlining anyway.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(tuple(map(numba.types.unliteral, args)), keywords)
    return cast(Function, dispatcher)


def load_kernels(announce: Callable[[], None] = lambda: None) -> bool:
    """Make every imported kernel callable. Returns whether that took compiling, after calling `announce`."""
    with _loading:
        if not _pending:
            return False
        markers = {_marker(dispatcher.py_func) for dispatcher, _ in _pending}
        compiling = not all(marker and marker.exists() for marker in markers)
        if compiling:
            announce()
        with _collector_paused():
            for dispatcher, from_python in _pending:
                if (compiling or from_python) and not dispatcher.signatures:
                    dispatcher.compile(_signature(dispatcher.py_func))
                    dispatcher.disable_compile()
        compiling = compiling or any(dispatcher.stats.cache_misses for dispatcher, _ in _pending)
        _pending.clear()
        for marker in filter(None, markers):
            with contextlib.suppress(OSError):
                marker.touch()
        return compiling


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """numba makes millions of objects, and the garbage collector would walk them again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _module_folder(function: Callable[..., Any]) -> Path | None:
    folder = cache_folder()
    return folder and folder / digest(source_stamp(function.__module__))


def _marker(function: Callable[..., Any]) -> Path | None:
    folder = _module_folder(function)
    return folder and folder / "compiled"


def _register(function: Function, from_python: bool) -> Function:
    dispatcher = numba.njit(no_cpython_wrapper=not from_python, **_OPTIONS)(function)
    if folder := _module_folder(function):
        # numba reads this setting once, as caching is enabled; other users of numba keep their own.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher._cache = MendingCache(function)
        finally:
            numba.config.CACHE_DIR = previous
    _pending.append((dispatcher, from_python))
    return cast(Function, dispatcher)


def _signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    hints = get_type_hints(function, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


def _numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        element, rank = get_args(hint)
        while get_args(element):
            element = get_args(element)[-1]
        return numba.types.Array(numba.from_dtype(np.dtype(element)), rank, "C")
    if get_origin(hint) is tuple:
        return numba.types.BaseTuple.from_types([_numba_type(entry) for entry in get_args(hint)])
    if hint in _SCALARS:
        return _SCALARS[hint]
    fields = get_type_hints(hint, include_extras=True)
    return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields.values()], hint)
