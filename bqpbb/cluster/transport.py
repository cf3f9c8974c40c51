"""Nodes on the wire. Each side has its own blocks, so a node names its block and its form instead of carrying them."""

import io
import pickle
from typing import Any

from bqpbb.methods.penalties.node import satisfying_form
from bqpbb.methods.semidefinite.node import DenseNode
from bqpbb.methods.semidefinite.relaxation.relaxation import COLD_START
from bqpbb.methods.semidefinite.subproblem import Form
from bqpbb.search.block import Block


class Transport:
    def __init__(self, blocks: list[Block], constrained: Form | None) -> None:
        """`constrained` is the form of the one block of a problem with constraints."""
        self.blocks, self._constrained = blocks, constrained
        self.index = {block: index for index, block in enumerate(blocks)}
        self._satisfying: dict[int, Form] = {}

    def pack(self, value: Any) -> bytes:
        owners: dict[int, Block] = {}  # of the forms met so far; a node is pickled before its form
        index = self.index

        class Packer(pickle.Pickler):
            def persistent_id(self, part: Any) -> Any:
                if isinstance(part, DenseNode):
                    owners[id(part.form)] = part.block
                elif isinstance(part, Form):
                    block = owners[id(part)]
                    return "form", index[block], block.penalties if part.restrictions else None
                elif isinstance(part, Block):
                    return "block", index[part], None
                return ("cold", 0, None) if part is COLD_START else None

        Packer(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
        return buffer.getvalue()

    def unpack(self, data: bytes) -> Any:
        resolve = self._resolve

        class Unpacker(pickle.Unpickler):
            def persistent_load(self, name: Any) -> Any:
                return resolve(*name)

        return Unpacker(io.BytesIO(data)).load()

    def _resolve(self, kind: str, index: int, penalties: Any) -> Any:
        if kind != "form":
            return COLD_START if kind == "cold" else self.blocks[index]
        block = self.blocks[index]
        if penalties is None:
            return self._constrained or Form(block.graph)
        if index not in self._satisfying:
            block.penalties = penalties
            self._satisfying[index] = satisfying_form(block, penalties)
        return self._satisfying[index]
