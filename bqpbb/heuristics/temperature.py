"""Temperatures, from the costs of the problem's own moves. A field or a penalty that no move pays plays no part."""

import numpy as np

from bqpbb.jit.arrays import LANE, Floats

LOSS_BITS = 12
_QUANTILES = (np.arange(2**LOSS_BITS + LANE) + 0.5) / (2**LOSS_BITS + LANE)
# What a move may cost at the temperature 1, in random order: Metropolis' rule without a logarithm for each move.
LOSSES = -np.log(np.random.default_rng(0).permutation(_QUANTILES))[None].astype(np.float32)

_MOST_SORTED, _SAMPLE, _GRID = 20_000, 256, 64
_NEGLECTED = 20  # The cheapest of so many moves is neglected, since it may cost no more than a rounding error.


def temperature_for(costs: Floats, share: float) -> float:
    """Return the temperature at which this share of the moves that go uphill is accepted."""
    costs = costs[:: 1 + len(costs) // _MOST_SORTED]
    uphill = np.sort(costs[(costs > 0) & (costs < np.inf)])
    if not len(uphill):
        return 1.0
    uphill = uphill[len(uphill) // _NEGLECTED :: 1 + len(uphill) // _SAMPLE]
    logarithms = np.linspace(np.log(uphill[0] / 10), np.log(uphill[-1] * 10), _GRID)
    accepted = np.exp(-np.minimum(uphill * np.exp(-logarithms)[:, None], 50)).mean(axis=1)
    return float(np.exp(np.interp(np.log(share), np.log(accepted), logarithms)))
