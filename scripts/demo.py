"""Install bqpbb into .venv and solve a shipped instance."""

import sys

from environment import run_module

sys.exit(run_module(["bqpbb", "solve", "instances/maxcut-100.mc", *sys.argv[1:]]))
