"""The witness of a T-join: the faces of the edges, how their lengths were set, and the moats."""

from typing import Any

import numpy as np

from bqpbb.jit.arrays import Ints
from bqpbb.methods.matching.joins.moats import Moats
from bqpbb.methods.matching.rigidity import trial_scale
from bqpbb.methods.matching.surface import Surface
from bqpbb.representations.witnesses import Witness


def of_moats(surface: Surface, moats: Moats, trial: Ints | None = None, fixes: bool = False) -> Witness:
    """The lengths are the magnitudes of the weights, or else those of a trial for rigid edges."""

    def fields() -> list[Any]:
        (tails, heads, weights), unit, scale = surface.edges, 1, 1
        pulls, ranked = np.zeros_like(weights), np.lexsort((heads, tails))
        if trial is not None:
            unit, scale = trial_scale(weights)
            pulls = np.where(trial < 0, 0, trial - np.abs(weights) // unit * scale)
        return [surface.lefts[ranked], surface.rights[ranked], [unit, scale, fixes], pulls[ranked] + 1, *moats]

    return Witness("matching", fields, int(fixes), is_lasting=True)
