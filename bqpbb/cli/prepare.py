"""The command `prepare`."""

import argparse

from bqpbb.cli.common import Exit
from bqpbb.jit.native.preparing import prepare


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--all-processors",
        action="store_true",
        help="compile for every tier of processors of this architecture, and not only for this machine's",
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(arguments: argparse.Namespace) -> Exit:
    folder = prepare(all_processors=arguments.all_processors, progress=not arguments.quiet)
    print(f"the kernels are ready in {folder}")
    return Exit.DONE
