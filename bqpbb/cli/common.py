"""What the commands share."""

import argparse
from enum import IntEnum

from bqpbb.formats import READERS


class Exit(IntEnum):
    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


def add_format_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=READERS, help="default: told from the file")


def add_run_arguments(parser: argparse.ArgumentParser, time_limit: float | None) -> None:
    add_format_argument(parser)
    parser.add_argument(
        "--time-limit", type=float, default=time_limit, metavar="S", help="seconds (default: %(default)s)"
    )
    parser.add_argument("--threads", type=int, metavar="N", help="default: all the cores that this process may use")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
