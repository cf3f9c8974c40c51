"""What the commands share."""

import argparse
from enum import IntEnum
from pathlib import Path

from bqpbb.errors import InputError

CLEAR_LINE = "\r\x1b[K"


class Exit(IntEnum):
    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


def refuse_overwriting(inputs: list[str], outputs: list[str | None]) -> None:
    taken = {Path(name).resolve() for name in inputs}
    for name in (name for name in outputs if name and name != "-"):
        if Path(name).resolve() in taken:
            raise InputError(f"{name}: this file is already in use as an input or another output")
        taken.add(Path(name).resolve())


def add_run_arguments(parser: argparse.ArgumentParser, time_limit: float | None) -> None:
    parser.add_argument("--plot", metavar="IMAGE", help="draw incumbent and bound against time")
    parser.add_argument(
        "--time-limit", type=float, default=time_limit, metavar="S", help="seconds (default: %(default)s)"
    )
    add_threads_argument(parser)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")


def add_threads_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, metavar="N", help="default: all the cores that this process may use")
