"""Parsing the command line, and turning failures into one line and an exit code."""

import argparse
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from bqpbb import __version__
from bqpbb.cli import bound, compare, convert, generate, solve, verify
from bqpbb.cli.common import Exit
from bqpbb.cli.progress import CLEAR_LINE
from bqpbb.errors import InputError
from bqpbb.jit.clock import is_clock_stopped
from bqpbb.storage.files import cause_of


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def console() -> NoReturn:
    code = main()
    if is_clock_stopped():  # the run was stopped while it compiled, and Python would wait for that to end
        sys.stdout.flush()
        os._exit(code)
    gc.freeze()  # or Python spends a third of a second on numba's objects as it exits
    sys.exit(code)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="bqpbb", description="Solve QUBO, Ising and max-cut problems to proven optimality.")
    parser.add_argument("--version", action="version", version=f"bqpbb {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (solve, verify, compare, bound, convert, generate):
        name = command.__name__.rpartition(".")[2]
        subparser = commands.add_parser(name, help=command.__doc__, description=command.__doc__, allow_abbrev=False)
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)

    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    log, notices = logging.getLogger("bqpbb"), logging.StreamHandler()
    notices.setFormatter(logging.Formatter(CLEAR_LINE * sys.stderr.isatty() + "bqpbb: %(message)s"))
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    try:
        parsed = parser.parse_args(arguments)
        code = int(parsed.run(parsed))
        sys.stdout.flush()
        return code
    except InputError as error:
        print(f"bqpbb: error: {error}", file=sys.stderr)
        return Exit.BAD_INPUT
    except MemoryError:
        print("bqpbb: error: the problem does not fit into memory", file=sys.stderr)
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        print("bqpbb: interrupted", file=sys.stderr)
        return Exit.INTERRUPTED
    except BrokenPipeError:  # the reader has left, as `head` does; Python would complain once more on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.DONE
    except OSError as error:  # files have errors of their own, so this one is of standard output
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        print(f"bqpbb: error: {error.filename or 'cannot write the output'}: {cause_of(error)}", file=sys.stderr)
        return Exit.BAD_INPUT
    finally:
        log.removeHandler(notices)
