"""Sixteen floats that compiled code treats as one number, in vector instructions.

Left to itself, the compiler keeps such numbers in memory between the steps of a long
loop. As `Lanes` they stay in registers. They take + - * /, with each other or with a
scalar, and no lane affects another. A processor with narrower vectors uses several.

Each operation is written first in NumPy, which is what it means and what runs under
NUMBA_DISABLE_JIT, and then as the instructions that compiled code uses in its place.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from rwmlib._compile import compiled
from rwmlib._types import Array

LANES = 16

Lanes: TypeAlias = Any  # `_PlainLanes` in Python, and `LanesType` in compiled code.
Code = Callable[[Any, Any, Any, Any], Any]


class _PlainLanes(np.ndarray):
    """As with a number, `a += b` makes a new value and leaves the old one alone."""

    def _not_in_place(self, other: Any) -> Any:
        return NotImplemented

    __iadd__ = __isub__ = __imul__ = __itruediv__ = _not_in_place


@compiled
def room(places: int, kind: type) -> Array:
    """Zeros of shape (places, LANES), in which no row straddles a cache line."""
    spare: Array = np.zeros((places + 1) * LANES, kind)
    start = (64 - np.intp(spare.ctypes.data) % 64) % 64 // spare.itemsize
    return spare[start : start + places * LANES].reshape(places, LANES)


def load(array: Array, place: int | np.intp) -> Lanes:
    """The lanes at a place in an array. Compiled code does not check the bounds."""
    return array.reshape(-1, LANES)[place].copy().view(_PlainLanes)


def loads(like: tuple[Any, ...], array: Array, first: int) -> tuple[Lanes, ...]:
    """A tuple as long as `like`, of the lanes from place `first` onwards."""
    return tuple(load(array, first + k) for k in range(len(like)))


def store(array: Array, place: int, lanes: Lanes | float) -> None:
    """Put lanes or a scalar where `load` would find them, in the array's precision."""
    array.reshape(-1, LANES)[place] = lanes


def least(first: Lanes, second: Lanes) -> Lanes:
    """The smaller in each lane."""
    return np.asarray(np.where(first < second, first, second)).view(_PlainLanes)


@compiled(forceinline=True)
def greatest(first: Lanes, second: Lanes) -> Lanes:
    """The larger in each lane."""
    return -1 * least(-1 * first, -1 * second)


def square_root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


def rescaling(sizes: Lanes) -> tuple[Lanes, Lanes]:
    """The factors 2⁻ᵏ that bring positive numbers into [1, 2), and each k."""
    info = np.finfo(sizes.dtype)
    powers = (sizes.view(f"i{sizes.itemsize}") >> info.nmant) - (info.maxexp - 1)
    factors = (info.maxexp - 1 - powers) << info.nmant
    return factors.view(sizes.dtype), powers.astype(sizes.dtype)


def replaced(vector: tuple[Any, ...], i: int, value: Any) -> tuple[Any, ...]:
    """A copy of a tuple of numbers or of lanes, with `value` as its entry i."""
    return (*vector[:i], value, *vector[i + 1 :])


class LanesType(types.Type):
    def __init__(self, scalar: Any) -> None:
        self.scalar = scalar
        super().__init__(f"{LANES} x {scalar}")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        scalar = manager.lookup(kind.scalar).get_value_type()
        super().__init__(manager, kind, ir.VectorType(scalar, LANES))


def _instructions_for(function: Any, signature: Any) -> Callable[[Code], None]:
    """Give Numba the `signature` for the types of a call, and then the code."""
    type_callable(function)(lambda context: signature)
    return lower_builtin(function, types.VarArg(types.Any))


@_instructions_for(load, lambda array, place: LanesType(array.dtype)(array, types.intp))
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature.args[0], *values), align=4)


@_instructions_for(
    loads,
    lambda like, array, first: types.UniTuple(LanesType(array.dtype), len(like))(
        like, array, types.intp
    ),
)
def _loads(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (like, kind, _), (_, array, first) = signature.args, values
    places = [builder.add(first, first.type(k)) for k in range(len(like))]
    where = [_address(context, builder, kind, array, place) for place in places]
    lanes = [builder.load(address, align=4) for address in where]
    return context.make_tuple(builder, signature.return_type, lanes)


@_instructions_for(
    store, lambda array, place, lanes: types.none(array, types.intp, lanes)
)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, _, given = signature.args
    vector = _cast(context, builder, values[2], given, LanesType(kind.dtype))
    builder.store(vector, _address(context, builder, kind, *values[:2]), align=4)
    return context.get_dummy_value()


@_instructions_for(least, lambda first, second: first(first, first))
def _least(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", *values), *values)


@_instructions_for(square_root, lambda lanes: lanes(lanes))
def _square_root(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, bits = values[0].type, signature.return_type.scalar.bitwidth
    name, takes = f"llvm.sqrt.v{LANES}f{bits}", ir.FunctionType(kind, [kind])
    return builder.call(builder.module.declare_intrinsic(name, fnty=takes), values)


@_instructions_for(rescaling, lambda sizes: types.UniTuple(sizes, 2)(sizes))
def _rescaling(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    info = np.finfo(signature.args[0].scalar.name)
    whole = ir.VectorType(ir.IntType(info.bits), LANES)
    shift, bias = whole([info.nmant] * LANES), whole([info.maxexp - 1] * LANES)
    floats, bits = values[0].type, builder.bitcast(values[0], whole)
    power = builder.sub(builder.lshr(bits, shift), bias)
    factor = builder.bitcast(builder.shl(builder.sub(bias, power), shift), floats)
    power = builder.trunc(power, ir.VectorType(ir.IntType(32), LANES))
    both = [factor, builder.sitofp(power, floats)]
    return context.make_tuple(builder, signature.return_type, both)


@_instructions_for(
    replaced, lambda vector, i, value: vector(vector, types.intp, vector.dtype)
)
def _replaced(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector, i, value = values
    with builder.goto_entry_block():  # From there the compiler moves it to registers.
        copy = builder.alloca(vector.type)
    builder.store(vector, copy)
    builder.store(value, builder.gep(copy, [i.type(0), i], inbounds=True))
    return builder.load(copy)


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
