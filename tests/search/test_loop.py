"""Who gets the work. It is counted, so none of this depends on the machine's speed."""

import threading
import traceback
from collections import Counter
from itertools import count

import numpy as np
import pytest

from bqpbb import Problem, heuristics, methods, solve, verify
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.heuristics.portfolio import Portfolio
from bqpbb.jit.arrays import new_flag
from bqpbb.jit.stopping import Stopped
from bqpbb.methods.semidefinite.node import DenseNode
from bqpbb.models.random_instances import random_maxcut, random_qubo, torus
from bqpbb.problem import statement_of
from bqpbb.problem.spins.normalise import normalise
from bqpbb.run import bounds, run
from bqpbb.search import tuning
from bqpbb.search.block import Block, Setting
from bqpbb.search.gap_criterion import GapCriterion
from bqpbb.search.loop.heuristic_shares import HeuristicShares
from bqpbb.search.node import Node
from bqpbb.search.options import Options
from bqpbb.search.steps import steps_for
from bqpbb.search.subsolver import Estimate, Role, Subsolver
from tests.everyday import disguised, label_rows

FORM = normalise(statement_of(random_maxcut(60, 0.5, "uniform", 0)))
ONES = np.ones(61, np.int8)


def finders(result):
    return {name[9:]: count for name, count in result.stats.items() if name.startswith("found_by_") and count}


def stand_in(name, turns, gains):
    """Claims a gain at each turn for which `gains` holds."""

    def search(landscape, random):
        for turn in count():
            turns[name] += 1
            yield Slice(1e6, Point(landscape.elite.points[0].energy - 1, ONES) if gains(turn) else None)

    return Heuristic(name, lambda landscape: True, search)


@pytest.fixture
def eager(monkeypatch):
    """The heuristics get their largest share from the start, also on small blocks."""
    for name, value in {"HEAD_START": 0, "LEAST_SLICE_WORK": 1, "LEAST_SHARE": 3, "SEARCHED_VARIABLES": 4}.items():
        monkeypatch.setattr(tuning, name, value)


def test_a_heuristic_has_more_turns_while_it_gains(monkeypatch):
    turns = Counter()
    members = [stand_in("early", turns, lambda turn: turn < 80), stand_in("never", turns, lambda turn: False)]
    monkeypatch.setattr(heuristics, "HEURISTICS", members)
    portfolio, ratios = Portfolio(Landscape(FORM.graph, new_flag()), (0,)), []
    for slices in (80, 3000):
        turns.clear()
        for _ in range(slices):
            portfolio.advance(Point(0, ONES))
        ratios.append(turns["early"] / turns["never"])
    assert ratios[0] > 4 and 1 < ratios[1] < 2


def share_of_points(monkeypatch, limit, points_gain, gap_after):
    turns, block = Counter(), Block(FORM.graph, Setting(GapCriterion(1), steps_for(True, True)), new_flag())
    monkeypatch.setattr(heuristics, "HEURISTICS", [stand_in("only", turns, lambda turn: points_gain and turn < 100)])
    block.offer(ONES.copy())

    shares = HeuristicShares([block], [], Options(limit, threads=1), new_flag())
    for step in range(1, 501):
        block.dual_bound = block.cutoff - 1 - int(block.weight / 4 * gap_after(step))
        shares.charge(block, 1e6)
        while shares.search_if_due():
            pass
    return turns["only"] / (turns["only"] + 500)


def test_the_share_of_the_points(monkeypatch):
    stalled, closing = (lambda step: 1), (lambda step: 0.99**step)
    assert share_of_points(monkeypatch, None, False, stalled) < 0.03
    assert share_of_points(monkeypatch, None, True, stalled) > 0.2
    near_the_limit = share_of_points(monkeypatch, 0.5, False, stalled)
    assert share_of_points(monkeypatch, 0.5, False, closing) < 0.05 and 0.2 < near_the_limit < 0.8


def test_a_seed_gives_the_same_run(eager):
    problem = torus(6, 3, "gaussian", 0)
    first, second = (solve(problem, threads=1, node_limit=2, seed=5) for _ in range(2))
    assert (first.stats, first.bound, first.x.tolist()) == (second.stats, second.bound, second.x.tolist())
    assert set(finders(first)) <= {heuristic.name for heuristic in heuristics.HEURISTICS}


@pytest.mark.parametrize("has_rows", [False, True])
def test_heuristics_between_slices_leave_the_certificate_whole(has_rows, eager, monkeypatch, tmp_path):
    problem = random_qubo(50, 1.0, 1)
    problem = problem.subject_to(np.kron(np.eye(5), np.ones(10)), 4, 4) if has_rows else problem
    optimum = solve(problem, heuristics=False).objective
    monkeypatch.setattr(heuristics, "HEURISTICS", [each._replace(shares=(1, 1)) for each in heuristics.HEURISTICS])
    assert solve(problem, certificate=tmp_path / "proof").objective == optimum
    assert verify(problem, tmp_path / "proof").objective == optimum


def test_a_second_thread_searches_before_the_root_has_ended(monkeypatch):
    searched, real = threading.Event(), DenseNode.explore

    def search(landscape, random):
        while True:
            yield Slice(1e6, searched.set())

    monkeypatch.setattr(heuristics, "HEURISTICS", [Heuristic("tabu", lambda landscape: True, search)])
    monkeypatch.setattr(DenseNode, "explore", lambda *arguments: searched.wait(30) and real(*arguments))
    assert solve(random_qubo(220, 0.1, 0), threads=2, node_limit=1).nodes == 1 and searched.is_set()


