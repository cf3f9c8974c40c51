"""The virtual environment that the README's commands share. Needs only the standard library."""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / ".venv"
PYTHON = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def run_module(arguments: list[str], extra: str = "") -> int:
    """Run `python -m ...` there, after installing the project with that extra if it is missing or out of date."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("bqpbb needs Python 3.11 or later")
    if not PYTHON.exists():
        venv.create(FOLDER, with_pip=True)
    wanted, installed = (ROOT / "pyproject.toml").read_bytes(), FOLDER / f"installed-{extra or 'plain'}"
    if not installed.exists() or installed.read_bytes() != wanted:
        print(f"installing into {FOLDER}", file=sys.stderr)
        requirement = f"{ROOT}[{extra}]" if extra else str(ROOT)
        if failure := subprocess.call(
            [PYTHON, "-m", "pip", "install", "--quiet", "-e", requirement], stdout=sys.stderr
        ):
            return failure
        installed.write_bytes(wanted)
    return subprocess.call([PYTHON, "-m", *arguments], cwd=ROOT)
