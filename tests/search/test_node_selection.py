"""When a search keeps its bound moving. Limits are set in work, so that no clock takes part."""

import pytest

from bqpbb import solve
from bqpbb.models.random_instances import random_maxcut
from bqpbb.search import tuning
from bqpbb.search.tree.tree import Tree

PROBLEM = random_maxcut(115, 1, "pm1", 41)
LONG = 10_000  # seconds, which no run here reaches


@pytest.fixture
def tasks(monkeypatch):
    """The work of each finished one, and whether it was a detour."""
    seen, finish = [], Tree.finish

    def noted(tree, task, outcome):
        seen.append((outcome.work, task.roots[0].is_detour))
        finish(tree, task, outcome)

    monkeypatch.setattr(Tree, "finish", noted)
    monkeypatch.setattr(tuning, "WEAKEST_AFTER", 0)
    return seen


@pytest.mark.thorough
def test_a_proof_in_reach_gives_up_no_warm_starts_for_detours(tasks, monkeypatch):
    def share_of_detours(**options):
        tasks.clear()
        assert solve(PROBLEM, threads=1, **options).status == "optimal"
        return sum(is_detour for _, is_detour in tasks) / len(tasks)

    assert share_of_detours() == 0
    needed = sum(work for work, _ in tasks)
    monkeypatch.setattr(tuning, "WORK_PER_SECOND", 2 * needed / LONG)
    assert share_of_detours(time_limit=LONG) > 0.15
    monkeypatch.setitem(tuning.NODE_BYTES, "depth", 100_000)
    assert share_of_detours(time_limit=LONG) < 0.05
    assert share_of_detours(time_limit=LONG / 10) > 0.2
    assert share_of_detours(time_limit=LONG, node_limit=10**9) > 0.2
