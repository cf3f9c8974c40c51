"""From a kernel to machine code that stands on its own: link it with its callees, optimise it once, and emit it."""

import importlib
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils
from numba.core.codegen import JITCPUCodegen
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from bqpbb.jit.compiler.frontend import lowered, target_context
from bqpbb.jit.compiler.method import method_module
from bqpbb.jit.compiler.pipelines import with_callees
from bqpbb.jit.native.loader import packed
from bqpbb.jit.native.names import KERNELS, KernelName
from bqpbb.jit.native.processor import llvm_model, tier
from bqpbb.jit.signatures import parameters_of


class _TierCodegen(JITCPUCodegen):  # type: ignore[misc]
    def _get_host_cpu_name(self) -> str:
        return llvm_model(tier())

    def _get_host_cpu_features(self) -> str:
        return ""


def compiled(name: KernelName) -> bytes:
    """Return the kernel's code for the tier of this process, as `loader.linked` takes it."""
    if name not in KERNELS:
        importlib.import_module(name.module)
    with global_compiler_lock:
        symbol = f"bqpbb.{name}"
        module = _linked(KERNELS[name], symbol)
        _optimise(module)
        externals = _hide_all_but(module, symbol)
        return packed(symbol, externals, _codegen()._tm.emit_object(module))


@cache
def _codegen() -> Any:
    return _TierCodegen("bqpbb")


def _linked(kernel: Any, symbol: str) -> Any:
    result, kinds = lowered(kernel), list(parameters_of(kernel.function).values())
    source = method_module(target_context(), result.fndesc, kinds, symbol)
    _define_reference_counts(source)
    module = binding.parse_assembly(str(source))
    for library in with_callees(result.library):
        if library is not rtsys.library:
            module.link_in(library._get_module_for_linking(), preserve=True)
    module.verify()
    return module


def _define_reference_counts(module: Any) -> None:
    """numba's own functions count references to arrays. Python owns all of ours, so there is nothing to count."""
    for name in ("NRT_incref", "NRT_decref"):
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t]), name)
        function.attributes.add("alwaysinline")
        ir.IRBuilder(function.append_basic_block()).ret_void()


def _optimise(module: Any) -> None:
    passes = _codegen()._module_pass_manager()
    if isinstance(passes, tuple):  # This is so from numba 0.62.
        passes[0].run(module, passes[1])
    else:
        passes.run(module)


def _hide_all_but(module: Any, symbol: str) -> list[str]:
    """Keep the module's names from meeting those of other kernels, and return the names that it needs from outside."""
    externals = []
    for value in (*module.functions, *module.global_variables):
        if value.name.startswith("numba.dynamic.globals"):
            raise TypeError(f"{symbol} holds the address of a Python object, which no other process could use")
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
        elif value.is_declaration and not value.name.startswith("llvm."):
            externals.append(value.name)
    return sorted(externals)
