"""solve one file"""

import argparse
import json
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bqpbb.cli.common import Exit, add_run_arguments
from bqpbb.cli.posing import MEANINGS, add_model_arguments, numbered_from_one, pose
from bqpbb.cli.progress import ProgressDisplay
from bqpbb.errors import InputError
from bqpbb.formats import Reading, read_and_explain
from bqpbb.models import Model, ModelResult
from bqpbb.optima import Optima, all_optima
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
    parser.add_argument("--certificate", metavar="OUT", help="write a proof that `bqpbb verify` checks")
    parser.add_argument("--checkpoint", metavar="FILE", help="save the search there, and go on from it if it exists")
    parser.add_argument("--all-optima", type=int, metavar="N", help="list the optimal points, up to N of them")
    add_model_arguments(parser)
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(arguments: argparse.Namespace) -> Exit:
    options = Options(**{name: getattr(arguments, name) for name in vars(Options())})
    reading = read_and_explain(arguments.file, arguments.format)
    posed = pose(reading, arguments)
    problem = posed if isinstance(posed, Problem) else posed.problem
    for output in filter(None, (arguments.certificate, arguments.checkpoint)):
        if Path(output).resolve() == Path(arguments.file).resolve():
            raise InputError(f"{output}: this is the problem's own file")
    result = _solve(arguments, options, posed) if arguments.all_optima is None else _list(arguments, options, problem)
    print((_as_json if arguments.json else _summary)(arguments, reading, problem, result))
    return Exit.INTERRUPTED if result.status == Status.INTERRUPTED else Exit.DONE


def _solve(arguments: argparse.Namespace, options: Options, posed: Problem | Model[Any]) -> Result:
    solver = partial(solve, posed) if isinstance(posed, Problem) else posed.solve
    with ProgressDisplay(sys.stderr) as display:
        callback = None if arguments.quiet else display.show
        return solver(
            **vars(options), callback=callback, certificate=arguments.certificate, checkpoint=arguments.checkpoint
        )


def _list(arguments: argparse.Namespace, options: Options, problem: Problem) -> Result:
    shared = {"time_limit": options.time_limit, "threads": options.threads, "seed": options.seed}
    if arguments.checkpoint or options != replace(Options(), **shared):  # type: ignore[arg-type]
        raise InputError("--all-optima goes only with --time-limit, --threads, --seed and --certificate")
    return all_optima(problem, limit=arguments.all_optima, certificate=arguments.certificate, **shared)  # type: ignore[arg-type]


def _digits(x: Any) -> str:
    return "".join(map(str, np.asarray(x).tolist()))


def _summary(arguments: argparse.Namespace, reading: Reading, problem: Problem, result: Result) -> str:
    lines = [
        f"file       {arguments.file}",
        f"read as    {reading.format} ({reading.reason}): {MEANINGS[arguments.model or reading.format]}",
        f"variables  {problem.size:,}",
        str(result),
    ]
    if isinstance(result, Optima):
        lines += [f"x          {_digits(x)}" for x in result.solutions]
    elif result.x is not None and isinstance(result, ModelResult):
        lines.append(f"answer     {numbered_from_one(result.answer)}")
    elif result.x is not None:
        lines.append(f"x          {_digits(result.x)}")
    return "\n".join(lines)


def _as_json(arguments: argparse.Namespace, reading: Reading, problem: Problem, result: Result) -> str:
    record = {"file": arguments.file, "format": reading.format, "sense": problem.sense}
    for name in ("status", "objective", "bound", "gap", "nodes", "seconds", "stats", "warnings"):
        record[name] = getattr(result, name)
    if isinstance(result, Optima):
        record |= {"is_complete": result.is_complete, "solutions": np.array(result.solutions).tolist()}
    if isinstance(result, ModelResult):
        record["answer"] = numbered_from_one(result.answer)
    x = None if result.x is None else np.asarray(result.x).tolist()
    return json.dumps(strict_json(record) | {"x": x}, allow_nan=False)
