"""Nodes on the wire. Each side has its own blocks, so a node names its block instead of carrying it."""

import io
import pickle
from typing import Any

from bqpbb.search.block import Block


class Transport:
    def __init__(self, blocks: list[Block]) -> None:
        self.blocks = blocks
        self.index = {block: index for index, block in enumerate(blocks)}

    def pack(self, value: Any) -> bytes:
        index = self.index

        class Packer(pickle.Pickler):
            def persistent_id(self, part: Any) -> Any:
                return (index[part], part.findings) if isinstance(part, Block) else None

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
