"""The decorators that make kernels. Each is compiled, or loaded from the cache, when it is first needed.

A kernel has one signature, read from its annotations, and releases the GIL. It allocates nothing: callers pass every
array, which spares numba its reference counting and keeps compilation short.
"""

import contextlib
import gc
from collections.abc import Callable, Iterator
from functools import cache
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from bqpbb.jit.cache import cache_for
from bqpbb.jit.clock import clock_stopped
from bqpbb.jit.forking import hold_during_fork
from bqpbb.jit.pipelines import Part, Whole

if numba.config.DISABLE_JIT:
    raise ImportError("bqpbb cannot run with NUMBA_DISABLE_JIT=1, since its kernels exist only compiled; unset it")

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean, np.float32: numba.float32}
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True, "_nrt": False}

_kernels: list[Any] = []  # the dispatchers that Python calls
hold_during_fork(global_compiler_lock)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _register(function, from_python=True)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _register(function, from_python=False)


def inlined(function: Function) -> Function:
    """Compile a small function into each of its callers, for whatever types they pass."""
    return _for_any_types(function, forceinline=True)


def generic(function: Function) -> Function:
    """Compile a subroutine for whatever types its callers pass."""
    return _for_any_types(function, forceinline=False)


def by_class(versions: dict[type, Any]) -> Callable[..., Any]:
    """One name for subroutines that differ in the class of their first argument, a named tuple."""
    dispatcher: Any = generic(lambda: None)
    dispatcher.get_call_template = lambda args, keywords: versions[args[0].instance_class].get_call_template(
        args, keywords
    )
    dispatcher.get_overload = lambda args: versions[args[0].instance_class].get_overload(args)
    return cast(Callable[..., Any], dispatcher)


def _for_any_types(function: Function, forceinline: bool) -> Function:
    dispatcher = numba.njit(forceinline=forceinline, no_cpython_wrapper=True, pipeline_class=Part, **_OPTIONS)(function)
    # numba would compile it anew for each constant argument, though LLVM folds constants after inlining anyway.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(tuple(map(numba.types.unliteral, args)), keywords)
    return cast(Function, dispatcher)


def unchecked(function: Function) -> Function:
    """A kernel without numba's look at the types of its arguments, which is slow for nested tuples.

    Wrong types would corrupt memory, so they are still checked under NUMBA_BOUNDSCHECK=1.
    """
    if numba.config.BOUNDSCHECK:
        return function
    entry = cache(lambda: next(iter(_prepare(function).overloads.values())).entry_point)
    return cast(Function, lambda *arguments: entry()(*arguments))


def load_kernels() -> None:
    """Make every imported kernel ready now, rather than at its first call."""
    for dispatcher in _kernels:
        _prepare(dispatcher)


@contextlib.contextmanager
def loading() -> Iterator[None]:
    """For code that is compiled or imported at its first use. That counts against no limit, and a fork waits for it."""
    with clock_stopped(), global_compiler_lock:
        yield


def _prepare(dispatcher: Any) -> Any:
    """Load or compile its one signature. Its callees follow as numba meets them."""
    if dispatcher._can_compile:
        with loading(), _collector_paused():
            if dispatcher._can_compile:
                if dispatcher in _kernels:
                    dispatcher._cache = cache_for(dispatcher.py_func)
                dispatcher.compile(_signature(dispatcher.py_func))
                dispatcher.disable_compile()
    return dispatcher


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


def _register(function: Function, from_python: bool) -> Function:
    dispatcher = numba.njit(
        no_cpython_wrapper=not from_python, pipeline_class=Whole if from_python else Part, **_OPTIONS
    )(function)
    template = dispatcher.get_call_template

    def for_a_kernel(arguments: Any, keywords: Any) -> Any:
        _prepare(dispatcher)
        return template(arguments, keywords)

    # numba calls the first when Python's arguments have no code yet, and then calls what it returns.
    dispatcher._compile_for_args = lambda *arguments, **keywords: _prepare(dispatcher)
    dispatcher.get_call_template = for_a_kernel
    if from_python:
        _kernels.append(dispatcher)
    return cast(Function, dispatcher)


def _signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    hints = get_type_hints(function, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


def _numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        element, rank, *record = get_args(hint)
        element = record[0] if record else element
        while get_args(element):
            element = get_args(element)[-1]
        return numba.types.Array(numba.from_dtype(np.dtype(element)), rank, "C")
    if get_origin(hint) is tuple:
        return numba.types.BaseTuple.from_types([_numba_type(entry) for entry in get_args(hint)])
    if hint in _SCALARS:
        return _SCALARS[hint]
    fields = get_type_hints(hint, include_extras=True)
    return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields.values()], hint)
