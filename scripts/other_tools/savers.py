"""Matrices and graphs as numpy, pandas, scipy, networkx and dimod save them, each with its optimum."""

import itertools
import json
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

Saved = Iterator[tuple[str, Callable[[Path], Any], float]]  # an ending, what saves it, and the optimum

_CITIES = ["Oslo", "Rome", "Bern", "Riga", "Baku", "Lima", "Kyiv", "Doha", "Apia"]


def _points(size: int) -> Any:
    return np.array(list(itertools.product((0, 1), repeat=size)))


def _zipped(path: Path, text: str) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("matrix.csv", text)


def matrices(random: np.random.Generator) -> Saved:
    import pandas as pd
    import scipy.io
    from scipy import sparse

    size = int(random.integers(2, 9))
    Q = random.integers(-9, 10, (size, size)) * random.choice([1, 0.25, 0.1])
    Q = np.round(np.triu(Q) if random.random() < 0.5 else Q, 2)
    Q = Q if (Q % 1).any() else Q.astype(int)
    Q[0, 0] = -3
    plain, named = pd.DataFrame(Q), pd.DataFrame(Q, _CITIES[:size], _CITIES[:size])
    ways: dict[str, Callable[[Path], Any]] = {
        ".npy": lambda path: np.save(path, Q.astype("f4") if Q.dtype.kind == "i" else Q),
        ".npz": lambda path: np.savez(path, Q=Q),
        "-packed.npz": lambda path: np.savez_compressed(path, Q),
        "-csr.npz": lambda path: sparse.save_npz(path, sparse.csr_array(Q)),
        "-coo.npz": lambda path: sparse.save_npz(path, sparse.coo_matrix(Q)),
        ".mtx": lambda path: scipy.io.mmwrite(path, sparse.coo_array(Q)),
        "-dense.mtx": lambda path: scipy.io.mmwrite(path, Q),
        ".txt": lambda path: np.savetxt(path, Q),
        ".txt.gz": lambda path: np.savetxt(path, Q, "%g", header="a matrix of 2 kinds"),
        "-numpy.csv": lambda path: np.savetxt(path, Q, "%g", ","),
        ".csv": plain.to_csv,
        "-columns.csv": lambda path: plain.to_csv(path, index=False),
        "-rows.csv": lambda path: plain.to_csv(path, header=False),
        "-bare.csv": lambda path: plain.to_csv(path, header=False, index=False),
        "-named.csv": named.to_csv,
        "-named.csv.xz": named.to_csv,
        "-named.csv.bz2": lambda path: named.to_csv(path, index_label="city"),
        "-named-columns.csv": lambda path: named.to_csv(path, index=False),
        "-named-rows.csv": lambda path: named.to_csv(path, header=False),
        "-continental.csv": lambda path: named.to_csv(path, sep=";", decimal=","),
        ".tsv": lambda path: named.to_csv(path, sep="\t"),
        "-printed.txt": lambda path: path.write_text(named.to_string()),
        ".zip": lambda path: _zipped(path, plain.to_csv()),
        ".xlsx": plain.to_excel,
        "-named.xlsx": lambda path: named.to_excel(path, startrow=2, startcol=1),
        "-bare.xlsx": lambda path: plain.to_excel(path, header=False, index=False),
        ".json": lambda path: path.write_text(json.dumps(Q.tolist())),
        "-pandas.json": named.to_json,
        "-split.json": lambda path: named.to_json(path, orient="split"),
    }
    optimum = float(((_points(size) @ Q) * _points(size)).sum(axis=1).min())
    return ((ending, save, optimum) for ending, save in ways.items())


def graphs(random: np.random.Generator) -> Saved:
    import networkx as nx

    size = int(random.integers(4, 10))
    graph = nx.gnm_random_graph(size, int(random.integers(size, size * (size - 1) // 2 + 1)), int(random.integers(99)))
    is_weighted, unit = random.random() < 0.7, random.choice([1, 0.5])
    for _, _, data in graph.edges(data=True) if is_weighted else ():
        data["weight"] = float(random.integers(1, 20) * unit) if unit < 1 else int(random.integers(1, 20))
    weights = nx.to_numpy_array(graph)
    optimum = float(((_points(size) @ weights) * (1 - _points(size))).sum(axis=1).max())
    names = [range(size), range(1, size + 1), range(101, 101 + size), _CITIES][random.integers(4)]
    graph = nx.relabel_nodes(graph, dict(enumerate(names)))
    frame = nx.to_pandas_edgelist(graph)
    ways: dict[str, Callable[[Path], Any]] = {
        ".edgelist": lambda path: nx.write_edgelist(graph, path),
        "-commas.edgelist": lambda path: nx.write_edgelist(graph, path, delimiter=","),
        "-weighted.edgelist": lambda path: nx.write_weighted_edgelist(graph, path),
        "-weighted.edgelist.bz2": lambda path: nx.write_weighted_edgelist(graph, path, delimiter="\t"),
        ".csv": frame.to_csv,
        "-columns.csv": lambda path: frame.to_csv(path, index=False),
        "-bare.csv": lambda path: frame.to_csv(path, index=False, header=False),
        "-uvw.csv": frame.set_axis(list("uvw")[: frame.shape[1]], axis=1).to_csv,
        "-ids.csv": lambda path: frame.assign(id=100 + frame.index).to_csv(path, index=False),
        "-people.csv": lambda path: frame.rename(columns={"source": "person1", "target": "person2"}).to_csv(
            path, index=False
        ),
        "-continental.csv": lambda path: frame.to_csv(path, sep=";", decimal=","),
        ".xlsx": frame.to_excel,
        "-columns.xlsx": lambda path: frame.to_excel(path, index=False),
        "-links.json": lambda path: path.write_text(json.dumps(nx.node_link_data(graph))),
    }
    return ((ending, save, optimum) for ending, save in ways.items())


def quadratic_models(random: np.random.Generator) -> Saved:
    import dimod
    from dimod.serialization import coo

    vartype, size = random.choice(["SPIN", "BINARY"]), int(random.integers(3, 9))
    model = dimod.generators.randint(size, str(vartype), -9, 9, seed=int(random.integers(99)))
    model.offset = 0
    named = model.relabel_variables(dict(enumerate([("a", 1), *_CITIES][:size])), inplace=False)
    named.offset = 2.5
    optimum = float(dimod.ExactSolver().sample(model).first.energy)
    yield ".coo", lambda path: path.write_text(coo.dumps(model, vartype_header=True)), optimum
    yield ".json", lambda path: path.write_text(json.dumps(named.to_serializable())), optimum + 2.5


SAVERS: dict[str, Callable[[np.random.Generator], Saved]] = {
    "matrix": matrices,
    "graph": graphs,
    "bqm": quadratic_models,
}
