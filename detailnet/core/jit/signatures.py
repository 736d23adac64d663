"""The types of a kernel's arguments as JSON, so that it can be compiled before it is called.

A number is its type's name, and an array is as in ``"float64 2C"``, with its dimensions and
layout. A tuple is a list, and a named tuple is ``{"module.Class": [fields]}``.
"""

import sys
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numba import from_dtype, typeof, types

_GENERATOR, _READ_ONLY = "generator", "read-only"


def describe(kind: Any) -> Any:
    """A numba type in words that `type_of` reads."""
    if isinstance(kind, types.NamedTuple | types.NamedUniTuple):
        named = kind.instance_class
        return {f"{named.__module__}.{named.__name__}": [describe(each) for each in kind]}
    if isinstance(kind, types.Tuple | types.UniTuple):
        return [describe(each) for each in kind]
    if isinstance(kind, types.Array):
        array = f"{describe(kind.dtype)} {kind.ndim}{kind.layout}"
        return array if kind.mutable else f"{array} {_READ_ONLY}"
    if isinstance(kind, types.Record):
        return _name_of_record(kind)
    return _GENERATOR if isinstance(kind, types.NumPyRandomGeneratorType) else str(kind)


def type_of(description: Any) -> Any:
    """The numba type that was described."""
    if isinstance(description, dict):
        ((name, fields),) = description.items()
        return types.BaseTuple.from_types([type_of(each) for each in fields], resolve_name(name))
    if isinstance(description, list):
        return types.BaseTuple.from_types([type_of(each) for each in description])
    if description == _GENERATOR:
        return typeof(np.random.default_rng(0))
    name, *shape = description.split()
    element = from_dtype(_dtype_of(resolve_name(name)) if "." in name else np.dtype(name))
    if not shape:
        return element
    return types.Array(element, int(shape[0][:-1]), shape[0][-1], readonly=_READ_ONLY in shape)


def _name_of_record(record: Any) -> str:
    """A constant of the package that holds these fields: a `Record` class, or a dtype."""
    return min(
        f"{module}.{name}"
        for module in list(sys.modules)
        if module.startswith("detailnet.")
        for name, value in vars(sys.modules[module]).items()
        if isinstance(value, type | np.dtype) and getattr(value, "__module__", module) == module
        if isinstance(fields := _dtype_of(value), np.dtype) and fields.names
        if from_dtype(fields) == record
    )


def _dtype_of(constant: Any) -> Any:
    return getattr(constant, "_dtype", constant)
