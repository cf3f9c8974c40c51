"""A cost that makes a proof converge sooner.

The last negative eigenvalues of Z lie in directions that X hardly uses. A shift of the diagonal would pay for all of X
to lift them. Instead the descent runs on C - M, for M = t (I + X / spread)^-1, and Z gets M back: that lifts those
directions by t, and costs only <M, X>.
"""

import numpy as np

from bqpbb.jit.arrays import LANE, SingleMatrix
from bqpbb.jit.kernel import kernel
from bqpbb.jit.lanes import load, splat, store, total
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.relaxation.rounds import Workspace, complete_gram


class Tilt:
    def __init__(self, space: Workspace) -> None:
        # Fixed-point arithmetic leaves that array unused.
        self._cost, self._form = space.model.cost, space.model.reduced
        basis = space.memory.work[2]
        _whiten(space.vectors, tuning.TILT_SPREAD, basis)
        complete_gram(basis, self._form)
        self._unit_price = tuning.TILT_SPREAD * float(self._form.trace())
        self._form.ravel()[:: self._form.shape[1] + 1] -= 1  # Now it is -M / t.

    def write(self, price: float, out: SingleMatrix) -> float:
        """Write the cost for which <M, X> is about that price, or the most that is of use.

        Returns the price that it has taken.
        """
        price = min(price, tuning.MOST_TILT * self._unit_price)
        np.multiply(self._form, np.float32(price / self._unit_price), out=out)
        out += self._cost
        return price


@kernel
def _whiten(vectors: SingleMatrix, spread: float, basis: SingleMatrix) -> None:
    """Solve L basis = V, for the Cholesky factor L of VV' + spread I."""
    width = vectors.shape[1]
    for row in range(len(vectors)):
        pivot = spread
        for column in range(0, width, LANE):
            store(basis, row, column, load(vectors, row, column))
        for earlier in range(row + 1):
            products = splat(np.float32(0))
            for column in range(0, width, LANE):
                products += load(vectors, row, column) * load(vectors if earlier == row else basis, earlier, column)
            entry = total(products)
            pivot += entry if earlier == row else -entry * entry
            for column in range(0, width if earlier < row else 0, LANE):
                store(basis, row, column, load(basis, row, column) - load(basis, earlier, column) * entry)
        for column in range(0, width, LANE):
            store(basis, row, column, load(basis, row, column) * (1 / np.sqrt(max(pivot, spread))))
