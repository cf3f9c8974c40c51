"""What the searches over groups share: the groups themselves, and the objective as costs of the bits."""

from typing import Any

import numpy as np

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.verify.core.implication import require_implied
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import Rows, over_bits, over_spins, rows_of
from bqpbb.verify.core.step import Fields
from bqpbb.verify.reader import require


def require_groups(node: Node, fields: Fields, owners: Ints, members: Ints, is_exact: Marks) -> None:
    """No two members of a group may be set at once, and in an exact group one must be."""
    require(len(np.unique(members)) == len(members), "two groups share a vertex")
    rows = rows_of(over_spins(owners, 2 * members, 2 * members, 1, node.model.size - 1), 4 * is_exact, 4 + 0 * is_exact)
    require_implied(node.model.rows, node.ties, rows.clipped(), fields.spend)


def upper_limits(node: Node, rows: Rows, fields: Fields) -> Rows:
    """Show that these rows follow, and return them as upper limits on sums over the bits."""
    require_implied(node.model.rows, node.ties, rows, fields.spend)
    bits, at_zero = over_bits(rows, node.model.size)
    return bits._replace(upper=(bits.upper - at_zero) // 2)


class Costs:
    """The energy is a constant plus twice the terms in the bits. A search looks for the points below a cutoff."""

    def __init__(self, node: Node, cutoff: int) -> None:
        (self.terms, at_zero), energies = over_bits(node.model.objective, node.model.size), node.model.energies
        self.constant, self._cutoff = node.model.constant + int(at_zero[0]), cutoff
        self._highest = int(min(energies.rounded_up(cutoff) - energies.step, energies.most))

    def gap(self, least: int) -> int:
        """Those points have terms that add up to less than this least sum plus the result."""
        return (self._highest - self.constant) // 2 + 1 - least

    def bound(self, least: int, rise: int, limit: int, bits: int) -> float:
        """Return the bound if no sum is below the least plus the rise, which is in units of 2**-bits like the limit."""
        return self._cutoff if rise >= limit else self.constant + 2 * (least + int(shifted(rise, -bits)))


def shifted(numbers: Any, bits: int) -> Any:
    """Multiply by 2**bits, and round down."""
    return numbers << bits if bits >= 0 else numbers >> -bits


def limit_of(gap: int, bits: int) -> int:
    """A sum below the gap is below the result, once each of its terms has been shifted."""
    return int(shifted(gap - 1, bits)) + 1
