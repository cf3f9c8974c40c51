"""The LLVM code of the operations in `bqpbb.jit.shorts`, which says what each of them does."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from bqpbb.jit.arrays import LANE
from bqpbb.jit.compiler.lanes import LaneType, Lowering, address_of, broadcast, shuffle, typed
from bqpbb.jit.lanes import HAS_WIDE_REGISTERS
from bqpbb.jit.shorts import HAS_PAIR_PRODUCTS, SHORT_LANE

_I16, _I32, _I64 = ir.IntType(16), ir.IntType(32), ir.IntType(64)
_SHORTS, _PAIRS, _SINGLES = (
    ir.VectorType(_I16, SHORT_LANE),
    ir.VectorType(_I32, LANE),
    ir.VectorType(ir.FloatType(), LANE),
)
_PAIR_LANE, _SINGLE_LANE = LaneType(types.int32), LaneType(types.float32)


def _call(builder: Any, name: str, returned: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(returned, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), arguments)


def _all(vector: Any, value: int) -> Any:
    return ir.Constant(vector, [value] * vector.count)


def _halves(builder: Any, pairs: Any) -> tuple[Any, Any]:
    sixteen = _all(_PAIRS, 16)
    return builder.ashr(builder.shl(pairs, sixteen), sixteen), builder.ashr(pairs, sixteen)


def _pair_products(builder: Any, left: Any, right: Any) -> Any:
    if not HAS_PAIR_PRODUCTS:
        return builder.add(*map(builder.mul, _halves(builder, left), _halves(builder, right)))
    shorts = [builder.bitcast(pairs, _SHORTS) for pairs in (left, right)]
    if HAS_WIDE_REGISTERS:
        return _call(builder, "x86.avx512.pmaddw.d.512", _PAIRS, *shorts)
    parts = [[shuffle(builder, own, own, range(first, first + LANE)) for own in shorts] for first in (0, LANE)]
    low, high = (_call(builder, "x86.avx2.pmadd.wd", ir.VectorType(_I32, LANE // 2), *part) for part in parts)
    return shuffle(builder, low, high, range(LANE))


def _whole(builder: Any, singles: Any) -> Any:
    """Rounded to the nearest, in the low half: adding 1.5 * 2**23 leaves the integer in the last bits."""
    return builder.bitcast(
        builder.fadd(singles, ir.Constant(_SINGLES, [1.5 * 2**23] * LANE), flags=["contract"]), _PAIRS
    )


@typed
def plus_product(_: Any, sums: Any, lane: Any, scalar: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factors = arguments[1], broadcast(builder, arguments[2], LANE)
        if lane == _PAIR_LANE:
            return builder.add(arguments[0], _pair_products(builder, *factors))
        return builder.fadd(arguments[0], builder.fmul(*factors, flags=["contract"]), flags=["contract"])

    return lane(lane, lane, lane.element), emit


@typed
def zeros_like(_: Any, matrix: Any) -> Lowering:
    return LaneType(matrix.dtype)(matrix), lambda context, builder, signature, arguments: ir.Constant(
        context.get_value_type(signature.return_type), None
    )


@typed
def in_type_of(_: Any, matrix: Any, scalar: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[1], scalar, matrix.dtype)

    return matrix.dtype(matrix, scalar), emit


@typed
def store_sums(_: Any, matrix: Any, row: Any, column: Any, first: Any, second: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        top, left, lanes = arguments[1], arguments[2], arguments[3:]
        if matrix.dtype == types.int32:
            shorts = [builder.bitcast(lane, _SHORTS) for lane in lanes]
            order = [(place | 1) + SHORT_LANE * (place & 1) for place in range(SHORT_LANE)]
            top, lanes = builder.lshr(top, _I64(1)), [shuffle(builder, shorts[0], shorts[1], order)]
        elif first == _PAIR_LANE:
            lanes = [builder.sitofp(lane, _SINGLES) for lane in lanes]
        for line, lane in enumerate(lanes):
            address = address_of(context, builder, signature, (arguments[0], builder.add(top, _I64(line)), left), LANE)
            builder.store(lane, builder.bitcast(address, lane.type.as_pointer()), align=4)

    return types.void(matrix, types.intp, types.intp, first, first), emit


@typed
def paired(_: Any, first: Any, second: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        low, high = (_whole(builder, lane) for lane in arguments)
        return builder.or_(builder.and_(low, _all(_PAIRS, 0xFFFF)), builder.shl(high, _all(_PAIRS, 16)))

    return _PAIR_LANE(_SINGLE_LANE, _SINGLE_LANE), emit


@typed
def unpaired(_: Any, pairs: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves = [builder.sitofp(half, _SINGLES) for half in _halves(builder, arguments[0])]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(_SINGLE_LANE, 2)(_PAIR_LANE), emit


@typed
def store_rounded(_: Any, matrix: Any, row: Any, column: Any, lane: Any, shift: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        wholes = builder.shl(_whole(builder, arguments[3]), broadcast(builder, arguments[4], LANE))
        shorts = builder.trunc(wholes, ir.VectorType(_I16, LANE))
        address = address_of(context, builder, signature, arguments, LANE)
        builder.store(shorts, builder.bitcast(address, shorts.type.as_pointer()), align=2)

    return types.void(matrix, types.intp, types.intp, _SINGLE_LANE, types.int32), emit


@typed
def largest(_: Any, lane: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        best = _call(builder, "vector.reduce.smax.v32i16", _I16, arguments[0])
        best = builder.and_(best, _I16(0x7FFF))  # or LLVM would search twice, once for the broadcast
        places = builder.bitcast(builder.icmp_signed("==", arguments[0], broadcast(builder, best, SHORT_LANE)), _I32)
        found = (
            builder.sext(best, _I64),
            builder.zext(builder.cttz(builder.or_(places, _I32(-(1 << 31))), cgutils.true_bit), _I64),
        )
        return context.make_tuple(builder, signature.return_type, found)

    return types.UniTuple(types.int64, 2)(lane), emit


@typed
def mirror_pairs(_: Any, matrix: Any, row: Any, column: Any, accumulate: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        count = LANE // 2
        quads = ir.VectorType(_I64, count)  # each a 2 by 2 block

        def tile(top: Any, left: Any) -> list[Any]:
            corners = [
                (arguments[0], builder.add(builder.lshr(top, _I64(1)), _I64(line)), left) for line in range(count)
            ]
            return [
                builder.bitcast(address_of(context, builder, signature, at, LANE), _SHORTS.as_pointer())
                for at in corners
            ]

        turned = [(place & -4) + (0, 2, 1, 3)[place & 3] for place in range(SHORT_LANE)]
        lines = [builder.load(address, align=4) for address in tile(arguments[1], arguments[2])]
        lines = [builder.bitcast(shuffle(builder, line, line, turned), quads) for line in lines]
        zips = [[start + index // 2 + count * (index % 2) for index in range(count)] for start in (0, count // 2)]
        for _ in range(3):
            lines = [
                shuffle(builder, lines[k], lines[k + count // 2], order) for k in range(count // 2) for order in zips
            ]
        for line, address in zip(lines, tile(arguments[2], arguments[1]), strict=True):
            line = builder.bitcast(line, _SHORTS)
            builder.store(
                builder.select(arguments[3], builder.add(line, builder.load(address, align=4)), line), address, align=4
            )

    return types.void(matrix, types.intp, types.intp, types.boolean), emit
