import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.mark.process
def test_every_value_is_checked(tmp_path):
    values = {"low.mc": 1, "right.mc": 2, "high.mc": 3}
    for name in values:
        (tmp_path / name).write_text("3 3\n1 2 1\n2 3 1\n1 3 1\n")
    rows = "".join(f"{name},maxcut,max,{value},optimal\n" for name, value in values.items())
    (tmp_path / "index.csv").write_text(f"file,format,sense,value,known\n{rows}")
    command = [sys.executable, "scripts/benchmark.py", tmp_path, "--beside", "cp-sat"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    blamed = sorted(line.split()[0] for line in done.stdout.splitlines() if "WRONG" in line)
    assert (done.returncode, blamed) == (1, ["high.mc", "high.mc", "low.mc", "low.mc"])
