"""numba's compiler, without the passes that our kernels have no use for. That nearly halves the time of a first run.

This leans on numba's private parts, which is why its version is capped.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder

_UNUSED_PASSES = ("InlineClosureLikes", "InlineInlinables", "MakeFunctionToJitFunction", "LiteralUnroll", "WithLifting")


class _WholeLibrary(JITCodeLibrary):  # type: ignore[misc]
    """numba would first run over each function, and then over all to prune reference counts, which kernels lack."""

    def add_ir_module(self, module: Any) -> None:
        parsed = binding.parse_assembly(str(module))
        parsed.name, parsed.data_layout = module.name, self._codegen._data_layout
        self._final_module.link_in(parsed)

    def _optimize_final_module(self) -> None:
        passes = self._codegen._module_pass_manager()
        if isinstance(passes, tuple):  # from numba 0.62
            passes[0].run(self._final_module, passes[1])
        else:
            passes.run(self._final_module)


class _PartLibrary(_WholeLibrary):
    """Only ever linked into others, so it is not optimised and gets no machine code."""

    def _optimize_final_module(self) -> None: ...

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _WithoutEnvironments(self._codegen)


class _WithoutEnvironments:
    """An environment would be stored in the machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def set_env(self, name: str, environment: Any) -> None: ...

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)


class Whole(Compiler):  # type: ignore[misc]
    """Optimises a kernel once, together with its callees."""

    library_kind = _WholeLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_kind(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [entry for entry in pipeline.passes if entry[0].__name__ not in _UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


class Part(Whole):
    """Leaves a function to be optimised inside its callers, where constant arguments let its loops unroll."""

    library_kind = _PartLibrary
