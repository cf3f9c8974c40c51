"""The LLVM code of the operations in `bqpbb.jit.lanes`, which says what each of them does."""

import operator
from collections.abc import Callable, Iterable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from bqpbb.jit.arrays import LANE
from bqpbb.jit.lanes import TAG_LIMIT

Lowering = tuple[Any, Callable[..., Any]]  # a numba signature, and the function that emits its LLVM code

_I32 = ir.IntType(32)
_TAGS = ir.VectorType(_I32, LANE)


class LaneType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element, self.count = element, 2 * LANE if element == types.int16 else LANE
        super().__init__(name=f"Lane({element})")


class LaneModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lane: LaneType) -> None:
        super().__init__(manager, lane, ir.VectorType(manager.lookup(lane.element).get_value_type(), lane.count))


register_model(LaneType)(LaneModel)


def typed(typer: Callable[..., Lowering]) -> Callable[..., Any]:
    """Make a numba intrinsic of a function that gets the types of the arguments."""
    return cast(Callable[..., Any], intrinsic(typer))


def address_of(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    """The address of matrix[row, column], where `count` entries will be touched."""
    matrix = context.make_array(signature.args[0])(context, builder, arguments[0])
    row, column = arguments[1:3]
    offset = builder.add(builder.mul(row, builder.extract_value(matrix.shape, 1)), column)
    if context.enable_boundscheck:
        for end in (offset, builder.add(offset, offset.type(count - 1))):
            cgutils.do_boundscheck(context, builder, end, matrix.nitems)
    return builder.gep(matrix.data, [offset], inbounds=True)


def shuffle(builder: Any, first: Any, second: Any, order: Iterable[int]) -> Any:
    places = list(order)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(places)), places))


def broadcast(builder: Any, scalar: Any, count: int = LANE) -> Any:
    single = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, count), None), scalar, _I32(0))
    return shuffle(builder, single, single, [0] * count)


def _is_whole(lane: Any) -> bool:
    return isinstance(lane.type.element, ir.IntType)


def _maximum(builder: Any, kept: Any, other: Any) -> Any:
    compare = builder.icmp_signed if _is_whole(kept) else builder.fcmp_ordered
    return builder.select(compare(">", other, kept), other, kept)


def _fold(builder: Any, lane: Any, combine: Callable[[Any, Any], Any]) -> Any:
    for distance in (8, 4, 2, 1):
        lane = combine(lane, shuffle(builder, lane, lane, [index ^ distance for index in range(LANE)]))
    return builder.extract_element(lane, _I32(0))


def _call(builder: Any, name: str, lane: Any) -> Any:
    suffix = f"v{LANE}{lane.type.element.intrinsic_name}"
    function_type = ir.FunctionType(lane.type, [lane.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, f"llvm.{name}.{suffix}"), [lane])


