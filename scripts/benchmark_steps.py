"""Nodes and time with and without each of the papers' ingredients, on one thread."""

import argparse
import time
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

from benchmark import listed_instances

import bqpbb
from bqpbb import tuning
from bqpbb.models.random_instances import random_maxcut
from bqpbb.search import dense_node, outright

NO_SEARCH = tuning.Search(0.0, 1, 1.0)
CHOOSE_PAIR = dense_node.choose_pair
VARIANTS = {
    "everything": [],
    "without [SC] and its sharp form": [
        (outright, "_test_obvious_point", lambda *_: None),
        (dense_node.DenseNode, "_passes_sharp_test", lambda *_: False),
    ],
    "without nu": [(tuning, "NU_MOST_VARIABLES", 0)],
    "without pentagons and heptagons": [
        (tuning, "ROUNDS", tuning.ROUNDS._replace(pentagons=NO_SEARCH, heptagons=NO_SEARCH))
    ],
    "without any cuts": [(tuning, "ROUNDS", tuning.ROUNDS._replace(least_triangle=9.0))],
    "without pair branching": [(dense_node, "choose_pair", lambda *arguments: CHOOSE_PAIR(*arguments[:-1], True))],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("patterns", nargs="+", metavar="REGEX", help="one for each group of files")
    parser.add_argument("--time-limit", type=float, default=3.0, metavar="S")
    arguments = parser.parse_args()
    groups = {"22 vertices": [random_maxcut(22, 0.5, "uniform", seed) for seed in range(100)]}
    for pattern in arguments.patterns:
        groups[pattern] = [
            bqpbb.read(each.path, each.format) for each in listed_instances(arguments.folder.resolve(), pattern)
        ]
    bqpbb.solve(groups["22 vertices"][0])  # loads the kernels
    print("| nodes / seconds |", " | ".join(groups), "|")
    for name, changes in VARIANTS.items():
        cells = []
        with ExitStack() as patches:
            for change in changes:
                patches.enter_context(patch.object(*change))
            for problems in groups.values():
                began = time.perf_counter()
                results = [bqpbb.solve(problem, threads=1, time_limit=arguments.time_limit) for problem in problems]
                more = "" if all(result.status == "optimal" for result in results) else "over "
                cells.append(f"{more}{sum(result.nodes for result in results):,} / {time.perf_counter() - began:.2f}")
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
