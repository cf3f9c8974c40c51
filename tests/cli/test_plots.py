import pytest

from bqpbb import solve
from bqpbb.cli.main import main
from bqpbb.models.random_instances import random_maxcut
from tests.support import ROOT

SMALL = str(ROOT / "instances" / "maxcut-20.mc")


def test_a_result_keeps_its_history_and_prints_a_summary():
    result = solve(random_maxcut(200, 0.5, "pm1", 0), node_limit=120)
    times, objectives, bounds = zip(*result.history, strict=True)
    assert len(times) > 1 and result.history[-1] == (result.seconds, result.objective, result.bound)
    assert (
        list(times) == sorted(times) and list(objectives) == sorted(objectives) and list(bounds) == sorted(bounds)[::-1]
    )
    assert str(result).splitlines()[:2] == ["status     node_limit", f"objective  {result.objective:.0f}"]


@pytest.mark.parametrize(
    ("command", "legend"), [(["solve"], "incumbent"), (["compare", "--threads", "1"], "cp-sat bound")]
)
def test_plots(command, legend, tmp_path):
    assert main([*command, SMALL, "--plot", str(tmp_path / "run.svg")]) == 0
    assert legend in (tmp_path / "run.svg").read_text()


@pytest.mark.parametrize("name", ["run.txt", "absent/run.png"])
def test_an_unusable_plot_is_refused_before_the_run(name, tmp_path, capsys):
    assert main(["solve", SMALL, "--plot", str(tmp_path / name)]) == 2
    assert not capsys.readouterr().out
