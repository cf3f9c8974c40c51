"""The state of a search as a file. docs/checkpoints.md specifies the format.

It holds the presolved graph and the methods' findings, so that a release which would find others can still go on.
"""

import hashlib
import io
import json
import math
import re
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import Indices, Spins
from bqpbb.presolve.presolved import Presolved
from bqpbb.presolve.reduction import INVERSES
from bqpbb.problem.constraints import Constraints, Products
from bqpbb.problem.spins.graph import Graph
from bqpbb.search.block import Findings
from bqpbb.storage.certificate import Mark
from bqpbb.storage.files import cause_of, replace_with

VERSION = 4
_FIRST_LINE = re.compile(rb"bqpbb checkpoint (\d+)\n")
_DIGEST_BYTES = 32
_FINDING = re.compile(r"(?!inverse\d)([a-z_]+)(\d+)\.(\w+)")  # its name, its block and its field


class OpenNode(NamedTuple):
    block: int
    kind: str
    bound: int
    number: int  # in the certificate
    literals: Indices
    level: float = math.nan  # of its parent, for the estimate of the time left


class BlockState(NamedTuple):
    best: Spins | None
    floor: int | None
    findings: Findings


class Checkpoint(NamedTuple):
    problem: str  # its digest
    scale: str  # of an energy, as a fraction
    presolved: Presolved | None  # None if the search runs on the whole graph
    blocks: list[BlockState]
    nodes: list[OpenNode]  # the one to take first comes last
    explored: int
    certificate: Mark | None
    scaling: dict[str, Any]  # its tiers and its cap
    is_listing: bool  # whether the search was comparing near ties
    version: int = VERSION  # of the file that it was read from


def save(path: Path, state: Checkpoint) -> None:
    nothing = np.zeros(0, np.int8)
    arrays: dict[str, Any] = {
        "literals": np.concatenate([np.zeros(0, np.int32), *(node.literals for node in state.nodes)]),
        "levels": np.array([node.level for node in state.nodes]),
        "best": np.concatenate([nothing, *(nothing if block.best is None else block.best for block in state.blocks)]),
    }
    for index, block in enumerate(state.blocks):
        for name, finding in block.findings.items():
            arrays |= {f"{name}{index}.{field}": array for field, array in finding.items()}
    inverses = None
    if presolved := state.presolved:
        inverses = [type(inverse).__name__.lower() for inverse in presolved.inverses]
        arrays |= _prefixed("graph", presolved.graph) | {
            "boundaries": presolved.boundaries,
            "origins": presolved.origins,
        }
        if rows := presolved.constraints:
            arrays |= _prefixed("terms", rows.terms) | {"lower": rows.lower, "upper": rows.upper}
        for index, inverse in enumerate(presolved.inverses):
            arrays |= _prefixed(f"inverse{index}", inverse)
    summary = {
        "problem": state.problem,
        "scale": state.scale,
        "inverses": inverses,
        "counts": state.presolved.counts if state.presolved else {},
        "blocks": [[0 if block.best is None else len(block.best), block.floor] for block in state.blocks],
        "nodes": [[*node[:4], len(node.literals)] for node in state.nodes],
        "explored": state.explored,
        "certificate": state.certificate,
        "scaling": state.scaling,
        "listing": state.is_listing,
    }
    archive = io.BytesIO()
    np.savez(archive, summary=np.frombuffer(json.dumps(summary).encode(), np.uint8), **arrays)
    body = archive.getvalue()
    replace_with(path, f"bqpbb checkpoint {VERSION}\n".encode() + hashlib.sha256(body).digest() + body)


def load(path: Path) -> Checkpoint | None:
    """None if there is no such file yet. Never changes the file."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{path}: cannot read the checkpoint: {cause_of(error)}") from error
    if not (first_line := _FIRST_LINE.match(content)):
        raise InputError(f"{path}: this is not a checkpoint of bqpbb, or it is damaged")
    if int(first_line[1]) > VERSION:
        raise InputError(f"{path}: this checkpoint has format {int(first_line[1])}, which needs a later bqpbb")
    body = content[first_line.end() + _DIGEST_BYTES :]
    if hashlib.sha256(body).digest() != content[first_line.end() :][:_DIGEST_BYTES]:
        raise InputError(f"{path}: the checkpoint is damaged")
    try:
        with np.load(io.BytesIO(body), allow_pickle=False) as archive:
            state = _decode(dict(archive))
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: the checkpoint is damaged") from error
    return state._replace(version=int(first_line[1]))


def _decode(arrays: dict[str, Any]) -> Checkpoint:
    def bundle(prefix: str, kind: Any) -> Any:
        return kind._make(arrays[f"{prefix}.{field}"] for field in kind._fields)

    summary, presolved = json.loads(arrays["summary"].tobytes()), None
    if summary["inverses"] is not None:
        rows = Constraints(bundle("terms", Products), arrays["lower"], arrays["upper"]) if "lower" in arrays else None
        presolved = Presolved(bundle("graph", Graph), rows)
        presolved.boundaries, presolved.origins = arrays["boundaries"], arrays["origins"]
        presolved.inverses = [bundle(f"inverse{k}", INVERSES[kind]) for k, kind in enumerate(summary["inverses"])]
        presolved.counts = Counter(summary["counts"])
    bests = np.split(arrays["best"], np.cumsum([length for length, _ in summary["blocks"]], dtype=int))
    blocks = [
        BlockState(best if length else None, floor, {})
        for best, (length, floor) in zip(bests, summary["blocks"], strict=False)
    ]
    for found in filter(None, map(_FINDING.fullmatch, arrays)):
        blocks[int(found[2])].findings.setdefault(found[1], {})[found[3]] = arrays[found[0]]
    literals = np.split(arrays["literals"], np.cumsum([node[-1] for node in summary["nodes"]], dtype=int))
    levels = arrays.get("levels", np.full(len(literals), math.nan)).tolist()
    nodes = [OpenNode._make([*node[:4], *own]) for node, *own in zip(summary["nodes"], literals, levels, strict=False)]
    mark = summary["certificate"] and Mark(*summary["certificate"])
    newer = summary.get("scaling", {}), summary.get("listing", False)
    return Checkpoint(summary["problem"], summary["scale"], presolved, blocks, nodes, summary["explored"], mark, *newer)


def _prefixed(prefix: str, bundle: Any) -> dict[str, Any]:
    return {f"{prefix}.{field}": array for field, array in bundle._asdict().items()}
