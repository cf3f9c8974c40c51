import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.mark.process
@pytest.mark.parametrize("error", [-1, 0, 1])
def test_every_value_is_checked(error, tmp_path):
    (tmp_path / "triangle.mc").write_text("3 3\n1 2 1\n2 3 1\n1 3 1\n")
    (tmp_path / "index.csv").write_text(f"file,format,sense,value,known\ntriangle.mc,maxcut,max,{2 + error},optimal\n")
    command = [sys.executable, "scripts/benchmark.py", tmp_path, "--beside", "cp-sat"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout.count("WRONG")) == (abs(error), 2 * abs(error))
