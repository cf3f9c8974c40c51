"""bqpbb as a dimod sampler. Needs the extra `dimod`."""

import inspect
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import dimod
import numpy as np

from bqpbb.errors import InputError
from bqpbb.problem import Problem
from bqpbb.problem.constraints import Products
from bqpbb.problem.input.coefficients import matrix_of
from bqpbb.problem.input.domains import Domains, binary_problem
from bqpbb.problem.input.programs import Program, on_bits
from bqpbb.run.result import Result
from bqpbb.run.solver import solve


class BqpbbSampler(dimod.Sampler):  # type: ignore[misc]
    """Returns one sample, the best. `sampleset.info` has its status, bound, gap, nodes and seconds.

    The parameters are the options of `bqpbb.solve`.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in list(inspect.signature(solve).parameters)[1:]}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        labels = list(bqm.variables)
        linear, (rows, columns, weights), offset = bqm.to_numpy_vectors(labels)
        make = Problem.ising if bqm.vartype is dimod.SPIN else Problem.qubo
        problem = make(
            matrix_of(rows, columns, weights.astype(float), (len(labels),) * 2), linear.astype(float), float(offset)
        )
        result = solve(replace(problem, labels=tuple(labels)), **self.remove_unknown_kwargs(**parameters))
        samples = _samples(result, labels, np.zeros(len(labels), bool))
        return dimod.SampleSet.from_samples_bqm(samples, bqm, info=_info(result))

    def sample_cqm(self, cqm: dimod.ConstrainedQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """For binary and spin variables and hard constraints. The sample set is empty if no feasible point is known."""
        labels = list(cqm.variables)
        index, kinds = {label: k for k, label in enumerate(labels)}, [cqm.vartype(label) for label in labels]
        is_spin = np.array([kind is dimod.SPIN for kind in kinds], bool)
        for label, constraint in cqm.constraints.items():
            if constraint.lhs.is_soft():
                raise InputError(f"the constraint {label!r} is soft; only hard constraints can be solved for")
        constraints = list(cqm.constraints.values())
        terms = np.array(
            [
                (owner, *term)
                for owner, model in enumerate([cqm.objective, *(constraint.lhs for constraint in constraints)], -1)
                for term in _terms(model, index)
            ]
        )
        lower = np.array([-np.inf if row.sense.value == "<=" else row.rhs for row in constraints], float)
        upper = np.array([np.inf if row.sense.value == ">=" else row.rhs for row in constraints], float)
        products = on_bits(Products._make([*terms[:, :3].astype(np.int64).T, terms[:, 3]]), is_spin)
        least = np.where(is_spin, 0.0, [cqm.lower_bound(label) for label in labels])
        most = np.array([cqm.upper_bound(label) for label in labels], float)
        program = Program(len(labels), "min", products, lower, upper)
        problem = binary_problem(
            program, Domains(labels, np.array([kind is not dimod.REAL for kind in kinds], bool), least, most), labels
        )

        parameters = self.remove_unknown_kwargs(**parameters)
        if isinstance(parameters.get("start"), Mapping):
            parameters["start"] = {label: max(value, 0) for label, value in parameters["start"].items()}
        result = solve(problem, **parameters)
        sampleset = dimod.SampleSet.from_samples_cqm(_samples(result, labels, is_spin), cqm)
        sampleset.info.update(_info(result))
        return sampleset


def _terms(model: Any, index: dict[Hashable, int]) -> list[tuple[int, int, float]]:
    products = [(index[u], index[v], weight) for u, v, weight in model.iter_quadratic()]
    return [*products, *((index[v], -1, weight) for v, weight in model.iter_linear()), (-1, -1, model.offset)]


def _samples(result: Result, labels: list[Hashable], to_spin: Any) -> tuple[Any, list[Hashable]]:
    if not isinstance(result.x, dict):
        return np.zeros((0, len(labels)), np.int8), labels
    values = np.array([result.x[label] for label in labels], np.int8)
    return np.where(to_spin, 2 * values - 1, values)[None], labels


def _info(result: Result) -> dict[str, Any]:
    return {
        "status": str(result.status),
        **{name: getattr(result, name) for name in ("bound", "gap", "nodes", "seconds")},
    }
