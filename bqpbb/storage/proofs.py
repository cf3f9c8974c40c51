"""What a certificate gets from a search as a whole: the way to its blocks at first, and the replays at the end."""

import numpy as np

from bqpbb.methods import SUBSOLVERS
from bqpbb.representations.witnesses import Witness
from bqpbb.search.block import PROBLEMS, REPLAYS
from bqpbb.search.node import UNRESTATED
from bqpbb.search.search import Search
from bqpbb.storage.certificate import SHARED, CertificateWriter, Owner
from bqpbb.storage.snapshots import CHECKPOINT
from bqpbb.storage.stored import StoredBlock


def write_reductions(certificate: CertificateWriter, search: Search) -> None:
    """Write the steps of presolve and of recognition, and tell each block the numbers of its problems."""
    presolved, evidence = search.presolved, search.presolved.evidence
    if search.blocks and (evidence or len(search.blocks) > 1):
        evidence = [*evidence, Witness("blocks", lambda: [presolved.boundaries], len(search.blocks)).worked_out()]
    problems = certificate.add(0, evidence, SHARED, keeps=False, goes_on=True)
    for block, problem in zip(search.blocks, problems, strict=False):
        (model,) = certificate.add(problem, block.recovery, SHARED, keeps=True, goes_on=True)
        block.findings[PROBLEMS] = {"numbers": np.array([problem, model])}
        for own in block.first_evidence:
            certificate.add(problem, own, SHARED, keeps=True, goes_on=False)


def write_replays(certificate: CertificateWriter, search: Search) -> None:
    """A replay is written only where the bound of a block may rest on it."""
    for block in search.blocks:
        claims, names = block.findings.get(REPLAYS, {}), search.names_behind(block)
        for subsolver in SUBSOLVERS:
            if subsolver.replay and subsolver.name in claims and names & {subsolver.name, CHECKPOINT}:
                witnesses, is_on_model = subsolver.replay(block, *claims[subsolver.name].tolist())
                evidence = [witness.worked_out() for witness in witnesses]
                certificate.add(block.problems[is_on_model], evidence, SHARED, keeps=True, goes_on=False)


def owners_of_bounds(search: Search) -> set[Owner]:
    return {SHARED, *((block.problems[0], name) for block in search.blocks for name in search.names_behind(block))}


def renumbered(block: StoredBlock, problems: dict[int, int]) -> StoredBlock:
    """Give the nodes of a certificate of format 1 or 2 their problems. It had one block, and one frontier."""
    assert block.main
    marks = {UNRESTATED: np.ones(1, bool)}
    nodes = [
        own._replace(number=problems[own.number], state=own.state and own.state | marks) for own in block.main.nodes
    ]
    findings = block.findings | {PROBLEMS: {"numbers": np.zeros(2, np.int64)}}
    return block._replace(main=block.main._replace(nodes=nodes), findings=findings)
