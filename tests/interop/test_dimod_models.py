"""Polynomials, integers and lists of samples, against dimod's own exact solvers."""

import dimod
import pytest

from bqpbb import InputError, Problem, solve
from bqpbb.interop.dimod import BqpbbSampler


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_polynomials(vartype):
    polynomial = dimod.BinaryPolynomial({"abc": -2, "bcde": 3, "ae": 1.5, "d": -1, (): 4, "cba": -1}, vartype)
    expected = sorted(dimod.ExactPolySolver().sample_poly(polynomial).record.energy)
    assert solve(Problem.polynomial(polynomial)).objective == expected[0]
    samples = BqpbbSampler().sample_poly(polynomial, best=7)
    assert samples.record.energy.tolist() == expected[:7] == polynomial.energies(samples).tolist()
    with pytest.raises(InputError, match="own vartype"):
        Problem.polynomial(polynomial, "spin" if vartype == "BINARY" else "binary")


def test_the_best_samples():
    model = dimod.generators.gnp_random_bqm(9, 0.6, "SPIN", random_state=0)
    samples = BqpbbSampler().sample(model, best=12, time_limit=60)
    assert samples.record.energy.tolist() == pytest.approx(sorted(dimod.ExactSolver().sample(model).record.energy)[:12])
    assert samples.info["is_complete"] and len(samples.aggregate()) == 12
    with pytest.raises(InputError, match="not with node_limit"):
        BqpbbSampler().sample(model, best=2, node_limit=5)


def test_integers_beside_spins():
    n, m = dimod.Integer("n", lower_bound=-4, upper_bound=3), dimod.Integer("m", lower_bound=198, upper_bound=203)
    model, spin = dimod.CQM(), dimod.Spin("s")
    model.set_objective(n * n + 3 * n * spin - 0.5 * m * spin + n * m / 50)
    model.add_constraint(n + m <= 199)
    expected = sorted(dimod.ExactCQMSolver().sample_cqm(model).filter(lambda row: row.is_feasible).record.energy)
    assert BqpbbSampler().sample_cqm(model, best=5).record.energy.tolist() == pytest.approx(expected[:5])
    started = BqpbbSampler().sample_cqm(
        model, start={"n": -2, "m": 200, "s": -1}, node_limit=0, heuristics=False, presolve=False
    )
    assert started.first.sample == {"n": -2, "m": 200, "s": -1}
    model.add_constraint(dimod.Integer("free") - n >= 0)
    with pytest.raises(InputError, match="'free' has no finite upper bound"):
        BqpbbSampler().sample_cqm(model)
