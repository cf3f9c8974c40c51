"""The CPython method through which a kernel is called. It checks the arguments, unpacks them and releases the GIL.

numba's own wrapper would need numba at run time. This one needs only CPython's C API and the layout of a numpy array.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from bqpbb.jit.compiler.frontend import numba_type
from bqpbb.jit.native.loader import ARRAY_CLASS, FIRST_DTYPE, RAISE, REFUSE
from bqpbb.jit.signatures import Array, Kind, Scalar, element_types

_INT, _SIZE, _OBJECT = ir.IntType(32), cgutils.intp_t, cgutils.voidptr_t
_NULL = ir.Constant(_OBJECT, None)
_METH_VARARGS, _PY_EQ = 1, 2
_CONTIGUOUS_AND_WRITABLE = 0x0001 | 0x0400

# These are the fields of numpy's PyArrayObject. The class of an object is the last field of its head.
_HEAD = ir.ArrayType(_OBJECT, object.__basicsize__ // tuple.__itemsize__)
_ARRAY = ir.LiteralStructType([_HEAD, _OBJECT, _INT, _SIZE.as_pointer(), _SIZE.as_pointer(), _OBJECT, _OBJECT, _INT])
_DATA, _RANK, _SHAPE, _STRIDES, _BASE, _DTYPE, _FLAGS = range(1, 8)

_C_API = {  # Each function has its result, and then its parameters.
    "PyBytes_FromStringAndSize": (_OBJECT, _OBJECT, _SIZE),
    "PyObject_CallObject": (_OBJECT, _OBJECT, _OBJECT),
    "PyObject_CallOneArg": (_OBJECT, _OBJECT, _OBJECT),
    "PyObject_RichCompareBool": (_INT, _OBJECT, _OBJECT, _INT),
    "PyTuple_GetItem": (_OBJECT, _OBJECT, _SIZE),
    "PyTuple_Size": (_SIZE, _OBJECT),
    "PyType_IsSubtype": (_INT, _OBJECT, _OBJECT),
}


def method_module(context: Any, description: Any, kinds: list[Kind], symbol: str) -> Any:
    """Return an LLVM module that defines, under this symbol, a PyMethodDef for the function that numba describes."""
    module = context.create_module(symbol)
    method = _Method(context, module, kinds)
    method.call(description)
    name = context.insert_const_string(module, description.qualname)
    definition = ir.Constant.literal_struct([name, method.function, _INT(_METH_VARARGS), _NULL])
    cgutils.global_constant(module, symbol, definition, linkage="")
    return module


class _Method:
    def __init__(self, context: Any, module: Any, kinds: list[Kind]) -> None:
        self.function = ir.Function(module, ir.FunctionType(_OBJECT, [_OBJECT, _OBJECT]), "method")
        self._context, self._kinds = context, kinds
        self._builder = builder = ir.IRBuilder(self.function.append_basic_block())
        self._python, self._is_array = context.get_python_api(builder), _define_is_array(module)
        self._helpers, self._arguments = self.function.args
        self._array_class = self._helper(ARRAY_CLASS)
        self._dtypes = {dtype: self._helper(FIRST_DTYPE + place) for place, dtype in enumerate(element_types(kinds))}
        self._refusal = self.function.append_basic_block()
        with builder.goto_block(self._refusal):
            self._python.err_clear()
            builder.ret(_c_call(builder, "PyObject_CallObject", self._helper(REFUSE), self._arguments))

    def call(self, description: Any) -> None:
        builder, python, returned = self._builder, self._python, description.restype
        values = self._entries(self._kinds, self._arguments)
        callee = self._context.declare_function(builder.module, description)
        state = python.save_thread()
        status, result = self._context.call_conv.call_function(
            builder, callee, returned, description.argtypes, values, attrs=("noinline",)
        )
        python.restore_thread(state)
        with builder.if_then(status.is_error, likely=False):
            exception = builder.load(status.excinfoptr)
            start, length = (
                builder.extract_value(exception, 0),
                builder.sext(builder.extract_value(exception, 1), _SIZE),
            )
            pickled = _c_call(builder, "PyBytes_FromStringAndSize", start, length)
            with builder.if_then(cgutils.is_not_null(builder, pickled)):
                _c_call(builder, "PyObject_CallOneArg", self._helper(RAISE), pickled)
                python.decref(pickled)
            builder.ret(_NULL)
        if not _is_plain(returned):
            raise TypeError(f"a kernel returns numbers or nothing, but {description.qualname} returns {returned}")
        builder.ret(python.from_native_return(returned, result, None))

    def _helper(self, place: int) -> Any:
        return _c_call(self._builder, "PyTuple_GetItem", self._helpers, _SIZE(place))

    def _require(self, condition: Any) -> None:
        self._builder.cbranch(condition, following := self.function.append_basic_block(), self._refusal)
        self._builder.position_at_end(following)

    def _entries(self, kinds: Any, whole: Any) -> list[Any]:
        builder = self._builder
        self._require(builder.icmp_signed("==", _c_call(builder, "PyTuple_Size", whole), _SIZE(len(kinds))))
        return [
            self._unpacked(kind, _c_call(builder, "PyTuple_GetItem", whole, _SIZE(place)))
            for place, kind in enumerate(kinds)
        ]

    def _unpacked(self, kind: Kind, value: Any) -> Any:
        context, builder = self._context, self._builder
        if isinstance(kind, Scalar):
            native = self._python.to_native_value(numba_type(kind), value)
            with builder.if_then(native.is_error, likely=False):
                builder.ret(_NULL)
            return native.value
        if isinstance(kind, Array):
            wanted = self._array_class, self._dtypes[kind.dtype], _INT(kind.rank)
            self._require(builder.call(self._is_array, [value, *wanted]))
            return self._array(kind, value)
        return context.make_tuple(builder, numba_type(kind), self._entries(kind.entries, value))

    def _array(self, kind: Array, value: Any) -> Any:
        builder, array = self._builder, self._context.make_array(numba_type(kind))(self._context, self._builder)
        shape, strides = (
            [builder.load(builder.gep(lengths, [_SIZE(axis)])) for axis in range(kind.rank)]
            for lengths in (_field(builder, value, _SHAPE), _field(builder, value, _STRIDES))
        )
        data = builder.bitcast(_field(builder, value, _DATA), array.data.type)
        self._context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=kind.dtype.itemsize, meminfo=None
        )
        return array._getvalue()


def _define_is_array(module: Any) -> Any:
    function = ir.Function(module, ir.FunctionType(ir.IntType(1), [_OBJECT, _OBJECT, _OBJECT, _INT]), "is_array")
    function.attributes.add("noinline")
    builder, (value, array_class, dtype, rank) = ir.IRBuilder(function.append_basic_block()), function.args

    def require_equal(left: Any, right: Any) -> None:
        with builder.if_then(builder.icmp_signed("!=", left, right), likely=False):
            builder.ret(cgutils.false_bit)

    require_equal(
        _c_call(builder, "PyType_IsSubtype", _field(builder, value, 0, _HEAD.count - 1), array_class), _INT(1)
    )
    require_equal(_field(builder, value, _RANK), rank)
    flags = _INT(_CONTIGUOUS_AND_WRITABLE)
    require_equal(builder.and_(_field(builder, value, _FLAGS), flags), flags)
    is_same = _c_call(builder, "PyObject_RichCompareBool", _field(builder, value, _DTYPE), dtype, _INT(_PY_EQ))
    require_equal(is_same, _INT(1))
    builder.ret(cgutils.true_bit)
    return function


def _field(builder: Any, array: Any, *path: int) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, builder.bitcast(array, _ARRAY.as_pointer()), 0, *path))


def _c_call(builder: Any, name: str, *arguments: Any) -> Any:
    returned, *parameters = _C_API[name]
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(returned, parameters), name)
    return builder.call(function, arguments)


def _is_plain(returned: Any) -> bool:
    if isinstance(returned, types.BaseAnonymousTuple):
        return all(map(_is_plain, returned))
    return isinstance(returned, types.Integer | types.Float | types.Boolean | types.NoneType)
