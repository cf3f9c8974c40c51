"""Draw instances proved against time, from the CSV files of benchmark.py."""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

from matplotlib.figure import Figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path, metavar="CSV")
    parser.add_argument("--output", required=True, metavar="IMAGE")
    parser.add_argument("--title", default="")
    arguments = parser.parse_args()

    runs = defaultdict(list)
    for path in arguments.runs:
        with path.open(newline="") as file:
            for row in csv.DictReader(file):
                runs[row["solver"]].append((float(row["seconds"]), row["status"] == "optimal"))
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for solver, results in runs.items():
        proved = sorted(seconds for seconds, is_proved in results if is_proved)
        counts = [*range(1, len(proved) + 1), len(proved)]
        axes.step([*proved, max(results)[0]], counts, where="post", label=f"{solver}: {len(proved)} of {len(results)}")
    axes.set(xscale="log", xlabel="seconds for one instance", ylabel="instances proved", title=arguments.title)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(arguments.output, dpi=110)


if __name__ == "__main__":
    main()
