"""The command `solve`."""

import argparse
import sys
import time
from dataclasses import fields, replace
from functools import partial
from typing import Any

from bqpbb.cli import report
from bqpbb.cli.common import Exit, add_run_arguments, refuse_overwriting
from bqpbb.cli.plot import check_plot, draw
from bqpbb.cli.posing import Loaded, add_file_arguments, load
from bqpbb.cli.progress import ProgressDisplay
from bqpbb.errors import InputError
from bqpbb.formats.recognition import suffix_of
from bqpbb.formats.writing import write_bytes
from bqpbb.jit.clock import Clock
from bqpbb.run.best import best_solutions
from bqpbb.run.names import READING, checked_names, effort_by_name
from bqpbb.run.optima import all_optima
from bqpbb.run.result import Result, Status
from bqpbb.run.solver import solve
from bqpbb.search.options import Options
from bqpbb.storage.files import writable_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    add_run_arguments(parser, time_limit=None)
    parser.add_argument(
        "--wall-time-limit", type=float, metavar="S", help="seconds in all, reading and compiling included"
    )
    parser.add_argument("--node-limit", type=int, metavar="N")
    parser.add_argument("--gap", type=float, metavar="G", help="stop at this relative gap; 0.01 is 1%%")
    parser.add_argument("--absolute-gap", type=float, metavar="D", help="stop once the bound is within D of the point")
    parser.add_argument("--order", choices=("depth", "best"), default="depth", help="of the nodes (default: depth)")
    parser.add_argument(
        "--no-heuristics", dest="heuristics", action="store_false", help="take points only from the tree"
    )
    parser.add_argument("--no-presolve", dest="presolve", action="store_false", help="reduce nothing")
    parser.add_argument(
        "--without",
        action="append",
        default=[],
        metavar="NAME,...",
        help="switch off methods, reductions or heuristics",
    )
    parser.add_argument("--all-optima", type=int, metavar="N", help="list the optimal points, up to N of them")
    parser.add_argument("--best", type=int, metavar="K", help="list the K best points, in order")
    parser.add_argument("--up-to-symmetry", action="store_true", help="list only one of the points that are symmetric")
    parser.add_argument("--certificate", metavar="OUT", help="write a proof that `bqpbb verify` checks")
    parser.add_argument("--checkpoint", metavar="FILE", help="save the search there, and go on from it if it exists")
    parser.add_argument("--cluster", metavar="ADDRESS", help="search on the workers of a Dask scheduler, or `local`")
    parser.add_argument("-o", "--output", metavar="OUT", help="write the solution with its names, as CSV or .json")
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.add_argument("--quiet", action="store_true", help="show no progress, and no notice of compiling")
    add_file_arguments(parser)


def run(arguments: argparse.Namespace) -> Exit:
    arguments.without = checked_names([name.strip() for names in arguments.without for name in names.split(",")])
    options = Options(**{field.name: getattr(arguments, field.name) for field in fields(Options)})
    refuse_overwriting(
        [arguments.file], [arguments.certificate, arguments.checkpoint, arguments.output, arguments.plot]
    )
    check_plot(arguments.plot)
    if arguments.output not in (None, "-"):
        writable_path(arguments.output, "output")
    clock = Clock(None)
    loaded, reading = load(arguments.file, arguments), clock.seconds()
    if options.wall_time_limit is not None:
        spent = time.perf_counter() - arguments.began
        options = replace(options, wall_time_limit=max(options.wall_time_limit - spent, 0.0))
    result = (_solve if arguments.all_optima is None and arguments.best is None else _list)(arguments, options, loaded)
    result = replace(result, effort=effort_by_name(result.effort, {READING: reading}))
    try:  # the files first, and the summary even if they fail: either may be all that is left of the run
        if arguments.output:
            write_bytes(arguments.output, report.solution_file(loaded, result, suffix_of(arguments.output) == ".json"))
        if arguments.plot:
            draw(arguments.plot, {loaded.reading.source.name: {"bqpbb": result.history}})
    finally:
        if arguments.output != "-":
            print((report.as_json if arguments.json else report.summary)(loaded, result))
    return Exit.INTERRUPTED if result.status == Status.INTERRUPTED else Exit.DONE


def _solve(arguments: argparse.Namespace, options: Options, loaded: Loaded) -> Result:
    if arguments.up_to_symmetry:
        raise InputError("--up-to-symmetry goes only with --best or --all-optima")
    solver = loaded.model.solve if loaded.model else partial(solve, loaded.problem)
    places = {name: getattr(arguments, name) for name in ("certificate", "checkpoint", "cluster")}
    with ProgressDisplay(sys.stderr) as display:
        return solver(**vars(options), **places, callback=None if arguments.quiet else display.show)


def _list(arguments: argparse.Namespace, options: Options, loaded: Loaded) -> Result:
    shared: dict[str, Any] = {
        name: getattr(options, name) for name in ("time_limit", "wall_time_limit", "threads", "seed", "without")
    }
    flag, is_both = (
        "--all-optima" if arguments.best is None else "--best",
        None not in (arguments.best, arguments.all_optima),
    )
    if is_both or options != replace(Options(), **shared):
        others = (
            "--time-limit, --wall-time-limit, --threads, --seed, --without, --up-to-symmetry, "
            "--certificate, --checkpoint and --cluster"
        )
        raise InputError(f"{flag} goes only with {others}")
    shared |= {name: getattr(arguments, name) for name in ("certificate", "checkpoint", "cluster", "up_to_symmetry")}
    if arguments.best is not None:
        return best_solutions(loaded.problem, arguments.best, **shared)
    return all_optima(loaded.problem, limit=arguments.all_optima, **shared)
