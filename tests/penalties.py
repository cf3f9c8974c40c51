"""Small penalty QUBOs in disguise: shuffled, partly negated, with real costs, in either form and sense."""

import numpy as np

from scripts.benchmarking.penalty_models import FAMILIES
from tests.support import Case

PENALTY_WEIGHTS = (0.03, 0.2, 0.5, 1, 2, 10, 1000)  # times the largest cost


def disguised(matrix, constant, random, kind="qubo", sense="min"):
    ranked, negated = random.permutation(len(matrix)), random.random(len(matrix)) < 0.3
    matrix = matrix[np.ix_(ranked, ranked)]
    offsets, slopes = (1.0 * negated, 1.0 - 2 * negated) if kind == "qubo" else (0.5 + 0 * negated, negated - 0.5)
    linear, sign = slopes * ((matrix + matrix.T) @ offsets), 1 if sense == "min" else -1
    constant, matrix = constant + offsets @ matrix @ offsets, matrix * np.outer(slopes, slopes)
    return Case(kind, sign * matrix, sign * linear, sign * constant, sense)


def penalty_case(family, seed, weight, size=None):
    random = np.random.default_rng([seed, *family.encode()])
    stated = FAMILIES[family].make(random, size or FAMILIES[family].small)
    if seed % 3 == 2 and family != "least_squares":
        stated = stated._replace(costs=stated.costs * random.uniform(0.9, 1.1, stated.costs.shape))
    case = disguised(*stated.penalised(weight), random, ("qubo", "ising")[seed % 2], ("min", "max")[seed % 5 == 4])
    return case._replace(matrix=case.matrix * np.pi, linear=case.linear * np.pi) if seed % 6 == 5 else case


def penalty_cases(family, seeds):
    cases = (penalty_case(family, seed, PENALTY_WEIGHTS[seed % len(PENALTY_WEIGHTS)]) for seed in seeds)
    return [case for case in cases if len(case.linear) <= 18]
