"""How a kernel and its machine code are named, also between processes."""

from typing import Any, NamedTuple


class KernelName(NamedTuple):
    module: str
    function: str

    def __str__(self) -> str:
        return f"{self.module.removeprefix('bqpbb.')}.{self.function}"

    @classmethod
    def parse(cls, text: str) -> "KernelName":
        module, _, function = text.rpartition(".")
        return cls(f"bqpbb.{module}", function)


class Target(NamedTuple):
    """One kernel for one tier of processors."""

    kernel: KernelName
    tier: str


KERNELS: dict[KernelName, Any] = {}  # These are the kernels of the modules that have been imported.
