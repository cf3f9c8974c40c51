"""The decorators that make kernels. Each is loaded from the cache, or compiled, when it is first called.

A kernel has one signature, read from its annotations, and releases the GIL. It allocates nothing: callers pass every
array. So its machine code stands on its own, and a process that only runs kernels never imports numba.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from bqpbb.jit.native.names import KERNELS, KernelName
from bqpbb.jit.native.supply import entry_point

Function = TypeVar("Function", bound=Callable[..., Any])


class Compiled:
    """A function that exists only in compiled form. Its class tells the compiler how to treat it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.__name__, self.__doc__ = function, function.__name__, function.__doc__

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        raise TypeError(f"only a kernel can call {self.__name__}")


class Subroutine(Compiled):
    pass


class Generic(Compiled):
    pass


class Inlined(Generic):
    pass


class Instruction(Compiled):
    pass


class ByClass:
    def __init__(self, versions: dict[type, Any]) -> None:
        self.versions = versions


class Kernel(Subroutine):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.name = KernelName(function.__module__, function.__qualname__)
        self._entry: Callable[..., Any] | None = None
        KERNELS[self.name] = self

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if keywords:
            arguments = inspect.signature(self.function).bind(*arguments, **keywords).args
        return (self._entry or self.load())(*arguments)

    @property
    def is_loaded(self) -> bool:
        return self._entry is not None

    def load(self) -> Callable[..., Any]:
        self._entry = self._entry or entry_point(self.name, self.function)
        return self._entry


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return cast(Function, Kernel(function))


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, Subroutine(function))


def inlined(function: Function) -> Function:
    """Compile a small function into each of its callers, for whatever types they pass."""
    return cast(Function, Inlined(function))


def generic(function: Function) -> Function:
    """Compile a subroutine for whatever types its callers pass."""
    return cast(Function, Generic(function))


def instruction(declaration: Callable[..., Any]) -> Callable[..., Any]:
    """Declare an operation that numba lacks. Its LLVM code is in the compiler's module of the same name."""
    return Instruction(declaration)


def by_class(versions: dict[type, Any]) -> Callable[..., Any]:
    """Give one name to subroutines that differ in the class of their first argument, a named tuple."""
    return cast(Callable[..., Any], ByClass(versions))


def load_kernels() -> None:
    """Load every imported kernel now, so that no later call takes longer than the others."""
    for each in list(KERNELS.values()):
        each.load()
