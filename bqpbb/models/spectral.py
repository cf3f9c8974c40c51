"""Hager and Krylyuk's eigenvalue bounds (42) and (43) on the weight of a cut with m vertices on one side."""

import numpy as np

from bqpbb.jit.arrays import FloatMatrix, Floats


class LaplacianSpectrum:
    def __init__(self, adjacency: FloatMatrix) -> None:
        """For at least two vertices."""
        size, reach = len(adjacency), 4 * np.abs(adjacency).sum(axis=1).max()
        # The added constant moves the vector of ones to the top, and no cut's centred indicator feels it.
        matrix = np.diag(adjacency.sum(axis=1)) - adjacency + reach / size
        self._values, vectors = np.linalg.eigh(matrix)
        self.fiedler: Floats = vectors[:, 0]
        # The bound is exact for the matrix that the computed factors make; this covers its distance from ours.
        residual = np.linalg.norm(vectors * self._values @ vectors.T - matrix)
        skew = np.linalg.norm(vectors.T @ vectors - np.eye(size))
        self._allowance = size * (residual + 2 * reach * (skew + size**2 * 2.0**-50))

    def plain_bounds(self) -> Floats:
        """(42) for each m from 0 to n."""
        sides = np.arange(len(self.fiedler) + 1)
        return np.asarray(self._values[0] * sides * sides[::-1] / len(self.fiedler) - self._allowance)

    def bounds(self) -> Floats:
        """(43) for each m from 0 to n, which is never below (42)."""
        size = len(self.fiedler)
        sides = np.arange(size + 1)
        rising = np.sort(self.fiedler)
        extremes = [
            np.concatenate(([0], np.cumsum(entries))) - sides * rising.mean() for entries in (rising, rising[::-1])
        ]
        second, third = self._values[:2]
        bounds: Floats = third * sides * (size - sides) / size - (third - second) * np.square(extremes).max(axis=0)
        return bounds - float(self._allowance)
