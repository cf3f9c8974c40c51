"""What the descent asks of the Lagrangian, in float32 or in fixed point."""

from bqpbb.jit.arrays import SingleMatrix
from bqpbb.jit.kernel import by_class, subroutine
from bqpbb.methods.semidefinite.relaxation import fixed_point, lagrangian
from bqpbb.methods.semidefinite.relaxation.fixed_point import FixedPoint
from bqpbb.methods.semidefinite.relaxation.lagrangian import Lagrangian

Model = Lagrangian | FixedPoint


@subroutine
def _is_in_place(model: Lagrangian, gram: SingleMatrix) -> None:
    pass


move_to = by_class({Lagrangian: lagrangian.move_to, FixedPoint: fixed_point.move_to})  # It makes X from V.
evaluate = by_class({Lagrangian: lagrangian.evaluate, FixedPoint: fixed_point.evaluate})
end_round = by_class({Lagrangian: _is_in_place, FixedPoint: fixed_point.end_round})  # It leaves X in `Lagrangian.gram`.
