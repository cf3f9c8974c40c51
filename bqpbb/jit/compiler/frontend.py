"""From a kernel's Python code to LLVM code, by numba. Its callees follow as numba meets them."""

from functools import cache
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import typeof_impl

from bqpbb.jit.compiler import bits, lanes, shorts
from bqpbb.jit.compiler.pipelines import Part, PartLibrary
from bqpbb.jit.forking import hold_during_fork
from bqpbb.jit.kernel import ByClass, Generic, Inlined, Instruction, Subroutine
from bqpbb.jit.native.stamps import checks_indices
from bqpbb.jit.signatures import Array, Kind, Scalar, parameters_of

_INSTRUCTIONS = {"bqpbb.jit.bits": bits, "bqpbb.jit.lanes": lanes, "bqpbb.jit.shorts": shorts}
_OPTIONS = {
    "boundscheck": checks_indices(),
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "no_rewrites": True,
    "pipeline_class": Part,
    "_nrt": False,
}

hold_during_fork(global_compiler_lock)


def target_context() -> Any:
    return cpu_target.target_context


def take_over_numba() -> None:
    """Leave numba's own functions, such as `min`, unoptimised too. Other users of numba could not run after this."""
    target_context().codegen()._library_class = PartLibrary


def lowered(subroutine: Subroutine) -> Any:
    """Return numba's result of compiling it for its one signature."""
    if numba.config.DISABLE_JIT:
        raise RuntimeError("bqpbb cannot compile its kernels in a process with NUMBA_DISABLE_JIT=1; unset it")
    dispatcher = _dispatcher_of_subroutine(subroutine)
    with global_compiler_lock:
        if not dispatcher.overloads:
            dispatcher.compile(tuple(map(numba_type, parameters_of(subroutine.function).values())))
            dispatcher.disable_compile()
    return next(iter(dispatcher.overloads.values()))


def numba_type(kind: Kind) -> Any:
    if isinstance(kind, Scalar):
        return numba.from_dtype(kind.dtype)
    if isinstance(kind, Array):
        return numba.types.Array(numba.from_dtype(kind.dtype), kind.rank, "C")
    return numba.types.BaseTuple.from_types([numba_type(entry) for entry in kind.entries], kind.named)


@cache
def _dispatcher_of_subroutine(subroutine: Subroutine) -> Any:
    dispatcher = numba.njit(**_OPTIONS)(subroutine.function)
    template = dispatcher.get_call_template

    def after_compiling(arguments: Any, keywords: Any) -> Any:
        lowered(subroutine)
        return template(arguments, keywords)

    dispatcher.get_call_template = after_compiling
    return dispatcher


@cache
def _dispatcher_of_generic(generic: Generic) -> Any:
    dispatcher = numba.njit(forceinline=isinstance(generic, Inlined), **_OPTIONS)(generic.function)
    # numba would compile it anew for each constant argument, though LLVM folds constants after inlining anyway.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(tuple(map(numba.types.unliteral, args)), keywords)
    return dispatcher


@cache
def _dispatcher_by_class(choice: ByClass) -> Any:
    def version(arguments: Any) -> Any:
        return _dispatcher_of_subroutine(choice.versions[arguments[0].instance_class])

    dispatcher = numba.njit(**_OPTIONS)(lambda: None)
    dispatcher.get_call_template = lambda args, keywords: version(args).get_call_template(args, keywords)
    dispatcher.get_overload = lambda args: version(args).get_overload(args)
    return dispatcher


def _type_of_instruction(declared: Instruction, _: Any) -> Any:
    definition = getattr(_INSTRUCTIONS[declared.function.__module__], declared.__name__)
    return cpu_target.typing_context.resolve_value_type(definition)


typeof_impl.register(Subroutine, lambda value, _: numba.types.Dispatcher(_dispatcher_of_subroutine(value)))
typeof_impl.register(Generic, lambda value, _: numba.types.Dispatcher(_dispatcher_of_generic(value)))
typeof_impl.register(ByClass, lambda value, _: numba.types.Dispatcher(_dispatcher_by_class(value)))
typeof_impl.register(Instruction, _type_of_instruction)
