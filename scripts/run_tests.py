"""Install bqpbb into .venv and run its tests. Arguments go to pytest; `-m 'process or thorough'` runs the slow ones."""

import sys

from environment import run_module

OPTIONS = ["-q", "--numprocesses", "2", "--dist", "worksteal", "-m", "not (process or thorough)"]

sys.exit(run_module(["pytest", *OPTIONS, *sys.argv[1:]], extra="test"))
