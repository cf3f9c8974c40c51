"""Build a wheel that carries the compiled kernels, so that no first run compiles.

The kernels fit the Python and the numba that run this script. Anywhere else the wheel works like a plain one.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))  # The kernels must be those of these sources, whichever bqpbb is installed.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="the folder for the wheel (default: dist)")
    parser.add_argument("--this-processor", action="store_true", help="compile only for this machine's tier")
    arguments = parser.parse_args()

    from bqpbb.jit.native import cache, preparing

    all_processors = not arguments.this_processor
    preparing.prepare(all_processors=all_processors)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder)
        shutil.copytree(ROOT / "bqpbb", source / "bqpbb", ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, source)
        for target in preparing.all_targets(all_processors):
            copy = source / cache.SHIPPED.relative_to(ROOT) / cache.relative_path(target)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(cache.root_of(target) / cache.relative_path(target), copy)
        command = "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", arguments.output, source
        subprocess.run([sys.executable, "-m", *command], check=True)
    print(f"the wheel is in {arguments.output}")


if __name__ == "__main__":
    main()
