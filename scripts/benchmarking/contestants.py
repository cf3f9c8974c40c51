"""What is timed: the working tree, another commit or a peer, each with its options and in a process of its own."""

import ast
import io
import os
import pickle
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import Any

import platformdirs

from benchmarking.instances import Instance
from benchmarking.peers import PEERS

SCRIPTS = Path(__file__).resolve().parents[1]
WORKING_TREE = "bqpbb"


class Contestant:
    def __init__(self, name: str, options: dict[str, Any], scratch: Path) -> None:
        """The name lists, with commas, a commit or a peer and settings such as threads=1."""
        self.name, self.options, code = name, dict(options), SCRIPTS.parent
        for part in name.split(","):
            option, is_setting, value = part.partition("=")
            if is_setting:
                self.options[option] = value.split("+") if option == "without" else _literal(value)
            elif part == "certificate":
                self.options[part] = str(scratch / "certificate")
            elif part in PEERS:
                self.options["peer"] = part
            elif part != WORKING_TREE:
                code = checkout(part)
        environment = os.environ | {"PYTHONPATH": os.pathsep.join((str(code), str(SCRIPTS)))}
        command = [sys.executable, "-P", "-m", "benchmarking.worker"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self.run(Instance("maxcut-22-0", "tiny"), time_limit=0.1)  # returns once it is ready and idle

    def run(self, instance: Instance, **changes: Any) -> dict[str, Any]:
        assert self._process.stdin and self._process.stdout
        pickle.dump((tuple(instance), self.options | changes), self._process.stdin)
        self._process.stdin.flush()
        try:
            return dict(pickle.load(self._process.stdout))
        except EOFError:
            sys.exit(f"{self.name} failed on {instance.name}")

    def close(self) -> None:
        self._process.communicate()


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def checkout(revision: str) -> Path:
    """Kept between runs, and with it the commit's compiled kernels."""
    git = ["git", "-C", str(SCRIPTS.parent)]
    found = subprocess.run(
        [*git, "rev-parse", "--verify", "-q", f"{revision}^{{commit}}"], capture_output=True, text=True
    )
    if found.returncode:
        sys.exit(f"{revision} is neither a commit, nor a peer ({', '.join(PEERS)}), nor a setting such as threads=1")
    folder = platformdirs.user_cache_path("bqpbb") / "commits" / found.stdout.strip()
    if not folder.exists():
        archive = subprocess.run([*git, "archive", folder.name, "bqpbb"], capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(draft := folder.with_suffix(".partial"), filter="data")
        draft.rename(folder)
    return folder