@typed
def load(_: Any, matrix: Any, row: Any, column: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = context.get_value_type(signature.return_type).as_pointer()
        address = address_of(context, builder, signature, arguments, signature.return_type.count)
        return builder.load(builder.bitcast(address, pointer), align=4)

    return LaneType(matrix.dtype)(matrix, types.intp, types.intp), emit


@typed
def store(_: Any, matrix: Any, row: Any, column: Any, lane: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = address_of(context, builder, signature, arguments, arguments[3].type.count)
        builder.store(arguments[3], builder.bitcast(address, arguments[3].type.as_pointer()), align=4)

    return types.void(matrix, types.intp, types.intp, LaneType(matrix.dtype)), emit


@typed
def peek(_: Any, matrix: Any, row: Any, column: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(address_of(context, builder, signature, arguments, 1))

    return matrix.dtype(matrix, types.intp, types.intp), emit


@typed
def add_at(_: Any, matrix: Any, row: Any, column: Any, scalar: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = address_of(context, builder, signature, arguments, 1)
        add = builder.add if isinstance(matrix.dtype, types.Integer) else builder.fadd
        builder.store(add(builder.load(address), arguments[3]), address)

    return types.void(matrix, types.intp, types.intp, matrix.dtype), emit


@typed
def splat(_: Any, scalar: Any) -> Lowering:
    lane = LaneType(scalar)
    return lane(scalar), lambda context, builder, signature, arguments: broadcast(builder, arguments[0], lane.count)


@typed
def magnitude(_: Any, lane: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (own,) = arguments
        if _is_whole(own):
            return _maximum(builder, own, builder.sub(ir.Constant(own.type, None), own))
        return _call(builder, "fabs", own)

    return lane(lane), emit


@typed
def square_root(_: Any, lane: Any) -> Lowering:
    return lane(lane), lambda context, builder, signature, arguments: _call(builder, "sqrt", arguments[0])


@typed
def signs(_: Any, lane: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros, ones, minus_ones = (ir.Constant(arguments[0].type, [value] * LANE) for value in (0.0, 1.0, -1.0))
        return builder.select(builder.fcmp_ordered("<", arguments[0], zeros), minus_ones, ones)

    return lane(lane), emit


@typed
def maximum(_: Any, kept: Any, other: Any) -> Lowering:
    return kept(kept, kept), lambda context, builder, signature, arguments: _maximum(builder, *arguments)


@typed
def total(_: Any, lane: Any) -> Lowering:
    return lane.element(lane), lambda context, builder, signature, arguments: _fold(builder, arguments[0], builder.fadd)


@typed
def greatest(_: Any, lane: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _fold(builder, arguments[0], lambda kept, other: _maximum(builder, kept, other))

    return lane.element(lane), emit


@typed
def tagged(_: Any, lane: Any, column: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        columns = builder.or_(broadcast(builder, arguments[1]), ir.Constant(_TAGS, list(range(LANE))))
        bits = builder.and_(builder.bitcast(arguments[0], _TAGS), ir.Constant(_TAGS, [-TAG_LIMIT] * LANE))
        return builder.bitcast(builder.or_(bits, columns), arguments[0].type)

    return lane(lane, types.int32), emit


@typed
def winning_tag(_: Any, lane: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        largest = _fold(builder, arguments[0], lambda kept, other: _maximum(builder, kept, other))
        return builder.zext(builder.and_(builder.bitcast(largest, _I32), _I32(TAG_LIMIT - 1)), ir.IntType(64))

    return types.int64(lane), emit


@typed
def mirror_tile(_: Any, matrix: Any, row: Any, column: Any, accumulate: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = context.get_value_type(LaneType(matrix.dtype)).as_pointer()

        def tile(top: Any, left: Any) -> list[Any]:
            corners = [(arguments[0], builder.add(top, top.type(line)), left) for line in range(LANE)]
            return [builder.bitcast(address_of(context, builder, signature, at, LANE), pointer) for at in corners]

        lines = [builder.load(address, align=4) for address in tile(arguments[1], arguments[2])]
        half = LANE // 2
        zips = [[start + index // 2 + LANE * (index % 2) for index in range(LANE)] for start in (0, half)]
        for _ in range(4):  # four perfect shuffles of 16 lines are a transposition
            lines = [shuffle(builder, lines[k], lines[k + half], order) for k in range(half) for order in zips]
        for line, address in zip(lines, tile(arguments[2], arguments[1]), strict=True):
            summed = builder.fadd(line, builder.load(address, align=4))
            builder.store(builder.select(arguments[3], summed, line), address, align=4)

    return types.void(matrix, types.intp, types.intp, types.boolean), emit


@typed
def local_array(_: Any, example: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(element), size=LANE)

    element = types.unliteral(example)
    return types.CPointer(element)(element), emit


@typed
def is_raised(_: Any, flag: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte = builder.load_atomic(context.make_array(flag)(context, builder, arguments[0]).data, "monotonic", 1)
        return builder.icmp_unsigned("!=", byte, byte.type(0))

    return types.boolean(flag), emit


def _define_operator(operations: list[Any], name: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return left if isinstance(left, LaneType) else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = arguments
        if not isinstance(signature.args[1], LaneType):
            scalar = context.cast(builder, right, signature.args[1], signature.args[0].element)
            right = broadcast(builder, scalar, left.type.count)
        if _is_whole(left):
            return getattr(builder, name)(left, right)
        return getattr(builder, f"f{name}")(left, right, flags=["contract"])

    for operation in operations:
        type_callable(operation)(lambda context: typer)
        lower_builtin(operation, LaneType, types.Any)(emit)


_define_operator([operator.add, operator.iadd], "add")
_define_operator([operator.sub, operator.isub], "sub")
_define_operator([operator.mul], "mul")
_define_operator([operator.truediv], "div")
