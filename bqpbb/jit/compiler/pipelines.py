"""numba's pipeline, cut down to what kernels need. It ends with LLVM code that is neither optimised nor linked."""

from collections.abc import Iterator
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder

_UNUSED_PASSES = {
    "AnnotateTypes",
    "FindLiterallyCalls",
    "InlineClosureLikes",
    "InlineInlinables",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "WithLifting",
}


class PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The code of one function. It is optimised inside each kernel, where constant arguments let its loops unroll."""

    def add_ir_module(self, module: Any) -> None:
        parsed = binding.parse_assembly(str(module))
        parsed.name, parsed.data_layout = module.name, self._codegen._data_layout
        self._final_module.link_in(parsed)

    def finalize(self) -> None:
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


class Part(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = PartLibrary(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [entry for entry in pipeline.passes if entry[0].__name__ not in _UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


def with_callees(library: Any) -> list[Any]:
    """Return the library and all that it calls, each before its callees, since LLVM links only what is called."""
    seen = set()

    def callees_first(caller: Any) -> Iterator[Any]:
        if caller not in seen:
            seen.add(caller)
            for callee in caller._linking_libraries:
                yield from callees_first(callee)
            yield caller

    return list(callees_first(library))[::-1]
