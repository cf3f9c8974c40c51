"""check a certificate in exact arithmetic"""

import argparse
import json

from bqpbb.cli.common import Exit
from bqpbb.cli.posing import add_file_arguments, load
from bqpbb.run.result import strict_json
from bqpbb.verify import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("certificate", metavar="CERTIFICATE")
    add_file_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the verdict as one JSON object")


def run(arguments: argparse.Namespace) -> Exit:
    verdict = verify(load(arguments.file, arguments).problem, arguments.certificate)
    print(json.dumps(strict_json(vars(verdict))) if arguments.json else verdict)
    return Exit.DONE if verdict else Exit.CHECK_FAILED
