"""Which instances a benchmark runs, and what is known of them."""

import csv
import gzip
import re
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import bqpbb
from benchmarking.families import FAMILIES
from bqpbb.models.random_instances import random_qubo

READING = "reading"  # the family of files to be read rather than solved
_READ_FORMATS = ("qubo", "orlib", "qbsolv", "mtx", "qplib", "lp", "mps", "bc", "matrix", "npy")


class Instance(NamedTuple):
    name: str
    source: str  # a file, or a family
    format: str | None = None  # None for a family
    value: float | None = None
    known: str = "unknown"  # or "optimal", or "best known"
    shuffle: int | None = None  # the seed of another order of the variables

    @property
    def group(self) -> str:
        """Only for the report: g05_100.3 is in g05, and gka10b.sparse in gka*b."""
        if lettered := re.match(r"([a-z]+)\d+([a-z])\.", self.name):
            return "*".join(lettered.groups())
        return re.split(r"[-_]|(?<=[a-z]{2})\d+[-.]", self.name)[0]

    def load(self) -> Any:
        """A problem or a model."""
        if self.shuffle is not None:
            return _shuffled(self._replace(shuffle=None).load(), self.shuffle)
        if self.source.endswith(".qs.gz"):  # the index leaves out the offset, which a comment holds
            with tempfile.TemporaryDirectory() as folder:
                (path := Path(folder, "bare")).write_bytes(
                    re.sub(rb"(?m)^#.*", b"", gzip.decompress(Path(self.source).read_bytes()))
                )
                return bqpbb.read(path, self.format)
        return bqpbb.read(self.source, self.format) if self.format else FAMILIES[self.source]()[self.name]()


def _shuffled(problem: Any, seed: int) -> Any:
    from bqpbb.problem import statement_of

    objective = (statement := statement_of(problem)).objective
    if statement.constraints:
        return problem
    places = np.random.default_rng(seed).permutation(statement.size)
    matrix = sparse.csr_array(objective.matrix)[places][:, places]
    if objective.kind == "maxcut":
        return bqpbb.Problem.maxcut(matrix + matrix.T)
    return getattr(bqpbb.Problem, objective.kind)(matrix, objective.linear[places], objective.constant, problem.sense)


def chosen_instances(suite: str, pattern: str, scratch: Path) -> list[Instance]:
    if suite == READING:
        return _written_files(pattern, scratch)
    instances = [Instance(name, suite) for name in FAMILIES[suite]()] if suite in FAMILIES else _indexed(Path(suite))
    return sorted((each for each in instances if re.search(pattern, each.name)), key=lambda each: each.group)


def _indexed(folder: Path) -> list[Instance]:
    folder = folder.resolve()
    index = next((place / "index.csv" for place in (folder, folder.parent) if (place / "index.csv").exists()), None)
    if not folder.is_dir():
        sys.exit(f"{folder.name} is none of {', '.join([*FAMILIES, READING])}, nor a folder")
    if index is None:
        return [Instance(path.name, str(path), "mtx") for path in sorted(folder.glob("*.mtx*"))]
    with index.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if (index.parent / row["file"]).is_relative_to(folder)]
    return [
        Instance(
            Path(row["file"]).name,
            str(index.parent / row["file"]),
            row["format"],
            float(row["value"]) if row["value"] else None,
            row["known"],
        )
        for row in rows
    ]


def _written_files(pattern: str, scratch: Path) -> list[Instance]:
    instances = []
    for format in _READ_FORMATS:
        for entries in (10**6, 10**7):
            if re.search(pattern, name := f"{format}-{entries:.0e}"):
                is_dense = format in ("matrix", "npy")
                size = round(entries**0.5) if is_dense else entries // 50
                bqpbb.write(random_qubo(size, 1.0 if is_dense else 2 * entries / size**2, 0), scratch / name, format)
                instances.append(Instance(name, str(scratch / name), format))
    return instances
