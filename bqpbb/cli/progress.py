"""Showing a run: one line that redraws itself on a terminal, plain lines anywhere else."""

import contextlib
import shutil
from typing import Self, TextIO

from bqpbb.run.result import Progress, format_gap, format_value

_LINE_INTERVAL = 5.0  # seconds between plain lines, unless the incumbent changes
CLEAR_LINE = "\r\x1b[K"


class ProgressDisplay:
    def __init__(self, stream: TextIO) -> None:
        self._stream, self._is_live = stream, stream.isatty()
        self._shown: Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_live and self._shown:
            self._write(CLEAR_LINE)

    def show(self, progress: Progress) -> None:
        line = (
            f"incumbent {format_value(progress.objective)}  bound {format_value(progress.bound)}  "
            f"gap {format_gap(progress.gap)}  nodes {progress.nodes:,}  time {progress.seconds:.1f} s"
        )
        shown = self._shown
        if self._is_live:  # a line that wraps could not be redrawn
            self._write(CLEAR_LINE + line[: shutil.get_terminal_size().columns - 1])
        elif not shown or shown.objective != progress.objective or progress.seconds >= shown.seconds + _LINE_INTERVAL:
            self._write(line + "\n")
        else:
            return
        self._shown = progress

    def _write(self, text: str) -> None:
        with contextlib.suppress(OSError):  # a reader that has left must not cost the run
            print(text, end="", file=self._stream, flush=True)
