"""A node's equalities Ax = 0 in the relaxation, as AX = 0: each one times every variable."""

import numpy as np

from bqpbb import tuning
from bqpbb.bounds.loading import WarmStart
from bqpbb.bounds.rounds import Workspace
from bqpbb.jit.arrays import FloatMatrix, Floats, Indices, IntMatrix, SingleMatrix

_DEPENDENT = 1e-9  # an eigenvalue of AA' this far below the largest belongs to a redundant equality


class EqualityBasis:
    """The relaxation works with an orthonormal basis of the equalities, and the proof with their integer rows."""

    def __init__(self, rows: IntMatrix, space: Workspace, warm: WarmStart, images: Indices, scale: float) -> None:
        self._rows, self._scale = rows, scale
        real = rows.astype(float)
        values, vectors = np.linalg.eigh(real @ real.T)
        independent = values > _DEPENDENT * values[-1]
        self._to_basis = (vectors[:, independent] / np.sqrt(values[independent])).T
        self._exact_basis = basis = self._to_basis @ real

        count, size = basis.shape
        blocks = space.model.equalities.reshape(4, -1, space.model.equalities.shape[1])
        blocks[:] = 0
        self._basis, self._proposed, self._adopted = (blocks[block, :count, :size] for block in (0, 1, 3))
        self._basis[:] = blocks[2, :count, :size] = basis
        if len(warm.equalities):
            merge = np.zeros((len(images), size), np.float32)
            merge[np.arange(len(images)), images >> 1] = 1 - 2 * (images & 1)
            self._adopted[:] = (self._basis @ (warm.equalities @ merge).T) @ (warm.equality_multipliers @ merge) / scale
        else:  # take from the cost what acts along the equalities, and put a moderate stiffness there
            along = basis @ space.model.cost[:size, :size]
            self._adopted[:] = (along @ basis.T + tuning.EQUALITY_STIFFNESS * np.eye(count)) @ basis / 2 - along

    def multipliers(self) -> tuple[IntMatrix, FloatMatrix]:
        """For the proof. A large multiple of A'A is free there, and leaves Z to be tested on the null space of A."""
        stiffened = self._proposed + tuning.EQUALITY_PROOF_STIFFNESS / 2 * self._exact_basis
        return self._rows, self._to_basis.T @ stiffened * self._scale

    def added_diagonal(self) -> Floats:
        """That of the multiple of A'A."""
        return tuning.EQUALITY_PROOF_STIFFNESS * self._scale * (self._exact_basis**2).sum(axis=0)  # type: ignore[no-any-return]

    def state(self) -> tuple[SingleMatrix, SingleMatrix]:
        return self._basis.copy(), self._adopted * np.float32(self._scale)
