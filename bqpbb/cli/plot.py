"""Drawing incumbent and bound against time. Needs the extra `plot`."""

import importlib.util
import math
from collections.abc import Sequence
from pathlib import Path

from bqpbb.errors import InputError
from bqpbb.run.result import Sample
from bqpbb.storage.files import cause_of, writable_path

_ENDINGS = (".png", ".svg", ".pdf")
_COLUMNS = 3


def check_plot(path: str | None) -> None:
    """Before the run, so that its time is not lost."""
    if path is None:
        return
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("--plot needs matplotlib; install bqpbb with the extra [plot]")
    if Path(path).suffix.lower() not in _ENDINGS:
        raise InputError(f"{path}: a plot's name must end in {', '.join(_ENDINGS)}")
    writable_path(path, "plot")


def draw(path: str, panels: dict[str, dict[str, Sequence[Sample]]]) -> None:
    """One panel for each instance, with the history of each solver."""
    from matplotlib.figure import Figure

    columns, rows = min(len(panels), _COLUMNS), math.ceil(len(panels) / _COLUMNS)
    figure = Figure(figsize=(6 * columns, 4 * rows), layout="constrained")
    for place, (title, histories) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, place, xlabel="seconds", ylabel="objective", xscale="log")
        axes.set_title(title, parse_math=False)
        for colour, (solver, history) in enumerate(histories.items()):
            for field, name, style in (("objective", "incumbent", "-"), ("bound", "bound", "--")):
                points = [
                    (max(s.seconds, 1e-4), value)
                    for s in history
                    if (value := getattr(s, field)) is not None and math.isfinite(value)
                ]
                label = f"{solver} {name}" if len(histories) > 1 else name
                axes.step(
                    [t for t, _ in points],
                    [v for _, v in points],
                    style,
                    where="post",
                    color=f"C{colour}",
                    label=label,
                    marker="o",
                    markevery=slice(-1, None),
                )
        # The first bounds are so far off that they would flatten the rest.
        late = [
            value
            for history in histories.values()
            for s in history[len(history) // 5 :]
            for value in s[1:]
            if value is not None and math.isfinite(value)
        ]
        if late and (spread := max(late) - min(late)):
            axes.set_ylim(min(late) - spread / 4, max(late) + spread / 4)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.grid(alpha=0.3)
        axes.legend()
    try:
        figure.savefig(path, dpi=110)
    except OSError as error:
        raise InputError(f"{path}: cannot write the plot: {cause_of(error)}") from error
