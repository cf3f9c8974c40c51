"""Recognising the model in a block's penalties, and what the caller is told of it."""

from collections import Counter

import numpy as np

from bqpbb.heuristics.one_flip import descend_by_flips
from bqpbb.jit.arrays import Flag
from bqpbb.presolve.names import PENALTIES
from bqpbb.presolve.structure.detection import KnownBounds
from bqpbb.presolve.structure.recognition import anchor_of, recognise
from bqpbb.presolve.structure.structure import KINDS
from bqpbb.presolve.structure.witnesses import of_model
from bqpbb.search.block import STRUCTURE, Block

RECOGNISED, VIOLATED = "penalties_recognised", "penalties_violated"
COUNTERS = (RECOGNISED, VIOLATED, *(f"recognised_{kind}" for kind in KINDS))
_SHAPE = ("assignment_rows", "assignment_columns")


def recover_model(block: Block, stated_anchor: int | None, stop: Flag) -> None:
    if (anchor := anchor_of(block.graph, stated_anchor)) is None:
        return
    spins = block.best.spins if block.best else np.ones(block.size, np.int8)
    ceiling = block.primal_bound if block.best or block.steps.listing else descend_by_flips(block.graph, spins)
    known = KnownBounds(spins, ceiling, block.margin, block.allowance)
    if structure := recognise(block.graph, anchor, known, stop):
        block.findings[STRUCTURE] = structure._asdict()
        block.claim(structure.rest(block.graph).least, PENALTIES)
        if block.steps.certifying:
            evidence = [witness.worked_out() for witness in of_model(structure, ceiling)]
            if block.model:
                block.recovery = evidence
            else:
                block.first_evidence.append(evidence)


def recognition_counts(blocks: list[Block]) -> Counter[str]:
    """Count what was recognised in all blocks. The shape of an assignment is that of the largest."""
    counts, shape = Counter[str](), (0, 0)
    for block in blocks:
        if structure := block.structure:
            found = structure.counts()
            shape = max(shape, (found.pop(_SHAPE[0]), found.pop(_SHAPE[1])))
            counts.update({f"recognised_{kind}": count for kind, count in found.items()})
            counts[RECOGNISED] += len(structure.weights) + len(structure.conflicts)
            counts[VIOLATED] += structure.violations(block.graph, best.spins) if (best := block.best) else 0
    counts.update({f"recognised_{kind}": count for kind, count in zip(_SHAPE, shape, strict=True)})
    return counts
