"""solve one file"""

import argparse
import json
import sys
from functools import partial

import numpy as np

from bqpbb.cli.common import Exit, add_run_arguments
from bqpbb.cli.posing import MEANINGS, add_model_arguments, numbered_from_one, pose
from bqpbb.cli.progress import ProgressDisplay
from bqpbb.formats import Reading, read_and_explain
from bqpbb.models import ModelResult
from bqpbb.options import Options
from bqpbb.problem import Problem
from bqpbb.result import Result, Status, strict_json
from bqpbb.solver import solve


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
    add_model_arguments(parser)
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(arguments: argparse.Namespace) -> Exit:
    options = Options(**{name: getattr(arguments, name) for name in vars(Options())})
    reading = read_and_explain(arguments.file, arguments.format)
    posed = pose(reading, arguments)
    problem = posed if isinstance(posed, Problem) else posed.problem
    with ProgressDisplay(sys.stderr) as display:
        solver = partial(solve, posed) if isinstance(posed, Problem) else posed.solve
        result = solver(**vars(options), callback=None if arguments.quiet else display.show)
    print((_as_json if arguments.json else _summary)(arguments, reading, problem, result))
    return Exit.INTERRUPTED if result.status == Status.INTERRUPTED else Exit.DONE


def _summary(arguments: argparse.Namespace, reading: Reading, problem: Problem, result: Result) -> str:
    lines = [
        f"file       {arguments.file}",
        f"read as    {reading.format} ({reading.reason}): {MEANINGS[arguments.model or reading.format]}",
        f"variables  {problem.size:,}",
        str(result),
    ]
    if result.x is not None and isinstance(result, ModelResult):
        lines.append(f"answer     {numbered_from_one(result.answer)}")
    elif result.x is not None:
        lines.append(f"x          {''.join(map(str, np.asarray(result.x).tolist()))}")
    return "\n".join(lines)


def _as_json(arguments: argparse.Namespace, reading: Reading, problem: Problem, result: Result) -> str:
    record = {"file": arguments.file, "format": reading.format, "sense": problem.sense}
    for name in ("status", "objective", "bound", "gap", "nodes", "seconds", "stats"):
        record[name] = getattr(result, name)
    if isinstance(result, ModelResult):
        record["answer"] = numbered_from_one(result.answer)
    x = None if result.x is None else np.asarray(result.x).tolist()
    return json.dumps(strict_json(record) | {"x": x}, allow_nan=False)
