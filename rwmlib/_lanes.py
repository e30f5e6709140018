"""Sixteen floats that compiled code treats as one number, in vector instructions.

Left to itself, the compiler keeps such numbers in memory between the steps of a long
loop. As `Lanes` they stay in registers. They take + - * /, with each other or with a
scalar, and no lane affects another. A processor with narrower vectors uses several.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)

from rwmlib._compile import subroutine
from rwmlib._types import Array

LANES = 16

Lanes: TypeAlias = Any  # It exists only in compiled code.
Code = Callable[[Any, Any, Any, Any], Any]

# Each definition is given the types of a call, and returns its signature and its code.
_intrinsic: Callable[[Any], Callable[..., Any]] = intrinsic


class LanesType(types.Type):
    def __init__(self, scalar: Any) -> None:
        self.scalar = scalar
        super().__init__(f"{LANES} x {scalar}")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        scalar = manager.lookup(kind.scalar).get_value_type()
        super().__init__(manager, kind, ir.VectorType(scalar, LANES))


@subroutine
def room(places: int, kind: type) -> Array:
    """Zeros of shape (places, LANES), in which no row straddles a cache line."""
    spare: Array = np.zeros((places + 1) * LANES, kind)
    start = (64 - np.intp(spare.ctypes.data) % 64) % 64 // spare.itemsize
    return spare[start : start + places * LANES].reshape(places, LANES)


@_intrinsic
def load(_: Any, array: Any, place: Any) -> tuple[Any, Code]:
    """The lanes at `array.reshape(-1, LANES)[place]`. Bounds are not checked."""
    kind = LanesType(array.dtype)

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return kind(array, types.intp), code


@_intrinsic
def store(_: Any, array: Any, place: Any, lanes: Any) -> tuple[Any, Code]:
    """Put lanes or a scalar where `load` would find them, in the array's precision."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _cast(context, builder, values[2], lanes, LanesType(array.dtype))
        builder.store(vector, _address(context, builder, array, *values[:2]), align=4)

    return types.none(array, types.intp, lanes), code


@_intrinsic
def loads(_: Any, like: Any, array: Any, first: Any) -> tuple[Any, Code]:
    """A tuple as long as `like`, of the lanes from place `first` onwards."""
    result = types.UniTuple(LanesType(array.dtype), len(like))

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = [builder.add(values[2], values[2].type(k)) for k in range(len(like))]
        where = [_address(context, builder, array, values[1], at) for at in places]
        lanes = [builder.load(address, align=4) for address in where]
        return context.make_tuple(builder, result, lanes)

    return result(like, array, types.intp), code


@_intrinsic
def least(_: Any, first: Any, second: Any) -> tuple[Any, Code]:
    """The smaller in each lane."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values), *values)

    return first(first, first), code


@_intrinsic
def rescaling(_: Any, sizes: Any) -> tuple[Any, Code]:
    """The factors 2⁻ᵏ that bring positive numbers into [1, 2), and each k."""
    info, result = np.finfo(sizes.scalar.name), types.UniTuple(sizes, 2)
    whole = ir.VectorType(ir.IntType(info.bits), LANES)
    shift, bias = whole([info.nmant] * LANES), whole([info.maxexp - 1] * LANES)

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floats, bits = values[0].type, builder.bitcast(values[0], whole)
        power = builder.sub(builder.lshr(bits, shift), bias)
        factor = builder.bitcast(builder.shl(builder.sub(bias, power), shift), floats)
        power = builder.trunc(power, ir.VectorType(ir.IntType(32), LANES))
        return context.make_tuple(
            builder, result, [factor, builder.sitofp(power, floats)]
        )

    return result(sizes), code


def _address(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    if kind.layout != "C":
        raise TypeError("Lanes are kept in C-contiguous arrays.")
    vector = context.get_value_type(LanesType(kind.dtype))
    data = context.make_array(kind)(context, builder, array).data
    entry = builder.gep(data, [builder.mul(place, place.type(LANES))])
    return builder.bitcast(entry, vector.as_pointer())


def _cast(context: Any, builder: Any, value: Any, given: Any, kind: LanesType) -> Any:
    """Change the precision of some lanes, or put a scalar in every lane."""
    vector = context.get_value_type(kind)
    if isinstance(given, LanesType):
        change = builder.fpext if kind.scalar == types.float64 else builder.fptrunc
        return change(value, vector)
    scalar, index = context.cast(builder, value, given, kind.scalar), ir.IntType(32)
    first = builder.insert_element(vector(None), scalar, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))


def _define_operators() -> None:
    """Each result has the precision of the first lanes that it is given."""

    def result(left: Any, right: Any) -> LanesType | None:
        return next((t for t in (left, right) if isinstance(t, LanesType)), None)

    def code(name: str, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, pairs = signature.return_type, zip(values, signature.args, strict=True)
        operands = [_cast(context, builder, *pair, kind) for pair in pairs]
        return getattr(builder, f"f{name[-3:]}")(*operands, flags=["contract"])

    pairs = (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)
    for name in ("add", "sub", "mul", "truediv"):
        for operation in (getattr(operator, name), getattr(operator, f"i{name}")):
            type_callable(operation)(lambda context: result)
            for pair in pairs:
                lower_builtin(operation, *pair)(partial(code, name))


_define_operators()
