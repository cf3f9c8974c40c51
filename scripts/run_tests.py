"""Install bqpbb into .venv and run its tests. Arguments go to pytest."""

import sys

from environment import run_module

sys.exit(run_module(["pytest", "-q", "--numprocesses", "2", "--dist", "worksteal", *sys.argv[1:]], extra="test"))