def test_other_threads_search_while_a_large_graph_is_presolved(monkeypatch):
    improved, real, values = threading.Event(), run.presolve, set()

    def watch(progress):
        values.add(progress.objective)
        return len(values) > 1 and improved.set()

    monkeypatch.setattr(run, "PRESOLVE_COSTLY_EDGES", 100)
    monkeypatch.setattr(run, "presolve", lambda *arguments: improved.wait(30) and real(*arguments))
    result = solve(torus(100, 2, "gaussian", 0), threads=2, node_limit=0, callback=watch)
    assert improved.is_set() and result.objective == max(values)


def test_a_point_that_cannot_be_brought_in_on_time_is_left_out(monkeypatch):
    problem = torus(60, 2, "gaussian", 0)
    monkeypatch.setattr(run, "PRESOLVE_COSTLY_EDGES", 100)
    monkeypatch.setattr(bounds.tuning, "LIFT_SECONDS", (1.0, 1.0))
    result = solve(problem, time_limit=60, threads=1)
    assert result.status == "time_limit" and problem.evaluate(result.x) == result.objective < result.bound


def test_the_finder_is_named(eager):
    problem = random_qubo(30, 1.0, 0)
    best = solve(problem, threads=1)
    assert finders(best) == {"tabu": 1}
    assert finders(solve(problem, start=best.x)) == {"start": 1}
    assert finders(solve(problem, heuristics=False)) == {"bounding": 1}
    assert finders(solve(Problem.qubo(-np.ones((5, 5))))) == {"presolve": 1}
    assert finders(solve(problem.subject_to(np.ones(30), lower=31))) == {}


def test_without_heuristics_none_runs(eager, monkeypatch):
    monkeypatch.setattr(Landscape, "__init__", None)
    monkeypatch.setattr(run, "PRESOLVE_COSTLY_EDGES", 100)
    for problem in (torus(22, 2, "gaussian", 0), random_qubo(30, 1.0, 0).subject_to(np.ones(30), 9, 9)):
        assert set(finders(solve(problem, heuristics=False, threads=2))) == {"bounding"}


def test_no_heuristic_runs_inside_a_node(eager, monkeypatch):
    callers, advance = set(), Portfolio.advance

    def noted(*arguments):
        callers.update(frame.f_code.co_name for frame, _ in traceback.walk_stack(None))
        return advance(*arguments)

    monkeypatch.setattr(Portfolio, "advance", noted)
    solve(random_maxcut(60, 0.5, "unit", 0), threads=1)
    assert "_work" in callers and "explore" not in callers


def test_a_set_up_that_cannot_pay_does_not_start(monkeypatch):
    monkeypatch.setattr("bqpbb.methods.semidefinite.tuning.SETUP_WORK", (1e12, 0.0, 0.0))
    problem = random_qubo(60, 1.0, 0).subject_to(np.ones(60), 30, 30)
    others = ["linear_programming", "cpsat", "neighbourhoods"]
    result = solve(problem, threads=1, time_limit=0.3, without=others)
    assert result.nodes == 0 and result.effort["group_moves"] > 0 and result.stats["plain_bounds_turns"]


def test_a_long_set_up_waits_for_the_heuristics(monkeypatch):
    monkeypatch.setattr("bqpbb.methods.semidefinite.tuning.SETUP_WORK", (2e6, 0.0, 0.0))
    events, explore, search = [], DenseNode.explore, HeuristicShares.search
    monkeypatch.setattr(DenseNode, "explore", lambda *arguments: events.append("bound") or explore(*arguments))
    monkeypatch.setattr(HeuristicShares, "search", lambda shares: events.append(shares.work) or search(shares))
    problem = random_qubo(50, 1.0, 0).subject_to(np.ones(50), 25, 25)
    assert solve(problem, threads=1, without=["neighbourhoods", "cpsat"]).status == "optimal"
    assert events.index("bound") > 1 and events[events.index("bound") - 1] > 0


def test_a_large_model_has_a_point_before_it_is_normalised(monkeypatch):
    def stop(*_):
        raise Stopped

    monkeypatch.setattr("bqpbb.run.tuning.EARLY_POINT_TERMS", 0)
    monkeypatch.setattr("bqpbb.run.plans.normalise", stop)
    problem = disguised(np.random.default_rng(0), np.ones((60, 60)), label_rows(12, 5))
    assert problem.is_feasible(solve(problem, threads=1).x)


@pytest.mark.timeout(60, method="thread")
def test_a_concurrent_subsolver_takes_over_in_the_middle_of_a_node():
    class Quitter(Node):
        subsolver = kind = "semidefinite"

        def explore(self, context):
            while not progress:
                yield 1e6
            return context.give_up(self, "the other one has begun")

    class Finisher(Node):
        subsolver = kind = "gray_code"

        def explore(self, context):
            for step in range(50):
                progress.append(step)
                yield 1e6
            context.offer(np.ones(self.block.size, np.int8))
            context.bound(self, self.block.primal_bound)
            return []

    progress = []
    main = Subsolver("semidefinite", Role.MAIN, lambda _: Estimate(1.0), Quitter)
    concurrent = Subsolver("gray_code", Role.CONCURRENT, lambda _: Estimate(delay=0.0), Finisher)
    registered, methods.SUBSOLVERS[:] = list(methods.SUBSOLVERS), [main, concurrent]
    try:
        result = solve(Problem.ising(-np.ones((30, 30))), threads=1, heuristics=False, presolve=False)
    finally:
        methods.SUBSOLVERS[:] = registered
    assert (result.status, len(progress)) == ("optimal", 50)
