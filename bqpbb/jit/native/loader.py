"""Making a kernel's machine code callable from Python.

The code is one line of JSON, followed by an object file that defines a CPython method. That method gets a tuple as its
`self`: the array class, the two functions that raise its errors, and the types of the entries of its arrays.
"""

import ctypes
import importlib
import json
import os
import pickle
import platform
import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NoReturn

import numpy as np
from llvmlite import binding

from bqpbb.jit.forking import hold_during_fork
from bqpbb.jit.signatures import Kind, element_types, mismatch, parameters_of

ARRAY_CLASS, REFUSE, RAISE, FIRST_DTYPE = range(4)  # These are the places in that tuple.

_lock = threading.Lock()
hold_during_fork(_lock)


def packed(symbol: str, externals: list[str], object_file: bytes) -> bytes:
    return json.dumps({"symbol": symbol, "externals": externals}).encode() + b"\n" + object_file


def linked(code: bytes, function: Callable[..., Any]) -> Callable[..., Any]:
    line, _, object_file = code.partition(b"\n")
    header, parameters = json.loads(line), parameters_of(function)
    with _lock:
        engine = _engine()
        lacks_symbols = not all(map(binding.address_of_symbol, header["externals"]))
    if lacks_symbols or os.name == "nt":  # numba supplies the functions that the system's C library lacks.
        importlib.import_module("bqpbb.jit.compiler.frontend").target_context()
    with _lock:
        for name in header["externals"]:  # LLVM would end the process over a missing one.
            if not binding.address_of_symbol(name):
                raise ImportError(f"the kernel {function.__name__} needs the C function {name}, which is missing")
        engine.add_object_file(binding.ObjectFileRef.from_data(object_file))
        engine.finalize_object()
        method = engine.get_global_value_address(header["symbol"])
    helpers = np.ndarray, partial(_refuse, function.__name__, parameters), _raise, *element_types(parameters.values())
    prototype = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    entry: Callable[..., Any] = prototype(("PyCFunction_NewEx", ctypes.pythonapi))(method, helpers, None)
    return entry


@cache
def _engine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    is_arm = platform.machine().lower() in ("aarch64", "arm64")  # Its code must lie close to its data.
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine, use_lmm=is_arm)
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(engine))  # Its code must outlast every function, also at the exit.
    return engine


def _refuse(name: str, parameters: dict[str, Kind], *arguments: Any) -> NoReturn:
    if len(arguments) != len(parameters):
        raise TypeError(f"the kernel {name} takes {len(parameters)} arguments, not {len(arguments)}")
    faults = filter(None, map(mismatch, parameters.values(), arguments, parameters))
    raise TypeError(f"in a call of the kernel {name}, {next(faults)}")


def _raise(description: bytes) -> NoReturn:
    """numba compiles an exception into the code as a pickle."""
    kind, arguments, _ = pickle.loads(description)
    raise kind(*arguments or ())
