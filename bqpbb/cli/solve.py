"""solve one file"""

import argparse
import json
import sys

import numpy as np

from bqpbb.cli.common import Exit, add_run_arguments
from bqpbb.cli.progress import ProgressDisplay
from bqpbb.formats import Reading, read_and_explain
from bqpbb.options import Options
from bqpbb.result import Result, Status, strict_json
from bqpbb.solver import solve

_MEANINGS = {
    "maxcut": "maximise the weight of a cut",
    "qubo": "minimise x'Qx, an entry off the diagonal counting twice",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    add_run_arguments(parser, time_limit=None)
    parser.add_argument("--node-limit", type=int, metavar="N")
    parser.add_argument("--gap", type=float, metavar="G", help="stop at this relative gap; 0.01 is 1%%")
    parser.add_argument("--order", choices=("depth", "best"), default="depth", help="of the nodes (default: depth)")
    parser.add_argument(
        "--no-heuristics", dest="heuristics", action="store_false", help="take points only from the tree"
    )
    parser.add_argument("--no-presolve", dest="presolve", action="store_false", help="reduce nothing")
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(arguments: argparse.Namespace) -> Exit:
    options = Options(**{name: getattr(arguments, name) for name in vars(Options())})
    reading = read_and_explain(arguments.file, arguments.format)
    with ProgressDisplay(sys.stderr) as display:
        result = solve(reading.problem, **vars(options), callback=None if arguments.quiet else display.show)
    print(_as_json(arguments.file, reading, result) if arguments.json else _summary(arguments.file, reading, result))
    return Exit.INTERRUPTED if result.status == Status.INTERRUPTED else Exit.DONE


def _summary(file: str, reading: Reading, result: Result) -> str:
    x = "-" if result.x is None else "".join(map(str, np.asarray(result.x).tolist()))
    return (
        f"file       {file}\n"
        f"read as    {reading.format} ({reading.reason}): {_MEANINGS[reading.format]}\n"
        f"variables  {reading.problem.size:,}\n"
        f"{result}\n"
        f"x          {x}"
    )


def _as_json(file: str, reading: Reading, result: Result) -> str:
    record = {"file": file, "format": reading.format, "sense": reading.problem.sense}
    for name in ("status", "objective", "bound", "gap", "nodes", "seconds", "stats"):
        record[name] = getattr(result, name)
    x = None if result.x is None else np.asarray(result.x).tolist()
    return json.dumps(strict_json(record) | {"x": x}, allow_nan=False)
