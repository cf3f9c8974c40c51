"""Every bound that applies to one problem, with what it cost, and the polynomial classes that the problem is in."""

import math
import time
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import FloatMatrix, Floats, new_flag
from bqpbb.jit.random import new_state
from bqpbb.methods.shor.bound import shor_bound
from bqpbb.presolve.pipeline import presolve
from bqpbb.presolve.sign_pattern import satisfying_point
from bqpbb.problem import Problem, statement_of
from bqpbb.problem.numbers.sums import rounded_down
from bqpbb.problem.spins.graph import edge_count, matrix_of, order, strengths
from bqpbb.problem.spins.normalise import Normalised, normalise
from bqpbb.problem.spins.scaling import Scaling
from bqpbb.run.result import Result
from bqpbb.run.solver import solve
from bqpbb.theory import beck_teboulle, poljak_rendl_wolkowicz, sun_liu_li_gao

_CONIC_MOST_VARIABLES = 60  # for which Clarabel is called
_SPECTRAL_MOST_VARIABLES = 2000


class Bound(NamedTuple):
    name: str
    value: float | None
    seconds: float
    note: str  # "proved" if rounding is allowed for; else how it was computed, or why not


class Survey(NamedTuple):
    best: Result
    bounds: list[Bound]
    classes: list[str]


def survey(problem: Problem, time_limit: float, threads: int | None, seed: int) -> Survey:
    best = solve(problem, time_limit=time_limit, threads=threads, seed=seed)
    form, loose = (
        normalise(statement_of(problem), Scaling()),
        ", without the constraints" if statement_of(problem).constraints else "",
    )
    weight = int(strengths(form.graph).sum()) // 2

    def shor() -> float:
        energy = shor_bound(form.graph, new_state(seed, 0), new_flag())
        return _bound(form, energy)

    bounds = [
        _timed("every term at its best", lambda: _bound(form, -weight), "proved" + loose),
        _timed("Shor, low rank", shor, "proved" + loose),
    ]
    bounds += _conic_bounds(form, loose)
    root = partial(solve, problem, node_limit=1, time_limit=time_limit, threads=1, seed=seed, start=best.x)
    bounds.append(_timed("bqpbb, one node", lambda: root().bound, "proved"))
    bounds.append(
        Bound("bqpbb, whole run", best.bound, best.seconds, f"proved; status {best.status}, nodes {best.nodes:,}")
    )
    return Survey(best, bounds, [] if statement_of(problem).constraints else _classes(problem, form, best))


def _bound(form: Normalised, energy: int) -> float:
    return form.sign * rounded_down(form.least_value(energy)) + 0.0


def _timed(name: str, compute: Callable[[], float], note: str) -> Bound:
    began = time.perf_counter()
    try:
        return Bound(name, compute(), time.perf_counter() - began, note)
    except InputError as error:
        return Bound(name, None, time.perf_counter() - began, str(error))


def _spin_terms(form: Normalised) -> tuple[FloatMatrix, Floats]:
    """Q and c with energy = s'Qs + 2c's."""
    halves = matrix_of(form.graph) / 2
    return halves[:-1, :-1], halves[:-1, -1]


def _conic_bounds(form: Normalised, loose: str) -> list[Bound]:
    if not 1 < order(form.graph) <= _CONIC_MOST_VARIABLES + 1:
        return [Bound("B0 to B3, nu", None, 0.0, f"Clarabel is used for 1 to {_CONIC_MOST_VARIABLES} variables")]
    Q, c = _spin_terms(form)
    formulations = {
        "B0, convex": poljak_rendl_wolkowicz.convex_bound,
        "B1, trust region": poljak_rendl_wolkowicz.trust_region_bound,
        "B2, box": poljak_rendl_wolkowicz.box_bound,
        "B1c, homogenised": poljak_rendl_wolkowicz.homogenised_bound,
        "B3, semidefinite": poljak_rendl_wolkowicz.semidefinite_bound,
    }

    def in_units(least_energy: Callable[[], float]) -> float:
        return float(form.sign * form.scaled.constant + form.scale * (Fraction(least_energy()) - form.gauge.zero))

    energies: dict[str, Callable[[], float]] = {
        name: partial(lambda bound: -bound(-Q, c), bound) for name, bound in formulations.items()
    }
    energies["nu"] = lambda: sun_liu_li_gao.nu(sun_liu_li_gao.dual(Q, c))
    return [_timed(name, partial(in_units, energy), "Clarabel" + loose) for name, energy in energies.items()]


def _classes(problem: Problem, form: Normalised, best: Result) -> list[str]:
    if satisfying_point(form.graph) is not None:
        return ["almost OD-nonnegative (Zhang): one point suits every term"]
    classes = []
    if not edge_count(presolve(form.graph, new_flag()).graph):
        classes.append("solved by presolve: low degrees, dominance and roof duality")
    if best.x is not None and problem.size <= _SPECTRAL_MOST_VARIABLES:
        (Q, c), spins = _spin_terms(form), form.spins(statement_of(problem).point(best.x, "x"))[:-1]
        if beck_teboulle.sufficient_condition(Q, c, spins):
            classes.append("passes [SC] (Beck and Teboulle): the linear terms outweigh the spectrum")
        if np.linalg.eigvalsh(Q - np.diag(spins * (Q @ spins + c)))[0] >= -1e-9 * math.sqrt(np.sum(Q**2)):
            classes.append("zero duality gap (Sun, Liu, Li and Gao): Shor's bound is the optimum")
    return classes
