"""Which variables users see, and in what order.

The order inside stays that of the input, since stored certificates and checkpoints rest on it.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints


class View(NamedTuple):
    variables: Ints  # for each place in a user's list, the variable that it stands for
    fixed: Ints  # a point with the values of all the others, to which constraints hold them

    @classmethod
    def of_all(cls, size: int) -> "View":
        return cls(np.arange(size), np.zeros(size, np.int64))

    def point(self, shown: Ints) -> Ints:
        point = self.fixed.copy()
        point[self.variables] = shown
        return point
