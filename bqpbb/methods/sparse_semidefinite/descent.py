"""Preconditioned L-BFGS on a product of spheres. The arrays are large enough for BLAS to do the steps."""

from collections import deque

import numpy as np
from scipy.linalg.blas import saxpy

from bqpbb.jit.arrays import SingleMatrix, Singles, aligned_zeros
from bqpbb.jit.stopping import Sliced
from bqpbb.methods.semidefinite import tuning as of_dense
from bqpbb.methods.sparse_semidefinite import tuning
from bqpbb.methods.sparse_semidefinite.lagrangian import Lagrangian, evaluate


def normalised(vectors: SingleMatrix) -> SingleMatrix:
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    np.multiply(vectors, 1 / lengths[:, None], out=(result := aligned_zeros(vectors.shape, np.float32)))
    return result


class Descent:
    def __init__(self, model: Lagrangian, vectors: SingleMatrix, stiffness: Singles, step: float) -> None:
        self.model, self.vectors, self.step = model, vectors, step
        self._conditioner = np.repeat(1 / stiffness, vectors.shape[1])
        self._pairs: deque[tuple[Singles, Singles, float]] = deque(maxlen=tuning.LBFGS_PAIRS)
        self._value, self._gradient = self._evaluate(vectors)

    def advance(self, steps: int) -> Sliced[None]:
        model = self.model
        work = (
            tuning.VERTEX_WORK * len(self.vectors)
            + tuning.ARC_WORK * len(model.costs)
            + tuning.CUT_WORK * len(model.cuts)
        )
        yield work
        for _ in range(steps):
            direction = self._direction()
            slope, noise = 2 * float(direction @ self._gradient), of_dense.IN_FLOAT32.noise * len(self.vectors)
            for length in (of_dense.BACKTRACK**tries for tries in range(of_dense.BACKTRACK_TRIES)):
                trial = normalised(self.vectors - length * direction.reshape(self.vectors.shape))
                value, gradient = self._evaluate(trial)
                yield work
                if value <= self._value - of_dense.ARMIJO_SLOPE * length * slope + noise:
                    break
            self._remember((trial - self.vectors).ravel(), gradient - self._gradient)
            self.vectors, self._value, self._gradient = trial, value, gradient

    def _evaluate(self, vectors: SingleMatrix) -> tuple[float, Singles]:
        gradient = aligned_zeros(vectors.shape, np.float32)
        return evaluate(self.model, vectors, gradient), gradient.ravel()

    def _direction(self) -> Singles:
        direction, shares = self._gradient.copy(), []
        for move, turn, curvature in reversed(self._pairs):
            shares.append(float(move @ direction) / curvature)
            saxpy(turn, direction, a=-shares[-1])
        direction *= self.step * self._conditioner
        for move, turn, curvature in self._pairs:
            saxpy(move, direction, a=shares.pop() - float(turn @ direction) / curvature)
        return direction

    def _remember(self, move: Singles, turn: Singles) -> None:
        if (curvature := float(move @ turn)) > 1e-14:
            self._pairs.append((move, turn, curvature))
            self.step = curvature / float(turn @ (turn * self._conditioner))
        else:
            self._pairs.clear()
            self.step = of_dense.FIRST_STEP
