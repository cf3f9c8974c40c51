"""The types of a kernel's arguments, as its annotations state them."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any, NamedTuple, TypeAlias, get_args, get_origin, get_type_hints

import numpy as np

_SCALARS = {int: np.int64, float: np.float64, bool: np.bool_, np.float32: np.float32}


class Scalar(NamedTuple):
    dtype: np.dtype[Any]


class Array(NamedTuple):
    """An array that is writable and C-contiguous."""

    dtype: np.dtype[Any]
    rank: int


class Tuple(NamedTuple):
    entries: tuple[Any, ...]  # Each is a Kind.
    named: type | None  # This is its class, if it is a named tuple.


Kind: TypeAlias = Scalar | Array | Tuple


def parameters_of(function: Callable[..., Any]) -> dict[str, Kind]:
    hints = get_type_hints(function, include_extras=True)
    return {name: _kind_of(hint) for name, hint in hints.items() if name != "return"}


def element_types(kinds: Iterable[Kind]) -> list[np.dtype[Any]]:
    """Return the distinct types of the entries of all arrays, in the order in which they occur."""
    found = []
    for kind in kinds:
        if isinstance(kind, Array):
            found.append(kind.dtype)
        elif isinstance(kind, Tuple):
            found += element_types(kind.entries)
    return list(dict.fromkeys(found))


def mismatch(kind: Kind, value: Any, name: str) -> str | None:
    """Say which array or tuple within the value is not of its kind."""
    if isinstance(kind, Array):
        wanted = f"{name} must be a writable, contiguous array of {kind.dtype} with {kind.rank} axes"
        if not isinstance(value, np.ndarray):
            return f"{wanted}, not {type(value).__name__}"
        if (value.dtype, value.ndim) != kind:
            return f"{wanted}, not of {value.dtype} with {value.ndim}"
        return None if value.flags.writeable and value.flags.c_contiguous else wanted
    if isinstance(kind, Tuple):
        if not isinstance(value, tuple) or len(value) != len(kind.entries):
            return f"{name} must be a tuple of {len(kind.entries)} entries"
        for field, entry, part in zip(
            getattr(kind.named, "_fields", range(len(value))), kind.entries, value, strict=True
        ):
            if found := mismatch(entry, part, f"{name}.{field}"):
                return found
    return None


def _kind_of(hint: Any) -> Kind:
    if get_origin(hint) is Annotated:
        element, rank, *record = get_args(hint)
        element = record[0] if record else element
        while get_args(element):
            element = get_args(element)[-1]
        return Array(np.dtype(element), rank)
    if get_origin(hint) is tuple:
        return Tuple(tuple(map(_kind_of, get_args(hint))), None)
    if hint in _SCALARS:
        return Scalar(np.dtype(_SCALARS[hint]))
    return Tuple(tuple(parameters_of(hint).values()), hint)
