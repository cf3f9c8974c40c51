"""A child process that compiles kernels, as its parent sees it.

It is a new interpreter that imports only bqpbb. So it needs no `__main__` guard, and a daemonic process may start it.
"""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

from bqpbb.jit.native import stamps
from bqpbb.jit.native.names import KernelName
from bqpbb.jit.native.serving import GREETING

_PROGRAM = """import json, sys
sys.path[:] = json.loads(sys.argv[1])
from bqpbb.jit.native.serving import serve
serve(sys.argv[2])"""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Child:
    """Whatever goes wrong with it raises an OSError."""

    def __init__(self, tier: str) -> None:
        self.tier, self._has_greeted = tier, False
        # The parent's working folder may have changed since it found the package there.
        folders = [str(Path(entry).absolute()) for entry in sys.path if isinstance(entry, str)]
        if str(stamps.PACKAGE.parent) not in folders:
            folders.insert(0, str(stamps.PACKAGE.parent))
        self._process = subprocess.Popen(
            [_interpreter(), "-P", "-c", _PROGRAM, json.dumps(folders), tier],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=stamps.PACKAGE,  # numba would read settings from a file in the working folder.
            env=_environment(),
            start_new_session=True,  # A Ctrl-C at the terminal is meant for the parent.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._answers = self._process.stdin, self._process.stdout

    def compile(self, kernel: KernelName) -> bytes:
        self._requests.write(f"{kernel}\n".encode())
        while not self._has_greeted:  # The interpreter's start may print something.
            self._has_greeted = self._line() == GREETING
        path, _, length = self._line().decode().partition(" ")
        if path != f"{stamps.folder_name(self.tier)}/{stamps.file_name(kernel)}":
            raise OSError("the child process has other sources or libraries than its parent")
        code = b""
        while len(code) < int(length):
            code += _unless_empty(self._answers.read(int(length) - len(code)))
        return code

    def kill(self) -> None:
        with contextlib.suppress(OSError):
            self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self.disown()

    def disown(self) -> None:
        """A fork of the parent must let go of the pipes, or the child would not notice the parent's end."""
        self._process.returncode = self._process.returncode or 0
        self._requests.close()
        self._answers.close()

    def _line(self) -> bytes:
        line = self._answers.readline()
        return _unless_empty(line if line.endswith(b"\n") else b"")


def _unless_empty(received: bytes) -> bytes:
    if not received:
        raise OSError("the child process has ended")
    return received


def _interpreter() -> str:
    """Where Python is embedded or frozen, `sys.executable` is the application, which must not be started again."""
    if not getattr(sys, "frozen", False):
        for path in (Path(sys.executable or ""), Path(sys.exec_prefix, "bin", "python3")):
            if path.name.lower().startswith("python") and path.is_file():
                return str(path)
    raise OSError("there is no Python interpreter to start")


def _environment() -> dict[str, str]:
    """numba's settings would change the code, though the cache is not keyed by them."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "PYTHONWARNINGS"))}
    return kept | _ONE_THREAD | ({"NUMBA_BOUNDSCHECK": "1"} if stamps.checks_indices() else {})
