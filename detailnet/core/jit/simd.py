"""Numbers side by side in SIMD lanes, for use inside kernels.

A value of lanes adds, subtracts and multiplies like a float, and mixes with floats. So one
dispatch rule serves both a swarm and a single design. Explicit vectors stay in registers, which
arrays left to the auto-vectoriser do not, and LLVM maps them onto the widest instructions that
the machine has. With ``NUMBA_DISABLE_JIT=1``, as for a debugger, lanes are plain NumPy arrays.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.config import DISABLE_JIT  # type: ignore[attr-defined]
from numba.extending import models, overload, register_model

from detailnet.core.jit.decorators import intrinsic

# One 512-bit register, or two or four narrower ones.
LANES, EXACT_LANES = 16, 8

_LANES_OF = {types.float32: LANES, types.float64: EXACT_LANES}


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, _LANES_OF[lanes.dtype]))


def _compiled_or(plain: Callable[..., Any]) -> Callable[[Any], Any]:
    """Make an intrinsic, for which `plain` stands in where nothing is compiled."""
    return lambda definition: plain if DISABLE_JIT else intrinsic(definition)


def _common_type(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _Lanes)), types.float64)


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments in the result's type, with plain numbers copied into every lane."""
    result = signature.return_type

    def convert(value: Any, kind: Any) -> Any:
        if isinstance(kind, _Lanes) or not isinstance(result, _Lanes):
            return context.cast(builder, value, kind, result)
        zeros = context.get_constant_null(result)
        number = context.cast(builder, value, kind, result.dtype)
        first = builder.insert_element(zeros, number, ir.IntType(32)(0))
        from_first = ir.VectorType(ir.IntType(32), zeros.type.count)(None)
        return builder.shuffle_vector(first, zeros, from_first)

    return [convert(value, kind) for value, kind in zip(values, signature.args, strict=True)]


def _binary(emit: Callable[[Any, Any, Any], Any], plain: Callable[[Any, Any], Any]) -> Any:
    @_compiled_or(plain)
    def operation(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, *_operands(context, builder, signature, values))

        return _common_type(a, b)(a, b), generate

    return operation


def _define_operator(symbol: Any, instruction: str) -> None:
    operation = _binary(
        lambda code, a, b: getattr(code, instruction)(a, b, flags=("contract",)), symbol
    )

    def implement(a: Any, b: Any) -> Any:
        return operation(a, b)

    overload(symbol, strict=False)(
        lambda a, b: implement if isinstance(_common_type(a, b), _Lanes) else None
    )


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")

lesser = _binary(lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b), np.minimum)
greater = _binary(lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b), np.maximum)


def _plain_if_above(a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.greater(a, b), then, otherwise)[()]  # of single numbers, a number


@_compiled_or(_plain_if_above)
def if_above(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then if a > b else otherwise`` in each lane, without a branch."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right, chosen, other = _operands(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(">", left, right), chosen, other)

    return _common_type(a, b, then, otherwise)(a, b, then, otherwise), generate


@_compiled_or(lambda a, b: np.greater(a, b).any())
def any_above(_: Any, a: Any, b: Any) -> Any:
    """Whether ``a > b`` in any lane."""
    common = _common_type(a, b)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        above = builder.fcmp_ordered(">", *_operands(context, builder, common(a, b), values))
        bits = builder.bitcast(above, ir.IntType(getattr(above.type, "count", 1)))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, b), generate


def _address(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    vector = context.get_value_type(_Lanes(array_type.dtype))
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(data, vector.as_pointer())


@_compiled_or(lambda row: row[: LANES if row.dtype == np.float32 else EXACT_LANES].copy())
def read_lanes(_: Any, row: Any) -> Any:
    """The start of a contiguous row, as lanes: 16 of float32 or 8 of float64."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, row, values[0]), align=4)

    return (_Lanes(row.dtype)(row), generate) if row.layout == "C" else None


@_compiled_or(lambda row, lanes: np.copyto(row[: len(lanes)], lanes))
def write_lanes(_: Any, row: Any, lanes: Any) -> Any:
    """Store lanes at the start of a contiguous row."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[1], _address(context, builder, row, values[0]), align=4)

    return (types.void(row, lanes), generate) if row.layout == "C" else None
