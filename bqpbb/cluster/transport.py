"""Nodes on the wire. Each side has its own blocks, so a node names its block instead of carrying it."""

import io
import pickle
from typing import Any

from bqpbb.search.block import Block


class Transport:
    def __init__(self, blocks: list[Block]) -> None:
        self.blocks = blocks
        self.index = {block: index for index, block in enumerate(blocks)}
        self._briefed = [set(block.findings) for block in blocks]  # which both sides have from the start

    def pack(self, value: Any) -> bytes:
        index, briefed = self.index, self._briefed

        class Packer(pickle.Pickler):
            def persistent_id(self, part: Any) -> Any:
                if not isinstance(part, Block):
                    return None
                return index[part], {name: part.findings[name] for name in set(part.findings) - briefed[index[part]]}

        Packer(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
        return buffer.getvalue()

    def unpack(self, data: bytes) -> Any:
        blocks = self.blocks

        class Unpacker(pickle.Unpickler):
            def persistent_load(self, name: Any) -> Block:
                block: Block = blocks[name[0]]
                block.findings = name[1] | block.findings
                return block

        return Unpacker(io.BytesIO(data)).load()
